import pytest
from brute_force import least_loss, small_case
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault
from restorekit.mip import stochastic

pytestmark = pytest.mark.slow


def run(case, policy, seed=0):
    return rk.simulate(case, policy, seed, physics="islands")


@pytest.mark.parametrize("seed", range(8))
def test_one_scenario_with_no_uncertainty_is_optimal(seed):
    case = small_case(seed)
    result = run(case, rk.TwoStage(scenarios=1, solver=["highs", "glpk"][seed // 4]))
    assert result.economic_loss == pytest.approx(least_loss(case), abs=0.01)
    assert result.fallbacks == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_plan_has_the_least_mean_loss_over_its_scenarios(seed):
    case = small_case(seed, certain=False)
    obs = rk.Restoration(case, physics="islands").observe()
    notes, futures = rk.TwoStage(scenarios=3, seed=7)(obs).notes, obs.scenarios(3, 7, stratified=True)
    assert (notes["status"], notes["bound_covers"]) == ("optimal", "all routes")
    assert notes["objective"] == pytest.approx(least_loss(case, [futures[s] for s in range(3)]), abs=0.01)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_a_pool_of_routes_finds_the_optimum_of_a_small_case_and_says_what_its_bound_covers(
    solver, monkeypatch
):
    monkeypatch.setattr(stochastic, "WHOLE", 0)
    case = small_case(5, faults=4)
    result = run(case, rk.TwoStage(scenarios=1, solver=solver))
    assert result.economic_loss == pytest.approx(least_loss(case), rel=0.01)
    assert result.decisions.bound_covers[0] == "a pool of routes"


def test_the_routes_stay_the_same_whatever_the_repair_times_turn_out_to_be():
    case = random_case(3, faults=4).replace(sun_error=0.0, load_error=0.0, speed=3.0)
    first, second = (run(case, rk.TwoStage(scenarios=2), seed) for seed in (0, 1))
    assert first.repairs.done.tolist() != second.repairs.done.tolist()
    assert (
        first.repairs.groupby("crew").fault.agg(list).equals(second.repairs.groupby("crew").fault.agg(list))
    )


def test_a_late_fault_is_appended_even_if_it_matters_most():
    faults = [Fault("F1", "AB", 2, 2), Fault("F2", "BC", 2, 2), Fault("late", "SA", 1, 1, discovered=1)]
    result = run(chain(faults=faults), rk.TwoStage(scenarios=2))
    assert result.repairs.fault.tolist() == ["F1", "F2", "late"]
    assert (result.decisions.status.count(), result.fallbacks) == (1, 0)


def test_the_plan_waits_for_the_first_fault_to_be_found():
    result = run(chain(faults=[Fault("F1", "SA", 2, 2, discovered=3)]), rk.TwoStage())
    assert result.decisions.dropna(subset="status").period.tolist() == [3]


def test_with_no_model_in_time_the_base_policy_decides_and_is_counted():
    case = random_case(2, units=2, late=True)
    with pytest.warns(UserWarning, match="longer than time_limit allows"):
        result = run(case, rk.TwoStage(time_limit=1e-9))
    assert result.economic_loss == run(case, rk.Priority()).economic_loss
    assert result.fallbacks >= result.repairs.depart.nunique()


@pytest.mark.parametrize("policy", [rk.TwoStage, rk.MPC])
def test_falling_back_at_the_time_limit_does_not_ask_the_base_policy_again(policy):
    asked = []

    def slow(obs):
        asked.append(obs.period)
        if obs.period:
            raise TimeoutError  # as the rehearsal does when its time is up
        return rk.Action({"RC1": "F2"})

    with pytest.warns(UserWarning, match="longer than time_limit allows"):
        action = policy(base=slow)(rk.Restoration(chain(), physics="islands").observe())
    assert (action.crews, asked.count(0)) == ({"RC1": "F2"}, 1)


def test_a_model_that_would_be_too_large_is_not_begun(monkeypatch):
    monkeypatch.delattr("restorekit.policies.two_stage.rehearse")
    obs = rk.Restoration(random_case(0, faults=40), physics="islands").observe()
    with pytest.warns(UserWarning, match="40 faults in each of 5,000 periods"):
        action = rk.TwoStage(scenarios=5_000)(obs)
    assert (action, action.notes["fallback"]) == (rk.Priority()(obs), True)


@pytest.mark.parametrize(
    "wrong", [{"scenarios": 0}, {"time_limit": -1}, {"seed": 0.5}, {"base": rk.Priority}]
)
def test_a_bad_argument_is_named(wrong):
    with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
        rk.TwoStage(**wrong)
