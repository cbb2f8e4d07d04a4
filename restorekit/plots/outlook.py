"""The map that a utility would publish: when each bus can expect its power back."""

from typing import TYPE_CHECKING, Any

import numpy as np

from restorekit.case.case import Case
from restorekit.plots import style
from restorekit.plots.style import clock, escape, segments
from restorekit.sim.outlook import QUANTILES

if TYPE_CHECKING:
    from pandas import DataFrame

LABELLED = 12  # up to so many loads have their name and time written beside them


def outlook_map(case: Case, outlook: "DataFrame", quantile: str = "p50", now: int = 0) -> Any:
    """Draw a map of the buses, coloured by the time at which their power is expected back.

    Parameters
    ----------
    case
        The case of the outlook.
    outlook
        A table from ``Restoration.outlook``.
    quantile
        Which estimate to colour by: "p10" (early), "p50" (the median) or "p90" (late).
    now
        A bus that is back by this period is drawn as a hollow dot.

    Returns
    -------
    plotly.graph_objects.Figure
        The map. If the case lists customers, a bus with more customers has a larger dot.

    Examples
    --------
    >>> import restorekit as rk
    >>> case = rk.load_case("tiny")
    >>> outlook = rk.Restoration(case, physics="islands").outlook(rk.Priority(), scenarios=5)
    >>> rk.plots.outlook_map(case, outlook).layout.title.text
    'When power is back: the median estimate'
    """
    _require(case, outlook, quantile)
    xy = np.array([(bus.x, bus.y) for bus in case.buses], float)
    at, back = xy[[case.bus_index[bus] for bus in outlook.bus]].reshape(-1, 2), outlook[quantile].to_numpy()
    customers = dict(case.customers)
    counts = np.array([customers.get(bus, 0) for bus in outlook.bus]) if customers else np.ones(len(at))
    largest = 24 if len(at) <= LABELLED else 15 if len(at) <= 400 else 7
    size = largest * (0.5 + 0.5 * np.sqrt(counts / counts.max(initial=1)) if customers else 0.75 * counts)
    texts = np.array([_promise(case, row, customers.get(row.bus), now) for row in outlook.itertuples()])

    def dots(name: str, among: np.ndarray, **marker: Any) -> style.Spec:
        marker |= {"size": size[among], "opacity": 1, "line": {"color": style.INK, "width": largest / 20}}
        trace = {"name": name, "x": at[among, 0], "y": at[among, 1], "mode": "markers", "marker": marker}
        if len(at) <= LABELLED:
            rows = zip(outlook.bus[among], back[among], strict=True)
            labels = [
                escape(style.shorten(bus, 12)) + f"<br>{clock(case, t)}" * int(t > now) for bus, t in rows
            ]
            trace |= {"mode": "markers+text", "text": labels, "textposition": "bottom center"}
        return trace | style.hover(texts[among].tolist()) | {"cliponaxis": False}

    hours = style.hour(case, now), style.hour(case, back.max(initial=now + 1))
    ticks = {key: style.clock_axis(*hours)[key] for key in ("tickvals", "ticktext")}
    scale = {"colorscale": "Viridis", "reversescale": True, "cmin": hours[0], "cmax": hours[1]}
    scale |= {
        "colorbar": ticks
        | {"title": {"text": "Back at", "side": "right"}, "thickness": 14, "outlinewidth": 0}
    }
    lines = segments(xy[case.line_ends]) | {"line": {"color": "#B8C0C9", "width": 1.2}, "showlegend": False}
    waiting = dots("Waiting", back > now, color=style.hour(case, back[back > now]), **scale)
    data = [lines, dots("Keeps its power", back <= now, color="white"), waiting | {"showlegend": False}]
    chance = {"p10": "an early estimate (p10)", "p50": "the median estimate", "p90": "a late estimate (p90)"}
    pad = (0.12 if len(at) <= LABELLED else 0.04) * np.ptp(xy, axis=0).max() or 1.0
    x, y = ({"visible": False, "range": [axis.min() - pad, axis.max() + pad]} for axis in xy.T)
    title = f"When power is back: {chance[quantile]}"
    layout = style.layout(title, xaxis=x, yaxis=y | {"scaleanchor": "x"}, height=500, showlegend=True)
    return style.figure({"data": data, "layout": layout})


def _promise(case: Case, row: Any, customers: int | None, now: int) -> str:
    who = f"Bus {escape(row.bus)}" + ("" if customers is None else f" (customers: {customers:,})")
    if row.p90 <= now:
        return f"{who} keeps its power"
    early, median, late = (clock(case, period) for period in (row.p10, row.p50, row.p90))
    return f"{who}<br>back at about {median}<br>80% chance: {early} to {late}"


def _require(case: Case, outlook: Any, quantile: str) -> None:
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case and then its outlook, not {case!r}")
    if not {"bus", *QUANTILES} <= set(getattr(outlook, "columns", ())):
        raise TypeError("expected the table that Restoration.outlook gives, with bus, p10, p50 and p90")
    if quantile not in list(QUANTILES):
        raise ValueError(f"quantile must be one of {', '.join(QUANTILES)}, not {quantile!r}")
    if unknown := [bus for bus in outlook.bus if bus not in case.bus_index]:
        raise ValueError(f"the outlook is of another case: {case.name} has no bus {unknown[0]!r}")
