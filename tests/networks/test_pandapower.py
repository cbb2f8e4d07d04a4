import copy
import json
import sys
from math import hypot, inf, sqrt

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from feeder_files import read_noting, voltages, wire
from pandapower.io_utils import to_dict_of_dfs

from restorekit import CaseError, load_case
from restorekit.networks import NetworkWarning, read_network

pytestmark = pytest.mark.filterwarnings("ignore::restorekit.case.errors.NetworkWarning")


@pytest.fixture(scope="module")
def pattern():
    """A 20 kV feeder with gaps in its indices: the grid, 10, 20, 30."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 20.0, index=[10, 20, 30], geodata=[(0, 0), (10, 0), (20, 5)])
    pp.create_ext_grid(net, 10)
    wire(net, 10, 20, name="a", index=7)
    wire(net, 20, 30, name="b", index=3)
    pp.create_load(net, 30, 1.0, 0.5, name="mill")
    return net


@pytest.fixture
def net(pattern):
    return copy.deepcopy(pattern)


def assert_same_flow(net):
    ours = voltages(read_network(net).net)
    assert ours[: len(net.bus)] == pytest.approx(voltages(net), abs=2e-5)


def test_lines_get_their_ohms_and_rating(net):
    line = read_network(net).lines[0]
    assert line[:5] == ("a", "10", "20", 0.6, 0.8)
    assert line.max_kva == pytest.approx(sqrt(3) * 20 * 200)


def test_demand_is_scaled_and_several_loads_share_a_bus(net):
    pp.create_load(net, 30, 2.0, scaling=0.25)
    pp.create_asymmetric_load(net, 20, 0.01, 0.02, 0.03)
    pp.create_motor(net, 20, 0.09, cos_phi=0.8, efficiency_percent=90)
    loads = read_network(net).loads
    assert [load[:3] for load in loads] == [("30", 1000, 500), ("30", 500, 0), ("20", 60, 0), ("20", 100, 75)]


def test_load_that_is_left_out_is_named_with_its_power(net):
    pp.create_load(net, 20, 0.25, name="pump", in_service=False)
    net.bus.loc[30, "in_service"] = False
    pp.create_ward(net, 20, 0.1, 0, 0.2, 0, name="abroad")
    with pytest.warns(NetworkWarning, match=r"1,250.0 kW of load left out.*mill, pump\n.*abroad \(300.0 kW"):
        case = read_network(net)
    assert (len(case.buses), len(case.lines), case.loads) == (2, 1, ())


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"p_mw": 0.0, "max_p_mw": 1.0}, "only max_p_mw is set; copy it to p_mw: mill"),
        ({"p_mw": np.nan, "max_p_mw": 1.0}, "only max_p_mw is set; copy it to p_mw: mill"),
        ({"p_mw": 0.0, "sn_mva": 1.0}, "only sn_mva is set"),
        ({"scaling": 0.0}, "scaling is 0: mill"),
    ],
)
def test_a_load_that_draws_nothing_is_explained(net, cells, reason):
    net.load = net.load.assign(**cells)
    said = read_noting(net)[1]
    assert reason in said and "CHECK: the case has 0 kW of load" in said


def test_negative_power_changes_sides(net):
    pp.create_load(net, 20, -0.2)
    pp.create_sgen(net, 20, -0.3)
    case = read_network(net)
    assert [load.kw for load in case.loads] == [1000, 300]
    assert [source[3:5] for source in case.sources if source.kind == "turbine"] == [(200, 150)]


@pytest.mark.parametrize(("side", "position"), [("hv", -2), ("lv", 3)])
def test_a_tapped_transformer_gives_pandapowers_voltages(net, side, position):
    low = pp.create_bus(net, 0.4)
    taps = {"tap_side": side, "tap_pos": position, "tap_neutral": 0, "tap_step_percent": 2.5}
    pp.create_transformer_from_parameters(
        net, 30, low, 0.4, 21, 0.41, 1.2, 6, 0, 0, tap_changer_type="Ratio", parallel=2, **taps
    )
    pp.create_load(net, low, 0.5, 0.2)
    assert_same_flow(net)


def test_a_three_winding_transformer_gives_pandapowers_voltages(net):
    mid, low = pp.create_bus(net, 10), pp.create_bus(net, 6)
    taps = {"tap_side": "hv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 1.5}
    figures = (20, 10.5, 6, 4, 3, 2, 8, 7, 9, 0.5, 0.4, 0.45, 0, 0)
    pp.create_transformer3w_from_parameters(net, 30, mid, low, *figures, tap_changer_type="Ratio", **taps)
    pp.create_loads(net, [mid, low], [1.5, 1.0], [0.5, 0.4])
    assert_same_flow(net)


def test_a_tap_with_no_changer_sets_no_ratio(net):
    pp.create_transformer(net, 30, pp.create_bus(net, 0.4), "0.4 MVA 20/0.4 kV", tap_pos=-2)
    net.trafo["tap_changer_type"], net.trafo["tap_phase_shifter"] = None, False
    with pytest.warns(NetworkWarning, match="sets no ratio on: trafo 0"):
        assert read_network(net).lines[-1].ratio == 1


def test_a_transformer_with_a_dead_tertiary_feeds_its_secondary(net):
    mid, low = pp.create_bus(net, 10), pp.create_bus(net, 6, in_service=False)
    pp.create_transformer3w_from_parameters(net, 30, mid, low, 20, 10, 6, 4, 3, 2, 8, 7, 9, 1, 1, 1, 0, 0)
    pp.create_load(net, mid, 1.5, 0.5)
    assert voltages(read_network(net).net)[:4] == pytest.approx(voltages(net)[:4], abs=2e-5)


def test_parallel_lines_become_one_with_the_same_flow(net):
    wire(net, 20, 10, km=6.0)
    net.line.loc[3, "parallel"] = 2
    first, second = read_network(net).lines
    assert first.max_kva == pytest.approx(sqrt(3) * 20 * 200 * 4 / 3)  # the short line takes three quarters
    assert second.max_kva == pytest.approx(sqrt(3) * 20 * 400)
    assert_same_flow(net)


def test_switches_of_every_kind_keep_their_state(net):
    low, spare = pp.create_bus(net, 0.4), pp.create_bus(net, 20)
    pp.create_switch(net, 30, pp.create_transformer(net, 30, low, "0.4 MVA 20/0.4 kV", name="t"), "t", False)
    pp.create_switch(net, 10, 7, "l")
    pp.create_switch(net, 20, spare, "b", name="s")
    wire(net, 10, 30, name="tie", in_service=False)
    states = {line.name: line.switch for line in read_network(net).lines}
    assert states == {"a": "closed", "b": "", "tie": "open", "s": "closed", "t": "open"}


def test_sources_storage_and_capacitors(net):
    pp.create_gen(net, 20, 0.1, max_p_mw=0.4, min_q_mvar=-0.1, max_q_mvar=0.2)
    pp.create_sgen(net, 20, 0.2, scaling=0.5, type="PV")
    pp.create_shunt(net, 30, -0.15)
    pp.create_storage(net, 30, 0.0, 0.8, soc_percent=50, min_e_mwh=0.2, max_p_mw=0.2, min_p_mw=-0.2)
    case = read_network(net)
    assert [source[2:6] for source in case.sources] == [
        ("substation", inf, inf, ""),
        ("turbine", 400, 200, ""),
        ("pv", 100, 75, "sun"),
        ("capacitor", 0, 150, ""),
    ]
    assert case.batteries[0][2:6] == (200, 800, 0.5, 0.25)
    assert (case.curves[0].forecast[0], max(case.curves[0].forecast)) == (0, 1)


def test_storage_gives_no_more_than_its_limit_on_discharging(net):
    pp.create_storage(net, 30, 0, 1.0, min_p_mw=-0.02, max_p_mw=0.1, name="cell")
    with pytest.warns(NetworkWarning, match="holds for charging too, at: cell"):
        assert read_network(net).batteries[0].kw == 20


def test_a_newer_format_is_named_whether_or_not_it_can_be_read(net):
    net.format_version = "9.1.0"
    with pytest.warns(NetworkWarning, match="format 9.1.0, newer"):
        read_network(net)
    del net.line["r_ohm_per_km"]
    with pytest.raises(CaseError, match="format 9.1.0, newer .* no r_ohm_per_km"):
        read_network(net)


def test_names_that_clash_are_told_apart(net):
    net.bus["name"] = ["007", "007", None]
    assert [bus.name for bus in read_network(net).buses] == ["007", "007 #20", "30"]


def test_longitude_and_latitude_become_kilometres(net):
    net.bus["geo"] = [json.dumps({"coordinates": xy}) for xy in ([8, 60], [8.02, 60], [8.02, 60.01])]
    case = read_network(net)
    assert [v for bus in case.buses for v in bus[1:3]] == pytest.approx([0, 0, 1.11, 0, 1.11, 1.11], abs=0.01)
    assert case.speed == 5


def test_a_small_drawing_is_not_taken_for_a_map(net):
    net.bus["geo"] = [json.dumps({"coordinates": xy}) for xy in ([0, 0], [0.5, 0], [1, 0.5])]
    assert read_network(net).buses[2][1:3] == (1, 0.5)


def test_a_bus_with_no_coordinates_sits_beside_its_neighbour(net):
    net.bus.loc[30, "geo"] = None
    bus = read_network(net).buses[2]
    assert 0 < hypot(bus.x - 10, bus.y) < 10


@pytest.mark.slow
def test_an_example_is_always_the_same_and_is_laid_out():
    case = read_network("kerber_landnetz_kabel_1")
    assert case == read_network("kerber_landnetz_kabel_1")
    assert len({bus[1:3] for bus in case.buses}) == len(case.buses)


@pytest.mark.slow
def test_json_and_excel_files_give_the_net_in_memory(tmp_path):
    net = pn.example_simple()
    net.bus["geo"] = [json.dumps({"coordinates": [i, i % 3], "type": "Point"}) for i in net.bus.index]
    pp.to_json(net, tmp_path / "network.json")
    with pd.ExcelWriter(tmp_path / "network.xlsx") as book:  # what to_excel does, without its xlsxwriter
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(book, sheet_name=name)
    before = copy.deepcopy(net)
    assert (
        read_network(tmp_path / "network.json")
        == read_network(net)
        == read_network(tmp_path / "network.xlsx")
    )
    assert pp.toolbox.nets_equal(net, before)


def test_a_json_file_imports_no_module_that_it_names(net, tmp_path, monkeypatch):
    (tmp_path / "my_controller.py").write_text("class Controller: ...")
    monkeypatch.syspath_prepend(tmp_path)
    saved = json.loads(pp.to_json(net))
    saved["_object"]["extra"] = {"_module": "my_controller", "_class": "Controller", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(saved))
    assert len(read_network(tmp_path / "net.json").buses) == 3
    assert "my_controller" not in sys.modules


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("net.p", "", "pickle"),
        ("net.txt", "", "unknown kind"),
        ("net.json", "[1]", "no table of buses"),
        ("net.json", "{", "not a network that can be read"),
        ("net.xlsx", "text", "not a network that can be read"),
        ("net.mat", "text", "not a network that can be read"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(CaseError, match=f"{name}: .*{message}"):
        read_network(tmp_path / name)


def test_other_mistakes_get_their_cure(net):
    net.load["bus"] = 99
    for source, message in [
        (net, "load 0 is at bus 99"),
        ("mv_oberhein", "try mv_oberrhein"),
        ("absent.json", "no such file"),
        (3, "not of type int"),
    ]:
        with pytest.raises(CaseError, match=message):
            read_network(source)


@pytest.mark.slow
def test_a_case_survives_the_trip_through_pandapower():
    case = load_case("ieee123")
    back = read_network(case.net)
    assert back.buses == case.buses
    assert [load[:3] for load in back.loads] == [load[:3] for load in case.loads]
    assert {source[:5] for source in back.sources} == {source[:5] for source in case.sources}
    assert {line.name: line.switch for line in back.lines} == {line.name: line.switch for line in case.lines}
    assert np.allclose(sorted(line.ratio for line in back.lines), sorted(line.ratio for line in case.lines))
