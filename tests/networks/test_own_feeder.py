"""From a real network to a storm to a run."""

from functools import partial

import pandapower.networks as pn
import pytest
from feeder_files import matpower_feeder

from restorekit import Priority, Rollout, simulate, storm
from restorekit.grid.ac import check_period

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::restorekit.case.errors.NetworkWarning")]


def restored(network, kw):
    """Run a small storm under both physics models, and give back the DistFlow run."""
    case = storm(network, faults=3, crews=2, generators=1, seed=1, repair=(1, 2))
    assert sum(load.kw for load in case.loads) == pytest.approx(kw, abs=0.05)
    policy = Rollout(Priority("efficiency"), actions=3, scenarios=2, compiled=False)
    islands, distflow = (simulate(case, policy, physics=physics) for physics in ("islands", "distflow"))
    assert len(islands.repairs) == len(distflow.repairs) == 3
    assert distflow.economic_loss >= islands.economic_loss - 0.01  # limits can only cost load
    return distflow


@pytest.mark.parametrize(
    "make",
    [
        pn.mv_oberrhein,
        partial(pn.create_cigre_network_mv, with_der="all"),
        pn.create_cigre_network_lv,
        pn.example_multivoltage,
        pn.create_kerber_dorfnetz,
    ],
    ids=["oberrhein", "cigre_mv", "cigre_lv", "multivoltage", "kerber"],
)
def test_a_pandapower_example_is_restored(make):
    net = make()
    restored(net, 1000 * (net.load.p_mw * net.load.scaling).sum())


def test_a_matpower_feeder_is_restored(tmp_path):
    restored(matpower_feeder(tmp_path), 3715)


@pytest.mark.parametrize(
    ("master", "kw", "bus"),
    [
        ("13Bus/IEEE13Nodeckt.dss", 3466, ("650", 200, 350)),
        ("34Bus/ieee34Mod1.dss", 1769, ("800", 0, 0)),
        ("123Bus/IEEE123Switches.dss", 3490, ("150", 100, 1500)),
        ("8500-Node/Master.dss", 10773.2, ("hvmv_sub_48332", 1693886, 12277577.757098)),
    ],
)
def test_an_opendss_feeder_is_restored_and_converges_in_ac(data, master, kw, bus):
    result = restored(data / "opendss" / master, kw)
    assert result.case.buses[result.case.bus_index[bus[0]]][:3] == bus
    for step in (result.steps[0], result.steps[-1]):
        assert check_period(result.case, step.conditions, step.dispatch)["converged"]
