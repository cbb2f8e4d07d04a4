from dataclasses import replace
from math import isnan, sqrt

import numpy as np
import pandapower as pp
import pytest

from restorekit import Case, Priority, load_case, simulate
from restorekit.case.parts import Battery, Bus, Crew, Depot, Fault, Line, Load, Source, Unit
from restorekit.grid.ac import check_period, period_net
from restorekit.grid.distflow import DistFlow
from restorekit.grid.intact import intact_problems
from restorekit.grid.islands import IslandPhysics
from restorekit.grid.period import Conditions
from restorekit.grid.zones import contract
from restorekit.solvers import highs
from restorekit.solvers.job import Outcome


def two_buses(kw, v_min=0.9, kvar=0.0, grid_kvar=np.inf, **line):
    """10 kV and 10 ohms: the squared voltage falls by 0.2 for each MW."""
    return Case(
        buses=[Bus("a", kv=10), Bus("b", 1, kv=10, v_min=v_min)],
        lines=[Line("L", "a", "b", r_ohm=10, **line)],
        loads=[Load("b", kw, kvar)],
        sources=[Source("grid", "a", "substation", kvar=grid_kvar)],
    )


def period(case, physics=DistFlow, unit_bus=(), setpoint=()):
    broken = np.ones(len(case.faults), bool)
    now = Conditions(broken, 1.0, np.zeros(0), np.array(unit_bus, int), np.array(setpoint, float))
    return case, now, physics(contract(case))(now)


def test_the_gap_is_the_one_by_hand():
    row = check_period(*period(two_buses(900)))
    exact = (1 + sqrt(1 - 4 * 0.09)) / 2  # V² − V + RP = 0
    assert row["v_min"] == pytest.approx(exact, abs=1e-6)
    assert row["gap"] == pytest.approx(sqrt(1 - 0.18) - exact, abs=1e-6)


def test_violations_that_lindistflow_misses_are_named():
    row = check_period(*period(two_buses(940, max_kva=1000)))
    assert (row["converged"], row["passed"]) == (True, False)
    assert (row["voltage_violations"], row["loading_violations"]) == (1, 1)
    assert row["note"] == "voltage at b; loading of L"


def test_a_flow_with_no_solution_is_never_passed():
    row = check_period(*period(two_buses(3000, v_min=0.1)))  # the line can deliver 2,500 kW at most
    assert (row["converged"], row["passed"], row["note"]) == (False, False, "the AC flow did not converge")
    assert isnan(row["voltage_violations"])


@pytest.mark.parametrize("sources", [0, 1])
def test_load_served_with_no_source_is_never_passed(sources):
    case = two_buses(100)
    case, now, dispatch = period(case.replace(sources=case.sources[:sources]), IslandPhysics)
    row = check_period(case, now, replace(dispatch, closed=np.array([False]), served=np.ones(1)))
    assert (row["converged"], row["passed"], row["note"]) == (False, False, "no source supplies bus b")


def test_a_period_that_the_solver_failed_on_is_never_passed(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda job: Outcome("failed", reason="out of memory"))
    with pytest.warns(UserWarning, match="blackout"):
        failed = period(two_buses(100))
    row = check_period(*failed)
    assert (row["passed"], row["note"]) == (False, "the solver failed in this period: out of memory")
    with pytest.warns(UserWarning, match="blackout"):
        assert intact_problems(two_buses(100))[0].endswith("as the solver failed: out of memory")
    assert period_net(*failed).ext_grid.vm_pu.tolist() == [1]


def test_a_blackout_has_nothing_to_violate():
    row = check_period(*period(two_buses(100).replace(sources=())))
    assert (row["passed"], row["note"]) == (True, "no island is live")


@pytest.mark.parametrize("physics", [DistFlow, IslandPhysics])
def test_each_live_island_has_one_slack(physics):
    case = Case(
        buses=[Bus(name, x) for x, name in enumerate("abcde")],
        lines=[Line(a + b, a, b, 0.1, 0.1) for a, b in ("ab", "bc", "cd", "de")],
        loads=[Load(bus, 100, 20) for bus in "bcde"],
        sources=[
            Source("grid", "a", "substation"),
            Source("DG", "b", kw=30),
            Source("C", "b", "capacitor", 0, 9),
        ],
        batteries=[Battery("ES", "d", 50, 100)],
        depots=[Depot("D")],
        crews=[Crew("RC", "D")],
        units=[Unit("MEG", "D", 80), Unit("MES", "D", 20, kwh=40)],
        access_points=["c"],
        faults=[Fault("F1", "ab"), Fault("F2", "bc"), Fault("F3", "de")],
    )
    net = period_net(*period(case, physics, unit_bus=[2, 2], setpoint=[50, 20]))
    pp.runpp(net, numba=False)
    power = dict(zip(net.ext_grid.name, 1000 * net.res_ext_grid.p_mw, strict=True))
    assert power == pytest.approx({"grid": 0, "DG": 30, "MEG": 80}, abs=0.1)
    assert dict(zip(net.sgen.name, 1000 * net.sgen.p_mw, strict=True)) == pytest.approx({"ES": 50, "MES": 20})
    assert net.bus.in_service.tolist() == [True, True, True, True, False]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case33", "ieee123"])
def test_every_period_of_a_bundled_run_converges_close_to_lindistflow(name):
    table = simulate(load_case(name), Priority("efficiency")).check_ac()
    assert table.converged.all()
    assert (table.gap < 0.02).all()


@pytest.mark.parametrize(
    ("case", "lost", "fix"),
    [
        (two_buses(1000), "50.0 kW", "lower v_min of bus b"),
        (two_buses(500, max_kva=300), "200.0 kW", "raise max_kva of L"),
        (two_buses(500, kvar=100, grid_kvar=50), "250.0 kW", "raise kvar of grid"),
    ],
)
def test_limits_that_shed_load_in_the_intact_network_are_reported(case, lost, fix):
    [message] = intact_problems(case)
    assert f"shed {lost}" in message and message.endswith(fix)
    assert intact_problems(case, physics="islands") == []
