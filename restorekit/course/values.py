"""Checks for lessons 12 and 13."""

from itertools import pairwise
from typing import Any

import numpy as np

from restorekit.course.verdicts import agrees, call, fresh, number, require, scalar, split_answer

Choices = dict[str, list[tuple[int, dict[str, float]]]]


def exercise_12_1(answer: Any) -> None:
    """A backup by hand."""
    expected = min(1800 * 4 + 800 * 5, 1800 * 3 + 1000 * 5)
    value, remark = split_answer(answer)
    number(value, expected, "Compute both actions from F1, each with its last job. Ignore earlier losses.")
    first = next((word for word in remark if word in ("f1", "f2", "f3")), "f3")
    require(first == "f3", "The value is right. Which of the two actions has this value?")


def exercise_12_2(answer: Any) -> None:
    """How many faults can you solve?"""
    expected = max(n for n in range(1, 40) if n * 2 ** (n - 1) + 1 <= 10**9)
    number(answer, expected, "There are n × 2^(n − 1) + 1 states.", within=0)


def exercise_12_3(answer: Any) -> None:
    """Bellman's equation with randomness."""

    def best_value(choices: Choices, state: str) -> float:
        q = (c + sum(p * best_value(choices, s) for s, p in after.items()) for c, after in choices[state])
        return min(q, default=0)

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        states = rng.permutation(list("abcde")).tolist()
        choices: Choices = {state: [] for state in sorted(states)}
        for i, state in enumerate(states[:-2]):
            for _ in range(rng.integers(1, 4)):
                one, other = rng.permutation(states[i + 1 :])[:2].tolist()
                chance = int(rng.integers(1, 4)) / 4
                choices[state].append((int(rng.integers(1, 30)), {one: chance, other: 1 - chance}))
        return choices, states[0]

    hint = "For each action, add its cost and the expected value of the next state. Take the minimum."
    agrees(answer, best_value, fresh(draw), hint, within=0.051)


def exercise_13_1(answer: Any) -> None:
    """How rough may the estimate be?"""
    hint = "Write each Q-value as the loss so far, plus h times the remaining loss per hour."
    number(answer, (34_800 - 28_800) / (4000 - 800), hint, within=0.0051)


def exercise_13_2(answer: Any) -> None:
    """The Monte Carlo targets."""

    def loss_to_go(rewards: list[int]) -> list[int]:
        return [-sum(rewards[step:]) for step in range(len(rewards))]

    inputs = fresh(lambda rng: ((-100 * rng.integers(0, 60, rng.integers(2, 7))).tolist(),))
    agrees(answer, loss_to_go, inputs, "Each step counts its own loss, and all that come after it.")


def exercise_13_3(answer: Any) -> None:
    """The rule as an agent. The views are made up, so the check needs no Gymnasium."""

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        is_open = rng.permutation([True, *(rng.random(4) < 0.6)])
        gain, unserved = 100 * rng.integers(1, 20, (2, 5)) * (rng.random(5) < 0.6)
        columns = np.array([is_open, gain, *rng.integers(1, 7, (2, 5)), unserved, 0 * gain]) * is_open
        return {"faults": columns.T.astype(np.float32), "now": np.ones(3, np.float32)}, np.append(
            is_open, True
        )

    for view, mask in fresh(draw, 100):
        _, gain, travel, repair = view["faults"].T[:4]
        index = {f: gain[f] / (travel[f] + repair[f]) for f in np.flatnonzero(mask[:-1]).tolist()}
        with np.errstate(invalid="ignore"):  # it is fine to divide 0 by 0, and to mask that afterwards
            action = scalar(call(answer, view, mask))
        story = f"With the rows {view['faults'].tolist()}, it took {action:g}"
        require(action in index, f"{story}, which is not an open fault.")
        require(index[int(action)] >= max(index.values()) - 1e-3, f"{story}, but another has a higher index.")


def exercise_13_4(answer: Any) -> None:
    """Temporal-difference updates."""

    def td_estimate(values: dict[str, float], episode: list[tuple[str, int]], alpha: float) -> float:
        new = values | {"": 0.0}
        for (state, loss), (after, _) in pairwise([*episode, ("", 0)]):
            new[state] += alpha * (loss + new[after] - new[state])
        return new[episode[0][0]]

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        values = {state: 100 * int(rng.integers(20)) for state in "abc"}
        steps = rng.integers([0, 1], [3, 9], (rng.integers(1, 6), 2)).tolist()
        return values, [("abc"[state], 100 * loss) for state, loss in steps], float(rng.choice([0.1, 0.5]))

    hint = "The target is the step's loss plus the current estimate of the next state. Update in order."
    agrees(answer, td_estimate, fresh(draw), hint)
