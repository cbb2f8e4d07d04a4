"""How long a repair takes: the law within a fault's range, and other ranges with the same mean."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.contents import Contents
from restorekit.case.errors import warn
from restorekit.case.limits import MAX_PERIODS
from restorekit.case.parts import Fault

CLOSE_ENOUGH = 0.0145  # of a mean from its aim, so that any two widths agree within 3%


def repair_distribution(case: Contents, fault: Fault) -> tuple[int, Floats]:
    """The distribution of a fault's repair time, as planners know it.

    It comes from the fault's own rows in ``case.repair_times``, or else from the rows that name no
    fault, or else from the Weibull distribution between ``repair_min`` and ``repair_max``.

    Returns
    -------
    least : int
        The shortest possible repair, in periods.
    odds : ndarray
        ``odds[k]`` is the probability that the repair takes ``least + k`` periods. The first and the
        last are above 0; those between may be 0.
    """
    table = case.repair_tables.get(fault.name) or case.repair_tables.get("")
    return table or (fault.repair_min, repair_odds(fault, case.repair_shape))


def repair_odds(fault: Fault, shape: float) -> Floats:
    """A Weibull law scaled to the middle of the fault's range, cut to that range, in whole periods."""
    edges = np.arange(fault.repair_min - 0.5, fault.repair_max + 1)
    scale = (fault.repair_min + fault.repair_max) / 2
    with np.errstate(over="ignore"):
        mass = -np.diff(np.exp(-((edges / scale) ** shape)))
    return mass / mass.sum()


def with_width(faults: Sequence[Fault], width: int, shape: float) -> list[Fault]:
    """The faults with ranges ``width`` periods wide, and as much work in all as before.

    Ranges are in whole periods, so one fault cannot keep its mean, but several can: at width 0,
    a mean of 4.4 becomes 4 for some and 5 for others. Each fault takes the range nearest to its
    own mean, and then faults move, the smallest moves first, while that mends the total.
    Either all of them have a fixed time, which then counts as their work, or none has.
    """

    def mean(fault: Fault) -> float:
        return _mean(fault.repair_min, fault.repair_max, shape)

    def moves(width: int) -> list[tuple[int, Fault]]:
        found = [(f, new) for f, fault in enumerate(faults) for new in _ranges(fault, mean(fault), width)]
        # Equal faults move in a scattered order, or those near the substation would all be the slow ones.
        return sorted(found, key=lambda m: (abs(mean(m[1]) - mean(faults[m[0]])), m[0] * 0.618 % 1))

    chosen: dict[int, Fault] = {}
    for f, new in moves(width):
        chosen.setdefault(f, new)
    work = round(sum(fault.repair or mean(fault) for fault in faults))
    excess = sum(map(mean, chosen.values())) - work
    # A narrower range is a finer step. Of one or two faults, a much narrower one would lose the level.
    narrowest = max(width - 1, 1) if len(faults) <= 2 else 0
    for span in (width, *range(width - 1, narrowest - 1, -1)):
        for f, new in moves(span):
            change = mean(new) - mean(chosen[f])
            if abs(excess + change) < abs(excess):
                chosen[f], excess = new, excess + change
        if abs(excess) <= CLOSE_ENOUGH * work:
            break
    before, after = sum(map(mean, faults)), work + excess
    if (abs(after - before) > 0.03 * before or abs(excess) > CLOSE_ENOUGH * work) and not faults[0].repair:
        warn(
            "with so little to repair, whole periods cannot keep the mean repair time: "
            f"it goes from {before / len(faults):.2f} to {after / len(faults):.2f} periods"
        )
    return [chosen[f] for f in range(len(faults))]


def _ranges(fault: Fault, mean: float, width: int) -> list[Fault]:
    """The fault with each range that holds its fixed time, or else lies near its mean, cut off at 1."""
    first, last = (fault.repair, fault.repair) if fault.repair else (int(mean) - 1, int(mean) + 2)
    ends = range(max(first, 1), min(last + width, MAX_PERIODS) + 1)
    return [fault._replace(repair_min=max(end - width, 1), repair_max=end) for end in ends]


@lru_cache(maxsize=10_000)
def _mean(least: int, most: int, shape: float) -> float:
    odds = repair_odds(Fault("", "", least, most), shape)
    return float(odds @ np.arange(least, most + 1))
