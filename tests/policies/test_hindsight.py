import pytest
from brute_force import least_loss, small_case
from small_cases import chain, random_case
from weak_grids import KNOWN_OPTIMA

import restorekit as rk
from restorekit.case.parts import Battery, Curve, Fault


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_search_alone_finds_the_optimum_of_a_small_case(seed):
    case = small_case(seed, faults=4, late=True, certain=False)
    result = rk.hindsight(case, physics="islands", bound_seconds=0)
    assert result.economic_loss == pytest.approx(least_loss(case))


@pytest.mark.slow
def test_the_routes_of_the_bound_time_a_generator_by_the_weather_of_each_period():
    case = small_case(3, faults=4, late=True, certain=False)  # the search, on mean weather, is 2% off
    result = rk.hindsight(case, physics="islands", bound_seconds=60)
    assert result.lower_bound <= result.economic_loss == pytest.approx(least_loss(case))


def test_it_is_called_optimal_only_with_proof():
    assert rk.hindsight(chain()).optimal
    assert not rk.hindsight(chain(), bound_seconds=0).optimal


@pytest.mark.slow
def test_it_foresees_the_limits_of_a_weak_grid(data):
    result = rk.hindsight(rk.load_case(data / "weak_grid" / "weak1"), bound_seconds=0)
    assert result.economic_loss == pytest.approx(KNOWN_OPTIMA["weak1"], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("physics", ["islands", "distflow"])
def test_a_battery_is_spent_on_the_dearest_load_before_the_outage_ends(physics):
    # For three hours all is dark, and B, at $20, takes 10, 10 and 100 kW. The battery holds just that.
    case = chain(
        faults=[Fault("F1", "SA", 2, 2)],
        curves=[Curve("load", (0.1, 0.1) + (1.0,) * 22)],
        batteries=[Battery("ES", "A", 100, 120, discharge_efficiency=1)],
        start_hour=0,
    )
    result = rk.hindsight(case, physics=physics, bound_seconds=0)
    assert result.economic_loss == pytest.approx(120 * (10 + 5))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_with_no_search_and_no_bound_it_still_loses_to_no_default_policy(seed):
    case = random_case(seed, faults=4, units=2, storage=seed % 2, late=True)
    loss = rk.hindsight(case, seed, "islands", evaluations=0, bound_seconds=0).economic_loss
    for policy in (rk.Priority(), rk.Rollout(), rk.PlanSearch()):
        assert loss <= rk.simulate(case, policy, seed, "islands").economic_loss


def test_a_case_with_no_fault_loses_nothing():
    result = rk.hindsight(chain(faults=[], batteries=[Battery("ES", "A", 100, 120)]))
    assert (result.economic_loss, result.optimal) == (0, True)
