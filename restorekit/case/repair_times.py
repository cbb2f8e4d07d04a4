"""How long a repair takes: its probability distribution, and wider or narrower ranges with the same mean."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.contents import Contents
from restorekit.case.errors import CaseError, warn
from restorekit.case.limits import MAX_PERIODS
from restorekit.case.parts import Fault, RepairTime

CLOSE_ENOUGH = 0.0145  # the relative error allowed in a mean, so that any two widths agree within 3%
TAIL = 0.001  # the probability at each end of a SciPy distribution that joins the first or last period


def repair_distribution(case: Contents, fault: Fault) -> tuple[int, Floats]:
    """The distribution of a fault's repair time, as planners know it.

    It comes from the fault's own rows in ``case.repair_times``, or else from the rows that name no
    fault, or else from the Weibull distribution between ``repair_min`` and ``repair_max``.

    Returns
    -------
    least : int
        The shortest possible repair, in periods.
    odds : ndarray
        ``odds[k]`` is the probability that the repair takes ``least + k`` periods. Some may be 0.
    """
    table = case.repair_tables.get(fault.name) or case.repair_tables.get("")
    return table or (fault.repair_min, repair_odds(fault, case.repair_shape))


def repair_odds(fault: Fault, shape: float) -> Floats:
    """A Weibull distribution whose scale is the middle of the fault's range, truncated to that range."""
    edges = np.arange(fault.repair_min - 0.5, fault.repair_max + 1)
    scale = (fault.repair_min + fault.repair_max) / 2
    with np.errstate(over="ignore"):
        mass = -np.diff(np.exp(-((edges / scale) ** shape)))
    return mass / mass.sum()


def rows_from_hours(hours: Any, period_hours: float) -> list[RepairTime]:
    """The table for observed hours or a SciPy distribution, rounded to the nearest period and at least 1."""
    wanted = "a list of observed hours, or a frozen SciPy distribution such as lognorm(0.6, scale=2)"
    try:
        if is_distribution := hasattr(hours, "ppf"):
            values = hours.ppf([TAIL, 1 - TAIL]).clip(0)
        elif (values := np.ravel(hours)).dtype.kind == "m":
            values = values / np.timedelta64(1, "h")
        values = values.astype(float)
    except (TypeError, ValueError):
        values = np.array([])
    if not values.size:
        raise CaseError(f"hours must be {wanted}")
    if (wrong := ~((values >= 0) & (values <= MAX_PERIODS * period_hours))).any():
        what = "an end of the distribution" if is_distribution else f"hours[{wrong.argmax()}]"
        raise CaseError(
            f"{what} is {values[wrong][0]:g}, but a repair takes from 0 to "
            f"{MAX_PERIODS * period_hours:,g} hours; correct it or leave it out"
        )
    periods = np.rint(values / period_hours).clip(1).astype(int)
    if is_distribution:
        periods = np.arange(periods[0], periods[1] + 1)
        weights = np.diff(hours.cdf((periods[:-1] + 0.5) * period_hours), prepend=0, append=1)
    else:
        periods, weights = np.unique(periods, return_counts=True)
    return [RepairTime("", int(n), float(w)) for n, w in zip(periods, weights, strict=True) if w > 0]


def with_width(case: Contents, faults: Sequence[Fault], width: int) -> list[Fault]:
    """Give the faults ranges that are ``width`` periods wide, and keep the sum of their mean repair times.

    Ranges are in whole periods, so one fault cannot keep its mean, but several together can: at width 0,
    a mean of 4.4 becomes 4 for some faults and 5 for others. Each fault first takes the range whose mean
    is nearest to its own. Then ranges are shifted, the smallest shifts first, while that brings the sum
    closer. Either all the faults have a fixed time, which then counts instead of the mean, or none has.
    """
    distributions = (repair_distribution(case, fault) for fault in faults)
    before = [float(odds @ np.arange(least, least + len(odds))) for least, odds in distributions]

    def mean(fault: Fault) -> float:
        return _weibull_mean(fault.repair_min, fault.repair_max, case.repair_shape)

    def moves(width: int) -> list[tuple[int, Fault]]:
        found = [(f, new) for f, fault in enumerate(faults) for new in _ranges(fault, before[f], width)]
        # Equal faults move in a scattered order. Otherwise those near the substation would all be slow.
        return sorted(found, key=lambda m: (abs(mean(m[1]) - before[m[0]]), m[0] * 0.618 % 1))

    chosen: dict[int, Fault] = {}
    for f, new in moves(width):
        chosen.setdefault(f, new)
    work = round(sum(fault.repair or time for fault, time in zip(faults, before, strict=True)))
    excess = sum(map(mean, chosen.values())) - work
    # Narrower ranges allow finer corrections. With one or two faults, they must stay close to the width.
    narrowest = max(width - 1, 1) if len(faults) <= 2 else 0
    for span in (width, *range(width - 1, narrowest - 1, -1)):
        for f, new in moves(span):
            change = mean(new) - mean(chosen[f])
            if abs(excess + change) < abs(excess):
                chosen[f], excess = new, excess + change
        if abs(excess) <= CLOSE_ENOUGH * work:
            break
    old, total = sum(before), work + excess
    if (abs(total - old) > 0.03 * old or abs(excess) > CLOSE_ENOUGH * work) and not faults[0].repair:
        warn(
            "with so few faults, ranges in whole periods cannot keep the mean repair time: "
            f"it goes from {old / len(faults):.2f} to {total / len(faults):.2f} periods"
        )
    return [chosen[f] for f in range(len(faults))]


def _ranges(fault: Fault, mean: float, width: int) -> list[Fault]:
    """The fault with each range that holds its fixed time, or else is near its mean. None goes below 1."""
    first, last = (fault.repair, fault.repair) if fault.repair else (int(mean) - 1, int(mean) + 2)
    ends = range(max(first, 1), min(last + width, MAX_PERIODS) + 1)
    return [fault._replace(repair_min=max(end - width, 1), repair_max=end) for end in ends]


@lru_cache(maxsize=10_000)
def _weibull_mean(least: int, most: int, shape: float) -> float:
    odds = repair_odds(Fault("", "", least, most), shape)
    return float(odds @ np.arange(least, most + 1))
