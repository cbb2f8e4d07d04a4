import pytest
from brute_force import least_loss, small_case
from small_cases import chain

import restorekit as rk
from restorekit.case.parts import Trip, Unit
from restorekit.mip import bound
from restorekit.sim.model import build_model
from restorekit.sim.scenarios import truth


def lower_bound(case, time_limit=60):
    model = build_model(case)
    return bound.lower_bound(model, truth(model, 0), 1e9, time_limit)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_optimum_of_a_small_case_with_late_faults(seed):
    case = small_case(seed, late=True, certain=False)
    assert lower_bound(case) == pytest.approx(least_loss(case), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_no_cut_at_a_horizon_lifts_the_bound_above_the_optimum(seed, monkeypatch):
    case, bounds, solve = small_case(seed, late=True), [], bound._solve
    monkeypatch.setattr(bound, "EASY", 0)
    monkeypatch.setattr(bound, "_solve", lambda *args: bounds.append(solve(*args)) or bounds[-1])
    lower_bound(case)
    assert len(bounds) > 1
    assert max(bounds) <= least_loss(case) + 0.01


@pytest.mark.parametrize("seed", range(4))
def test_with_storage_no_policy_beats_the_bound(seed):
    case = small_case(seed, storage=True, units=2)
    assert lower_bound(case) <= rk.simulate(case, rk.Priority(), physics="islands").economic_loss + 0.01


def test_the_bound_allows_for_a_shortcut_through_a_depot():
    trips = [Trip("unit", "D", "A", 0), Trip("unit", "D", "C", 1), Trip("unit", "A", "C", 9)]
    case = chain(units=[Unit("MEG", "D", 100)], access_points=["A", "C"], trips=trips)
    assert lower_bound(case) <= least_loss(case) + 0.01


def test_no_time_proves_nothing():
    assert lower_bound(chain(), time_limit=1e-9) is None
