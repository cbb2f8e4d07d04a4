"""The explorer's charts of one storm. Each fills a small panel, whose title and key are in the page."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from textwrap import wrap
from typing import Any

import numpy as np

from restorekit.plots import style
from restorekit.plots.decision import convergence_spec, ranking
from restorekit.plots.estimates import estimate
from restorekit.plots.schedule import gantt_spec
from restorekit.plots.style import Spec, escape
from restorekit.plots.timelines import curves_spec
from restorekit.sim.action import Trial
from restorekit.sim.result import Result
from restorekit.studies.review import Account
from restorekit.widgets.words import dollars

DASHES = ("solid", "6px,3px", "2px,2px", "10px,2px,2px,2px", "12px,5px", "2px,6px")  # not by colour alone
ROLES = {  # symbol, colour, size
    "Winner": ("star", style.BLUE, 15),
    "Winner and base pick": ("star", style.BLUE, 15),
    "Base pick": ("diamond", style.ORANGE, 11),
    "Your order": ("square", style.GREEN, 11),
    "": ("circle", style.GREY, 6),
}
FLAG: Spec = {"showarrow": False, "borderpad": 0, "bgcolor": "white", "height": 11, "font": {"size": 11}}


def panel(data: list[Spec], x: Spec, y: Spec, **layout: Any) -> Spec:
    """A figure with no title, no legend and no zoom."""
    axes = {"xaxis": x | {"fixedrange": True}, "yaxis": y | {"fixedrange": True}}
    small = {"showlegend": False, "margin": {"l": 6, "r": 16, "t": 8, "b": 4}}
    return {"data": data, "layout": style.layout("", **axes | small | layout)}


def candidates(trials: Sequence[Trial], given: int | None) -> Spec:
    """Q-values, best first, about the base pick's. A point's ``customdata`` is its position in ``trials``.

    A whisker is the 95% interval of the difference from the base pick on the same scenarios, so one that
    crosses the line is not significant. A candidate that was eliminated early is drawn at that difference.
    """
    base, order = next((t for t in trials if t.base), trials[0]), ranking(trials)
    level, roles = base.costs.mean(), [_role(trials[i], i == given) for i in order]
    gap, margin = np.array([estimate(trials[i].costs - base.costs) for i in order]).T
    symbols, colours, sizes = zip(*(ROLES[role] for role in roles), strict=True)
    points = {"x": np.arange(1, len(order) + 1), "y": level + gap, "customdata": order, "mode": "markers"}
    points["marker"] = {
        "symbol": symbols,
        "color": colours,
        "size": sizes,
        "opacity": 1,
        "line": {"width": 0},
    }
    points["error_y"] = {"array": margin, "color": style.GREY, "thickness": 1.2, "width": 0}
    points |= {"cliponaxis": False, "hoverinfo": "none"}
    pad, ranks = 0.5 + len(order) / 60, style.axis(showgrid=False, showticklabels=False, showspikes=False)
    ranks["range"] = [1 - pad, len(order) + pad]
    names = [trials[i].candidate for i in order]
    if sum(map(len, names)) <= 70 and len(names) <= 5:
        lines = ([role, *wrap(name, 48 // len(names))] for role, name in zip(roles, names, strict=True))
        ticks = ["<br>".join(escape(line) for line in tick if line) for tick in lines]
        ranks |= {"showticklabels": True, "tickvals": points["x"], "ticktext": ticks, "tickangle": 0}
    line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "layer": "below"}
    line["line"] = {"color": style.ORANGE, "width": 1.5}
    y = style.axis("Loss ahead", **style.DOLLARS)
    bottoms, tops = (level + gap + side * np.nan_to_num(margin) for side in (-1, 1))
    low, high = min(bottoms.min(), level - 10), max(tops.max(), level + 10)  # or the ticks would be in cents
    flags, poles = ([], []) if "ticktext" in ranks else _flags(names, roles)
    if flags:  # the names need room above the points that they pass over
        passed = tops if flags[-1]["x"] > len(tops) / 4 else tops[: 1 + len(tops) * 3 // 4]
        high = max(high, low + (passed.max() - low) / (1 - 0.1 * len(flags)))
    y["range"] = [low - 0.06 * (high - low), high + 0.03 * (high - low)]
    drawn = {"shapes": [line, *poles], "annotations": flags}
    return panel([points], ranks, y, hovermode="x", hoverdistance=60, **drawn)


def _role(trial: Trial, given: bool) -> str:
    if trial.chosen:
        return "Winner and base pick" if trial.base else "Winner"
    return "Your order" if given else "Base pick" * trial.base


def _flags(names: list[str], roles: list[str]) -> tuple[list[Spec], list[Spec]]:
    """The names of the candidates with a role and of the two best others, each on a line to its point."""
    flags: list[Spec] = []
    poles: list[Spec] = []
    rivals = [rank for rank, role in enumerate(roles, 1) if not role][:2]
    for rank, (name, role) in enumerate(zip(names, roles, strict=True), 1):
        if role or rank in rivals:
            down, text = 6 - 13 * len(flags), escape(style.shorten(f"{role or f'No. {rank}'}: {name}", 52))
            place = {"x": rank, "xanchor": "left", "yref": "paper", "y": 1, "yanchor": "top", "yshift": down}
            flags.append(place | FLAG | {"text": text})
            pole = _upright(rank, {"color": ROLES[role][1], "width": 1, "dash": "1px,2px"})
            poles.append(
                pole | {"layer": "below", "ysizemode": "pixel", "yanchor": 1, "y0": down - 2, "y1": -999}
            )
    return flags, poles


def settling(trials: Sequence[Trial]) -> Spec:
    """The lower half of ``plots.convergence``: the differences from the base pick, as scenarios are added."""
    spec = convergence_spec(trials, "")
    data = [trace | {"yaxis": "y"} for trace in spec["data"] if trace["yaxis"] == "y2"]
    return panel(data, style.axis("Scenarios so far"), style.axis("Q − base pick", tickformat="+$,~r"))


def curves(runs: Mapping[str, Result], loss: bool) -> Spec:
    """One of the two halves of ``plots.curves``."""
    spec = curves_spec(runs)
    data = [trace | {"xaxis": "x", "yaxis": "y"} for trace in spec["data"] if ("yaxis" in trace) == loss]
    for trace, dash in zip(data[::-1], cycle(DASHES)):
        trace["line"] = trace["line"] | {"dash": dash}
    floor = min(min(trace["y"]) for trace in data) // 10 * 10
    y = style.axis(ticksuffix="%", range=[min(floor, 90) - 1, 102])
    x = spec["layout"]["xaxis"] | {"domain": [0, 1], "title": {}}
    y = style.axis(rangemode="tozero", tickformat="$~s") if loss else y
    return panel(data, x, y, meta={"clock": True})


def schedule(result: Result, until: int) -> Spec:
    """``plots.gantt``, whose labels the browser fits to the room."""
    spec = gantt_spec(result, until)
    x, y = spec["layout"]["xaxis"] | {"title": {}}, spec["layout"]["yaxis"]
    return panel(spec["data"], x, y, barmode="overlay", meta={"bars": True, "clock": True})


def spread(accounts: Mapping[str, Account]) -> Spec:
    """For each order, its loss in every scenario, their mean, and what happened."""
    data: list[Spec] = []
    for row, (account, colour) in enumerate(zip(accounts.values(), (style.BLUE, style.GREEN), strict=True)):
        costs = account.costs[:400]
        dots = {"x": costs, "y": row + 0.3 * (np.arange(len(costs)) * 0.618 % 1 - 0.5), "hoverinfo": "skip"}
        data.append(dots | {"mode": "markers", "marker": {"color": colour, "size": 6, "opacity": 0.6}})
        marks: Spec = {"symbol": ["line-ns-open", "star"], "size": [26, 16], "color": style.INK}
        marks |= {"line": {"width": [3, 0]}, "opacity": 1}
        pair = {"x": [account.expected, account.real], "y": [row, row], "marker": marks}
        texts = [escape(f"Expected: {dollars(account.expected)}"), escape(f"Real: {dollars(account.real)}")]
        data.append(pair | {"mode": "markers", "cliponaxis": False, **style.hover(texts)})
    names = [escape(name).replace(" order", "<br>order") for name in accounts]
    rows = style.axis(tickvals=[0, 1], ticktext=names, range=[1.5, -0.5], showgrid=False)
    return panel(data, style.axis(nticks=5, **style.DOLLARS), rows)


def band(rank: int) -> Spec:
    """The patch that marks the candidate which the mouse is on."""
    pen = {"color": style.translucent(style.INK, 0.15), "width": 12}
    return {"shapes": [_upright(rank, pen)]}


def cursor(x: float) -> Spec:
    """The patch that marks a time."""
    return {"shapes": [_upright(x, {"color": style.INK, "width": 1.2})]}


def _upright(x: float, pen: Spec) -> Spec:
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": pen}
