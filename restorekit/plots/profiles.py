"""Profiles: load and sun through a day, and voltage along a feeder."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_SCENARIOS
from restorekit.plots import style
from restorekit.plots.runs import require_period, require_result
from restorekit.plots.style import Spec, clock, escape, hour, segments
from restorekit.sim.model import build_model
from restorekit.sim.result import Result, bus_islands
from restorekit.sim.scenarios import PLANNER, draw, forecast, truth


def scenario_fans(case: Case, scenarios: int = 200, seed: int = 0) -> Any:
    """Draw a day of load and sun: the planner's scenarios, the forecast, and the truth.

    Parameters
    ----------
    case
        The case whose curves and forecast errors are drawn.
    scenarios
        How many scenarios to sample.
    seed
        Fixes the scenarios and the truth.

    Returns
    -------
    plotly.graph_objects.Figure
        One panel for each curve. The bands hold 50% and 90% of the scenarios.

    Examples
    --------
    >>> import restorekit as rk
    >>> rk.plots.scenario_fans(rk.load_case("tiny"), scenarios=20).layout.title.text
    '20 scenarios of a day'
    """
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, not {case!r}; get one from restorekit.load_case")
    require_whole("scenarios", scenarios, 1, MAX_SCENARIOS)
    require_whole("seed", seed, 0)
    model = build_model(case)
    days = draw(model, scenarios, np.random.default_rng([seed, PLANNER])), forecast(model), truth(model, seed)
    panels = {"load": [day.load for day in days]}
    panels |= {name: [day.sun[..., k] for day in days] for k, name in enumerate(model.grid.curves)}
    x = hour(case, np.arange(len(days[1].load)))
    layout = style.layout(f"{scenarios:,} scenarios of a day", height=140 + 170 * len(panels))
    layout["xaxis"] = style.clock_axis(x[0], x[-1], anchor=f"y{len(panels)}" if len(panels) > 1 else "y")
    data: list[Spec] = []
    for i, (name, (drawn, mean, true)) in enumerate(panels.items()):
        suffix, top = str(i + 1) if i else "", 1 - i / len(panels)
        title, domain = f"{escape(name)}, of nominal", [max(0, top - 0.9 / len(panels)), top]
        layout[f"yaxis{suffix}"] = style.axis(title, domain=domain, tickformat=".0%", rangemode="tozero")
        traces: list[Spec] = []
        for share, opacity in ((90, 0.25), (50, 0.45)):
            low, high = np.percentile(drawn, [50 - share / 2, 50 + share / 2], axis=0)
            traces.append(style.band(x, low, high, style.SKY, opacity) | {"name": f"{share}% of scenarios"})
        for label, y, colour in (("Forecast", mean, style.BLUE), (f"Truth of seed {seed}", true, style.RED)):
            texts = [f"{label}, {clock(case, t)}: {value:.0%}" for t, value in enumerate(y)]
            line = {"x": x, "y": y, "mode": "lines", "line": {"color": colour, "width": 1.6}}
            traces.append(line | {"name": label} | style.hover(texts))
        data += [t | {"yaxis": f"y{suffix}", "legendgroup": t["name"], "showlegend": not i} for t in traces]
    return style.figure({"data": data, "layout": layout})


def voltages(result: Result, period: int = 0) -> Any:
    """Draw the voltage of each energised bus against its distance from its island's source.

    Parameters
    ----------
    result
        A run under DistFlow physics.
    period
        The period to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        The voltage profile, with the voltage limits of the buses.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority())
    >>> rk.plots.voltages(result, 4).layout.title.text
    'Voltages at 12:00 (period 4)'
    """
    require_result(result)
    require_period(period, len(result.steps) - 1)
    case, step = result.case, result.steps[period]
    if (voltage := step.dispatch.voltage) is None:
        raise ValueError("island physics has no voltages; draw result.replay('distflow') instead")
    ends = result.model.grid.line_ends[step.dispatch.closed]
    (island, on_grid), live = bus_islands(result.model.grid, step), np.isfinite(voltage)
    feeds = [case.bus_index[source.bus] for source in case.sources if source.kind == "substation"]
    # An island without a substation is measured from its highest voltage, where power enters.
    by_voltage = np.argsort(-np.nan_to_num(voltage), kind="stable")
    peaks = by_voltage[np.unique(island[by_voltage], return_index=True)[1]]
    graph = coo_array((np.ones(len(ends)), ends.T.astype(np.int32)), shape=(len(island),) * 2).tocsr()
    depth = dijkstra(graph, directed=False, indices=[*feeds, *peaks[~on_grid[peaks]]], min_only=True)
    points, data = np.c_[depth, voltage], []
    for name, among, colour in (
        ("On the grid", on_grid, style.BLUE),
        ("In an island", ~on_grid, style.GREEN),
    ):
        buses, lines = np.flatnonzero(among & live), ends[(among & live)[ends[:, 0]]]
        texts = [f"Bus {escape(case.buses[b].name)}: {voltage[b]:.4f} pu" for b in buses]
        look: Spec = {"line": {"color": colour, "width": 1.2}, "marker": {"color": colour, "size": 5}}
        look |= {"name": name, "legendgroup": name}
        dots = {"x": depth[buses], "y": voltage[buses], "mode": "markers", **style.hover(texts)}
        if len(buses) > 1000:  # so many dots would hide the lines, and slow the browser
            dots |= {"mode": "lines", "line": {"width": 0}}
        data += [look | segments(points[lines]), look | dots | {"showlegend": False}] * bool(len(buses))
    limits = [min(bus.v_min for bus in case.buses), max(bus.v_max for bus in case.buses)]
    bounds = np.array([[[0, v], [max(1, depth[live].max(initial=0)), v]] for v in limits if 0 < v < 2])
    data.append(
        segments(bounds) | {"name": "Limits", "line": {"color": style.RED, "dash": "dash", "width": 1}}
    )
    layout = style.layout(
        f"Voltages at {clock(case, period)} (period {period})",
        xaxis=style.axis("Lines from the source"),
        yaxis=style.axis("Voltage (per unit)"),
        showlegend=True,
    )
    return style.figure({"data": data, "layout": layout}, result.caveats)
