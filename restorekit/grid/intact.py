"""Load that a network cannot serve even with no fault. It counts as loss in every period of a storm."""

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
    """Find out whether a network can serve all its load when nothing is broken.

    The test uses the peak of the load curve, the lowest point of each curve of supply, and no storage
    or mobile units.

    Parameters
    ----------
    case
        The case to test. Its faults are ignored.
    physics
        "islands" checks only that each load is connected to enough supply. "distflow" also checks
        the limits on voltage, line loading and reactive power.
    solver
        The solver for the power flow. The default is HiGHS.

    Returns
    -------
    list of str
        A message for each cause of lost load, with a suggested fix. It is empty if all load is served.

    Examples
    --------
    >>> import restorekit as rk
    >>> intact_problems(rk.load_case("tiny"))
    []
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
    if dispatch.failure:
        return [*messages, f"the network's limits were not checked, as the solver failed: {dispatch.failure}"]
    demand = grid.load_kw * now.load
    if (lost := demand @ (pooled.served - dispatch.served)) > 1e-6 * demand.sum():
        buses = (case.loads[d].bus for d in np.flatnonzero(dispatch.served < pooled.served - 1e-6))
        messages.append(
            f"even with no fault, the network's limits shed {lost:,.1f} kW of the {demand.sum():,.1f} kW "
            f"peak (at bus {some(buses)}); {' or '.join(_fixes(case, dispatch)) or 'relax its limits'}"
        )
    return messages


def _fixes(case: Case, dispatch: Dispatch) -> Iterator[str]:
    """A suggestion for each kind of limit that the dispatch has reached."""
    voltage, p, q, kvar = (
        np.abs(np.asarray(values))
        for values in (dispatch.voltage, dispatch.line_kw, dispatch.line_kvar, dispatch.source_kvar)
    )
    held = {source.bus for source in case.sources if source.kind == "substation"}
    buses = [(bus, v) for bus, v in zip(case.buses, voltage, strict=True) if bus.name not in held]
    flow = np.max([p, q, (p + q) / sqrt(2)], axis=0)
    lines = zip(case.lines, flow, strict=True)
    sources = zip(case.sources, kvar, strict=True)
    for fix, names in (
        ("lower v_min of bus", [bus.name for bus, v in buses if v < bus.v_min + 1e-6]),
        ("raise v_max of bus", [bus.name for bus, v in buses if v > bus.v_max - 1e-6]),
        ("raise max_kva of", [line.name for line, kva in lines if kva > line.max_kva * (1 - 1e-6)]),
        (
            "raise kvar of",
            [s.name for s, size in sources if s.kind != "capacitor" and size >= s.kvar * (1 - 1e-6)],
        ),
    ):
        if names:
            yield f"{fix} {some(names, 4)}"
