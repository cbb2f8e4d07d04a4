"""The schedule of a run as a Gantt chart."""

from collections.abc import Iterator
from itertools import groupby
from math import inf
from typing import Any

from restorekit.plots import style
from restorekit.plots.runs import require_result
from restorekit.plots.style import Spec, clock, escape, hour
from restorekit.sim.legs import crew_legs, unit_legs
from restorekit.sim.model import Model
from restorekit.sim.result import Result

ACTIVITIES = {  # the colours of the bar and of its label, and its height. Later bars lie on top
    "Not yet on duty": ("#FBEFD5", style.INK, 0.94),
    "Off duty": ("#E9E4F2", style.INK, 0.94),
    "Travel": ("#B8C0C9", style.INK, 0.3),
    "Repair": (style.BLUE, "white", 0.78),
    "Generator at bus": (style.GREEN, "white", 0.78),
    "Storage at bus": (style.PURPLE, style.INK, 0.78),
}

Span = tuple[int, int, int, str]  # the row, the first period, the period after the last, and the place


def gantt(result: Result) -> Any:
    """Draw what each crew and mobile unit did, and when.

    Parameters
    ----------
    result
        The run to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        A Gantt chart with one row for each crew and mobile unit. Time off duty is shaded.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> [bars.name for bars in rk.plots.gantt(result).data]
    ['Travel', 'Repair']
    """
    require_result(result)
    spec = gantt_spec(result)
    if not result.finished:  # the bars to the right of this line are orders that are still under way
        now = hour(result.case, len(result.steps))
        line = {"type": "line", "x0": now, "x1": now, "yref": "paper", "y0": 0, "y1": 1}
        spec["layout"]["shapes"] = [line | {"line": {"color": style.RED}, "name": "Now", "showlegend": True}]
    return style.figure(spec, result.caveats)


def gantt_spec(result: Result, until: int = 0) -> Spec:
    """The figure of ``gantt``, with a time axis that reaches at least the period ``until``."""
    case, model = result.case, result.model
    rows = [*model.names["crew"], *model.names["unit"]]
    bars: dict[str, list[Span]] = {activity: [] for activity in ACTIVITIES}
    for leg in crew_legs(model, result.steps, result.repair):
        fault = case.faults[leg.place - model.depots].name
        bars["Travel"].append((leg.who, leg.depart or 0, leg.arrive, fault))
        bars["Repair"].append((leg.who, leg.arrive, leg.end, fault))
    for leg in unit_legs(model, result.steps):
        row, site = len(case.crews) + leg.who, model.names["site"][leg.place]
        depart = max(leg.depart or 0, model.unit_starts.get(rows[row], 0))
        bars["Travel"].append((row, depart, leg.arrive, site))
        if leg.place >= model.depots:
            stay = "Generator at bus" if case.units[leg.who].kwh == inf else "Storage at bus"
            bars[stay].append((row, leg.arrive, leg.end, site))
    last = max(len(result.steps), until, *(end for _, _, end, _ in bars["Repair"]))
    for activity, span in _absences(model, last):
        bars[activity].append(span)

    data = []
    for activity, (fill, ink, height) in ACTIVITIES.items():
        spans = [span for span in bars[activity] if span[2] > span[1]]
        verb = "travel to" if activity == "Travel" else activity.lower()
        texts = [
            f"{rows[r]}: {verb} {to}".strip() + f", {clock(case, a)} to {clock(case, b)}"
            for r, a, b, to in spans
        ]
        trace = {
            "type": "bar",
            "orientation": "h",
            "name": activity,
            "y": [row for row, *_ in spans],
            "base": [hour(case, max(start, 0)) for _, start, _, _ in spans],
            "x": [(end - max(start, 0)) * case.hours for _, start, end, _ in spans],
            "width": height,
            "marker": {"color": fill, "line": {"color": "white", "width": 0.5}},
            "text": [escape(to) * (activity != "Travel") for *_, to in spans],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": ink, "size": 11},
        }
        data += [trace | style.hover([escape(text) for text in texts])] * bool(spans)
    names = {"tickvals": list(range(len(rows))), "ticktext": [escape(style.shorten(r, 20)) for r in rows]}
    layout = style.layout(
        "Crews and mobile units",
        xaxis=style.clock_axis(hour(case, 0), hour(case, last)),
        yaxis=style.axis(range=[len(rows) - 0.5, -0.5], showgrid=False, **names),
        barmode="overlay",
        uniformtext={"minsize": 8, "mode": "hide"},
        showlegend=True,
        height=150 + 30 * min(len(rows), 40),
    )
    return {"data": data, "layout": layout}


def _absences(model: Model, last: int) -> Iterator[tuple[str, Span]]:
    """The times before period ``last`` in which a crew is off duty, or aid has not arrived."""
    case = model.case
    if not case.shifts:
        return
    off_duty = [model.on_duty_from(period) > period for period in range(last)]
    for row, name in enumerate(model.names["crew"]):
        first_shift = min((shift.start for shift in case.shifts if shift.who == name), default=0)
        for off, group in groupby(range(last), [crews[row] for crews in off_duty].__getitem__):
            periods = list(group)
            if off:
                activity = "Not yet on duty" if periods[0] < first_shift else "Off duty"
                yield activity, (row, periods[0], periods[-1] + 1, "")
    for row, name in enumerate(model.names["unit"], len(case.crews)):
        yield "Not yet on duty", (row, 0, min(model.unit_starts.get(name, 0), last), "")
