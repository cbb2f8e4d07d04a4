from math import inf

import numpy as np
import pandapower as pp
import pytest
from feeder_files import matpower_feeder, read_noting
from scipy.io import savemat

from restorekit import CaseError
from restorekit.networks import read_network

pytestmark = pytest.mark.filterwarnings("ignore::restorekit.case.errors.NetworkWarning")


def test_code_that_converts_ohms_and_kilowatts_is_worked_out(tmp_path):
    case = read_network(matpower_feeder(tmp_path))
    net = case.net
    pp.runpp(net, numba=False)
    assert sum(load.kw for load in case.loads) == 3715
    assert [line.switch for line in case.lines].count("open") == 5
    assert net.res_bus.vm_pu.min() == pytest.approx(0.9131, abs=1e-4)  # the published figures
    assert net.res_line.pl_mw.sum() == pytest.approx(0.2027, abs=1e-4)


def test_a_power_factor_in_code_is_applied(tmp_path):
    code = "pf = 0.8;\nmpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));\nmpc.bus(:, 3) = mpc.bus(:, 3) .* pf;"
    assert read_network(matpower_feeder(tmp_path, code)).loads[0][:3] == ("2", 80, 60)


@pytest.mark.parametrize(
    "code",
    ["mpc = scale_load(2, mpc);", "for i = 1:3\nend", "mpc.bus(2:5, PD) = 0;", "mpc.bus = other;", "x = [1"],
)
def test_other_code_is_refused_with_its_line(tmp_path, code):
    path = matpower_feeder(tmp_path, code)
    line = path.read_text().splitlines().index(code.splitlines()[0]) + 1
    with pytest.raises(CaseError, match=f"feeder.m: line {line}: "):
        read_network(path)


def test_a_mat_file_keeps_taps_ratings_and_capacitors(tmp_path):
    mpc = {
        "baseMVA": 10,
        "bus": [
            [5, 3, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9],
            [9, 1, 2, 1, 0, 0.3, 1, 1, 0, 20, 1, 1.05, 0.95],
        ],
        "gen": [[5, 0, 0, 8, -8, 1.02, 100, 1, 12, 0]],
        "branch": [[5, 9, 0.01, 0.1, 0, 4, 0, 0, 0.8, 0, 1]],
    }
    savemat(tmp_path / "grid.mat", {"mpc": {key: np.array(value, float) for key, value in mpc.items()}})
    case = read_network(tmp_path / "grid.mat")
    assert case.lines == (("L1", "5", "9", 0.4, 4.0, 4000, "", 1.25),)
    assert set(case.sources) == {
        ("G1", "5", "substation", 12000, 8000, "", 1.02),
        ("C9", "9", "capacitor", 0, 300, "", 1),
    }
    assert case.buses[1][3:] == (20, 0.95, 1.05)


@pytest.mark.parametrize(("mw", "kw"), [(5, 5000), (2, inf)])
def test_a_slack_s_limit_is_lifted_only_if_its_demand_is_more(tmp_path, mw, kw):
    case, said = read_noting(matpower_feeder(tmp_path, f"mpc.gen(1, PMAX) = {mw};"))  # for 3.7 MW of load
    assert case.sources[0].kw == kw
    assert ("lifted: G1 (2,000 kW)" in said) == (kw == inf)


def test_a_bus_that_is_listed_twice_is_refused(tmp_path):
    with pytest.raises(CaseError, match="lists bus 2 twice"):
        read_network(matpower_feeder(tmp_path, "mpc.bus(3, BUS_I) = 2;"))
