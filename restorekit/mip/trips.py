"""Graphs of the trips that crews and units can make. Time is part of the node, so no big-M is needed.

A crew's node is a place and the period at which it is free there, in each scenario. A unit's node
is a site and a period. Crews are alike, and so are generators of one size, so each is one flow.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from typing import Any

import numpy as np

from restorekit.case.arrays import Ints
from restorekit.mip.problem import Problem, TooLarge, Tours, in_time
from restorekit.sim.state import NEVER

Node = tuple[Any, ...]
Graph = dict[Node, dict[int, Node]]  # from a node, by the fault or the site chosen, to the next node

MAX_TRIPS = 300_000


def crew_starts(problem: Problem) -> list[Node]:
    """Where each crew is, or is going, and when it is free there."""
    return list(zip(problem.state.crew_at.tolist(), map(tuple, problem.free.T.tolist()), strict=True))


def after_job(problem: Problem, node: Node, f: int) -> Node | None:
    """Where a crew is after going on to repair fault ``f``, if the horizon allows that trip."""
    place, free = node
    leave = np.maximum(free, problem.known_from[f])
    done = leave + problem.model.crew_travel[place, f] + problem.scenarios.repair[:, f]
    fits = done.max() <= problem.end if problem.complete else leave.min() < problem.end
    return (problem.model.depots + f, tuple(done.tolist())) if fits else None


def take_turns(problem: Problem, choose: Callable[[int, int, list[int]], int]) -> tuple[Tours, Ints]:
    """Whichever crew is free first takes the fault ``choose(crew, place, faults left)``.

    Returns the tours, and for each fault the period from which it is repaired in the first scenario.
    """
    nodes, left, done = dict(enumerate(crew_starts(problem))), [*problem.open_faults], problem.done[0].copy()
    tours: list[list[int]] = [[] for _ in nodes]
    while left and nodes:
        crew = min(nodes, key=lambda c: nodes[c][1])
        f = choose(crew, nodes[crew][0], left)
        if then := after_job(problem, nodes.pop(crew), f):
            nodes[crew], done[f] = then, then[1][0]
            tours[crew].append(f)
            left.remove(f)
    return tours, done


def nearest_first(problem: Problem) -> Tours:
    """Tours in which each crew takes the nearest known fault. The horizon of a whole problem holds them."""
    now, known, travel = problem.state.period, problem.known_from, problem.model.crew_travel
    return take_turns(
        problem, lambda _, at, left: min(left, key=lambda f: (max(known[f], now), travel[at, f]))
    )[0]


def every_trip(problem: Problem, most: int = MAX_TRIPS) -> Graph:
    """All the trips that crews can make. None waits, since an earlier repair never loses more."""
    graph: Graph = {}
    behind: dict[Node, frozenset[int]] = dict.fromkeys(crew_starts(problem), frozenset())  # on every way here
    queue, count = sorted(node[::-1] for node in behind), 0
    while queue:
        node = heappop(queue)[::-1]
        graph[node] = {}
        for f in in_time(problem.open_faults, problem.deadline):
            allowed = f not in behind[node] and (problem.hops is None or problem.hops[node[0], f])
            if allowed and (then := after_job(problem, node, f)):
                if then not in behind:
                    heappush(queue, then[::-1])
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
    chances, travel = [*range(state.period, problem.end, problem.stride), NEVER], model.unit_travel.tolist()
    graph: Graph = {}
    queue, count = list(starts), 0
    while queue:
        if (node := queue.pop()) in graph:
            continue
        fleet, site, t = node
        graph[node] = {}
        elsewhere = range(model.depots, len(travel)) if t < problem.end else ()
        for to in in_time((site, *elsewhere) if t < NEVER else (), problem.deadline):
            if to == site or t + travel[site][to] <= problem.periods[-1]:
                graph[node][to] = fleet, to, chances[bisect_left(chances, t + max(1, travel[site][to]))]
        queue += graph[node].values()
        _refuse_more(count := count + len(graph[node]), MAX_TRIPS)
    return starts, graph


def _refuse_more(count: int, most: int) -> None:
    if count > most:
        raise TooLarge(f"the model would have over {most:,} trips; give it a shorter horizon")
