"""Who was where when: the legs of crews and mobile units, and their Gantt chart."""

from math import inf
from typing import Any, NamedTuple

from restorekit.plots import style
from restorekit.plots.runs import require_result
from restorekit.plots.style import Spec, clock, escape, hour
from restorekit.sim.result import Result

ACTIVITIES = {  # fill and label
    "Travel": ("#CBD2D9", style.INK),
    "Repair": (style.BLUE, "white"),
    "Generator at bus": (style.GREEN, "white"),
    "Storage at bus": (style.PURPLE, style.INK),
}


class Leg(NamedTuple):
    """A trip and the stay after it, in periods. Places are a crew's places or a unit's sites."""

    origin: int
    place: int
    depart: int
    arrive: int
    end: int


def crew_legs(result: Result) -> list[list[Leg]]:
    """Each crew's jobs. A repair whose time is not yet known ends where it starts."""
    model = result.model
    at = [[depot.name for depot in result.case.depots].index(crew.depot) for crew in result.case.crews]
    legs: list[list[Leg]] = [[] for _ in at]
    for period, step in enumerate(result.steps):
        for c in map(model.names["crew"].index, step.action.crews):
            place = int(step.state.crew_at[c])
            arrive = int(step.state.arrive[place - model.depots])
            legs[c].append(
                Leg(at[c], place, period, arrive, arrive + int(result.repair[place - model.depots]))
            )
            at[c] = place
    return legs


def unit_legs(result: Result) -> list[list[Leg]]:
    """Each mobile unit's moves. A stay lasts until the next move or the end of the run."""
    at = [result.model.names["site"].index(unit.depot) for unit in result.case.units]
    legs: list[list[Leg]] = [[] for _ in at]
    for period, step in enumerate(result.steps):
        for u, site in enumerate(step.state.unit_at.tolist()):
            if site != at[u]:
                if legs[u]:
                    legs[u][-1] = legs[u][-1]._replace(end=period)
                legs[u].append(Leg(at[u], site, period, int(step.state.unit_ready[u]), len(result.steps)))
                at[u] = site
    return legs


def gantt(result: Result) -> Any:
    """What each crew, mobile generator and mobile store did when."""
    require_result(result)
    return style.figure(gantt_spec(result))


def gantt_spec(result: Result, until: int = 0) -> Spec:
    """The figure of ``gantt``, with a time axis that reaches at least the period ``until``."""
    case, model = result.case, result.model
    rows = [*model.names["crew"], *model.names["unit"]]
    bars: dict[str, list[tuple[int, int, int, str]]] = {activity: [] for activity in ACTIVITIES}
    for row, legs in enumerate(crew_legs(result)):
        for leg in legs:
            fault = case.faults[leg.place - model.depots].name
            bars["Travel"].append((row, leg.depart, leg.arrive, fault))
            bars["Repair"].append((row, leg.arrive, leg.end, fault))
    for row, (unit, legs) in enumerate(zip(case.units, unit_legs(result), strict=True), len(case.crews)):
        for leg in legs:
            site = model.names["site"][leg.place]
            bars["Travel"].append((row, leg.depart, leg.arrive, site))
            if leg.place >= model.depots:
                stay = "Generator at bus" if unit.kwh == inf else "Storage at bus"
                bars[stay].append((row, leg.arrive, leg.end, site))

    data = []
    for activity, (fill, ink) in ACTIVITIES.items():
        spans = [span for span in bars[activity] if span[2] > span[1]]
        verb = "travel to" if activity == "Travel" else activity.lower()
        texts = [f"{rows[r]}: {verb} {to}, {clock(case, a)} to {clock(case, b)}" for r, a, b, to in spans]
        trace = {
            "type": "bar",
            "orientation": "h",
            "name": activity,
            "y": [row for row, *_ in spans],
            "base": [hour(case, start) for _, start, _, _ in spans],
            "x": [(end - start) * case.hours for _, start, end, _ in spans],
            "width": 0.3 if activity == "Travel" else 0.78,
            "marker": {"color": fill, "line": {"color": "white", "width": 0.5}},
            "text": [escape(to) * (activity != "Travel") for *_, to in spans],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": ink, "size": 11},
        }
        data += [trace | style.hover([escape(text) for text in texts])] * bool(spans)
    last = max(len(result.steps), until, *(leg.end for legs in crew_legs(result) for leg in legs))
    names = {"tickvals": list(range(len(rows))), "ticktext": [escape(style.shorten(r, 20)) for r in rows]}
    layout = style.layout(
        "Crews and mobile units",
        xaxis=style.clock_axis(case.start_hour, hour(case, last)),
        yaxis=style.axis(range=[len(rows) - 0.5, -0.5], showgrid=False, **names),
        barmode="overlay",
        uniformtext={"minsize": 8, "mode": "hide"},
        showlegend=True,
        height=150 + 30 * min(len(rows), 40),
    )
    return {"data": data, "layout": layout}
