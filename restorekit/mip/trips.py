"""Graphs of the trips that crews and units can make. Time is part of the node, so no big-M is needed.

A crew's node is a ``Stop``. A mobile unit's node is a site and a period. Crews with the same shifts are
interchangeable, and so are generators of the same size. So each such group shares its nodes.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from restorekit.case.arrays import Ints
from restorekit.mip.problem import Problem, TooLarge, Tours, in_time
from restorekit.sim.model import Model
from restorekit.sim.state import NEVER

Node = Any  # a Stop, or a unit's (fleet, site, period)
Graph = dict[Node, dict[int, Node]]  # from a node, by the fault or the site chosen, to the next node

MAX_TRIPS = 300_000


class Stop(NamedTuple):
    """A crew is at ``place``, and has no job from the period ``free[scenario]``."""

    free: tuple[int, ...]
    place: int
    crew: int  # the first crew that has the same shifts


def crew_starts(problem: Problem) -> list[Stop]:
    """Where each crew is, or is going, and when it is free there."""
    case = problem.model.case
    shifts = [{row[1:] for row in case.shifts if row.who == crew.name} for crew in case.crews]
    crews = zip(problem.free.T.tolist(), problem.state.crew_at.tolist(), shifts, strict=True)
    return [Stop(tuple(free), place, shifts.index(rows)) for free, place, rows in crews]


def after_job(problem: Problem, stop: Stop, f: int) -> Stop | None:
    """The next stop of a crew that goes on to repair fault ``f``. None if the horizon does not allow that."""
    leave, done = problem.job(stop.crew, stop.place, stop.free, f)
    fits = done.max() <= problem.end if problem.complete else leave.min() < problem.end
    return Stop(tuple(done.tolist()), problem.model.depots + f, stop.crew) if fits else None


def take_turns(problem: Problem, choose: Callable[[int, int, list[int]], int]) -> tuple[Tours, Ints]:
    """Whichever crew is free first takes the fault ``choose(crew, place, faults left)``.

    Returns the tours, and for each fault the period from which it is repaired in the first scenario.
    """
    nodes, left, done = dict(enumerate(crew_starts(problem))), [*problem.open_faults], problem.done[0].copy()
    tours: list[list[int]] = [[] for _ in nodes]
    while left and nodes:
        crew = min(nodes, key=lambda c: nodes[c].free)
        f = choose(crew, nodes[crew].place, left)
        if then := after_job(problem, nodes.pop(crew), f):
            nodes[crew], done[f] = then, then.free[0]
            tours[crew].append(f)
            left.remove(f)
    return tours, done


def nearest_first(problem: Problem) -> Tours:
    """Tours in which each crew takes the nearest known fault. They fit in a whole problem's horizon."""
    now, known, travel = problem.state.period, problem.known_from, problem.model.crew_travel
    return take_turns(
        problem, lambda _, at, left: min(left, key=lambda f: (max(known[f], now), travel[at, f]))
    )[0]


def every_trip(problem: Problem, most: int = MAX_TRIPS) -> Graph:
    """All the trips that crews can make. No crew waits, because an earlier repair never loses more."""
    graph: Graph = {}
    # For each stop, the faults that lie on every way to it. A crew cannot go back to those.
    behind: dict[Stop, frozenset[int]] = dict.fromkeys(crew_starts(problem), frozenset())
    queue, count = sorted(behind), 0
    while queue:
        node = heappop(queue)
        graph[node] = {}
        for f in in_time(problem.open_faults, problem.deadline):
            allowed = f not in behind[node] and (problem.hops is None or problem.hops[node.place, f])
            if allowed and (then := after_job(problem, node, f)):
                if then not in behind:
                    heappush(queue, then)
                graph[node][f] = then
                behind[then] = behind.get(then, behind[node] | {f}) & (behind[node] | {f})
        _refuse_more(count := count + len(graph[node]), most)
    return graph


def trips_along(problem: Problem, routes: Iterable[tuple[int, Sequence[int]]]) -> Graph:
    """Only the trips on some routes, each given as (crew, faults)."""
    starts = crew_starts(problem)
    graph: Graph = {node: {} for node in starts}
    for crew, faults in routes:
        node = starts[crew]
        for f in faults:
            if not (then := graph[node].get(f) or after_job(problem, node, f)):
                break
            graph[node][f] = then
            node = then
            graph.setdefault(node, {})
    return graph


def unit_trips(problem: Problem) -> tuple[list[Node], Graph]:
    """Each unit's first node (fleet, site, period), and all trips. To stay is a trip of no length."""
    model, state = problem.model, problem.state
    ready = np.maximum(state.unit_ready, state.period).tolist()
    starts: list[Node] = list(zip(problem.fleet, state.unit_at.tolist(), ready, strict=True))
    chances = [*range(state.period, problem.end, problem.stride), NEVER]
    sites = range(0 if problem.tight and _depots_are_shortcuts(model) else model.depots, len(model.site_bus))
    graph: Graph = {}
    queue, count = list(starts), 0
    while queue:
        if (node := queue.pop()) in graph:
            continue
        fleet, site, t = node
        graph[node], travel = {}, problem.unit_trips(site, t)
        elsewhere = sites if t < problem.end else ()
        for to in in_time((site, *elsewhere) if t < NEVER else (), problem.deadline):
            if to == site or t + travel[to] <= problem.periods[-1]:
                graph[node][to] = fleet, to, chances[bisect_left(chances, t + max(1, travel[to]))]
        queue += graph[node].values()
        _refuse_more(count := count + len(graph[node]), MAX_TRIPS)
    return starts, graph


def _depots_are_shortcuts(model: Model) -> bool:
    """Whether a listed trip may be slower than a detour through a depot. A bound must allow for that."""
    travel, listed = model.unit_travel, any(trip.fleet == "unit" for trip in model.case.trips)
    shortcuts = ((travel[:, d, None] + travel[d] < travel).any() for d in range(model.depots))
    return listed and (len(model.closures) > 0 or any(shortcuts))


def _refuse_more(count: int, most: int) -> None:
    if count > most:
        raise TooLarge(f"the model would have over {most:,} trips; give it a shorter horizon")
