"""Runs over time: restoration curves, the loss by island, and the time that decisions took."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from restorekit.plots import style
from restorekit.plots.runs import Runs, caveats, labelled, moment, require_result, served_percent
from restorekit.plots.style import Spec, clock, escape, hour
from restorekit.sim.result import Result

NAMED_ISLANDS = 6  # as many as the palette has colours for


def curves(*results: Runs) -> Any:
    """Draw restoration curves: the share of the load that is served, and the loss so far.

    Parameters
    ----------
    *results
        Results, which are labelled by their policies, or a dict from label to result.

    Returns
    -------
    plotly.graph_objects.Figure
        One pair of curves for each result, against the time of day.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> rk.plots.curves({"base": result}).data[0].name
    'base'
    """
    runs = labelled(*results)
    return style.figure(curves_spec(runs), caveats(runs))


def curves_spec(runs: Mapping[str, Result]) -> Spec:
    """The figure of ``curves``."""
    data = []
    for i, ((label, result), colour) in enumerate(zip(runs.items(), cycle(style.PALETTE))):
        case, name = result.case, style.label(label, 90)
        periods = np.arange(len(result.steps) + 1)
        served = [served_percent(result, step) for step in result.steps]
        last = result.finished or not served
        served.append(served_percent(result, moment(result, len(served))) if last else served[-1])
        lost = np.cumsum([0, *(step.loss(result.model.grid) for step in result.steps)])
        texts = [
            f"{name}<br>{clock(case, t)}, period {t}<br>{served[t]:.0f}% served, &#36;{lost[t]:,.0f} lost"
            for t in periods.tolist()
        ]
        dash = "solid" if i < len(style.PALETTE) else "dot"
        line = {"color": colour, "width": 2 if i else 2.8, "dash": dash}
        shared = {"x": hour(case, periods), "mode": "lines" if result.steps else "markers", "name": name}
        shared |= {"legendgroup": str(i), "legendrank": i, "marker": {"color": colour}, **style.hover(texts)}
        data.append(shared | {"y": np.round(served, 2), "line": line | {"shape": "hv"}})
        data.append(shared | {"y": lost.round(2), "line": line, "xaxis": "x2", "yaxis": "y2"})
        data[-1]["showlegend"] = False
    layout = style.layout(
        "Restoration curves",
        xaxis=_clock_axis(runs, domain=[0, 0.55]),
        xaxis2=_clock_axis(runs, domain=[0.68, 1], anchor="y2", matches="x"),
        yaxis=style.axis("Load served", ticksuffix="%", range=[0, 103]),
        yaxis2=style.axis("Loss so far", anchor="x2", rangemode="tozero", tickformat="$~s"),
        showlegend=True,
    )
    ticks = layout["xaxis2"]
    ticks.update(tickvals=ticks["tickvals"][::2], ticktext=ticks["ticktext"][::2])
    return {"data": data[::-1], "layout": layout}  # the first run lies on top


def island_losses(result: Result) -> Any:
    """Draw the rate of loss over time, split by the islands that the storm left.

    Parameters
    ----------
    result
        The run to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        A stacked chart. The six islands with the largest loss are named after their most valuable load.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> rk.plots.island_losses(result).layout.title.text
    'Loss by island'
    """
    require_result(result)
    case, grid = result.case, result.model.grid
    zone, price, zones = grid.zone[grid.load_bus], grid.prices[grid.load_level], len(grid.firm)
    rates = np.zeros((len(result.steps) + 1, zones))
    for t, step in enumerate(result.steps):
        rates[t] = np.bincount(zone, price * step.shed_kw(grid), zones)
    costliest = [z for z in np.argsort(-rates.sum(axis=0), kind="stable") if rates[:, z].sum() > 0.005]
    bands = []
    for z, colour in zip(costliest[:NAMED_ISLANDS], style.PALETTE, strict=False):
        bus = case.buses[grid.load_bus[np.argmax((zone == z) * price * grid.load_kw)]]
        bands.append((f"Island of bus {bus.name}", rates[:, z], colour))
    if rest := costliest[NAMED_ISLANDS:]:
        bands.append((f"{len(rest)} more", rates[:, rest].sum(axis=1), style.GREY))
    data = [
        {
            "x": hour(case, np.arange(len(rate))),
            "y": rate.round(2),
            "name": escape(f"{name}: ${rate.sum() * case.hours:,.0f}"),
            "stackgroup": "loss",
            "line": {"shape": "hv", "width": 0, "color": colour},
            "fillcolor": style.translucent(colour, 0.85),
            **style.hover([escape(f"{name}, {clock(case, t)}: ${r:,.0f}/h") for t, r in enumerate(rate)]),
        }
        for name, rate, colour in bands
    ]
    layout = style.layout(
        "Loss by island" if data else "Loss by island: nothing was lost",
        xaxis=_clock_axis({"": result}),
        yaxis=style.axis("Loss per hour", rangemode="tozero", **style.DOLLARS),
        showlegend=True,
    )
    return style.figure({"data": data, "layout": layout}, result.caveats)


def decision_times(*results: Runs) -> Any:
    """Draw the seconds that each decision took, on a logarithmic scale.

    Parameters
    ----------
    *results
        Results, which are labelled by their policies, or a dict from label to result.

    Returns
    -------
    plotly.graph_objects.Figure
        One point for each decision.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> len(rk.plots.decision_times(result).data[0].y) == len(result.decisions)
    True
    """
    runs, data = labelled(*results), []
    symbols = cycle(["circle", "diamond", "square", "triangle-up", "x"])
    for label, result in runs.items():
        steps = [s for s in result.steps if (s.event or s.action.crews or s.action.notes) and s.seconds > 0]
        texts = [
            f"{clock(result.case, s.state.period)}: {s.seconds:.3g} s<br>{escape(s.action)}" for s in steps
        ]
        data.append(
            {
                "x": [hour(result.case, step.state.period) for step in steps],
                "y": [step.seconds for step in steps],
                "mode": "markers",
                "marker": {"size": 8, "symbol": next(symbols)},
                "cliponaxis": False,
                "name": style.label(label),
                **style.hover(texts),
            }
        )
    seconds = style.axis("Time to decide", type="log", dtick=1, tickformat="~g", ticksuffix=" s")
    layout = style.layout("Decision times", xaxis=_clock_axis(runs), yaxis=seconds, showlegend=True)
    return style.figure({"data": data, "layout": layout}, caveats(runs))


def _clock_axis(runs: Mapping[str, Result], **more: Any) -> Spec:
    start = min(hour(result.case, 0) for result in runs.values())
    end = max(hour(result.case, len(result.steps)) for result in runs.values())
    return style.clock_axis(start, end + 0.01 * (end - start), **more)
