"""Give a case the roads of a networkx graph, such as OSMnx makes from OpenStreetMap."""

import os
import re
from collections.abc import Hashable, Mapping
from math import dist, inf, isfinite
from statistics import fmean, median
from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.errors import CaseError, warn
from restorekit.case.files import user_path
from restorekit.case.limits import MAX_FILE_BYTES
from restorekit.case.parts import Junction, Road
from restorekit.networks.defaults import ROAD_KM_PER_HOUR, positions, rounded, typical_speed
from restorekit.networks.geography import project

KM_PER_MILE = 1.609344
IN_DEGREES = re.compile(r"epsg:+(4326|4269|4258)\b|longlat|latlong|crs84|^wgs ?84$|^geog", re.IGNORECASE)


def with_roads(case: Case, graph: Any) -> Case:
    """The case with the junctions and roads of a graph. ``case.what_if.with_roads`` documents the call."""
    graph = graph if isinstance(graph, nx.Graph) else _read_graphml(graph)
    if not graph.number_of_edges():
        raise CaseError("the road graph has no edges; give a graph with at least one road")
    notes: list[str] = []
    points = dict(zip(graph, map(tuple, _on_the_map(case, graph).round(6).tolist()), strict=True))
    minutes = _fastest_edges(graph, points, case, notes)

    # A vehicle must be able to drive from every junction to every other, so only such a part is kept.
    kept = max(nx.strongly_connected_components(nx.DiGraph(list(minutes))), key=len, default=())
    if len(kept) < 2:
        raise CaseError("the road graph has no round trip; add each two-way road in both directions")
    if lost := [node for node in graph if node not in kept]:
        notes.append(f"junctions with no route to and from the main road network were left out: {some(lost)}")
    junctions = [Junction(str(node), *points[node]) for node in graph if node in kept]
    roads: dict[tuple[Hashable, Hashable], Road] = {}
    for (a, b), time in minutes.items():
        is_two_way = minutes.get((b, a)) == time
        if a in kept and b in kept and not (is_two_way and (b, a) in roads):
            roads[a, b] = Road(str(a), str(b), time, not is_two_way)

    speed = case.speed
    paces = [dist(points[a], points[b]) / road.minutes for (a, b), road in roads.items() if road.minutes]
    if any(paces) and (speed == typical_speed(case) or (speed == Case.speed and not case.depots)):
        speed = rounded(median(filter(None, paces)) * case.period_minutes / 2)  # nobody chose the old speed
    if case.trips:
        notes.append("the case's listed trips still override the roads; use replace(trips=()) to drop them")
    notes += _far_buses(case, junctions, [dist(points[a], points[b]) for a, b in roads])
    if notes:
        warn("\n- ".join(["in reading the roads:", *notes]))
    return case.replace(junctions=junctions, roads=list(roads.values()), speed=speed)


def _read_graphml(source: Any) -> nx.Graph:
    if not isinstance(source, str | os.PathLike):
        raise CaseError(
            f"roads must be a networkx graph or a GraphML file, not of type {type(source).__name__}"
        )
    if not (path := user_path(source)).is_file():
        raise CaseError(f"{source}: no such file; give a GraphML file, such as osmnx.save_graphml writes")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise CaseError(f"{source}: the file is larger than {MAX_FILE_BYTES // 10**6} MB; use a smaller area")
    try:
        return nx.read_graphml(path, force_multigraph=True)
    except (SyntaxError, ValueError, KeyError, nx.NetworkXError) as error:  # XML errors are SyntaxErrors
        raise CaseError(f"{source}: not a GraphML file that can be read ({error}); save it again") from None


def _on_the_map(case: Case, graph: nx.Graph) -> Floats:
    """The position of each node in the case's coordinates."""
    xy, crs = _coordinates(graph, "x", "y"), str(graph.graph.get("crs") or "")
    buses = positions(case)

    def gap(points: Floats) -> float:
        return float(np.median(KDTree(points).query(buses)[0]))

    is_degrees = bool(IN_DEGREES.search(crs) if crs else (np.abs(xy) <= (180, 90)).all())
    if not case.projection:
        if crs and is_degrees and gap(xy) > 1:  # so the buses are not in degrees themselves
            raise CaseError(
                "the roads are in longitude and latitude, but the case does not say where on Earth it is. "
                "Project the graph to the coordinates of the buses (osmnx.project_graph with to_crs), "
                "import the feeder again with longitude and latitude, or set the case's projection"
            )
        return xy
    if not crs:  # the numbers may be degrees, or already the case's coordinates
        return min([xy, project(xy, case.projection)], key=gap) if is_degrees else xy
    return project(xy if is_degrees else _to_degrees(graph, xy, crs), case.projection)


def _coordinates(graph: nx.Graph, *keys: str) -> Floats:
    points = [[_number(node.get(key), inf) for key in keys] for node in graph.nodes.values()]
    if wrong := [node for node, point in zip(graph, points, strict=True) if inf in point]:
        raise CaseError(
            f"each node of the road graph needs the numbers {' and '.join(keys)}; see {some(wrong)}"
        )
    return np.array(points)


def _to_degrees(graph: nx.Graph, xy: Floats, crs: str) -> Floats:
    """The longitude and latitude of the nodes of a projected graph."""
    if all("lon" in node and "lat" in node for node in graph.nodes.values()):
        return _coordinates(graph, "lon", "lat")
    try:
        from pyproj import Transformer  # OSMnx installs it

        return np.column_stack(Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*xy.T))
    except (ImportError, RuntimeError) as error:
        raise CaseError(
            f"the roads' coordinates ({crs[:60]}) could not be converted to degrees ({error}). "
            "Give the graph in longitude and latitude, or install pyproj. If x and y are already the "
            "case's coordinates, delete the graph's crs"
        ) from None


def _fastest_edges(
    graph: nx.Graph, points: Mapping[Hashable, Any], case: Case, notes: list[str]
) -> dict[tuple[Hashable, Hashable], float]:
    """The minutes of the fastest edge from each node to each of its neighbours."""
    minutes: dict[tuple[Hashable, Hashable], float] = {}
    guessed: dict[str, list[str]] = {}
    for a, b, edge in graph.edges(data=True):
        time, guess = _minutes(edge, f"{a} to {b}")
        if time is None:
            time = dist(points[a], points[b]) / case.speed * case.period_minutes
        if guess:
            guessed.setdefault(guess, []).append(f"{a} to {b}")
        flag = str(edge.get("oneway")).lower()
        if not graph.is_directed() and str(edge.get("from")) == str(b):  # OSMnx records the direction so
            a, b = b, a
        if graph.is_directed():  # the way back has its own edge, unless a two-way road is listed only once
            is_one_way = graph.has_edge(b, a) or flag not in ("false", "no", "0")
        else:
            is_one_way = flag in ("true", "yes", "1")
        for pair in [] if a == b else [(a, b)] if is_one_way else [(a, b), (b, a)]:
            minutes[pair] = min(round(time, 6), minutes.get(pair, inf))
    notes += [f"{guess}: {some(edges, 4)}" for guess, edges in guessed.items()]
    return minutes


def _minutes(edge: Mapping[str, Any], name: str) -> tuple[float | None, str]:
    """An edge's travel time, if its attributes give one, and a description of anything that was assumed."""
    values = {key: edge.get(key) for key in ("travel_time", "length", "speed_kph")}
    for key, value in values.items():
        if str(value).lower() not in ("none", "nan", "") and _number(value, -1) < 0:
            raise CaseError(f"the road from {name} has {key}={value!r}; give a number that is 0 or more")
    seconds, metres, kph = (_number(value, -1) for value in values.values())
    if seconds >= 0:
        return seconds / 60, ""
    if metres < 0:
        return None, "roads with no travel_time and no length are driven straight, at the case's speed"
    # OpenStreetMap's speed limits look like "50", "30 mph" or ["30", "50"].
    limit = str(edge.get("maxspeed"))
    limits = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", limit) if float(number)]
    if kph <= 0 and limits:
        kph = fmean(limits) * (KM_PER_MILE if "mph" in limit else 1)
    guess = (
        "" if kph > 0 else f"roads with no travel_time and no speed are driven at {ROAD_KM_PER_HOUR:g} km/h"
    )
    return 0.06 * metres / (ROAD_KM_PER_HOUR if guess else kph), guess


def _number(value: Any, otherwise: float) -> float:
    """The value as a finite number. In a GraphML file from OSMnx, every value is text."""
    try:
        return float(value) if isfinite(float(value)) else otherwise
    except (TypeError, ValueError):
        return otherwise


def _far_buses(case: Case, junctions: list[Junction], spans: list[float]) -> list[str]:
    """A note on the buses that the roads do not cover. A later storm may put a fault beside any of them."""
    buses = positions(case)
    distance = KDTree([junction[1:] for junction in junctions]).query(buses)[0]
    limit = max(np.quantile(spans, 0.95), np.hypot(*np.ptp(buses, axis=0)) / 10)
    if not (far := [case.buses[i].name for i in np.argsort(-distance) if distance[i] > limit]):
        return []
    return [
        f"{len(far):,} of {len(buses):,} buses are far from every junction, up to {distance.max():,.4g} in "
        f"the case's coordinates: {some(far)}. Check that the roads cover the feeder"
        " and use the same coordinates"
    ]
