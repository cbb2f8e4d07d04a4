"""Where crews and mobile units can be, and how many periods a trip between two places takes.

Without roads, a trip takes its distance divided by the case's speed. With roads, a vehicle drives to the
junction nearest to its origin, follows the roads, and drives on from the junction nearest to its
destination. In both cases the whole trip is rounded up once, and a row of ``case.trips`` overrides it.

A vehicle chooses its route when it leaves. It assumes that a road which is still closed opens as late as
possible, and it may wait for that road. So the length of a trip reveals nothing of the true opening time.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from restorekit.case.arrays import Floats, Ints
from restorekit.case.contents import Contents
from restorekit.case.roads import closures, nearest_junctions, road_map

Place = tuple[str, float, float]  # name, x, y

UNREACHABLE = 10**9  # the periods of a trip for which there is no road


class Travel(NamedTuple):
    """The travel times of one fleet.

    There are many junctions but few closed roads. So the shortest times are computed once, between the
    places and the K *links* (directions) of the closed roads. A trip then searches only those links.
    """

    periods: Ints  # [origins, destinations] when every road is open
    around: Floats  # [origins, destinations] without using any closed road
    to_link: Floats  # [origins, K] to the start of each link
    between: Floats  # [K, K] from the end of one link to the start of another
    from_link: Floats  # [K, destinations] from the end of each link
    length: Floats  # [K] the time on each link
    closure: Ints  # [K] which of the case's closures each link belongs to
    latest: Ints  # [K] the last period in which that road can open

    def trips(self, origin: int, period: int, opens: Ints) -> Ints:
        """The periods to every destination, for a vehicle that leaves ``origin`` in ``period``.

        ``opens`` holds the period in which each closure opens. Only whether it has opened is used.
        """
        wait = np.where(opens[self.closure] <= period, 0, self.latest - period)
        # The maximum matters only for a listed trip, which no road shortens.
        return np.maximum(_round_up(self._earliest(origin, wait)), self.periods[origin])

    def _earliest(self, origin: int, wait: Ints) -> Floats:
        """The time to every destination, if each link can be entered only after its ``wait``."""
        passed = np.maximum(self.to_link[origin], wait) + self.length  # the time at the end of each link
        for _ in self.length:  # Bellman-Ford: each pass allows one more link on the way
            after_another = np.maximum((passed[:, None] + self.between).min(axis=0), wait) + self.length
            if (after_another >= passed).all():
                break
            passed = np.minimum(passed, after_another)
        return np.vstack([self.around[origin], passed[:, None] + self.from_link]).min(axis=0)


def crew_places(case: Contents) -> list[Place]:
    """The depots, followed by the faults. A fault lies at the middle of its line."""
    places: list[Place] = list(case.depots)
    for fault in case.faults:
        line = case.lines[case.line_index[fault.line]]
        a, b = (case.buses[case.bus_index[bus]] for bus in (line.from_bus, line.to_bus))
        places.append((fault.name, (a.x + b.x) / 2, (a.y + b.y) / 2))
    return places


def unit_places(case: Contents) -> list[Place]:
    """The depots, followed by the access points."""
    buses = (case.buses[case.bus_index[name]] for name in case.access_points)
    return [*case.depots, *((bus.name, bus.x, bus.y) for bus in buses)]


def travel_times(case: Contents, fleet: str) -> Ints:
    """The periods between any two places of the "crew" or the "unit" fleet, when every road is open."""
    return build_travel(case, fleet).periods


def build_travel(case: Contents, fleet: str, skip: int = 0) -> Travel:
    """The travel times of the "crew" or the "unit" fleet. The first ``skip`` places are no destinations."""
    places = crew_places(case) if fleet == "crew" else unit_places(case)
    points, n = np.array([place[1:] for place in places], float).reshape(-1, 2), len(places)
    links = road_map(case).closed if case.roads else []
    if case.roads and places:
        nearest, distance = nearest_junctions(case, points)
        starts, ends = [link.start for link in links], [link.end for link in links]
        times = road_map(case).times([*nearest.tolist(), *ends], [*nearest.tolist(), *starts])
        legs = np.append(distance / case.speed, np.zeros(len(links)))
        times += legs[:, None] + legs
        times[range(n), range(n)] = 0.0
    else:
        metric, links = "cityblock" if case.metric == "manhattan" else "euclidean", []
        times = cdist(points, points, metric) / case.speed
    listed = _listed_trips(case, fleet, places)
    for ends_, periods in listed.items():
        times[ends_] = periods

    number = {road: k for k, road in enumerate(closures(case))}
    travel = Travel(
        periods=_round_up(times[:n, skip:n]),
        around=times[: n if links else 0, skip:n].copy(),
        to_link=times[:n, n:].copy(),
        between=times[n:, n:].copy(),
        from_link=times[n:, skip:n].copy(),
        length=np.array([link.periods for link in links], float),
        closure=np.array([number[link.road] for link in links], np.int64),
        latest=np.array([case.roads[link.road].opens_max for link in links], np.int64),
    )
    if links:  # once they are open, the closed roads shorten some trips, but not the listed ones
        for origin in range(n):
            travel.periods[origin] = _round_up(travel._earliest(origin, 0 * travel.latest))
        for (origin, destination), periods in listed.items():
            if destination >= skip:
                travel.periods[origin, destination - skip] = periods
    return travel


def route(case: Contents, origin: Place, destination: Place, period: int, closed: Iterable[int]) -> Floats:
    """The points [n, 2] that a vehicle passes if it leaves in ``period``. Without roads, only the two ends.

    ``closed`` holds the positions in ``case.roads`` of the roads that are still closed at that time.
    """
    ends = np.array([origin[1:], destination[1:]], float)
    if not case.roads or origin == destination:
        return ends
    (start, end), distance = nearest_junctions(case, ends)
    roads, usable_from = road_map(case), {r: case.roads[r].opens_max for r in closed}
    path = roads.path(int(start), int(end), period + distance[0] / case.speed, usable_from)
    return np.vstack([ends[0], roads.points[path], ends[1]])


def _listed_trips(case: Contents, fleet: str, places: list[Place]) -> dict[tuple[int, int], int]:
    """The periods of the listed trips. A row also holds for the way back, unless that has its own row."""
    index = {place[0]: i for i, place in enumerate(places)}
    there = {(index[t.origin], index[t.destination]): t.periods for t in case.trips if t.fleet == fleet}
    return {(j, i): periods for (i, j), periods in there.items()} | there


def _round_up(times: Floats) -> Ints:
    return np.ceil(np.minimum(times, UNREACHABLE) - 1e-9).astype(np.int64)
