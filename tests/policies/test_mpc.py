from dataclasses import replace

import pytest
from brute_force import least_loss, small_case
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Battery, Crew, Fault, Line, Unit
from restorekit.mip import program
from restorekit.policies import mpc

pytestmark = pytest.mark.slow


def run(case, policy):
    return rk.simulate(case, policy, physics="islands")


@pytest.mark.parametrize("seed", range(8))
def test_with_no_uncertainty_and_a_full_horizon_mpc_is_optimal(seed):
    case = small_case(seed)
    result = run(case, rk.MPC(horizon=100, solver=["highs", "glpk"][seed // 4]))
    assert result.economic_loss == pytest.approx(least_loss(case), abs=0.01)
    assert result.fallbacks == 0
    assert set(result.decisions.status.dropna()) == {"optimal"}


@pytest.mark.parametrize("horizon", [2, 100])
def test_mpc_runs_on_the_papers_formulation(horizon):
    case = chain(units=[Unit("MEG", "D", 100)], access_points=["B", "C"])
    result = run(case, rk.MPC(horizon, formulation="paper"))
    assert result.economic_loss == pytest.approx(least_loss(case), abs=0.01)
    assert result.fallbacks == 0


@pytest.mark.parametrize("formulation", ["zones", "paper"])
def test_jobs_that_end_beyond_the_horizon_or_restore_nothing_leave_no_crew_idle(formulation):
    lines = [*chain().lines, Line("tie", "S", "C", switch="open")]
    faults = [Fault("F1", "SA", 30, 30), Fault("F2", "BC", 20, 20), Fault("F3", "AB", 9, 9)]
    case = chain(lines=lines, faults=faults, crews=[Crew("RC1", "D"), Crew("RC2", "D")])
    result = run(case, rk.MPC(horizon=1, formulation=formulation))
    assert result.repairs.depart.tolist() == [0, 0, result.repairs.done[:2].min()]
    assert result.fallbacks == 0


def test_an_interval_spaces_the_solves_and_the_plan_is_followed_between_them():
    result = run(random_case(1, late=True), rk.MPC(horizon=6, interval=4))
    solves = result.decisions.dropna(subset="status")
    assert set(solves.period.diff().dropna()) == {4}
    assert (solves.gap < 0.01).all()
    assert (result.repairs.depart % 4 != 0).any()


def test_mpc_spends_a_battery_by_its_own_setpoints():
    result = run(chain(batteries=[Battery("ES", "A", 40, 90, discharge_efficiency=1)]), rk.MPC())
    assert result.economic_loss == pytest.approx(13_000 - 90 * 20)


def test_with_no_model_in_time_the_base_policy_decides_and_is_counted():
    case, base = random_case(2, units=2, late=True), rk.Priority("distance")
    with pytest.warns(UserWarning, match="longer than time_limit allows") as said:
        result = run(case, rk.MPC(time_limit=1e-9, base=base))
    assert len(said) == 1
    assert result.economic_loss == run(case, base).economic_loss
    assert result.fallbacks >= result.repairs.depart.nunique()


def test_a_storm_that_is_too_large_is_left_to_the_base_policy_until_it_has_shrunk(monkeypatch):
    monkeypatch.setattr(program, "LARGEST", 3 * 6)  # three faults, in 3 periods and 3 of the tail
    with pytest.warns(UserWarning, match="6 faults in each of 6 periods"):
        result = run(random_case(1, faults=6, crews=1, storage=False), rk.MPC(horizon=3))
    solves = result.decisions.dropna(subset="status")
    left = [(result.repairs.done > period).sum() for period in solves.period]
    assert left[:3] == [6, 4, 3]
    assert solves.status.tolist()[:3] == ["time limit", "time limit", "optimal"]


@pytest.mark.parametrize("offered", [["F2", "F1"], ["F1", "F2"]])
def test_an_unproven_plan_is_followed_only_if_it_beats_the_base_policy(offered, monkeypatch):
    def stopped_early(*args):
        routes = {"crews": {"RC1": offered}, "units": {}}
        return replace(program.attempt(*args), status="time limit", improved=True, _routes=routes)

    monkeypatch.setattr(mpc, "attempt", stopped_early)
    base = rk.FixedRoutes({"RC1": offered[::-1]})
    assert run(chain(), rk.MPC(base=base)).economic_loss == 3 * 3_500 + 5 * 500


@pytest.mark.parametrize("seed", range(8))
def test_with_no_uncertainty_no_horizon_loses_more_than_the_base_policy(seed):
    case = random_case(seed, storage=False, certain=True)
    assert run(case, rk.MPC(horizon=1)).economic_loss <= run(case, rk.Priority()).economic_loss + 0.01


def weak_tie():
    """B is cut off at $2,000 an hour. A tie reaches it, but carries 10 kW. C is dark at $500."""
    lines = [*chain().lines[:2], Line("SC", "S", "C"), Line("tie", "S", "B", switch="open", max_kva=10)]
    return chain(lines=lines, faults=[Fault("F1", "AB", 2, 2), Fault("F2", "SC", 2, 2)])


@pytest.mark.parametrize(
    ("physics", "policy", "first"),
    [
        ("distflow", rk.MPC(), "F1"),
        ("distflow", rk.MPC(formulation="paper"), "F1"),
        ("distflow", rk.MPC(physics="islands"), "F2"),
        ("islands", rk.MPC(), "F2"),
        ("islands", rk.MPC(physics="distflow"), "F1"),
    ],
)
def test_mpc_foresees_the_physics_of_its_run_unless_told_otherwise(physics, policy, first):
    assert policy(rk.Restoration(weak_tie(), physics=physics).observe()).crews == {"RC1": first}


def test_mpc_sends_a_generator_to_a_weak_end():
    case = weak_tie().replace(units=[Unit("MEG", "D", 90)], access_points=["A", "B"])
    assert rk.MPC()(rk.Restoration(case).observe()).units == {"MEG": "B"}


@pytest.mark.parametrize(("name", "optimum"), [("weak1", 103_116.37), ("weak3", 36_899.22)])
def test_mpc_is_near_the_optimum_of_a_weak_grid(data, name, optimum):
    assert rk.simulate(rk.load_case(data / "weak_grid" / name), rk.MPC()).economic_loss <= 1.02 * optimum


def test_a_hidden_fault_changes_no_decision_before_it_is_found():
    def early_orders(hidden):
        result = run(chain(faults=[*chain().faults, hidden]), rk.MPC())
        return [step.action for step in result.steps[:5]]

    assert early_orders(Fault("F3", "AB", 1, 1, discovered=5)) == early_orders(
        Fault("F3", "SA", 4, 4, discovered=6)
    )


def test_a_fork_of_a_run_carries_on_as_the_run_does():
    policy, first = rk.MPC(horizon=4, interval=3), rk.Restoration(small_case(1), physics="islands")
    first.step(policy(first.observe()))
    fork = first.copy()
    assert first.play(policy).repairs.equals(fork.play(policy).repairs)


def test_mpc_waits_for_a_storm_whose_faults_are_all_found_late():
    result = run(chain(faults=[Fault("F1", "SA", 2, 2, discovered=3)]), rk.MPC())
    assert result.economic_loss == 6 * 3_500


@pytest.mark.parametrize(
    "wrong",
    [
        {"horizon": 0},
        {"interval": 13},
        {"time_limit": 0},
        {"time_limit": None},
        {"formulation": ""},
        {"base": "load"},
        {"physics": "ac"},
    ],
)
def test_a_bad_argument_is_named(wrong):
    with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
        rk.MPC(**wrong)
