"""Load that a network cannot serve even with no fault. It is not the storm's doing, but counts as loss."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.supply import peak, supply_shortfalls
from restorekit.grid.islands import IslandPhysics
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.zones import contract


def intact_problems(case: Case, physics: str = "distflow", solver: str | None = None) -> list[str]:
    """A message for each cause of lost load in the intact network; none if it serves all.

    The test is the peak of the load curve, with the least sun and with no help from storage or mobile
    units. Under "islands" only paths and supply count. "distflow" adds voltage, line and kvar limits.
    """
    if physics not in ("distflow", "islands"):
        raise ValueError(f"physics must be 'distflow' or 'islands', not {physics!r}")
    messages = supply_shortfalls(case)
    if physics == "islands" or not case.loads:
        return messages
    from restorekit.grid.distflow import DistFlow

    grid = contract(case.replace(faults=(), units=(), batteries=()))
    least = {curve.name: min(curve.forecast) for curve in case.curves}
    sun = np.array([least[name] for name in grid.curves])
    now = Conditions(np.zeros(0, bool), peak(case), sun, np.zeros(0, int), np.zeros(0))
    pooled, dispatch = IslandPhysics(grid)(now), DistFlow(grid, solver)(now)
    demand = grid.load_kw * now.load
    if (lost := demand @ (pooled.served - dispatch.served)) > 1e-6 * demand.sum():
        buses = (case.loads[d].bus for d in np.flatnonzero(dispatch.served < pooled.served - 1e-6))
        messages.append(
            f"even with no fault, the network's limits shed {lost:,.1f} kW of the {demand.sum():,.1f} kW "
            f"peak (at bus {some(buses)}); {' or '.join(_cures(case, dispatch)) or 'ease its limits'}"
        )
    return messages


def _cures(case: Case, dispatch: Dispatch) -> Iterator[str]:
    """What to do about each kind of limit that the dispatch has reached."""
    voltage, p, q, kvar = (
        np.abs(np.asarray(values))
        for values in (dispatch.voltage, dispatch.line_kw, dispatch.line_kvar, dispatch.source_kvar)
    )
    held = {source.bus for source in case.sources if source.kind == "substation"}
    buses = [(bus, v) for bus, v in zip(case.buses, voltage, strict=True) if bus.name not in held]
    flow = np.max([p, q, (p + q) / sqrt(2)], axis=0)
    lines = zip(case.lines, flow, strict=True)
    sources = zip(case.sources, kvar, strict=True)
    for cure, names in (
        ("lower v_min of bus", [bus.name for bus, v in buses if v < bus.v_min + 1e-6]),
        ("raise v_max of bus", [bus.name for bus, v in buses if v > bus.v_max - 1e-6]),
        ("raise max_kva of", [line.name for line, kva in lines if kva > line.max_kva * (1 - 1e-6)]),
        (
            "raise kvar of",
            [s.name for s, size in sources if s.kind != "capacitor" and size >= s.kvar * (1 - 1e-6)],
        ),
    ):
        if names:
            yield f"{cure} {some(names, 4)}"
