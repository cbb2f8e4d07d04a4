"""The part of the map that shows the roads, and the crews and mobile units that drive on them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from math import inf

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.parts import Road
from restorekit.case.travel import Place, crew_places, route, unit_places
from restorekit.plots import style
from restorekit.plots.style import Spec, at, clock, marks, segments
from restorekit.sim.legs import Leg, crew_legs, unit_legs
from restorekit.sim.result import Result
from restorekit.sim.state import NEVER

ROAD = "#E3D9C6"
VEHICLES = {  # symbol, colour, size
    "Crew": ("circle", "white", 9),
    "Crew off duty": ("circle", "#B8C0C9", 9),
    "Mobile generator": ("triangle-up", style.GREEN, 13),
    "Mobile storage": ("triangle-down", style.PURPLE, 13),
}


class Traffic:
    """The roads and vehicles of one run. With ``spoilers`` off, no text reveals when a road will open."""

    def __init__(self, result: Result, spoilers: bool) -> None:
        self.result, self.case, self.model, self.spoilers = result, result.case, result.model, spoilers
        self.jobs = crew_legs(result.model, result.steps, result.repair)
        self.moves = unit_legs(result.model, result.steps)
        self.places, self.sites = crew_places(self.case), unit_places(self.case)
        self.junctions = {name: (x, y) for name, x, y in self.case.junctions}
        self._route = cache(self._find_route)

    def roads(self) -> list[Spec]:
        """One trace with all roads, under the network. A case without roads gets no trace."""
        roads = self.case.roads
        walks = [np.array([self.junctions[name] for name in walk]) for walk in _walks(roads)]
        pen = {"color": ROAD, "width": 5 if len(roads) <= 200 else 2.5 if len(roads) <= 5000 else 1}
        return (
            [_paths(walks) | {"name": "Road", "line": pen | {"simplify": False}, "zorder": -1}]
            if roads
            else []
        )

    def closures(self, period: int) -> list[Spec]:
        """The roads that are closed in a period, with a mark in the middle of each."""
        if not len(self.model.closures):
            return []
        closed, ends, texts = self._closed(period), [], []
        for r, opens in closed.items():
            road = self.case.roads[r]
            first, last = clock(self.case, max(road.opens_min, period + 1)), clock(self.case, road.opens_max)
            text = f"Road from {road.origin} to {road.destination}: closed, and expected to open "
            text += f"at {last}" if first == last else f"between {first} and {last}"
            if self.spoilers and opens < NEVER and first != last:
                text += f" (it opens at {clock(self.case, opens)})"
            ends.append([self.junctions[road.origin], self.junctions[road.destination]])
            texts.append(text)
        pairs = np.array(ends).reshape(-1, 2, 2)
        pen = {"line": {"color": style.translucent(style.RED, 0.45), "width": 6}, "showlegend": False}
        signs = marks("Road closed", pairs.mean(axis=1), texts, "octagon-dot", "#F5A97F", 13)
        return [segments(pairs) | pen, signs | {"showlegend": True}]

    def vehicles(self, period: int) -> list[Spec]:
        """The way that each vehicle came, the rest of its present trip, and a mark where it is."""
        case, start = self.case, self.model.start
        fleet = [("Crew", crew.name, c, start.crew_at[c]) for c, crew in enumerate(case.crews)]
        for u, unit in enumerate(case.units):
            kind = "Mobile generator" if unit.kwh == inf else "Mobile storage"
            fleet.append((kind, unit.name, u, start.unit_at[u]))
        behind, ahead, duty = [], [], self.model.on_duty_from(period)
        points: dict[str, list[Floats]] = {kind: [] for kind in VEHICLES}
        texts: dict[str, list[str]] = {kind: [] for kind in VEHICLES}
        for kind, name, who, home in fleet:
            legs, places = (self.jobs, self.places) if kind == "Crew" else (self.moves, self.sites)
            begun = [leg for leg in legs if leg.who == who and (leg.depart or 0) <= period]
            *earlier, leg = begun or [Leg(who, home, home, None, 0, 0)]
            # Routes on roads have many points and overlap, so only one earlier trip is drawn there.
            for old in earlier[-1:] if case.junctions else earlier:
                behind.append(self._route(places[old.origin], places[old.place], old.depart or 0))
            driven, rest = self._split(leg, places, period)
            behind.append(driven)
            ahead.append(rest)
            text = f"{name} {'at' if period >= leg.arrive else 'on the way to'} {places[leg.place][0]}"
            at_work = bool(begun) and (period < leg.end or leg.end == leg.arrive)  # the end may be unknown
            if kind == "Crew" and duty[who] > period and not at_work:
                kind = "Crew off duty"
                text += ", off duty" + (f" until {clock(case, duty[who])}" if duty[who] < NEVER else "")
            points[kind].append(driven[-1])
            texts[kind].append(text)
        trail = {"line": {"color": style.translucent(style.PURPLE, 0.35), "width": 1}, "showlegend": False}
        plan = {"line": {"color": style.PURPLE, "width": 1.6, "dash": "4px,2px"}, "name": "Route"}
        traces = [_paths(behind) | trail, _paths(ahead) | plan]
        for kind, look in VEHICLES.items():
            trace = marks(kind, np.array(points[kind]), texts[kind], *look)
            trace["marker"]["line"]["width"] = 2.2 if kind == "Crew" else 1
            if kind.startswith("Crew") and len(self.model.shifts.crew):
                trace["showlegend"] = True  # so that the legend does not change with the shifts
            traces.append(trace)
        return traces

    def _closed(self, period: int) -> dict[int, int]:
        """For each road that is closed in a period, its position in ``case.roads`` and its opening."""
        openings = zip(self.model.closures.tolist(), self.result.opens.tolist(), strict=True)
        return {r: opens for r, opens in openings if opens > period}

    def _find_route(self, origin: Place, destination: Place, depart: int) -> Floats:
        return route(self.case, origin, destination, depart, self._closed(depart))

    def _split(self, leg: Leg, places: list[Place], period: int) -> tuple[Floats, Floats]:
        """The points of a trip up to the vehicle, and from the vehicle on.

        The vehicle is drawn at a steady speed, except that it stops in front of a road that it waits for.
        """
        depart = leg.depart or 0
        way = self._route(places[leg.origin], places[leg.place], depart)
        if period >= leg.arrive:
            return way, way[-1:]
        along = np.append(0, np.hypot(*np.diff(way, axis=0).T).cumsum())
        reached = along[-1] * (period - depart) / (leg.arrive - depart)
        for road in (self.case.roads[r] for r in self._closed(depart)):
            at_an_end = np.array([tuple(point) in map(self.junctions.get, road[:2]) for point in way])
            entries = np.flatnonzero(at_an_end[1:-2] & at_an_end[2:-1]) + 1
            if len(entries) and period <= road.opens_max < leg.arrive:
                reached = min(reached, along[entries[0]])
        here = [np.interp(reached, along, coordinate) for coordinate in way.T]
        return np.vstack([way[along < reached], here]), np.vstack([here, way[along > reached]])


def _walks(roads: Iterable[Road]) -> Iterator[list[str]]:
    """For each connected part of the roads, a walk through its junctions that uses every road there and back.

    plotly makes one element of the page for each separate line, and tens of thousands would freeze it.
    """
    undrawn: dict[str, dict[str, None]] = defaultdict(dict)  # the neighbours of each junction, in order
    for road in roads:
        undrawn[road.origin][road.destination] = undrawn[road.destination][road.origin] = None
    for start, neighbours in undrawn.items():
        walk, way_back = [], [start] if neighbours else []
        while way_back:  # depth-first search
            walk.append(here := way_back[-1])
            if undrawn[here]:
                way_back.append(undrawn[here].popitem()[0])
                undrawn[way_back[-1]].pop(here, None)
            else:
                way_back.pop()
        yield from [walk] if walk else []


def _paths(paths: list[Floats]) -> Spec:
    """One trace of separate paths, each given as its points."""
    parts = [part for path in paths for part in (path, np.full((1, 2), np.nan))]
    return at(np.vstack(parts or [np.zeros((0, 2))])) | {"mode": "lines", "hoverinfo": "skip"}
