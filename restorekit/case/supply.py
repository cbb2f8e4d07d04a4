"""Find load that a network cannot serve even without faults, because it lacks a path or enough power."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restorekit.case.case import Case
from restorekit.case.checks.wording import some


def peak(case: Case) -> float:
    """The highest forecast demand, as a share of the nominal demand."""
    return next((max(curve.forecast) for curve in case.curves if curve.name == "load"), 1.0)


def firm_kw(case: Case) -> Iterable[float]:
    """The power that each source can supply at every time of day."""
    least = {curve.name: min(curve.forecast) for curve in case.curves}
    for source in case.sources:
        share = 0.0 if source.kind == "capacitor" else least.get(source.curve, 1.0)
        yield source.kw * share if share else 0.0


def supply_shortfalls(case: Case) -> list[str]:
    """A message for each way in which the intact network, with its ties closed, cannot meet the peak."""
    n, ends = len(case.buses), case.line_ends
    count, island = connected_components(
        coo_array((np.ones(len(ends)), ends.T), shape=(n, n)), directed=False
    )
    load_at = island[[case.bus_index[load.bus] for load in case.loads]]
    source_at = island[[case.bus_index[source.bus] for source in case.sources]]
    demand = np.bincount(load_at, [load.kw for load in case.loads], count) * peak(case)
    supply = np.bincount(source_at, list(firm_kw(case)), count)
    fed = np.bincount(source_at, [source.kind != "capacitor" for source in case.sources], count) > 0

    messages = []
    if lost := demand[~fed].sum():
        buses = [load.bus for load, i in zip(case.loads, load_at, strict=True) if load.kw and not fed[i]]
        messages.append(
            f"even with no fault, {lost:,.1f} kW of load has no path to a source (at bus {some(buses)}); "
            "add a line or a source"
        )
    if (short := fed & (demand > supply * (1 + 1e-9))).any():
        messages.append(
            f"even with no fault, {(demand - supply)[short].sum():,.1f} kW of load cannot be served: "
            f"the peak is {demand[short].sum():,.1f} kW and its sources can always supply only "
            f"{supply[short].sum():,.1f} kW; raise a source's kw"
        )
    return messages
