"""The joint choice of faults for several crews, by a priority index (the paper's I_CL)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from heapq import nsmallest
from math import floor, inf, isnan, perm

import numpy as np

from restorekit.grid.islands import Islands
from restorekit.policies.foresight import WhatIf
from restorekit.sim.model import Model

Rule = Callable[[float, float, float], float]  # (gain in $/h, travel, repair in periods) -> index
Pairs = tuple[tuple[int, int], ...]  # (crew, fault)

EXACT = 2000  # up to so many combinations are all tried
WIDTH = 12  # beyond that, so many partial choices are kept after each crew


@dataclass(frozen=True)
class _Choice:
    pairs: Pairs
    gain: float
    travel: int
    repair: float


def best_choices(
    model: Model,
    rule: Rule,
    islands: Islands,
    places: dict[int, int],
    faults: list[int],
    count: int,
    excess: WhatIf | None = None,
) -> list[Pairs]:
    """The ``count`` best ways to give ``faults`` to the crews at ``places``, best first.

    A choice's index is ``rule`` of its joint gain and its mean travel and repair times. Ties go to
    the least travel. Choices that only swap crews who stand at one place count once. With ``excess``,
    the gain includes the change in what the network's limits cost.
    """
    crews, ends = list(places), model.grid.fault_ends.tolist()
    travel = {crew: model.crew_travel[place].tolist() for crew, place in places.items()}
    repair = model.mean_repair.tolist()
    size = min(len(crews), len(faults))
    width = EXACT if few(len(crews), len(faults)) else max(WIDTH, count)
    relief = relief_of(excess)

    def rank(choice: _Choice) -> tuple[float, int]:
        n, gain = len(choice.pairs), choice.gain
        if excess:
            gain += relief(frozenset(f for _, f in choice.pairs))
        return -index(rule, snap(gain), choice.travel / n, snap(choice.repair) / n), choice.travel

    beam = [(_Choice((), 0.0, 0, 0.0), islands)]
    for depth in range(size):
        longer: dict[frozenset[tuple[int, int]], tuple[_Choice, Islands]] = {}
        for choice, after in beam:
            sent = dict(choice.pairs)
            if len(crews) <= len(faults):  # the next crew takes any fault
                options = [(crews[depth], f) for f in faults if f not in sent.values()]
            else:  # the next fault gets any crew
                options = [(c, faults[depth]) for c in crews if c not in sent]
            trips = frozenset((places[c], f) for c, f in choice.pairs)
            for c, f in options:
                gain, time = choice.gain + after.gain(*ends[f]), choice.travel + travel[c][f]
                grown = _Choice((*choice.pairs, (c, f)), gain, time, choice.repair + repair[f])
                longer.setdefault(trips | {(places[c], f)}, (grown, after))
        kept = nsmallest(width if depth < size - 1 else count, longer.values(), key=lambda it: rank(it[0]))
        beam = [(choice, after.joined(*ends[choice.pairs[-1][1]])) for choice, after in kept]
    return [choice.pairs for choice, _ in beam]


def relief_of(excess: WhatIf | None) -> Callable[[frozenset[int]], float]:
    """How much less the limits would cost once a set of faults is repaired."""
    if excess is None:
        return lambda faults: 0.0
    before = excess((), {})
    return cache(lambda faults: before - excess(faults, {}))


def few(crews: int, faults: int) -> bool:
    """Whether every combination is tried."""
    return perm(max(crews, faults), min(crews, faults)) <= EXACT


def index(rule: Rule, gain: float, travel: float, repair: float) -> float:
    """A rule's value. Dividing by a travel time of zero gives infinity. NaN ranks last, with a warning."""
    try:
        answer = rule(gain, travel, repair)
    except ZeroDivisionError:
        with np.errstate(all="ignore"):
            answer = rule(np.float64(gain), np.float64(travel), np.float64(repair))
    try:
        value = float(answer)
    except (TypeError, ValueError):
        call = f"{getattr(rule, '__name__', 'rule')}({gain=:g}, {travel=:g}, {repair=:g})"
        raise TypeError(f"a rule must return a number, but {call} returned {answer!r}") from None
    if isnan(value):
        name = getattr(rule, "__name__", repr(rule))
        warnings.warn(f"the rule {name} returned NaN for some choices; they rank last", stacklevel=1)
        return -inf
    return value


def snap(value: float) -> float:
    """Round to 1/1024, so that the order in which a sum was taken never breaks a tie."""
    return floor(value * 1024 + 0.5) / 1024
