from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_cases import chain, random_case
from weak_grids import weak_storm

import restorekit as rk
from restorekit.case.parts import Unit
from restorekit.policies.rollout.value import least_wait

seeds = st.integers(0, 9999)


def start(case, seed=0):
    return rk.Restoration(case, seed, "islands")


def test_features_match_a_hand_calculation():
    """A and B lack $3,000 an hour behind F1, and C $500 behind F2."""
    run, trip = start(chain()), (1 + 3 + 0 + 2 + 2 + 0) / 6
    job = trip + 2.5
    assert rk.Value.features(run.observe()) == pytest.approx(
        {"under_way": 0, "crews_busy": 0, "queue": 500 * (trip + 2), "own_job": 3500 * job, "limits": 0}
    )
    run.step(rk.Action({"RC1": "F1"}))
    assert rk.Value.features(run.observe()) == pytest.approx(
        {"under_way": 3000 * 2, "crews_busy": 500 * 2, "queue": 0, "own_job": 500 * job, "limits": 0}
    )
    assert rk.Value()(run.observe()) == pytest.approx(6000 + 1000 + 250 * job)


def test_a_generator_on_the_road_counts_from_its_arrival():
    run = start(chain(units=[Unit("M", "D", 100)], access_points=["C"]))
    run.step(rk.Action(units={"M": "C"}))
    assert rk.Value.features(run.observe())["under_way"] == 500 * (run.observe().state.unit_ready[0] - 1) > 0


@given(seeds)
def test_horns_rule_finds_the_best_order_of_a_tree(seed):
    rng = np.random.default_rng(seed)
    links = {i: (int(rng.integers(i)), float(rng.integers(1, 4))) for i in range(1, 7)}
    lost = {i: float(rng.integers(5)) for i in range(7)}

    def wait(order):
        return sum(lost[i] * links[j][1] for k, i in enumerate(order) for j in order[:k])

    legal = [o for o in permutations(links) if all(links[i][0] in (0, *o[:k]) for k, i in enumerate(o))]
    assert least_wait(links, lost) == pytest.approx(min(map(wait, legal)))


def test_a_short_rollout_adds_the_value_of_the_rest():
    obs = start(chain()).observe()
    for depth, q in ((1, [3 * 3500 + 7, 6 * 3500 + 7]), (2, [13000, 35000])):
        trials = rk.Rollout(scenarios=1, depth=depth, value=lambda obs: 7)(obs).trials
        assert [trial.costs[0] for trial in trials] == q


def agree(run, periods, **settings):
    compiled, plain = (rk.Rollout(actions=3, scenarios=2, compiled=c, **settings) for c in (True, False))
    while not run.done and run.period < periods:
        fast, slow = compiled(run.observe()), plain(run.observe())
        np.testing.assert_allclose([t.costs for t in fast.trials], [t.costs for t in slow.trials], atol=1e-5)
        run.step(fast)


@pytest.mark.slow
@given(seeds, st.integers(1, 4), st.integers(0, 3), st.integers(1, 4))
def test_compiled_and_plain_short_rollouts_agree(seed, crews, units, depth):
    case = random_case(seed, faults=4 + seed % 9, crews=crews, units=units, late=seed % 2)
    if seed % 5 == 0:
        case = case.replace(sources=case.sources[1:])
    agree(start(case, seed), 8, depth=depth, value=rk.Value(1.1, 0.7, 0.9, 0.3, 1.3))


@settings(max_examples=4)
@given(seeds)
def test_they_agree_where_limits_bind(seed):
    agree(rk.Restoration(weak_storm(seed)), 1, depth=2)


def test_a_fitted_value_predicts_other_storms_better_than_the_closed_form():
    case, errors = random_case(2, faults=12, units=2), []
    values = rk.Value(), rk.Value.fit(case)
    for seed in range(5):
        run, estimates = start(case, seed), []
        result = run.play(rk.Priority(), lambda r, e=estimates: e.append([v(r.observe()) for v in values]))
        to_come = result.economic_loss - result.periods.loss.cumsum().to_numpy()
        errors += list(estimates - to_come[:, None])
    closed, fitted = np.square(errors).mean(axis=0)
    assert fitted < closed


def test_the_fit_sees_no_truth():
    case = random_case(2, faults=8)
    fixed = case.replace(faults=[fault._replace(repair=fault.repair_max) for fault in case.faults])
    assert rk.Value.fit(case, runs=3) == rk.Value.fit(fixed, runs=3) != rk.Value.fit(case, runs=3, seed=1)


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda: rk.Rollout(depth=0), "depth must be a whole number"),
        (lambda: rk.Rollout(value=rk.Value()), "give a depth too"),
        (lambda: rk.Rollout(depth=1, value=rk.Value), "must be a Value()"),
        (lambda: rk.Rollout(depth=1, value=lambda obs: None)(start(chain()).observe()), "not None"),
        (lambda: rk.Value(queue="1"), "weight queue"),
        (lambda: rk.Value.fit(chain(faults=[])), "no loss to learn from"),
    ],
)
def test_slips_are_named(slip, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        slip()
