import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from small_cases import chain, random_case
from weak_grids import weak_tie

import restorekit as rk
from restorekit.case.parts import Fault
from restorekit.gym import RestorationEnv

seeds = st.integers(0, 9999)


def episode(env, choose, seed=0):
    """The total reward, and all that the agent was shown before each step."""
    (view, info), total, shown, over = env.reset(seed=seed), 0.0, [], False
    while not over:
        assert view in env.observation_space
        shown.append((view, info))
        view, reward, terminated, truncated, info = env.step(choose(view, env.action_masks()))
        total, over = total + reward, terminated or truncated
    return total, shown


def by_efficiency(view, mask):
    _, gain, travel, repair, *_ = view["faults"].T
    return np.where(mask[:-1], gain / np.maximum(travel + repair, 1), -1).argmax()


@pytest.mark.parametrize("name", ["tiny", "ieee123"])
def test_gymnasiums_own_check_passes(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(RestorationEnv(rk.load_case(name), "islands"), skip_render_check=True)


def test_views_and_rewards_match_a_hand_calculation():
    env = RestorationEnv(chain(), "islands")
    view, info = env.reset(seed=0)
    assert view["faults"].tolist() == [[1, 3000, 1, 2, 3000, 0], [1, 0, 3, 3, 3500, 0]]
    assert (info["crew"], info["faults"]) == ("RC1", ["F1", "F2"])
    view, reward, done, *_ = env.step(0)
    assert (reward, done, env.action_masks().tolist()) == (-3 * 3500, False, [False, True, True])
    assert view["faults"].tolist() == [[0] * 6, [1, 500, 2, 3, 500, 0]]
    assert env.step(1)[1:3] == (-5 * 500, True)
    with pytest.raises(RuntimeError, match="call reset"):
        env.step(0)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [rk.Priority(), rk.Rollout(scenarios=2), rk.PlanSearch()], ids=repr)
@settings(max_examples=8)
@given(seed=seeds)
def test_a_policy_loses_in_the_environment_what_simulate_says(policy, seed):
    case = random_case(seed, crews=1 + seed % 4, units=2, late=True)
    env, expected = RestorationEnv(case, "islands", policy), rk.simulate(case, policy, seed, "islands")
    total, _ = episode(env, lambda *_: env.action_of(policy), seed)
    assert env.run.result().economic_loss == expected.economic_loss == pytest.approx(-total, rel=1e-12)


def test_the_default_physics_is_that_of_simulate():
    env = RestorationEnv(weak_tie())
    total, _ = episode(env, lambda *_: env.action_of(rk.Priority()))
    assert -total == pytest.approx(rk.simulate(weak_tie(), rk.Priority()).economic_loss)
    assert -total > rk.simulate(weak_tie(), rk.Priority(), physics="islands").economic_loss


def shown_before(period, case):
    shown = episode(RestorationEnv(case, "islands"), by_efficiency)[1]
    return [(view, info) for view, info in shown if view["now"][0] < period]


@settings(max_examples=10)
@given(seeds)
def test_the_view_hides_where_an_undiscovered_fault_is(seed):
    case = random_case(seed, faults=7)
    first, last = Fault("hidden", "l1", discovered=9), Fault("hidden", "l3", discovered=9)
    here, there = (
        shown_before(9, case.replace(faults=f)) for f in ([first, *case.faults], [*case.faults, last])
    )
    assert len(here) >= 2 and data_equivalence(tuple(here), tuple(there), exact=True)


@settings(max_examples=10)
@given(seeds)
def test_the_view_hides_a_repair_time_until_the_crew_arrives(seed):
    case = random_case(seed, crews=3)
    cases = [case.replace(faults=[*case.faults, Fault("it", "l2", 1, 9, repair=time)]) for time in (1, 9)]
    policy = RestorationEnv(cases[0], "islands").policy_of(by_efficiency)
    arrival = rk.simulate(cases[0], policy, physics="islands").repairs.set_index("fault").arrive["it"]
    assert data_equivalence(*(tuple(shown_before(arrival, c)) for c in cases), exact=True)


def test_an_agent_is_a_policy_and_rollout_improves_it():
    env = RestorationEnv(rk.load_case("tiny"), "islands")
    agent = env.policy_of(by_efficiency)
    losses = [
        rk.simulate(env.run.case, p, physics="islands").economic_loss for p in (agent, rk.Rollout(agent))
    ]
    assert losses == [3 * 800 + 6 * 400 + 10 * 4000, 3 * 400 + 7 * 4000 + 12 * 800]
    assert episode(env, by_efficiency)[0] == -losses[0]


def test_an_illegal_action_waits_and_endless_waiting_truncates():
    env = RestorationEnv(chain(), "islands")
    env.reset(seed=0)
    env.step(0)
    assert env.step(0)[1:4] == (-500, False, False)
    assert episode(env, lambda *_: 2)[0] == -97 * 3500 and not env.run.done


def test_mistakes_are_named():
    env = RestorationEnv(chain(), "islands")
    with pytest.raises(RuntimeError, match="call reset"):
        env.step(0)
    env.reset()
    for wrong in (3, -1, "F1", 0.5):
        with pytest.raises(ValueError, match="whole number from 0 to 2"):
            env.step(wrong)
    with pytest.raises(ValueError, match="no faults"):
        RestorationEnv(chain(faults=[]))
    with pytest.raises(ValueError, match="sees 2 faults"):
        rk.simulate(rk.load_case("tiny"), env.policy_of(by_efficiency))


def test_a_refused_action_leaves_the_episode_as_it_was():
    env = RestorationEnv(chain(), "islands")
    env.reset(seed=0)
    for wrong in (np.array([0, 1]), np.array([0.5]), None, [], 7):
        with pytest.raises(ValueError, match="whole number"):
            env.step(wrong)
    assert env.step(np.array([0]))[1] + env.step(np.int32(1))[1] == -13000


def test_gymnasiums_standard_arguments_are_accepted():
    spec = gymnasium.envs.registration.EnvSpec("Restoration-v0", RestorationEnv)
    env = gymnasium.make(spec, case=chain(), physics="islands", render_mode="ansi", max_episode_steps=1)
    env.reset(seed=np.int64(3), options={})
    assert "period 0" in env.render()
    assert env.step(0)[3]
