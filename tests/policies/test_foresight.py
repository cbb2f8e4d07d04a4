import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from weak_grids import KNOWN_OPTIMA, weak_case, weak_tie

import restorekit as rk
from restorekit.case.parts import Unit
from restorekit.policies.exact import exact_rollout, expected_loss, optimal_loss

# The crew is 1 period from F1, 2 from F2, and they are 1 apart. A and B lose $2,600 an hour, and C $500.
BEST, BLIND = 3 * 2600 + 6 * 500, 4 * 500 + 7 * 2600
FORESEEING = rk.Priority(physics="distflow")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "loss"),
    [
        (rk.Priority(), BLIND),
        (FORESEEING, BEST),
        (rk.Rollout(scenarios=2), BEST),
        (rk.Rollout(scenarios=2, compiled=False), BEST),
        (rk.Rollout(scenarios=2, one_at_a_time=True, adaptive=True), BEST),
        (rk.Rollout(scenarios=2, physics="islands"), BLIND),
        (rk.PlanSearch(), BEST),
        (rk.PlanSearch(physics="islands"), BLIND),
        (exact_rollout(rk.Priority()), BEST),
        (exact_rollout(rk.Priority(), physics="islands"), BLIND),
    ],
    ids=lambda value: getattr(value, "__name__", repr(value)),
)
def test_a_planner_that_foresees_the_limits_sees_through_a_weak_tie(policy, loss):
    assert rk.simulate(weak_tie(), policy).economic_loss == pytest.approx(loss)


def test_exact_values_hold_under_both_physics():
    assert optimal_loss(weak_tie()) == pytest.approx(4 * 500)
    assert optimal_loss(weak_tie(), physics="distflow") == pytest.approx(BEST)
    assert expected_loss(weak_tie(), rk.Priority(), physics="distflow") == pytest.approx(BLIND)


@pytest.mark.parametrize(
    ("policy", "c_is_back"), [(FORESEEING, 6), (rk.Rollout(scenarios=2), 6), (rk.PlanSearch(), 4)], ids=repr
)
def test_a_unit_goes_to_a_weak_end(policy, c_is_back):
    # Only plan search chooses for crews and units together, and so sees that the crew can go to C first.
    case = weak_tie(units=[Unit("MEG1", "D", 180)], access_points=["A"])
    assert rk.simulate(case, rk.Priority()).moves.empty
    result = rk.simulate(case, policy)
    assert result.moves.values.tolist()[0] == ["MEG1", "A", 0, 2]
    assert result.economic_loss == pytest.approx(2 * 2600 + c_is_back * 500)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "most"),
    [(rk.Rollout(), 1.06), (rk.Rollout(FORESEEING), 1.02), (rk.PlanSearch(), 1.02)],
    ids=repr,
)
def test_planners_come_close_to_the_known_optima_on_baran_and_wus_feeder(data, policy, most):
    cases = [rk.load_case(data / "weak_grid" / name) for name in KNOWN_OPTIMA]
    losses = [rk.simulate(case, policy).economic_loss for case in cases]
    ratios = np.divide(losses, list(KNOWN_OPTIMA.values()))
    assert ratios.min() > 0.9999
    assert ratios.mean() <= most


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 9999), st.sampled_from(["islands", "distflow"]), st.integers(1, 3), st.integers(0, 2))
def test_compiled_and_plain_q_values_agree_where_limits_bind(seed, gain_from, crews, units):
    storm = rk.Restoration(weak_case(seed, faults=3 + seed % 4, crews=crews, units=units), seed, "islands")
    base = rk.Priority(physics=gain_from)
    compiled, plain = (rk.Rollout(base, 3, 2, compiled=c, physics="distflow") for c in (True, False))
    while not storm.done and storm.period < 5:
        fast, slow = compiled(storm.observe()), plain(storm.observe())
        assert [trial.candidate for trial in fast.trials] == [trial.candidate for trial in slow.trials]
        np.testing.assert_allclose([t.costs for t in fast.trials], [t.costs for t in slow.trials], atol=1e-3)
        storm.step(fast)


@pytest.mark.parametrize("policy", [rk.Priority, rk.Rollout, rk.PlanSearch])
def test_a_misspelt_physics_is_refused(policy):
    with pytest.raises(ValueError, match="physics must be 'distflow' or 'islands', not 'island'"):
        policy(physics="island")
