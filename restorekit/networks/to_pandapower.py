"""A case's intact network as a pandapower net.

Every element's index is its position in its table of the case. So ``net.line`` and ``net.trafo``
share the positions of ``case.lines``, and ``ext_grid``, ``sgen`` and ``shunt`` those of ``case.sources``.
"""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from restorekit.case.case import Case
from restorekit.case.parts import Battery, Bus, Line, Load, Source

# Newton's method cannot hold a branch with no impedance, nor cross a near-ideal regulator from a flat start.
LEAST_IMPEDANCE = 1e-5  # per unit on the network's demand
REGULATOR_IMPEDANCE = 0.03  # more, for each per unit of boost
UNRATED_MVA = 1000.0  # a pandapower transformer needs a rating, since its impedance is relative to it


def to_pandapower(case: Case) -> Any:
    """The network at nominal demand and full sun, with ties open and turbines and batteries idle."""
    net = pp.create_empty_network(name=case.name)
    buses = _frame(case, case.buses, Bus)
    pp.create_buses(
        net,
        len(buses),
        buses.kv.to_numpy(float),
        name=buses.name.to_numpy(),
        geodata=[(float(bus.x), float(bus.y)) for bus in case.buses],
        min_vm_pu=buses.v_min.to_numpy(float),
        max_vm_pu=buses.v_max.to_numpy(float),
    )
    if case.lines:
        mva = sum(load.kw for load in case.loads) / 1000 or 1.0
        _add_branches(net, _frame(case, case.lines, Line), buses.kv.to_numpy(float), mva)
    if case.loads:
        loads = _frame(case, case.loads, Load)
        pp.create_loads(net, loads.bus, loads.kw / 1000, loads.kvar / 1000, price=loads.price.to_numpy())
    _add_sources(net, _frame(case, case.sources, Source))
    if case.batteries:
        stores = _frame(case, case.batteries, Battery)
        pp.create_storages(
            net,
            stores.bus,
            0.0,
            stores.kwh / 1000,
            name=stores.name,
            soc_percent=stores.initial * 100,
            min_e_mwh=stores.reserve * stores.kwh / 1000,
            min_p_mw=-stores.kw / 1000,
            max_p_mw=stores.kw / 1000,
        )
    return net


def _frame(case: Case, parts: tuple[Any, ...], kind: Any) -> Any:
    """A table of the case, with positions in place of the names of buses."""
    table = pd.DataFrame(list(parts), columns=kind._fields)
    for column in table.columns.intersection(["bus", "from_bus", "to_bus"]):
        table[column] = table[column].map(case.bus_index)
    return table


def _add_branches(net: Any, branches: Any, kv: Any, mva: float) -> None:
    branches["from_kv"], branches["to_kv"] = kv[branches.from_bus], kv[branches.to_bus] * branches.ratio
    least = (LEAST_IMPEDANCE + REGULATOR_IMPEDANCE * (branches.ratio - 1).abs()) * branches.to_kv**2 / mva
    branches["x_ohm"] = branches.x_ohm.mask(np.hypot(branches.r_ohm, branches.x_ohm) < least, least)
    is_line = (branches.ratio == 1) & (branches.from_kv == branches.to_kv)
    if len(lines := branches[is_line]):
        pp.create_lines_from_parameters(
            net,
            lines.from_bus,
            lines.to_bus,
            length_km=1.0,
            r_ohm_per_km=lines.r_ohm,
            x_ohm_per_km=lines.x_ohm,
            c_nf_per_km=0.0,
            max_i_ka=lines.max_kva / 1000 / np.sqrt(3) / lines.to_kv,
            name=lines.name,
            index=lines.index,
        )
    if len(trafos := branches[~is_line]):
        down = kv[trafos.from_bus] >= kv[trafos.to_bus]
        rating = (trafos.max_kva / 1000).replace([0, np.inf], UNRATED_MVA)
        percent = 100 * rating / trafos.to_kv**2
        pp.create_transformers_from_parameters(
            net,
            trafos.from_bus.where(down, trafos.to_bus),
            trafos.to_bus.where(down, trafos.from_bus),
            sn_mva=rating,
            vn_hv_kv=trafos.from_kv.where(down, trafos.to_kv),
            vn_lv_kv=trafos.to_kv.where(down, trafos.from_kv),
            vkr_percent=trafos.r_ohm * percent,
            vk_percent=np.copysign(np.hypot(trafos.r_ohm, trafos.x_ohm), trafos.x_ohm) * percent,
            pfe_kw=0.0,
            i0_percent=0.0,
            name=trafos.name,
            index=trafos.index,
        )
    if len(switches := branches[branches.switch != ""]):
        pp.create_switches(
            net,
            switches.from_bus.tolist(),
            switches.index.tolist(),
            ["l" if line else "t" for line in is_line[switches.index]],
            closed=(switches.switch == "closed").tolist(),
            name=switches.name.tolist(),
        )


def _add_sources(net: Any, sources: Any) -> None:
    for row in sources[sources.kind == "substation"].itertuples():
        limits = {"max_p_mw": row.kw / 1000, "max_q_mvar": row.kvar / 1000, "min_q_mvar": -row.kvar / 1000}
        pp.create_ext_grid(net, row.bus, row.v_pu, name=row.name, index=row.Index, **limits)
    if len(banks := sources[sources.kind == "capacitor"]):
        mvar = (banks.kvar / 1000).replace(np.inf, 0.0)
        pp.create_shunts(net, banks.bus, -mvar, name=banks.name, index=banks.index)
    if len(plants := sources[sources.kind.isin(["turbine", "pv"])]):
        pp.create_sgens(
            net,
            plants.bus,
            (plants.kw / 1000).where((plants.kind == "pv") & np.isfinite(plants.kw), 0.0),
            name=plants.name,
            index=plants.index,
            type=plants.kind.replace("pv", "PV"),
            max_p_mw=plants.kw / 1000,
            max_q_mvar=plants.kvar / 1000,
            min_q_mvar=-plants.kvar / 1000,
        )
