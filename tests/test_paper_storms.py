"""The authors' own files, against the values that come with them."""

import numpy as np
import pytest
from small_cases import PAPER_ROUTES

import restorekit as rk


def loss(case, policy, seed=0):
    return rk.simulate(case, policy, seed, physics="islands").economic_loss


@pytest.fixture(scope="module")
def small(data):
    return rk.load_case(data / "paper" / "info_123.mat")


@pytest.mark.parametrize("physics", ["islands", "distflow"])
def test_the_papers_routes_cost_what_an_independent_program_found(small, physics):
    result = rk.simulate(small, rk.FixedRoutes(**PAPER_ROUTES), physics=physics)
    assert result.economic_loss == pytest.approx(153_835.75, abs=0.005)
    assert result.energy_not_served_kwh == pytest.approx(13_574.5, abs=0.05)
    assert result.repairs.done.max() == 58


@pytest.mark.slow
def test_rollout_beats_its_base_on_the_123_bus_storm(small):
    mean = np.mean([loss(small, rk.Rollout(seed=seed)) for seed in range(5)])
    assert mean < min(140_000, 0.85 * loss(small, rk.Priority()))


@pytest.mark.slow
def test_rollout_beats_its_base_on_the_large_storm(data):
    case = rk.load_case(data / "paper" / "info_8500.mat")
    assert (len(case.buses), len(case.faults), sum(bool(line.switch) for line in case.lines)) == (2469, 40, 6)
    assert loss(case, rk.Rollout()) < 0.9 * loss(case, rk.Priority())


@pytest.mark.slow
def test_plan_search_and_hindsight_beat_the_papers_routes(small):
    best = rk.hindsight(small, physics="islands", bound_seconds=0).economic_loss
    assert best <= 121_200
    assert best <= loss(small, rk.PlanSearch()) < 130_000


def test_a_damaged_file_is_explained(data, tmp_path):
    (tmp_path / "cut.mat").write_bytes((data / "paper" / "info_123.mat").read_bytes()[:3000])
    with pytest.raises(rk.CaseError, match="cut.mat: not one of the paper's"):
        rk.load_case(tmp_path / "cut.mat")
