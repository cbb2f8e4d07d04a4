"""Shortest paths on a case's roads. All times in this module are in periods, and are not rounded."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from restorekit.case.arrays import Floats, Ints
from restorekit.case.contents import Contents
from restorekit.case.parts import Junction, Road

REMEMBERED_TIMES = 5_000_000  # the shortest times that one map keeps for reuse, at 8 bytes each


class Link(NamedTuple):
    """One direction of a road. ``start`` and ``end`` are positions in ``case.junctions``."""

    start: int
    end: int
    periods: float
    road: int  # the position in ``case.roads``


class RoadMap:
    """The roads as a directed graph. The links of closed roads are kept apart from the others."""

    def __init__(self, junctions: Sequence[Junction], roads: Sequence[Road], period_minutes: int) -> None:
        self.points = np.array([junction[1:] for junction in junctions], float)
        self.tree = KDTree(self.points)
        number = {junction.name: j for j, junction in enumerate(junctions)}
        self.closed: list[Link] = []
        self.leaving: list[list[Link]] = [[] for _ in junctions]
        fastest: dict[tuple[int, int], float] = {}  # of the parallel roads that are never closed
        for r, road in enumerate(roads):
            a, b, periods = number[road.origin], number[road.destination], road.minutes / period_minutes
            for ends in [(a, b)] if road.one_way else [(a, b), (b, a)]:
                link = Link(*ends, periods, r)
                self.leaving[link.start].append(link)
                if road.opens_max:
                    self.closed.append(link)
                else:
                    fastest[ends] = min(periods, fastest.get(ends, periods))
        starts, ends_ = np.array(list(fastest), np.int32).reshape(-1, 2).T
        graph = csr_array((list(fastest.values()), (starts, ends_)), (len(junctions),) * 2, float)
        self._times_from = lru_cache(REMEMBERED_TIMES // len(junctions))(lambda j: dijkstra(graph, indices=j))

    def times(self, starts: Sequence[int], ends: Sequence[int]) -> Floats:
        """The shortest times [starts, ends] between junctions, without any closed road. inf if no path."""
        columns = np.array(ends, np.int64)
        return np.array([self._times_from(j)[columns] for j in starts]).reshape(len(starts), len(ends))

    def path(self, start: int, end: int, leave: float, usable_from: Mapping[int, float]) -> list[int]:
        """The junctions on the route with the earliest arrival, for a vehicle that starts at time ``leave``.

        ``usable_from`` gives the time before which a road cannot be entered. The vehicle may wait for it.
        """
        came_from: dict[int, int] = {}
        queue = [(leave, start, start)]
        while queue and end not in came_from:  # Dijkstra's algorithm
            time, junction, previous = heappop(queue)
            if junction not in came_from:
                came_from[junction] = previous
                for link in self.leaving[junction]:
                    enter = max(time, usable_from.get(link.road, time))
                    heappush(queue, (enter + link.periods, link.end, junction))
        path = [end]
        while path[-1] != start:
            path.append(came_from[path[-1]])
        return path[::-1]


_road_map = lru_cache(maxsize=2)(RoadMap)  # a run needs two: the true case's, and the known case's


def road_map(case: Contents) -> RoadMap:
    """The map of a case that has junctions. Cases with the same roads share one map."""
    return _road_map(case.junctions, case.roads, case.period_minutes)


def nearest_junctions(case: Contents, points: Floats) -> tuple[Ints, Floats]:
    """For each (x, y), the position of the nearest junction and the distance to it, by the case's metric.

    Of several junctions at the same distance, the first in ``case.junctions`` is taken.
    """
    tree, norm = road_map(case).tree, 1 if case.metric == "manhattan" else 2
    points = np.reshape(points, (-1, 2))
    distance = tree.query(points, p=norm)[0]
    equally_near = tree.query_ball_point(points, distance * (1 + 1e-12) + 1e-12, p=norm)
    return np.array([min(junctions) for junctions in equally_near], np.int64), distance


def closures(case: Contents) -> list[int]:
    """The positions in ``case.roads`` of the roads that are closed at the start."""
    return [r for r, road in enumerate(case.roads) if road.opens_max]
