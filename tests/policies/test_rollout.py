from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault
from restorekit.policies.rollout.policy import best_of

seeds = st.integers(0, 9999)
rules = st.sampled_from(["efficiency", "distance", "load"])


def run(case, policy, seed=0):
    return rk.simulate(case, policy, seed, physics="islands")


def test_rollout_overrules_the_greedy_choice_on_tiny():
    case = rk.load_case("tiny")
    assert run(case, rk.Priority()).economic_loss == 3 * 800 + 6 * 400 + 10 * 4000
    assert run(case, rk.Rollout()).economic_loss == 3 * 400 + 7 * 4000 + 12 * 800


def test_a_crew_that_leaves_between_events_is_sent_by_rollout():
    storm = rk.Restoration(rk.load_case("tiny"), physics="islands")
    storm.step(rk.Action())
    obs = storm.observe()
    assert not obs.event and rk.Priority()(obs).crews == {"RC1": "F3"}
    assert rk.Rollout()(obs).crews == {"RC1": "F1"}


def test_the_papers_method_has_no_hold_stage():
    case = random_case(0, units=2, storage=False)
    assert "hold" in set(run(case, rk.Rollout(scenarios=2)).q_values.stage)
    paper = rk.Rollout(scenarios=2, physics="islands", hold=False)
    assert set(run(case, paper).q_values.stage) == {"crews", "units"}
    assert "hold=False" in repr(paper)


def test_a_rule_and_a_policy_in_each_others_place_are_explained():
    with pytest.raises(TypeError, match="Priority"):
        rk.Rollout(lambda gain, travel, repair: gain)
    for policy in (lambda obs: rk.Action(), rk.Priority(), rk.Rollout()):
        with pytest.raises(TypeError, match="like a policy"):
            rk.Priority(policy)


def test_q_values_match_a_hand_calculation():
    first = run(chain(), rk.Rollout(scenarios=3)).q_values.query("period == 0")
    assert first[["candidate", "q", "stderr", "base", "chosen"]].values.tolist() == [
        ["RC1→F1", 13000, 0, True, True],
        ["RC1→F2", 10 * 3500, 0, False, False],
    ]


@pytest.mark.slow
@given(seeds, rules, st.integers(1, 5), st.integers(0, 3), st.booleans(), st.booleans())
def test_compiled_and_plain_q_values_agree(seed, rule, crews, units, busy_crews, one_at_a_time):
    case = random_case(seed, faults=3 + seed % 7, crews=crews, units=units, late=seed % 2)
    base = rk.Priority(rule, busy_crews)
    compiled, plain = (rk.Rollout(base, 3, 2, compiled=c, one_at_a_time=one_at_a_time) for c in (True, False))
    storm = rk.Restoration(case, seed, "islands")
    while not storm.done and storm.period < 6:
        fast, slow = compiled(storm.observe()), plain(storm.observe())
        assert [trial.candidate for trial in fast.trials] == [trial.candidate for trial in slow.trials]
        np.testing.assert_allclose([t.costs for t in fast.trials], [t.costs for t in slow.trials], atol=1e-6)
        storm.step(fast)


WEIGHTS = {"travel": 2}


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule",
    [
        lambda gain, travel, repair: gain / travel,
        lambda gain, travel, repair: gain - WEIGHTS["travel"] * travel,
    ],
    ids=["numba compiles it", "called back in Python"],
)
def test_a_students_rule_runs_in_compiled_rollouts(rule):
    case = random_case(4, faults=7, units=2)
    fast, slow = (run(case, rk.Rollout(rk.Priority(rule), 3, 2, compiled=c)).q_values for c in (True, False))
    pd.testing.assert_frame_equal(fast, slow)


def test_an_error_in_a_rule_comes_out_of_compiled_rollouts():
    def rule(gain, travel, repair):
        return WEIGHTS["misspelt"] if travel == 2 else gain  # only from one fault to the other

    with pytest.raises(KeyError, match="misspelt"):
        rk.Rollout(rk.Priority(rule))(rk.Restoration(chain(), physics="islands").observe())


def test_any_python_policy_can_be_the_base():
    def last_first(obs):
        return rk.Action(dict(zip(obs.free_crews, obs.open_faults[::-1], strict=False)))

    assert run(chain(), last_first).economic_loss == 35000
    assert run(chain(), rk.Rollout(last_first, scenarios=1)).economic_loss == 13000


@pytest.mark.slow
@given(seeds, rules, st.integers(1, 4), st.booleans())
def test_without_uncertainty_rollout_never_loses_to_its_base(seed, rule, actions, one_at_a_time):
    case, base = (
        random_case(seed, faults=7, crews=1 + seed % 3, units=seed % 4, certain=True),
        rk.Priority(rule),
    )
    result = run(case, rk.Rollout(base, actions, 1, one_at_a_time=one_at_a_time))
    base_loss = run(case, base).economic_loss
    assert result.q_values.q[0] == pytest.approx(base_loss)
    assert result.economic_loss <= base_loss + 1e-6


POLICIES = pytest.mark.parametrize(
    "policy", [rk.Priority(), rk.Rollout(scenarios=4), rk.PlanSearch()], ids=repr
)


def evidence(result, until):
    return [(step.action, [list(t.costs) for t in step.action.trials]) for step in result.steps[:until]]


@pytest.mark.slow
@POLICIES
@settings(max_examples=8)
@given(seed=seeds)
def test_a_hidden_fault_changes_no_decision_before_it_is_found(policy, seed):
    case = random_case(seed, storage=False)  # a battery's charge would give the fault away, as in life
    cases = [
        case.replace(faults=[Fault("hidden", line, discovered=6), *case.faults]) for line in ("l1", "l3")
    ]
    results = [run(c, policy) for c in (case, *cases)]
    until = min(6, len(results[0].steps))
    assert evidence(results[0], until) == evidence(results[1], until) == evidence(results[2], until)


@pytest.mark.slow
@POLICIES
@settings(max_examples=8)
@given(seed=seeds)
def test_a_repair_time_changes_no_decision_before_the_crew_arrives(policy, seed):
    case = random_case(seed)
    cases = [case.replace(faults=[*case.faults, Fault("it", "l2", 1, 9, repair=time)]) for time in (1, 9)]
    short, long = (run(c, policy) for c in cases)
    arrival = short.repairs.set_index("fault").arrive["it"]
    assert evidence(short, arrival) == evidence(long, arrival)


def test_seeds_fix_the_result_on_any_number_of_cores():
    case = random_case(1, faults=9, late=True)
    one, two, other = (run(case, rk.Rollout(seed=s, workers=w), 3) for s, w in [(0, 1), (0, 2), (1, 2)])
    pd.testing.assert_frame_equal(one.q_values, two.q_values, check_exact=True)
    assert one.q_values.q[0] != other.q_values.q[0]


def test_candidates_are_distinct_and_include_the_base_action():
    result = run(random_case(5, faults=12, crews=4, units=2), rk.Rollout(actions=7, scenarios=2))
    for _, stage in result.q_values.groupby(["period", "stage"]):
        assert stage.candidate.is_unique and len(stage) <= 7
        assert stage.base.sum() == stage.chosen.sum() == 1
    first = rk.Priority()(rk.Restoration(result.case, physics="islands").observe())
    assert result.steps[0].action.trials[0].action == first


def test_varied_candidates_lean_less_on_one_fault_than_the_top_ones():
    obs, uses = rk.Restoration(rk.load_case("ieee123"), physics="islands").observe(), {}
    for source in ("top", "varied"):
        trials = [t for t in rk.Rollout(scenarios=1, candidates=source)(obs).trials if t.stage == "crews"]
        assert len(trials) == 40 and trials[0].action == rk.Priority()(obs)
        uses[source] = Counter(fault for trial in trials for fault in trial.action.crews.values())
    assert sum(n for _, n in uses["varied"].most_common(3)) < sum(n for _, n in uses["top"].most_common(3))


@pytest.mark.slow
@given(seeds, st.integers(1, 12))
def test_varied_candidates_keep_the_guarantee(seed, actions):
    case = random_case(seed, faults=4 + seed % 5, crews=1 + seed % 4, certain=True)
    varied = run(case, rk.Rollout(actions=actions, scenarios=1, candidates="varied"))
    assert varied.economic_loss <= run(case, rk.Priority()).economic_loss + 1e-6


def test_a_users_candidates_follow_the_base_action():
    def last_fault(obs, count):
        return [rk.Action({crew: fault}) for crew in obs.free_crews for fault in obs.open_faults[-1:]]

    first = run(chain(), rk.Rollout(scenarios=1, candidates=last_fault)).q_values.query("period == 0")
    assert first[["candidate", "q"]].values.tolist() == [["RC1→F1", 13000], ["RC1→F2", 35000]]
    for wrong in (lambda obs, count: None, lambda obs, count: [{"RC1": "F1"}]):
        with pytest.raises(TypeError, match="a list of restorekit.Action"):
            run(chain(), rk.Rollout(candidates=wrong))
    with pytest.raises(ValueError, match="no fault 'F9'"):
        run(chain(), rk.Rollout(candidates=lambda obs, count: [rk.Action({"RC1": "F9"})]))
    with pytest.raises(ValueError, match="'top', 'varied' or"):
        rk.Rollout(candidates="diverse")


@pytest.mark.slow
def test_the_adaptive_budget_drops_beaten_candidates_but_never_the_base_or_the_winner():
    q = run(rk.load_case("ieee123"), rk.Rollout(adaptive=True)).q_values
    assert (q.scenarios[q.base | q.chosen] == 50).all()
    assert q.scenarios.mean() < 25


@pytest.mark.parametrize("wrong", [{"actions": 0}, {"scenarios": 2.5}, {"scenarios": 10**6}, {"seed": -1}])
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))} must be a whole number"):
        rk.Rollout(**wrong)


def test_a_margin_ignores_an_advantage_that_may_be_noise():
    """The rival is better by 2 on average, with a standard error of 3."""
    costs = np.array([[10.0, 20.0], [5.0, 21.0]])
    assert [best_of(["base", "rival"], costs, margin) for margin in (0, 0.6, 0.7)] == [
        "rival",
        "rival",
        "base",
    ]
    with pytest.raises(ValueError, match="margin must be a number above 0"):
        rk.Rollout(margin=-1)


def test_for_case_keeps_the_defaults_on_small_storms_and_bounds_the_work_on_large_ones():
    assert rk.Rollout.for_case(random_case(0, faults=40, crews=8, units=4)) == rk.Rollout()
    for faults in (150, 400, 1000):
        policy = rk.Rollout.for_case(random_case(0, faults, crews=8), base=rk.Priority("load"))
        assert policy.one_at_a_time and policy.base == rk.Priority("load")
        assert policy.actions * policy.scenarios * (policy.depth or faults) * faults < 5e6


def test_the_default_settings_warn_once_in_a_run_that_will_be_slow(monkeypatch):
    monkeypatch.setattr("restorekit.policies.rollout.policy.SLOW_FAULTS", 3)
    with pytest.warns(UserWarning, match="with 6 faults.*Rollout.for_case") as said:
        run(random_case(0, faults=6), rk.Rollout())
        run(random_case(0, faults=6), rk.Rollout(scenarios=2))
    assert len(said) == 1
