"""Checks for lessons 3, 4 and 5."""

from itertools import pairwise, product
from typing import Any

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.course.verdicts import (
    agrees,
    call,
    follow,
    fresh,
    loss,
    number,
    numbers,
    require,
    scalar,
    split_answer,
    tiny,
)
from restorekit.folders.load import load_case
from restorekit.policies.priority.policy import Priority
from restorekit.sim.action import Action
from restorekit.sim.restoration import Restoration, simulate


def exercise_3_1(answer: Any) -> None:
    """An index by hand."""
    index, remark = split_answer(answer)
    number(index, 4000 / 3.77, "F1 is repaired, so what does F2 restore? The crew starts at F1.", within=2)
    require(not {"no", "not", "false"} & set(remark), "The index is right. Now compare it with that of F3.")


def exercise_3_2(answer: Any) -> None:
    """Write a rule. Any index that ranks the jobs in the right order is the same rule."""
    jobs = product((110, 470, 1300, 1790), (1, 2, 3, 5), (1.3, 2.2, 4.1, 7.7))
    for worse, better in pairwise(sorted(jobs, key=lambda job: job[0] / (3 * job[1] + job[2]))):
        hint = f"(gain, travel, repair) = {better} should have a higher index than {worse}."
        require(scalar(call(answer, *better)) > scalar(call(answer, *worse)), hint)


def exercise_3_3(answer: Any) -> None:
    """Write a policy. F1 is found at various times, so that it meets busy crews and different free ones."""
    storms = [*product((tiny(), load_case("case33")), (0, 1, 7)), (load_case("ieee123"), 9)]
    for case, found in storms:
        first, *others = case.faults
        run = Restoration(case.replace(faults=[*others, first._replace(discovered=found)]), found, "islands")
        while not run.done:
            obs = run.observe()
            urgent = "F1" in obs.open_faults and obs.free_crews
            expected = Action({obs.free_crews[0]: "F1"}) if urgent else Priority()(obs)
            given = call(answer, obs)
            require(isinstance(given, Action), f"A policy returns an rk.Action, not {given!r}.")
            require(given == expected, f"On {case.name}, for {obs}, expected '{expected}', not '{given}'.")
            run.step(expected)


def exercise_4_1(answer: Any) -> None:
    """A Q-value by hand."""
    expected = loss(tiny(), follow(["F1", "F3", "F2"]))
    number(answer, expected, "From F1, which fault is the nearest? Then find when each repair ends.")


def exercise_4_2(answer: Any) -> None:
    """A cautious rollout."""

    def cautious_choice(costs: Floats) -> int:
        best = int(costs.mean(axis=1).argmin())
        saving = costs[0] - costs[best]
        return best if saving.mean() > 2 * _standard_error(saving) else 0

    hint = "Take the best row's saving in each scenario, then its mean and its standard error (ddof=1)."
    agrees(answer, cautious_choice, fresh(lambda rng: (_costs(rng),), 300), hint, within=0)


def exercise_4_3(answer: Any) -> None:
    """Stop the simulation early."""
    obs = Restoration(tiny(), physics="islands").observe()
    scenarios = obs.scenarios(2)
    for scenario, first in product((obs.forecast(), scenarios[0], scenarios[1]), ("F1", "F3")):
        order = ["F1", "F2", "F3"] if first == "F1" else ["F3", "F1", "F2"]
        repairs = tuple(scenario.repair.tolist())
        losses = simulate(tiny(repairs=repairs), follow(order), physics="islands").periods.loss
        for periods in 1, 4, 8, 50:
            expected = losses.iloc[:periods].sum()
            hint = f"With repair times {repairs} and {first} first, {periods} periods cost ${expected:,.0f}."
            number(call(answer, obs, Action({"RC1": first}), Priority(), scenario, periods), expected, hint)


def exercise_5_1(answer: Any) -> None:
    """Choose a sample size."""
    number(answer, 256, "Solve σ / √N = difference / 2 for N.")


def exercise_5_2(answer: Any) -> None:
    """One round of the race."""

    def survivors(costs: Floats, z: float) -> list[int]:
        leader = costs.mean(axis=1).argmin()
        behind = costs - costs[leader]
        return [a for a, d in enumerate(behind) if a in (0, leader) or d.mean() < z * _standard_error(d)]

    def rows(value: Any) -> Floats:
        is_mask = np.asarray(value).dtype == bool
        return np.unique(numbers(np.flatnonzero(value) if is_mask else value))

    inputs = fresh(lambda rng: (_costs(rng), float(rng.choice([0.5, 1, 2, 3]))), 100)
    hint = "Use each row's differences from the leader, with ddof=1. Row 0 and the leader always stay."
    agrees(answer, survivors, inputs, hint, within=0, read=rows)


def exercise_5_3(answer: Any) -> None:
    """The winner's curse."""

    def optimism(costs: Floats, n: int) -> float:
        winner = costs[costs[:, :n].mean(axis=1).argmin()]
        return float(winner[n:].mean() - winner[:n].mean())

    hint = "Choose on the first n columns alone, and judge that same row on the other columns."
    agrees(answer, optimism, fresh(lambda rng: (_costs(rng), int(rng.integers(1, 4)))), hint)


def _costs(rng: np.random.Generator) -> Floats:
    """Costs [candidate, scenario] with a large common variation, so they must be compared in pairs."""
    candidates, scenarios = rng.integers(2, 6), rng.integers(4, 8)
    noise = rng.normal(size=(candidates, scenarios)) * rng.uniform(20, 300, (candidates, 1))
    return np.round(rng.normal(5000, 100, (candidates, 1)) + rng.normal(0, 900, scenarios) + noise, 1)


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))
