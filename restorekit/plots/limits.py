"""Where the limits of a DistFlow run bind. The optimal power flow never breaks one: it sheds load instead."""

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.islands import pool
from restorekit.grid.zones import Grid
from restorekit.plots import style
from restorekit.plots.style import Spec, marks, segments
from restorekit.sim.step import Step

LOW = 0.01  # a voltage within so many per unit of its floor is low
FULL = 0.98  # and a line that carries this share of its rating is at its limit


def shed_for_limits(grid: Grid, step: Step) -> Bools:
    """The loads that lack power in an island that serves less than its pooled supply would."""
    if step.dispatch.voltage is None or step.dispatch.failure:
        return np.zeros(len(grid.load_kw), bool)
    islands, _ = pool(grid, step.conditions)
    island, price = np.array(islands.of)[grid.zone[grid.load_bus]], grid.prices[grid.load_level]
    worth = price * grid.load_kw * step.conditions.load
    served = np.bincount(island, worth * step.dispatch.served, len(islands.of))
    pooled = np.array([islands.value(i) for i in range(len(islands.of))])
    # A load that is too cheap for the pooled supply to reach is shed for lack of supply, not for a limit.
    reached = price >= np.array([islands.highest_unserved_price(i) for i in range(len(islands.of))])[island]
    return (served < pooled * (1 - 1e-4) - 0.01)[island] & reached & (step.dispatch.served < 1 - 1e-4)


def limit_marks(grid: Grid, xy: Floats, step: Step) -> list[Spec]:
    """The lines at their rating, and the buses whose voltage is low."""
    case, dispatch = grid.case, step.dispatch
    volts, kva = np.full(len(xy), np.nan), np.zeros(len(case.lines))
    if dispatch.voltage is not None and dispatch.line_kw is not None and dispatch.line_kvar is not None:
        volts, kva = dispatch.voltage, np.hypot(dispatch.line_kw, dispatch.line_kvar)
    low = np.flatnonzero(volts <= np.array([bus.v_min for bus in case.buses]) + LOW)
    low = low[np.argsort(volts[low])[:40]]  # a long feeder may have thousands
    full = np.flatnonzero(kva >= FULL * np.array([line.max_kva for line in case.lines]))
    ends, lines = xy[grid.line_ends[full]], [case.lines[i] for i in full]
    loaded = [
        f"{style.titled('Line', line.name)} is at its limit of {line.max_kva:,.0f} kVA" for line in lines
    ]
    sagging = [
        f"Bus {case.buses[b].name}: {volts[b]:.3f} pu, and its limit is {case.buses[b].v_min:g}" for b in low
    ]
    glow = {"name": "Line at its limit", "line": {"color": style.translucent(style.RED, 0.4), "width": 10}}
    flags = marks("", ends[:, 0] * 0.7 + ends[:, 1] * 0.3, loaded, "circle", style.RED, 4)
    dips = marks("Low voltage", xy[low], sagging, "triangle-down-open", style.RED, 19)
    dips["marker"]["line"]["width"] = 1.6
    return [
        segments(ends) | glow,
        flags | {"customdata": full, "showlegend": False},
        dips | {"showlegend": True},
    ]
