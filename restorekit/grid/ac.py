"""The AC check: build one period as a pandapower net, run the full power flow, and look for violations.

LinDistFlow ignores losses, so its voltages are a little high. Here each island's slack supplies the losses.
"""

import copy
from functools import lru_cache
from math import inf, isnan, nan
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.zones import Grid, components, contract, storage_parts
from restorekit.networks.power_flow import power_flow

TOLERANCE = 1e-6  # in per unit of a voltage or of a rating


def period_net(case: Case, conditions: Conditions, dispatch: Dispatch) -> Any:
    """The period as a new net. Open lines and de-energised buses are out of service.

    An island's slack is its substation or, if it has none, the source that gives the most power. The slack
    holds the dispatch's voltage. Every other source, unit and store is an ``sgen`` with its dispatched power.
    """
    grid, intact = _prepared(case)
    net = copy.deepcopy(intact)
    island = components(len(case.buses), grid.line_ends[dispatch.closed])
    net.load["scaling"] = conditions.load * dispatch.served
    net.line["in_service"] = dispatch.closed[net.line.index]
    net.trafo["in_service"] = dispatch.closed[net.trafo.index]
    net.switch["closed"] = dispatch.closed[net.switch.element]

    ports = _ports(grid, conditions, dispatch)
    ports["island"] = island[ports.bus]
    if dispatch.source_kvar is None:
        demand = np.bincount(island[grid.load_bus], net.load.q_mvar * net.load.scaling, len(island))
        ports["kvar"] = _shared_kvar(ports, 1000 * demand)
    live = np.zeros(len(island), bool)
    live[ports.island[(ports.kind == "substation") | (ports.kw > 0)]] = True
    live[island[grid.load_bus[dispatch.served * grid.load_kw * conditions.load > 0]]] = True
    if dispatch.voltage is not None:
        live[island[np.isfinite(dispatch.voltage)]] = True
    net.bus["in_service"] = live[island]

    banks = ports[ports.kind == "capacitor"]
    net.shunt["q_mvar"] = -banks.kvar / 1000
    ports = ports[live[ports.island] & (ports.kind != "capacitor")]
    ranked = ports.assign(grid=ports.kind == "substation").sort_values(["grid", "kw"], ascending=False)
    slack = ranked.grid | ~ranked.island.duplicated()
    for table in ("ext_grid", "sgen", "storage"):
        net[table] = net[table].iloc[:0].copy()
    for port in ranked[slack].drop_duplicates("bus").itertuples():
        held = case.sources[port.Index].v_pu if port.grid else 1.0
        planned = nan if dispatch.voltage is None else dispatch.voltage[port.bus]
        pp.create_ext_grid(net, port.bus, held if isnan(planned) else planned, name=port.name)
    if len(others := ranked[~slack].sort_index()):
        pp.create_sgens(
            net, others.bus, others.kw / 1000, others.kvar / 1000, name=others.name, type=others.kind
        )
    return net


def check_period(case: Case, conditions: Conditions, dispatch: Dispatch) -> dict[str, Any]:
    """One row of the AC check. ``passed`` is True if the power flow converged and violates no limit.

    ``gap`` is the largest difference from LinDistFlow's voltage. It and the voltages are in per unit, and
    ``max_loading`` is in percent. An unknown value, such as the gap under island physics, is NaN.
    """
    row: dict[str, Any] = {"converged": False, "passed": False}
    row |= dict.fromkeys(
        ("v_min", "v_max", "max_loading", "voltage_violations", "loading_violations", "gap"), nan
    )
    if dispatch.failure:
        return row | {"note": f"the solver failed in this period: {dispatch.failure}"}
    net = period_net(case, conditions, dispatch)
    live = np.flatnonzero(net.bus.in_service)
    if not len(live):
        nothing = {"voltage_violations": 0, "loading_violations": 0, "note": "no island is live"}
        return row | {"converged": True, "passed": True} | nothing
    start = _no_load_voltage(case, dispatch, net) if dispatch.voltage is None else dispatch.voltage
    if len(net.ext_grid) and not _solved(net, np.where(start > 0, start, 1.0)):
        return row | {"note": "the AC flow did not converge"}
    v = net.res_bus.vm_pu.reindex(live).to_numpy()
    if np.isnan(v).any():
        return row | {"note": f"no source supplies bus {some(case.buses[i].name for i in live[np.isnan(v)])}"}

    outside = (v < net.bus.min_vm_pu[live] - TOLERANCE) | (v > net.bus.max_vm_pu[live] + TOLERANCE)
    loading = pd.concat([net.res_line.loading_percent, net.res_trafo.loading_percent])
    loading = loading[[case.lines[i].max_kva < inf for i in loading.index]]
    buses = [case.buses[i].name for i in live[outside]]
    lines = [case.lines[i].name for i in loading.index[loading > 100 * (1 + TOLERANCE)]]
    notes = [
        f"{what} {some(names)}" for what, names in (("voltage at", buses), ("loading of", lines)) if names
    ]
    return {
        "converged": True,
        "passed": not notes,
        "v_min": float(v.min()),
        "v_max": float(v.max()),
        "max_loading": float(loading.max()),
        "voltage_violations": len(buses),
        "loading_violations": len(lines),
        "gap": nan if dispatch.voltage is None else float(np.abs(v - dispatch.voltage[live]).max()),
        "note": "; ".join(notes),
    }


@lru_cache(maxsize=1)
def _prepared(case: Case) -> tuple[Grid, Any]:
    """A check needs a net for every period of a case, and copying a net is much faster than building one."""
    return contract(case), case.net


def _ports(grid: Grid, now: Conditions, dispatch: Dispatch) -> Any:
    """A table of the connected sources, mobile generators and stores. A source keeps its row number."""
    case = grid.case
    generator_bus = np.where([unit.kwh == inf for unit in case.units], now.unit_bus, -1)
    parts = [*case.sources, *case.units, *storage_parts(case)]
    kinds = [s.kind for s in case.sources] + ["generator"] * len(case.units) + ["store"] * len(now.setpoint)
    reactive: Any = (dispatch.source_kvar, dispatch.unit_kvar, dispatch.store_kvar)
    ports = pd.DataFrame(
        {
            "name": [part.name for part in parts],  # type: ignore[attr-defined]
            "kind": kinds,
            "bus": [
                *(case.bus_index[s.bus] for s in case.sources),
                *generator_bus,
                *grid.store_buses(now.unit_bus),
            ],
            "kw": np.concatenate([dispatch.source_kw, dispatch.unit_kw, dispatch.store_kw]),
            "kvar": 0.0 if dispatch.source_kvar is None else np.concatenate(reactive),
            "most_kvar": [part.kvar for part in parts],  # type: ignore[attr-defined]
        }
    ).astype({"bus": int, "most_kvar": float})
    return ports[ports.bus >= 0].copy()


def _shared_kvar(ports: Any, demand: Any) -> Any:
    """Each port's kvar under island physics, which does not dispatch reactive power.

    Capacitors give as much as they can, and the other ports share the rest in proportion to their kW.
    """

    def shares(weight: Any, need: Any) -> Any:
        return (weight / weight.groupby(ports.island).transform("sum") * need).fillna(0.0)

    rating = ports.most_kvar.where(ports.kind == "capacitor", 0.0).clip(upper=1e9)
    banks = shares(rating, demand[ports.island]).clip(0, rating)
    rest = demand[ports.island] - banks.groupby(ports.island).transform("sum")
    return banks + shares(ports.kw.clip(lower=0), rest).clip(-ports.most_kvar, ports.most_kvar)


def _no_load_voltage(case: Case, dispatch: Dispatch, net: Any) -> Floats:
    """The voltages with no load, as a starting point for Newton's method."""
    closed = [case.lines[i] for i in np.flatnonzero(dispatch.closed)]
    held = {case.buses[slack.bus].name: slack.vm_pu for slack in net.ext_grid.itertuples()}
    return power_flow(case.buses, closed, held, kva={}).voltage


def _solved(net: Any, start: Floats) -> bool:
    try:
        # Compiling pandapower's numba code would take longer than all the flows of a run.
        pp.runpp(
            net, init_vm_pu=start, init_va_degree="flat", max_iteration=30, tolerance_mva=1e-6, numba=False
        )
    except pp.LoadflowNotConverged:
        return False
    return True
