"""The two charts of "Many storms": the difference in loss for each seed, and its mean.

A point that can be clicked has the ``customdata`` "seed|run|rival", so that it opens exactly what it shows.
"""

from collections.abc import Mapping

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.plots import style
from restorekit.plots.estimates import estimate
from restorekit.plots.style import Spec, escape
from restorekit.widgets.charts import DASHES, panel
from restorekit.widgets.words import signed

SYMBOLS = ("circle", "diamond", "square", "triangle-up", "star")

Gaps = Mapping[tuple[str, str], Floats]  # by (run, rival): the difference in loss for each seed


def pens(count: int) -> list[Spec]:
    """How each of so many differences is drawn."""
    looks = zip(style.PALETTE, DASHES, SYMBOLS, strict=False)
    return [{"color": colour, "dash": dash, "symbol": symbol} for colour, dash, symbol in looks][:count]


def comparison(gaps: Gaps, seeds: int, noun: str) -> tuple[Spec, Spec]:
    """The differences from each rival, and their means so far. ``noun`` is "Seed" or "Storm"."""
    each, means = [], []
    for ((name, rival), gap), pen in zip(gaps.items(), pens(len(gaps)), strict=True):
        x = np.arange(len(gap))
        texts = [escape(f"{noun} {seed}: {signed(gap[seed])} against {rival.lower()}") for seed in x]
        marker = {"color": pen["color"], "symbol": pen["symbol"], "size": 9 if seeds <= 60 else 5}
        each.append({"x": x, "y": gap, "mode": "markers", "marker": marker, "cliponaxis": False})
        each[-1] |= {"customdata": [f"{seed}|{name}|{rival}" for seed in x], **style.hover(texts)}
        counts = np.unique(np.linspace(1, len(gap), 60).round().astype(int))
        mean, margin = np.array([estimate(gap[:n]) for n in counts]).T
        sure = counts >= 4  # a band from fewer seeds would be too wide for the chart
        means.append(
            style.band(counts[sure], (mean - margin)[sure], (mean + margin)[sure], pen["color"], 0.16)
        )
        texts = [f"After {n}: {escape(signed(m, h))}" for n, m, h in zip(counts, mean, margin, strict=True)]
        line = {"color": pen["color"], "dash": pen["dash"], "width": 2.6}
        mode = "lines" if len(gap) > 1 else "markers"
        means.append({"x": counts, "y": mean, "mode": mode, "line": line} | style.hover(texts))
    across = style.axis(noun, range=[-1, seeds], showgrid=False, tickformat="d")
    so_far = style.axis(f"{noun}s so far", range=[0, seeds + 0.5], tickformat="d")
    return panel(each, across, _dollars()), panel(means, so_far, _dollars())


def sweep(gaps: Gaps, values: Mapping[str, int], setting: str, noun: str) -> tuple[Spec, Spec]:
    """The differences from the base policy against a setting. Runs that have no value are level lines."""
    x, each, means = [*values.values()], [], []
    swept = {pair: gap for pair, gap in gaps.items() if pair[0] in values}
    if swept:
        table = np.array([*swept.values()])  # [values, seeds]
        thin: Spec = {"mode": "lines+markers", "marker": {"size": 4}}
        thin["line"] = {"color": style.translucent(style.GREY, 0.7), "width": 1}
        for seed, column in list(enumerate(table.T))[-60:]:
            texts = [
                escape(f"{noun} {seed}, {name}: {signed(gap[seed])}") for (name, _), gap in swept.items()
            ]
            points = [f"{seed}|{name}|{rival}" for name, rival in swept]
            each.append({"x": x, "y": column, "customdata": points, **thin, **style.hover(texts)})
        mean, margin = np.array([estimate(row) for row in table]).T
        texts = [f"{name}: {escape(signed(m, h))}" for name, m, h in zip(values, mean, margin, strict=True)]
        look = {"line": {"color": style.BLUE, "width": 2.6}, "marker": {"size": 9}, **style.hover(texts)}
        means.append({"x": x, "y": mean, "error_y": {"array": margin}, "mode": "lines+markers"} | look)
    for pair, pen in zip((pair for pair in gaps if pair not in swept), pens(4)[1:], strict=False):
        level = {
            "x": [x[0], x[-1]],
            "y": [gaps[pair].mean()] * 2,
            "text": [pair[0], ""],
            "mode": "lines+text",
        }
        means.append(
            level | {"textposition": "top right", "line": {"color": pen["color"], "dash": pen["dash"]}}
        )
    axis = style.axis(setting, type="log", tickvals=x, range=np.log10([0.85 * x[0], 1.2 * x[-1]]))
    return panel(each, axis, _dollars()), panel(means, axis, _dollars())


def _dollars() -> Spec:
    zero = {"zeroline": True, "zerolinecolor": style.INK, "zerolinewidth": 1.5, "rangemode": "tozero"}
    return style.axis("Difference in loss", tickformat="$,~r", **zero)
