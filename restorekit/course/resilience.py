"""Checks for lessons 9, 10, 11, 14 and 15."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from restorekit.advice.situation import situation
from restorekit.case.arrays import Floats
from restorekit.course.verdicts import Wrong, agrees, fresh, number, require, tiny

ROOM = 1000 * (1 - 0.95**2) / 2  # the ohms × kW, for each kV², that take the voltage down to 0.95


def exercise_9_1(answer: Any) -> None:
    """The area of a trapezoid."""
    with_crews, hardened = 1500 * (2 / 2 + 3 + 5 / 2), 1000 * (2 / 2 + 3 + 10 / 2)
    number(
        answer, with_crews - hardened, "The gap is two triangles and a rectangle. Compute it for each option."
    )


def exercise_9_2(answer: Any) -> None:
    """A chain of lines."""

    def outage_probability(wind: int, medians: list[int]) -> float:
        return float(1 - np.prod(1 - ndtr(np.log(wind / np.array(medians)) / 0.25)))

    inputs = fresh(lambda rng: (int(rng.integers(35, 65)), rng.integers(50, 90, rng.integers(1, 6)).tolist()))
    agrees(
        answer,
        outage_probability,
        inputs,
        "The load keeps its power only if every line survives.",
        within=0.0051,
    )


def exercise_9_3(answer: Any) -> None:
    """The tail of a sample."""

    def sample_tail_mean(losses: Floats, share: float) -> float:
        return float(np.sort(losses)[-round(share * len(losses)) :].mean())

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        # In floating point, 0.58 × 50 is just below 29, and 0.28 × 25 is just above 7.
        years, share = [(4, 0.5), (8, 0.75), (8, 1), (16, 0.25), (50, 0.58), (25, 0.28)][rng.integers(6)]
        return 100.0 * rng.integers(1, 900, years) * (rng.random(years) < 0.6), share

    hint = "Sort the years, and take the mean of the worst. Use round, not int, to find how many they are."
    agrees(answer, sample_tail_mean, fresh(draw), hint)


def exercise_10_1(answer: Any) -> None:
    """A promise by hand."""
    odds = [0, 0.414, 0.403, 0.182]
    hint = "The two repairs may take 4 hours in all. Add the probabilities of all such cases."
    number(answer, np.convolve(odds, odds)[:5].sum(), hint, within=0.006)


def exercise_10_2(answer: Any) -> None:
    """SAIDI from a log."""

    def saidi(log: list[tuple[int, int, int]], total: int) -> float:
        return 60 * sum(customers * (end - start) for customers, start, end in log) / total

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        log = rng.integers([1, 0, 4], [90, 4, 12], (rng.integers(1, 5), 3)).tolist()
        return [tuple(row) for row in log], 100 * int(rng.integers(4, 9))

    agrees(answer, saidi, fresh(draw), "Add up the customer minutes, and divide by all the customers.")


def exercise_10_3(answer: Any) -> None:
    """Which time should you publish? No sample size makes two times equally good."""

    def best_promise(times: Floats, penalty: int) -> float:
        return float(np.quantile(times, penalty / (penalty + 1), method="inverted_cdf"))

    inputs = fresh(lambda rng: (rng.integers(2, 40, rng.choice([7, 11, 13])), int(rng.choice([1, 2, 4, 9]))))
    agrees(answer, best_promise, inputs, "Try each of the times as the promise, and find its mean cost.", 0)


def exercise_11_1(answer: Any) -> None:
    """When does the mistake stop mattering?"""
    number(answer, 180, "The two jobs take equally long. At which rating does F1 gain as much as F3?")


def exercise_11_2(answer: Any) -> None:
    """What can a tie carry?"""

    def most_kw(r_ohm: float, x_ohm: float, kv: float, kva: float, q_per_p: float) -> float:
        return min(ROOM * kv**2 / (r_ohm + x_ohm * q_per_p), kva / (1 + q_per_p**2) ** 0.5)

    choices = [1, 2.5, 6], [0.8, 3, 7], [4.16, 12.47], [300, 800, 2000], [0, 0.3, 0.6]
    inputs = fresh(lambda rng: tuple(float(rng.choice(values)) for values in choices))
    agrees(answer, most_kw, inputs, "Find the limit by voltage and the limit by rating, in kW.", within=1)


def exercise_11_3(answer: Any) -> None:
    """Shed by cost per volt."""

    def least_loss(loads: list[tuple[int, int, int]]) -> float:
        kw, price, ohms = np.array(sorted(loads, key=lambda load: -load[1] / load[2])).T
        shed = np.clip(((kw * ohms).cumsum() - ROOM * 4.16**2) / ohms, 0, kw)
        return float(price @ shed)

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        loads = rng.integers([2, 1, 1], [20, 21, 8], (rng.integers(1, 5), 3)) * [10, 1, 1]
        return ([tuple(load) for load in loads.tolist()],)

    agrees(answer, least_loss, fresh(draw), "First shed the load with the lowest price per ohm.", within=1)


def exercise_14_1(answer: Any) -> None:
    """CAIDI by hand."""
    hint = "Divide the customer minutes by the number of customers who were interrupted."
    number(answer, 60 * np.average([1, 5, 25], weights=[900, 90, 10]), hint)


def exercise_14_2(answer: Any) -> None:
    """The exact peak."""

    def peak_customers(log: list[tuple[int, float, float]]) -> int:
        return max(sum(n for n, start, end in log if start <= t < end) for _, t, _ in log)

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        log = rng.integers([4, 0, 1], [90, 12, 7], (rng.integers(1, 7), 3)).tolist()
        return ([(customers, start / 4, (start + length) / 4) for customers, start, length in log],)

    hint = "Count the customers at each start time. An outage that ends at that time does not count."
    agrees(answer, peak_customers, fresh(draw, 60), hint)


def exercise_14_3(answer: Any) -> None:
    """Largest first, or Smith's rule?"""

    def least_customer_hours(jobs: list[tuple[int, int]]) -> float:
        orders = np.array(list(permutations(jobs)))  # [order, job, customers or hours]
        return float((orders[..., 0] * orders[..., 1].cumsum(axis=1)).sum(axis=1).min())

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        return ([tuple(job) for job in rng.integers([4, 1], [200, 9], (rng.integers(1, 6), 2)).tolist()],)

    agrees(answer, least_customer_hours, fresh(draw), "Sort the jobs by customers per hour of work.")


def exercise_15_1(answer: Any) -> None:
    """A repair that is not finished."""
    hint = "Only the 4-hour and 10-hour repairs are still possible. Subtract the 2 hours already worked."
    number(answer, np.average([2, 8], weights=[0.2, 0.1]), hint, within=0.051)


def exercise_15_2(answer: Any) -> None:
    """Write a log. Any log that gives the same jobs at 13:00 is right."""
    require(isinstance(answer, list | tuple | pd.DataFrame), "Give a list of (time, event, who, where).")
    try:
        jobs = {job.fault: job for job in situation(tiny(), answer, "13:00").jobs}
    except (TypeError, ValueError) as error:
        raise Wrong(str(error)) from error
    require(set(jobs) == {"F1", "F3"}, "The log must report the crew's jobs at F3 and F1, and no other job.")
    require(jobs["F3"].done == -3, "The log must say that F3 was repaired at 10:00.")
    require(jobs["F1"][1:] == ("RC1", -1, None), "The log must say that RC1 has been at F1 since 12:00.")


def exercise_15_3(answer: Any) -> None:
    """Wait for the bridge, or take the detour?"""

    def expected_trip(opens: Floats, before: int, after: int, detour: int) -> float:
        return min(detour, float(np.maximum(opens, before).mean()) + after)

    inputs = fresh(lambda rng: (rng.integers(0, 7, 4), *rng.integers([1, 1, 4], [4, 3, 9]).tolist()))
    hint = "Find the mean time over the bridge first. Then compare that mean with the detour."
    agrees(answer, expected_trip, inputs, hint, within=0.051)
