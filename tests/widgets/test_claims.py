"""What the page says is true, on random cases. ``tests/benchmarks/explorer.py claims`` tries many more."""

import numpy as np
import pytest
from explorer_claims import check_decisions, check_history, check_points
from explorer_hands import Hands
from small_cases import random_case, real_storm

import restorekit as rk

pytestmark = pytest.mark.slow


def test_every_reason_and_caption_agrees_with_the_simulated_loads():
    policy, ratios, captions = rk.Rollout(rk.Priority("distance"), 4, 4), [], 0
    for case in (random_case(0, units=2), random_case(1, units=2), real_storm(2)):
        hands = Hands(case, base="distance", actions=4, scenarios=4)
        reasons, count = check_decisions(hands, policy)
        ratios, captions = [*ratios, *reasons], captions + count
    assert len(ratios) >= 3 and captions >= 20
    assert np.array(ratios) == pytest.approx(1, abs=0.1)  # the page rounds the time


def test_undo_and_the_code_agree_with_the_screen_after_random_moves():
    check_history(Hands(real_storm(4, faults=4), actions=3, scenarios=2), seed=1, moves=14)


@pytest.mark.parametrize(
    ("menu", "choice", "points"), [("Vary", "", 6), ("Draw anew", "damage", 4), ("Vary", "actions", 12)]
)
def test_every_point_opens_a_run_with_its_value(menu, choice, points):
    hands = Hands(random_case(4, faults=4), base="load", actions=2, scenarios=2, seed=7)
    hands.press("Pin this run")
    hands.explorer.set(base="distance", actions=5)
    hands.click("q", hands.candidates()[-1])
    hands.press("Many storms")
    hands.move("seeds", 2)
    hands.choose(menu, choice)
    assert check_points(hands) == points
