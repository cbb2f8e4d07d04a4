from dataclasses import replace
from itertools import product

import pytest
from brute_force import least_loss, small_case
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Battery, Trip, Unit
from restorekit.mip import bound, formulate
from restorekit.mip.problem import whole_problem
from restorekit.mip.program import Program
from restorekit.sim.model import build_model
from restorekit.sim.scenarios import truth

pytestmark = pytest.mark.slow


def lower_bound(case, time_limit=60, upper=1e9):
    model = build_model(case)
    return bound.lower_bound(model, truth(model, 0), upper, time_limit)[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_optimum_of_a_small_case_with_late_faults(seed):
    case = small_case(seed, late=True, certain=False)
    assert lower_bound(case) == pytest.approx(least_loss(case))


@pytest.mark.parametrize("seed", range(4))
def test_no_cut_at_a_horizon_lifts_the_bound_above_the_optimum(seed, monkeypatch):
    case, bounds, solve = small_case(seed, late=True), [], bound._solve
    monkeypatch.setattr(bound, "EASY", 0)
    monkeypatch.setattr(bound, "_solve", lambda *args: bounds.append(solve(*args)) or bounds[-1])
    lower_bound(case)
    assert len(bounds) > 1
    assert max(solution.bound for solution in bounds) <= least_loss(case) + 0.01


@pytest.mark.parametrize("upper", [0, 5_000])
def test_the_bound_is_not_clipped_to_the_loss_that_it_is_told_of(upper):
    assert lower_bound(chain(), upper=upper) == pytest.approx(3 * 3_500 + 5 * 500)


@pytest.mark.parametrize("seed", range(4))
def test_with_storage_and_late_faults_no_policy_beats_the_bound_under_either_physics(seed):
    case = small_case(seed, storage=True, units=2, late=True)
    case = case.replace(lines=[line._replace(max_kva=300) for line in case.lines])
    least, best_routes = lower_bound(case), rk.FixedRoutes(**formulate(case).solve().routes)
    for policy, physics in product([rk.Priority(), best_routes], ["islands", "distflow"]):
        assert least <= rk.simulate(case, policy, physics=physics).economic_loss


def test_the_bound_counts_all_that_a_battery_can_give():
    case = chain(batteries=[Battery("ES", "A", 40, 90, discharge_efficiency=1)])
    assert lower_bound(case) == pytest.approx(13_000 - 90 * 20)


def test_the_bound_allows_for_a_shortcut_through_a_depot():
    # The unit serves B until period 3, and is then worth most at C, which is near only by way of D.
    trips = [Trip("unit", "D", "A", 1), Trip("unit", "D", "C", 1), Trip("unit", "A", "C", 9)]
    case = chain(units=[Unit("MEG", "D", 100)], access_points=["A", "C"], trips=trips)
    assert lower_bound(case) == pytest.approx(least_loss(case))
    assert least_loss(case) == 13_000 - 2 * 2_000 - 3 * 500 < formulate(case).solve().objective


def test_no_time_proves_nothing():
    assert lower_bound(chain(), time_limit=1e-9) is None


@pytest.mark.parametrize("seed", range(8))
def test_the_tightening_cuts_off_no_best_schedule(seed):
    model = build_model(random_case(seed, faults=5, units=seed % 3, storage=seed % 2, late=seed > 5))
    problem = whole_problem(model, model.start, truth(model, seed)).cut(9)
    loose, tight = (Program(replace(problem, tight=tight)) for tight in (False, True))
    assert tight.model.nconstraints() > loose.model.nconstraints()
    assert tight.solve(gap=0).objective == pytest.approx(loose.solve(gap=0).objective, abs=0.01)
