"""Cases that start in the middle of a storm."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_cases import chain, real_storm

import restorekit as rk
from restorekit.case.parts import Fault, Job, RepairTime
from restorekit.policies.exact import expected_loss


def split_run(seed, policy):
    """The loss of a whole run, and the sum of the losses before and after a random moment."""
    case = real_storm(seed, faults=3 + seed % 5, crews=1 + seed % 3, units=seed % 4, late=seed % 2)
    whole, run = rk.simulate(case, policy, seed, "islands"), rk.Restoration(case, seed, "islands")
    so_far = sum(run.step(step.action) for step in whole.steps[: seed % (len(whole.steps) + 1)])
    rest = rk.simulate(run.situation(), policy, seed + 1, "islands")
    return whole.economic_loss, so_far + rest.economic_loss


@pytest.mark.slow
@given(st.integers(0, 9999), st.sampled_from([rk.Priority(), rk.Priority("distance", busy_crews=True)]))
def test_the_loss_so_far_and_the_loss_of_the_situation_add_up_to_the_whole(seed, policy):
    whole, parts = split_run(seed, policy)
    assert parts == pytest.approx(whole)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 6, 7, 10])
def test_rollout_draws_the_same_scenarios_in_a_situation(seed):
    whole, parts = split_run(seed, rk.Rollout(actions=4, scenarios=3))
    assert parts == pytest.approx(whole)


def working_since(hours, **fault):
    """The crew has worked on the only fault for some hours. A repair takes 1, 3 or 5 hours."""
    times = [RepairTime("F1", 1, 2), RepairTime("F1", 3, 1), RepairTime("F1", 5, 3)]
    return chain(faults=[Fault("F1", "SA", **fault)], repair_times=times, jobs=[Job("F1", "RC1", -hours)])


def test_a_repair_under_way_has_the_distribution_given_that_it_has_not_ended():
    obs = rk.Restoration(working_since(1, repair=3), physics="islands").observe()
    assert obs.repair[0] == 0 and not obs.free[0]
    assert np.bincount(obs.scenarios(100, stratified=True).repair[:, 0]).tolist() == [0, 0, 0, 25, 0, 75]
    assert expected_loss(working_since(1), rk.Priority()) == pytest.approx((2 / 4 + 4 * 3 / 4) * 3500)


def test_a_fixed_repair_time_holds_unless_the_job_has_outlasted_it():
    def hours(case):
        return {len(rk.simulate(case, rk.Priority(), seed, "islands").steps) for seed in range(12)}

    assert hours(working_since(1, repair=3)) == {2}
    assert hours(working_since(3, repair=3)) == {2}  # so it takes 5 hours
    assert hours(working_since(8)) == {1}  # an overdue repair ends within an hour


@pytest.mark.parametrize(
    "policy",
    [rk.Priority(), rk.Rollout(), rk.Rollout(compiled=False, scenarios=2), rk.PlanSearch()],
    ids=repr,
)
def test_a_crew_goes_on_from_its_last_repair(policy):
    case = chain(jobs=[Job("F1", "RC1", -5, -1)])
    assert rk.simulate(case, policy, physics="islands").economic_loss == (2 + 3) * 500
    assert rk.hindsight(case, physics="islands", bound_seconds=0).economic_loss == (2 + 3) * 500
