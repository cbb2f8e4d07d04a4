"""The explorer's map: the network in one period, with a preview of orders or a selected line over it."""

from dataclasses import replace

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.travel import crew_places, route, unit_places
from restorekit.plots import style
from restorekit.plots.map_layers import SUPPLY, MapLayers
from restorekit.plots.network_map import backdrop
from restorekit.plots.style import Spec, at, escape, marks, segments
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.result import Result
from restorekit.sim.transition import depart
from restorekit.widgets.preview import Preview
from restorekit.widgets.what_ifs import ROAD

MAIN_KEY = {*SUPPLY, "Load cut off", "Fault", "Crew", "Crew off duty", "Mobile generator", "Road closed"}
MAIN_KEY |= {"Tie closed", "Shed for a limit", "Low voltage", "Line at its limit"}
ARROW = {"symbol": "arrow", "angleref": "previous", "standoff": 6, "opacity": 1, "line": {"width": 0}}


def figure(layers: MapLayers) -> tuple[Spec, list[Spec]]:
    """The lines, and apart from them the sources and depots. The browser labels the faults."""
    case, spec = layers.case, backdrop(layers)
    del spec["layout"]["yaxis"]["scaleanchor"]  # the panel is too small to leave any of it empty
    crowd = {"marks": 1 + len(case.faults) + len(case.sources) + len(case.batteries)}
    spec["layout"] |= {"margin": dict.fromkeys("lrtb", 12), "showlegend": False, "meta": crowd}
    spec["layout"]["uirevision"] = case.name
    lines = [trace for trace in spec["data"] if "marker" not in trace]
    return spec | {"data": [*lines, _road_targets(case)]}, spec["data"][len(lines) :]


def changes(layers: MapLayers, period: int, sites: list[Spec]) -> tuple[list[Spec], list[Spec]]:
    """``layers.changes``, with closures that can be clicked, and with sources and depots above the loads."""
    colours, traces = layers.changes(period)
    for signs in (trace for trace in traces if trace.get("name") == "Road closed"):
        closed = layers.result.model.closures[layers.result.opens > period]
        signs["customdata"] = [f"{ROAD}{road}" for road in closed]
    above = 1 + [trace.get("name") for trace in traces].index("Load")
    return colours, [*traces[:above], *sites, *traces[above:]]


def before_orders(result: Result, period: int) -> Result:
    """The run up to a period, in which nobody has been sent yet."""
    if period >= len(result.steps):
        return result
    state = replace(result.steps[period - 1].state, period=period) if period else result.model.start
    step = replace(result.steps[period], action=Action(), state=state)
    return replace(result, steps=(*result.steps[:period], step))


def rings(layers: MapLayers, preview: Preview) -> Spec:
    """A ring around each load that would gain power."""
    xy = layers.xy[np.unique(layers.grid.load_bus[preview.gained > 0])]
    size = 24 if len(layers.xy) <= 40 else 15 if len(layers.xy) <= 400 else 6
    trace = marks("Would gain power", xy, [], "circle", style.translucent("#F0E442", 0.45), size)
    return trace | {"hoverinfo": "skip"}


def arrows(obs: Observation, orders: Action) -> list[Spec]:
    """An arrow along the route of each trip."""
    case, names, state = obs.case, obs.model.names, depart(obs, orders)
    look = {"mode": "lines+markers", "line": {"color": "#7A2E8E", "width": 2.6}, "hoverinfo": "skip"}
    closed, traces = obs.model.closures[obs.closed].tolist(), []
    for sent, kind, places, origins, destinations in (
        (orders.crews, "crew", crew_places(case), obs.state.crew_at, state.crew_at),
        (orders.units, "unit", unit_places(case), obs.state.unit_at, state.unit_at),
    ):
        for who in sent:
            i = names[kind].index(who)
            way = route(case, places[origins[i]], places[destinations[i]], obs.period, closed)
            marker = ARROW | {"size": [0] * (len(way) - 1) + [14]}
            traces.append(at(way) | look | {"marker": marker, "name": escape(who)})
    return traces


def selection(layers: MapLayers, place: str) -> Spec:
    """A band behind a line or a road."""
    ends = _road_ends(layers.case) if place.startswith(ROAD) else layers.xy[layers.grid.line_ends]
    pen = {"color": style.translucent(style.INK, 0.3), "width": 14}
    return segments(ends[int(place.removeprefix(ROAD))]) | {"line": pen}


def _road_ends(case: Case) -> Floats:
    """The positions of the two ends of each road: [roads, 2, (x, y)]."""
    xy = {junction.name: (junction.x, junction.y) for junction in case.junctions}
    return np.array([(xy[road.origin], xy[road.destination]) for road in case.roads], float).reshape(-1, 2, 2)


def _road_targets(case: Case) -> Spec:
    """An invisible point in the middle of each road, because plotly reports clicks only near points."""
    texts = [escape(f"Road {road.origin}–{road.destination}: {road.minutes:.3g} min") for road in case.roads]
    places = {"customdata": [f"{ROAD}{i}" for i in range(len(case.roads))], **style.hover(texts)}
    return at(_road_ends(case).mean(axis=1)) | places | {"mode": "lines", "line": {"width": 0}}


def key(traces: list[Spec]) -> list[Spec]:
    """A figure's legend as data for the page: the name, and the pen or the marker."""
    listed = [trace for trace in traces if trace.get("name") and trace.get("showlegend", True)]
    return [
        {"name": trace["name"], "main": trace["name"] in MAIN_KEY, **(trace.get("line") or trace["marker"])}
        for trace in listed
    ]
