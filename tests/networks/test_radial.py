"""Loops that the user's network runs closed are carried, or opened with a warning."""

import pandapower as pp
import pytest
from feeder_files import bare_net, read_noting, voltages, wire

from restorekit.grid.intact import intact_problems


def twins(mva=(5, 5), taps=(0, 0)):
    """Two transformers, each between its own breakers, from a split busbar to a split busbar."""
    net = bare_net([66, 66, 11, 11, 11, 11])
    pp.create_switch(net, 0, 1, "b", name="high coupler")
    for i in (0, 1):
        tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": taps[i], "tap_step_percent": 1}
        pp.create_transformer_from_parameters(
            net, i, 2 + i, mva[i], 66, 11, 0.5, 8, 0, 0, name=f"T{i}", tap_changer_type="Ratio", **tap
        )
        pp.create_switch(net, 2 + i, 4 + i, "b", name=f"breaker {i}", in_ka=0.3)
    pp.create_switch(net, 4, 5, "b", name="low coupler")
    return net


@pytest.mark.parametrize(("mva", "taps"), [((5, 5), (0, 0)), ((4, 6), (-1, -2))])
def test_twin_transformers_share_their_load_through_couplers(mva, taps):
    net = twins(mva, taps)
    pp.create_load(net, 5, 8, 1)
    case, said = read_noting(net)
    assert "T0+T1" in said and "radial" not in said
    assert intact_problems(case) == []
    assert voltages(case.net)[5] == pytest.approx(voltages(net)[5], abs=2e-4)


def test_twins_carry_no_more_than_their_two_ratings():
    net = twins()
    pp.create_loads(net, [4, 5], [8, 4])
    case, _ = read_noting(net)
    assert "shed 2,000.0 kW" in intact_problems(case)[0]
    assert case.lines[case.line_index["T1"]][5:7] == (5000, "open")  # to take over if T0 breaks


@pytest.mark.parametrize(
    ("switched", "opened", "message"),
    [((), "bc", "loops with no switch got an open one on: bc"), ((0, 2), "cd", "loops were opened at: cd")],
)
def test_a_ring_opens_where_least_flows_and_at_a_switch_if_it_has_one(switched, opened, message):
    net = bare_net([20] * 4)
    for i, name in enumerate(["ab", "bc", "cd", "da"]):
        wire(net, i, (i + 1) % 4, name=name)
    for i in switched:
        pp.create_switch(net, i, i, "l")
    pp.create_loads(net, [1, 2], [2.0, 1.0])  # by hand: ab carries 2, bc nothing, cd and da 1
    case, said = read_noting(net)
    assert [line.name for line in case.lines if line.switch == "open"] == [opened]
    assert message in said


def test_a_closed_path_between_two_substations_is_opened():
    net = bare_net([20] * 4)
    pp.create_ext_grid(net, 3, 1.04)
    for i, name in enumerate(["ab", "bc", "cd"]):
        wire(net, i, i + 1, name=name)
    pp.create_loads(net, [1, 2], 5.0)  # each end can carry one of them
    case, said = read_noting(net)
    assert [line.switch for line in case.lines] == ["", "open", ""]
    assert "one substation to a tree" in said
    assert intact_problems(case) == []


def test_the_transformers_of_simbench_s_rural_grid_run_in_parallel(data):
    case, said = read_noting(data / "simbench" / "1-MV-rural--0-sw.json")
    assert case.lines[case.line_index["HV1-MV1.101-Trafo1"]].max_kva == 2 * 25_000
    assert "radial" not in said
