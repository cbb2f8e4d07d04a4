"""Figures of the table that ``study`` returns: box plots, paired differences and sensitivity to a setting."""

from typing import TYPE_CHECKING, Any

from restorekit.plots import style
from restorekit.plots.estimates import compared, factors, failures, paired, summary
from restorekit.plots.report import page
from restorekit.plots.style import Spec, label

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["boxes", "differences", "page", "sensitivity"]

TITLES = {
    "economic_loss": "Economic loss (&#36;)",
    "energy_not_served_kwh": "Energy not served (kWh)",
    "weighted_outage_hours": "Weighted outage (h)",
    "saidi_minutes": "SAIDI (min)",
    "periods": "Time to restore (periods)",
    "decision_seconds": "Slowest decision (s)",
    "seconds": "Time for a run (s)",
    "actions": "Candidates, K<sub>a</sub>",
    "scenarios": "Scenarios, N<sub>S</sub>",
}
NUMBER = ",.6~r"


def boxes(runs: "DataFrame", index: str = "economic_loss") -> Any:
    """Draw the distribution of an index over the seeds, for each case, policy and setting.

    Parameters
    ----------
    runs
        The table that ``study`` returns.
    index
        The column to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        Box plots. A dot is one run, and a dashed line is the mean.

    Examples
    --------
    >>> import restorekit as rk
    >>> policies = {"near": rk.Priority("distance"), "large": rk.Priority("load")}
    >>> runs = rk.study("case33", policies, 3, "serial", physics="islands", progress=False)
    >>> boxes(runs).layout.yaxis.ticktext
    ('near', 'large')
    """
    by, traces, names = factors(runs, index), [], []
    colours = _colours(runs["policy"])
    for row, (_, group) in enumerate(runs.groupby(by, sort=False, dropna=False)):
        names.append(_name(group.iloc[0], by))
        done, colour = group.dropna(subset=[index]), colours[group["policy"].iloc[0]]
        texts = [f"seed {seed}: {value:,.2f}" for seed, value in zip(done["seed"], done[index], strict=True)]
        dots = {"x": done[index].tolist(), "y": [row] * len(done), **style.hover(texts)}
        if len(done) > 1:
            box = {"type": "box", "orientation": "h", "boxpoints": "all", "pointpos": 0, "jitter": 0.6}
            look = {"line": {"color": colour, "width": 1.5}, "fillcolor": style.translucent(colour, 0.15)}
            marker = {"color": colour, "size": 5, "opacity": 0.7}
            traces.append(dots | box | look | {"boxmean": True, "hoveron": "points", "marker": marker})
        else:
            traces.append(dots | {"mode": "markers", "marker": {"color": colour, "size": 11}})
    seeds = runs["seed"].nunique()
    title = f"{seeds} seeds, each a dot; a dashed line is a mean" if seeds > 1 else "One seed"
    axis = style.axis(_title(index), tickformat=NUMBER, rangemode="normal" if seeds > 1 else "tozero")
    return _rows(title, traces, names, axis, runs)


def differences(
    runs: "DataFrame", baseline: Any = None, index: str = "economic_loss", by: str | None = None
) -> Any:
    """Draw the paired differences from a baseline.

    Parameters
    ----------
    runs, baseline, index, by
        As in ``paired``.

    Returns
    -------
    plotly.graph_objects.Figure
        Each mean difference, with its 95% confidence interval.

    Examples
    --------
    >>> import restorekit as rk
    >>> policies = {"near": rk.Priority("distance"), "large": rk.Priority("load")}
    >>> runs = rk.study("case33", policies, 3, "serial", physics="islands", progress=False)
    >>> differences(runs, "near").layout.title.text
    'Against near, with 95% intervals'
    """
    by, baseline = compared(runs, baseline, index, by)
    gaps, labels = paired(runs, baseline, index, by=by), factors(runs, index, by)
    if gaps.empty:
        raise ValueError(f"the study has only one {by}, so there is no difference to draw")
    colours = _colours(runs[by])
    traces = [
        _points(gaps.loc[[row]], "difference", "x", colours[gaps[by][row]]) | {"y": [row], "mode": "markers"}
        for row in gaps.index
    ]
    title = f"Against {label(baseline)}, with 95% intervals"
    axis = _difference_axis(index) | {"rangemode": "tozero"}
    return _rows(title, traces, [_name(row, labels) for row in gaps.to_dict("records")], axis, runs)


def sensitivity(runs: "DataFrame", setting: str, index: str = "economic_loss", baseline: Any = None) -> Any:
    """Draw the mean of an index against the values of one setting.

    Parameters
    ----------
    runs
        The table that ``study`` returns.
    setting
        A setting of the study, or "case".
    index
        The column to draw.
    baseline
        A value of the setting. If it is given, the paired differences from that value are drawn instead.
        Their intervals are narrower, because they leave out the variation between seeds.

    Returns
    -------
    plotly.graph_objects.Figure
        A line for each policy, with 95% confidence intervals.

    Examples
    --------
    >>> import restorekit as rk
    >>> how = {"settings": {"crews": [1, 2]}, "physics": "islands", "progress": False}
    >>> runs = rk.study("case33", rk.Priority(), 3, "serial", **how)
    >>> sensitivity(runs, "crews").data[0].x
    (1, 2)
    """
    import pandas as pd

    labels = factors(runs, index, setting)
    others = [name for name in labels if name != setting]
    if runs[setting].nunique() < 2:
        raise ValueError(f"the study has only one value of {setting}; give it several in settings")
    table, column, y_axis = summary(runs, index), "mean", style.axis(_title(index), tickformat=NUMBER)
    title = "Mean over the seeds, with 95% intervals"
    if baseline is not None:
        itself = table.loc[table[setting] == baseline, labels].assign(difference=0.0)
        table = pd.concat([paired(runs, baseline, index, by=setting), itself])
        column, y_axis = "difference", _difference_axis(index)
        title = f"Against {label(setting)} = {label(baseline)}, with 95% intervals"

    values = runs[setting].dropna().drop_duplicates().tolist()
    numeric = all(type(value) in (int, float) for value in values)
    place = {value: value if numeric else i for i, value in enumerate(values)}
    table, traces = table.assign(_place=table[setting].map(place)), []
    for i, (_, line) in enumerate(table.groupby(others or (lambda _: 0), sort=False, dropna=False)):
        line, colour = line.sort_values("_place"), style.PALETTE[i % len(style.PALETTE)]
        dash = ("solid", "dash", "dot")[i // len(style.PALETTE) % 3]
        trace = _points(line, column, "y", colour) | {"x": line["_place"].tolist(), "mode": "lines+markers"}
        traces.append(trace | {"name": _name(line.iloc[0], others), "line": {"dash": dash, "color": colour}})
    x_axis = style.axis(_title(setting), tickvals=list(place.values()), ticktext=[label(v) for v in place])
    if numeric and min(values) > 0 and max(values) >= 20 * min(values):
        x_axis["type"] = "log"
    layout = style.layout(title, xaxis=x_axis, yaxis=y_axis)
    return style.figure({"data": traces, "layout": layout}, failures(runs))


def _rows(title: str, traces: list[Spec], names: list[str], x_axis: Spec, runs: "DataFrame") -> Any:
    """A figure with a row for each name, from the top down. Rows are numbered, since names may coincide."""
    y_axis = style.axis(tickvals=list(range(len(names))), ticktext=names, range=[len(names) - 0.4, -0.6])
    layout = style.layout(title, xaxis=x_axis, yaxis=y_axis, showlegend=False, height=130 + 42 * len(names))
    return style.figure({"data": traces, "layout": layout}, failures(runs))


def _points(table: "DataFrame", column: str, axis: str, colour: str) -> Spec:
    """Means along one axis, with their intervals as error bars."""
    rows = list(zip(table[column], table["low"], table["high"], strict=True))
    texts = [
        f"{mean:,.2f}" + (f" ({low:,.2f} to {high:,.2f})" if low <= high else "") for mean, low, high in rows
    ]
    bars = {"array": (table["high"] - table[column]).fillna(0).tolist(), "color": colour, "thickness": 1.5}
    marker = {"color": colour, "size": 8}
    return {axis: table[column].tolist(), f"error_{axis}": bars, "marker": marker} | style.hover(texts)


def _difference_axis(index: str) -> Spec:
    title = f"{_title(index)}: difference with the same seeds"
    return style.axis(title, tickformat=NUMBER, zeroline=True, zerolinecolor=style.INK)


def _colours(labels: Any) -> dict[Any, str]:
    return {name: style.PALETTE[i % len(style.PALETTE)] for i, name in enumerate(dict.fromkeys(labels))}


def _name(row: Any, columns: list[str]) -> str:
    parts = (label(row[c]) if c in ("case", "policy") else f"{label(c)} {label(row[c])}" for c in columns)
    return ", ".join(parts)


def _title(column: str) -> str:
    return TITLES.get(column) or style.escape(column.replace("_", " ").capitalize())
