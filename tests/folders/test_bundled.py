import subprocess
import sys

import pandapower as pp
import pandapower.networks as pn
import pytest

from restorekit import Priority, load_case, simulate
from restorekit.grid.intact import intact_problems

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["case33", "ieee123", "large"])
def test_a_bundled_case_serves_all_its_load_when_intact(name):
    assert intact_problems(load_case(name)) == []


def test_loading_a_bundled_case_does_not_import_pandapower():
    code = "import restorekit as rk, sys; print(*map(rk.load_case, ['case33', 'ieee123']), *sys.modules)"
    assert "pandapower" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_case33_is_pandapowers_case33bw():
    case = load_case("case33")
    ours, theirs = case.replace(sources=case.sources[:1]).net, pn.case33bw()
    for net in (ours, theirs):
        pp.runpp(net, numba=False)
    assert ours.res_bus.vm_pu.tolist() == pytest.approx(theirs.res_bus.vm_pu.tolist(), abs=1e-8)
    assert [line.switch == "open" for line in case.lines] == (~theirs.line.in_service).tolist()


def test_ieee123_follows_the_papers_description():
    case = load_case("ieee123")
    kw = {kind: [s.kw for s in case.sources if s.kind == kind] for kind in ("turbine", "pv")}
    assert kw == {"turbine": [400] * 4, "pv": [200] * 4}
    assert [(battery.kw, battery.kwh) for battery in case.batteries] == [(60, 120)] * 5
    assert [member.depot for member in (*case.crews, *case.units)] == ["D1", "D1", "D2", "D2", "D1", "D2"]
    assert sorted(fault.discovered for fault in case.faults) == [0] * 21 + [4, 6, 12]
    assert {fault[2:5] for fault in case.faults} == {(2, 8, None)}
    assert {load.price for load in case.loads} == {5, 10, 15, 20}
    assert sum(load.kw for load in case.loads) == 3490


def test_large_runs():
    case = load_case("large")
    sizes = [len(part) for part in (case.buses, case.faults, case.crews, case.units, case.depots)]
    assert sizes == [8500, 40, 8, 4, 4]
    assert [source.kind for source in case.sources].count("turbine") == 10
    assert len(simulate(case, Priority("efficiency"), physics="islands").repairs) == 40
