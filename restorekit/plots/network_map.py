"""The network in one period, or animated over a run."""

from typing import Any

import numpy as np

from restorekit.case.case import Case
from restorekit.plots import style
from restorekit.plots.map_layers import MapLayers
from restorekit.plots.runs import moment, require_result, served_percent
from restorekit.plots.style import Spec, clock, escape
from restorekit.sim.restoration import Restoration
from restorekit.sim.result import Result

MAX_FRAMES = 150  # a longer run is animated every few periods


def network(subject: Case | Result, period: int | None = None) -> Any:
    """Draw the map of a case or of a run.

    A line is coloured by the supply of its island, and a load by the share of it that is served.

    Parameters
    ----------
    subject
        A case, which is drawn as it is in period 0, or a result.
    period
        The period of a result to draw. By default all periods are animated. The period after the
        last one of a finished run shows the restored network.

    Returns
    -------
    plotly.graph_objects.Figure
        The network, its faults and roads, and where the crews and mobile units are.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> rk.plots.network(result, 10).layout.title.text
    'tiny at 18:00: 100% served'
    """
    if isinstance(subject, Case):
        if period:
            raise ValueError("a case has only period 0; draw a result of restorekit.simulate for later ones")
        return style.figure(_still(MapLayers(Restoration(subject, physics="islands").result()), 0))
    require_result(subject)
    layers = MapLayers(subject)
    spec = _animation(layers) if period is None and subject.steps else _still(layers, period or 0)
    return style.figure(spec, subject.caveats)


def backdrop(layers: MapLayers) -> Spec:
    """The part of the map that is the same in every period."""
    points = np.concatenate([layers.xy, layers.places])
    low, high = points.min(axis=0), points.max(axis=0)
    # Show the roads near the network too, but not those of a whole region.
    junctions, reach = np.array([*layers.traffic.junctions.values()]).reshape(-1, 2), (high - low).max() / 4
    near = junctions[((low - reach <= junctions) & (junctions <= high + reach)).all(axis=1)]
    low, high = np.vstack([low, near]).min(axis=0), np.vstack([high, near]).max(axis=0)
    pad = (0.08 if len(layers.xy) <= 12 else 0.04) * (high - low).max() or 1.0
    x, y = ({"visible": False, "range": [a - pad, b + pad]} for a, b in zip(low, high, strict=True))
    legend = {"font": {"size": 11}, "itemclick": False, "itemdoubleclick": False, "y": 0.5}
    layout = style.layout("", xaxis=x, yaxis=y | {"scaleanchor": "x"}, height=540, legend=legend)
    return {"data": layers.fixed(), "layout": layout}


def _title(result: Result, period: int) -> str:
    """The time and the state of supply."""
    served = served_percent(result, moment(result, period))
    name = escape(style.shorten(result.case.name, 30))
    return f"{name} at {clock(result.case, period)}: {served:.0f}% served"


def _still(layers: MapLayers, period: int) -> Spec:
    spec, (colours, moving) = backdrop(layers), layers.changes(period)
    for trace, colour in zip(spec["data"], colours, strict=False):
        trace.update(colour)
    spec["data"] += moving
    spec["layout"]["title"]["text"] = _title(layers.result, period)
    return spec


def _animation(layers: MapLayers) -> Spec:
    result, spec = layers.result, _still(layers, 0)
    last, frames = len(result.steps), []
    periods = [*range(0, last, -(-last // MAX_FRAMES)), last]
    for period in periods:
        colours, moving = layers.changes(period)
        traces = [*range(len(colours)), *range(len(spec["data"]) - len(moving), len(spec["data"]))]
        heading = {"title": {"text": _title(result, period)}}
        frames.append({"name": str(period), "data": colours + moving, "traces": traces, "layout": heading})

    def go(label: str, to: object, milliseconds: int = 0) -> Spec:
        how = {"frame": {"duration": milliseconds}, "transition": {"duration": 0}, "mode": "immediate"}
        return {"label": label, "method": "animate", "args": [to, how | {"fromcurrent": True}]}

    buttons = {"type": "buttons", "direction": "left", "showactive": False, "pad": {"t": 14, "r": 12}}
    buttons |= {"x": 0.16, "y": 0, "xanchor": "right", "yanchor": "top"}
    slider = {"x": 0.16, "len": 0.84, "y": 0, "currentvalue": {"visible": False}, "pad": {"t": 14}}
    slider |= {"steps": [go(clock(result.case, t), [str(t)]) for t in periods], "minorticklen": 0}
    spec["layout"] |= {
        "updatemenus": [buttons | {"buttons": [go("Play", None, 250), go("Pause", [None])]}],
        "sliders": [slider],
        "height": 600,
    }
    return spec | {"frames": frames}
