"""The joint choice of faults for several crews by a priority index: equations (15) and (16).

A *choice* gives one fault to each crew. If there are too many choices to try them all, a beam search
builds them step by step, and keeps only the best partial choices after each step.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import nsmallest
from math import floor, inf, isnan, perm
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from restorekit.grid.islands import Islands

Rule = Callable[[float, float, float], float]  # (gain in $/h, travel and repair in periods) -> index
Pairs = tuple[tuple[int, int], ...]  # a choice, as (crew, fault) pairs

EXACT = 2000  # if there are at most this many choices, all of them are tried
WIDTH = 12  # otherwise, this many partial choices are kept after each step


class CrewSearch(NamedTuple):
    """Everything that the index of a choice depends on."""

    rule: Rule
    islands: Islands  # as they will be when the jobs under way are done
    ends: list[list[int]]  # [faults] the two zones that each repair joins
    repair: list[float]  # [faults] the expected repair time
    places: dict[int, int]  # the place of each crew that chooses
    travel: dict[int, list[int]]  # for each of those crews, the travel time to every fault
    limit_gain: Callable[[frozenset[int]], float] | None  # $/h that repairs gain by easing the limits


@dataclass(frozen=True)
class _Choice:
    pairs: Pairs
    gain: float
    travel: int
    repair: float


def best_choices(search: CrewSearch, faults: list[int], count: int) -> list[Pairs]:
    """The ``count`` best ways to give ``faults`` to the crews, best first.

    The index of a choice is the rule's value for the joint gain and the mean travel and repair times.
    If indices are equal, the choice with less travel wins. Choices that only swap two crews at the same
    place count as one.
    """
    rule, islands, ends, repair, places, travel, limit_gain = search
    crews = list(places)
    size = min(len(crews), len(faults))
    width = EXACT if few(len(crews), len(faults)) else max(WIDTH, count)

    def longer(choice: _Choice, after: Islands) -> Iterator[tuple[float, int, _Choice, Islands, int, int]]:
        """Each way to add one crew and one fault to a choice. The first two items are its rank."""
        sent, n = dict(choice.pairs), len(choice.pairs) + 1
        chosen = frozenset(sent.values())
        if len(crews) <= len(faults):  # the next crew takes any fault
            options = [(crews[n - 1], f) for f in faults if f not in chosen]
        else:  # the next fault gets any crew
            options = [(c, faults[n - 1]) for c in crews if c not in sent]
        for c, f in options:
            gain, time = choice.gain + after.gain(*ends[f]), choice.travel + travel[c][f]
            if limit_gain:
                gain += limit_gain(chosen | {f})
            score = index(rule, snap(gain), time / n, snap(choice.repair + repair[f]) / n)
            yield -score, time, choice, after, c, f

    beam = [(_Choice((), 0.0, 0, 0.0), islands)]
    for depth in range(size):
        ranked = sorted((option for entry in beam for option in longer(*entry)), key=itemgetter(0, 1))
        kept: dict[frozenset[tuple[int, int]], tuple[_Choice, Islands]] = {}
        for _, time, choice, after, c, f in ranked:
            pairs = (*choice.pairs, (c, f))
            if (trips := frozenset((places[c], f) for c, f in pairs)) not in kept:
                grown = _Choice(pairs, choice.gain + after.gain(*ends[f]), time, choice.repair + repair[f])
                kept[trips] = grown, after.joined(*ends[f])
            if len(kept) == (width if depth < size - 1 else count):
                break
        beam = list(kept.values())
    return [choice.pairs for choice, _ in beam]


def best_sets(search: CrewSearch, faults: list[int], count: int) -> list[Pairs]:
    """Like ``best_choices``, but slower and more thorough. It needs at least as many faults as crews.

    ``best_choices`` adds one fault at a time. So it can miss a chain of repairs that gains nothing until
    the last one is done. This search adds whole chains. Rollout can afford that for its candidates,
    because it searches only once in a decision. Each result is a different set of faults, assigned to
    the crews with the least total travel.
    """
    rule, islands, ends, repair, places, trips, limit_gain = search
    crews, travel = list(places), np.array(list(trips.values())).T.copy()
    gains: list[dict[frozenset[int], float]] = [{frozenset(): 0.0}, *({} for _ in crews)]  # by set size

    def rank(chosen: frozenset[int]) -> tuple[float, int]:
        n, times = len(chosen), travel.take(sorted(chosen), axis=0)
        total = sum(times[linear_sum_assignment(times)].tolist())
        gain = gains[n][chosen] + (limit_gain(chosen) if limit_gain else 0.0)
        return -index(rule, snap(gain), total / n, snap(sum(repair[f] for f in chosen)) / n), total

    for size in range(len(crews)):
        for chosen in nsmallest(WIDTH, gains[size], key=rank) if size else gains[0]:
            after = islands
            for f in chosen:
                after = after.joined(*ends[f])
            left = {f: ends[f] for f in faults if f not in chosen}
            for chain, gain in _chains(after, left, len(crews) - size):
                gains[size + len(chain)].setdefault(chosen.union(chain), gains[size][chosen] + gain)

    choices = []
    for best in map(sorted, nsmallest(count, gains[-1], key=rank)):
        jobs, who = linear_sum_assignment(travel[best])
        choices.append(tuple((crews[c], best[j]) for j, c in zip(jobs, who, strict=True)))
    return choices


def _chains(
    islands: Islands, faults: dict[int, list[int]], longest: int
) -> Iterator[tuple[list[int], float]]:
    """Chains and their gains: each single fault, and each shortest path from the best-supplied island."""
    links: dict[int, list[tuple[int, int]]] = {}
    for f, (zone_a, zone_b) in faults.items():
        yield [f], islands.gain(zone_a, zone_b)
        a, b = islands.of[zone_a], islands.of[zone_b]
        links.setdefault(a, []).append((f, b))
        links.setdefault(b, []).append((f, a))
    root = max(links, key=islands.surplus)
    reached = {root}
    queue: list[tuple[int, list[int], float, Islands]] = [(root, [], 0.0, islands)]
    for island, chain, gain, joined in queue:  # breadth first: the queue grows as it is read
        for f, beyond in links[island]:
            if beyond not in reached:
                reached.add(beyond)
                more = gain + joined.gain(island, beyond)
                yield [*chain, f], more
                if len(chain) + 1 < longest and len(links[beyond]) > 1:
                    queue.append((beyond, [*chain, f], more, joined.joined(island, beyond)))


def few(crews: int, faults: int) -> bool:
    """Whether there are few enough choices to try all of them."""
    return perm(max(crews, faults), min(crews, faults)) <= EXACT


def index(rule: Rule, gain: float, travel: float, repair: float) -> float:
    """The value of a rule. Division by zero gives infinity. NaN ranks last, with a warning."""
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
    """Round to a multiple of 1/1024, so that rounding errors in a sum never decide a tie."""
    return floor(value * 1024 + 0.5) / 1024
