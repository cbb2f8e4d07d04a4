"""The tab "Many storms", and the opening case that it judges."""

import threading

import numpy as np
import pytest
from explorer_hands import Hands, first_come
from scipy import stats
from small_cases import chain, random_case

import restorekit as rk
from restorekit.widgets.words import signed

CASE = random_case(4, faults=6)


def losses(policy, storms=6, case=CASE):
    return np.array(
        [rk.simulate(case, policy(seed), seed, "islands").economic_loss for seed in range(storms)]
    )


def paired(ours, theirs):
    """scipy's mean difference and interval, as the table would print them."""
    low, high = stats.ttest_rel(ours, theirs).confidence_interval() if any(ours != theirs) else (0, 0)
    return signed((low + high) / 2, (high - low) / 2).replace("\xa0", " ")


def on_six_storms(hands):
    hands.press("Skill or luck?")
    hands.move("seeds", 6)


def from_code(hands):
    differences = hands.run_code()["differences"]
    return [paired(differences[name], 0 * differences[name]) for name in differences]


@pytest.mark.slow
def test_the_settings_are_paired_with_the_base_policy_and_with_a_pin():
    hands = Hands(CASE, method="base policy alone", base="load", seed=9)
    hands.press("Pin this run")
    hands.explorer.set(method="rollout", base="distance", actions=4, scenarios=3)
    on_six_storms(hands)
    ours = losses(lambda seed: rk.Rollout(rk.Priority("distance"), 4, 3, seed))
    base, pinned = (losses(lambda _, rule=rule: rk.Priority(rule)) for rule in ("distance", "load"))
    rows = hands.rows("differences")
    assert [row[2] for row in rows] == [paired(ours, base), paired(ours, pinned)] == from_code(hands)
    assert rows[0][4] == f"{sum(ours < base - 0.5)} of 6"
    assert hands.figure("storms")["data"][0]["y"] == pytest.approx(ours - base)
    hands.click("storms", hands.figure("storms")["data"][0]["customdata"][4])
    assert hands.result.economic_loss == ours[4]
    assert f"did better than here with {sum(ours - base < (ours - base)[4] - 0.5)}." in hands.text("message")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "values"), [("actions", [1, 2, 3, 5, 10, 20, 40]), ("scenarios", [1, 2, 3, 5, 10, 20, 50])]
)
def test_a_sweep_plays_each_value_on_the_same_storms(setting, values):
    hands = Hands(CASE, base="distance", actions=3, scenarios=3)
    hands.press("Many storms")
    hands.move("seeds", 2)
    hands.choose("Vary", setting)
    base = losses(lambda _: rk.Priority("distance"), 2)
    sizes = {"actions": 3, "scenarios": 3, setting: 2}
    at_two = losses(lambda seed: rk.Rollout(rk.Priority("distance"), seed=seed, **sizes), 2)
    [curve] = hands.figure("means")["data"]
    assert curve["x"] == values and curve["y"][1] == pytest.approx(np.mean(at_two - base))
    assert [row[2] for row in hands.rows("differences")] == from_code(hands)


@pytest.mark.slow
def test_a_first_order_is_tried_on_every_storm():
    hands = Hands(CASE, actions=4, scenarios=3)
    hands.click("q", hands.candidates()[-1])
    on_six_storms(hands)
    rows = hands.rows("differences")
    assert [row[:2] for row in rows] == [["Overruled", "● Not overruled"], ["Overruled", "◆ Base policy"]]
    assert [row[2] for row in rows] == from_code(hands) and rows[0][2] != "$0 ± 0"


@pytest.mark.slow
def test_cancel_keeps_the_storms_that_are_done_and_continue_plays_only_the_rest():
    def counting(obs):
        if obs.period == 0 and (starts.append(0) or len(starts) == 4):
            fourth.set()
            go_on.wait()
        return first_come(obs)

    starts, fourth, go_on = [], threading.Event(), threading.Event()
    hands = Hands(chain(), method="base policy alone", base="load")
    hands.press("Pin this run")
    hands.explorer.set(base=counting)
    hands.press("Skill or luck?")
    fourth.wait()
    hands.move("cancel")
    go_on.set()
    assert hands.text("message") == "Stopped after 3 of 30 seeds." and "range(3)" in hands.explorer.code
    hands.press("Continue")
    assert hands.rows("differences")[0][4] == "0 of 30" and len(starts) == 31


@pytest.mark.slow
def test_the_opening_storm_orders_the_methods_as_its_case_usually_does():
    hands, case = Hands(), rk.load_case("storm33")
    policies = (
        lambda _: rk.Priority(),
        lambda seed: rk.Rollout(seed=seed),
        lambda seed: rk.PlanSearch(seed=seed),
    )
    base, rollout, search = (losses(policy, 5, case) for policy in policies)
    assert hands.result.economic_loss == rollout[0] and "typical" in hands.text("message")
    for measure in (np.mean, lambda row: row[0]):
        assert measure(search) < 0.99 * measure(rollout) < 0.9 * measure(base)


@pytest.mark.slow
def test_new_damage_gives_each_seed_its_own_faults_and_says_so():
    hands = Hands(CASE, method="base policy alone", actions=3, scenarios=2)
    on_six_storms(hands)
    assert "The faults stay the same" in hands.text("message") and "6 seeds" in hands.text("headline")
    hands.choose("Draw anew", "damage")
    storms = [rk.storm(CASE, 6, seed=seed) for seed in range(6)]
    ours, base = (
        np.array(
            [rk.simulate(storm, policy(s), s, "islands").economic_loss for s, storm in enumerate(storms)]
        )
        for policy in (lambda s: rk.Rollout(actions=3, scenarios=2, seed=s), lambda _: rk.Priority())
    )
    assert [hands.rows("differences")[0][2]] == [paired(ours, base)] == from_code(hands)
    assert "new faults" in hands.text("message") and "6 storms" in hands.text("headline")


def test_skill_or_luck_gives_a_verdict_after_a_sweep():
    hands = Hands(chain(), base="travel", scenarios=1)
    on_six_storms(hands)
    hands.choose("Vary", "actions")
    hands.press("One storm", "Skill or luck?")
    assert hands.text("headline").endswith("skill, not luck.")
