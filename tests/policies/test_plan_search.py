from functools import cache
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from latency import latency_case
from small_cases import chain, changing_load, random_case

import restorekit as rk
from restorekit.case.parts import Battery, Load, Unit
from restorekit.policies.plan_search.plans import first_plan, improve


def least_loss(case, seed=0):
    faults = [fault.name for fault in case.faults]
    plans = [{"RC1": order[:cut], "RC2": order[cut:]} for order in permutations(faults) for cut in range(5)]
    return min(rk.simulate(case, rk.FixedRoutes(plan), seed, "islands").economic_loss for plan in plans)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_plan_search_finds_the_optimum_of_a_small_certain_case(seed):
    case = random_case(seed, faults=4, units=0, storage=False, certain=True).replace(
        curves=[], sources=chain_grid()
    )
    assert rk.simulate(case, rk.PlanSearch(), physics="islands").economic_loss == pytest.approx(
        least_loss(case)
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", [74, 76, 114, 122, 123])  # on these, the search alone is misled
def test_without_uncertainty_plan_search_never_loses_more_than_the_base_policy(seed):
    case = changing_load(seed)
    base, search = (rk.simulate(case, p, physics="islands") for p in (rk.Priority(), rk.PlanSearch()))
    assert search.economic_loss <= base.economic_loss + 1e-3


def chain_grid():
    return [chain().sources[0]._replace(bus="b0")]


@pytest.mark.parametrize("seed", range(8))
def test_the_search_prices_a_plan_as_the_simulator_does_in_steady_weather(seed):
    case = random_case(seed, faults=8, units=2, storage=False, certain=True)
    case = case.replace(curves=[curve._replace(forecast=(0.7,)) for curve in case.curves])
    obs = rk.Restoration(case, physics="islands").observe()
    [(plan, loss)] = improve(obs, [first_plan(obs, obs.forecast())], obs.scenarios(1), 300, 0.01, 0)
    assert rk.simulate(case, plan, physics="islands").economic_loss == pytest.approx(loss, abs=0.1)


@pytest.mark.parametrize("kwh", [float("inf"), 100])
def test_plan_search_puts_generators_and_mobile_storage_to_use(kwh):
    case = chain(units=[Unit("M", "D", 100, kwh=kwh)], access_points=["C"])
    assert rk.simulate(case, rk.PlanSearch(), physics="islands").moves.bus.tolist() == ["C"]


@pytest.mark.slow
def test_a_seed_fixes_the_result_on_any_number_of_cores(monkeypatch):
    case = random_case(0, faults=10, units=2, late=True)
    first = rk.simulate(case, rk.PlanSearch(3), physics="islands")
    monkeypatch.setattr("restorekit.fast.threads.cores", lambda: 1)
    second = rk.simulate(case, rk.PlanSearch(3), physics="islands")
    assert [step.action for step in first.steps] == [step.action for step in second.steps]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_search_solves_a_minimum_latency_problem_as_dynamic_programming_does(seed):
    cities = np.random.default_rng(seed).uniform(0, 30, (13, 2))
    distance = np.maximum(np.floor(np.linalg.norm(cities[:, None] - cities, axis=2) + 0.5), 1)

    @cache
    def least(at, left):
        """Each step delays all the cities that are left, and the way home."""
        steps = (distance[at, to] * (len(left) + 1) + least(to, left - {to}) for to in left)
        return min(steps, default=distance[at, 0])

    found = rk.simulate(latency_case(cities), rk.PlanSearch(), physics="islands")
    assert found.economic_loss == least(0, frozenset(range(1, 13)))


@pytest.mark.slow
@given(st.integers(0, 9999))
def test_however_hot_the_search_each_fault_stays_on_one_route(seed):
    obs = rk.Restoration(
        random_case(seed, faults=2 + seed % 20, crews=1 + seed % 3), physics="islands"
    ).observe()
    [(plan, _)] = improve(obs, [first_plan(obs, obs.forecast())], obs.scenarios(2), 500, 0.1, seed)
    assert sorted(fault for route in plan.crews.values() for fault in route) == sorted(obs.open_faults)


def test_plan_search_makes_a_battery_last_through_the_outage_that_it_plans():
    """C is out for 8 hours. Spread over them, all 80 kWh go to its expensive load."""
    loads = [*chain().loads[:2], Load("C", 10, 0, 50), Load("C", 90, 0, 1)]
    case = chain(loads=loads, batteries=[Battery("ES", "C", 100, 80, 1, 0, 1, 1)])
    assert rk.simulate(case, rk.PlanSearch(), physics="islands").economic_loss == pytest.approx(
        3 * 3000 + 8 * 90
    )
