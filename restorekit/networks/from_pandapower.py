"""The buses, loads and sources of a pandapower net."""

import json
import re
from collections.abc import Iterator, Mapping
from math import inf, nan, sqrt
from typing import Any

from restorekit.case.errors import CaseError
from restorekit.case.limits import MAX_BUSES
from restorekit.case.parts import Battery, Bus, Source
from restorekit.networks.draft import Draft
from restorekit.networks.pandapower_branches import add_branches
from restorekit.networks.pandapower_tables import Row, rows

Net = Mapping[str, Any]
Buses = dict[Any, Bus | None]  # by pandapower's index; None if out of service

KVAR_PER_KW = 0.75  # a power factor of 0.8, for a generator or battery with no reactive limit
STORAGE_HOURS = 2.0  # for a battery with no capacity
UNSUPPORTED = ("dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "controller")
DIRECT_CURRENT = ("bus_dc", "line_dc", "source_dc", "load_dc")


def from_pandapower(net: Net) -> Draft:
    """The parts of a net, or of its tables by name. The net is not changed."""
    if not hasattr(net.get("bus"), "columns"):
        raise CaseError("not a pandapower net, for it has no table of buses")
    if len(net["bus"]) > MAX_BUSES:
        raise CaseError(f"it has {len(net['bus']):,} buses, and the limit is {MAX_BUSES:,}; cut it down")
    if "p_kw" in getattr(net.get("load"), "columns", ()):
        raise CaseError(
            "it is in the format of pandapower 1; open it in a current pandapower and save it again"
        )
    draft = Draft()
    buses = _add_buses(draft, net)
    add_branches(draft, net, buses)
    _add_loads(draft, net, buses)
    _add_sources(draft, net, buses)
    _add_batteries(draft, net, buses)
    for table in UNSUPPORTED + DIRECT_CURRENT:
        for row in rows(net, table):
            draft.note(f"left out, as the model has no {table}", row.label)
    return draft


def _add_buses(draft: Draft, net: Net) -> Buses:
    old_positions = {row.index: (row.get("x", nan), row.get("y", nan)) for row in rows(net, "bus_geodata")}
    buses: Buses = {}
    for row in rows(net, "bus"):
        buses[row.index] = None
        if not row.flag("in_service"):
            draft.note("left out, as out of service", f"bus {row.name or row.index}")
            continue
        if not row["vn_kv"] > 0:
            raise CaseError(f"bus {row.name or row.index} has a nominal voltage of {row['vn_kv']} kV; set it")
        name = draft.unique("bus", row.name or str(row.index), row.index)
        x, y = old_positions.get(row.index) or _position(row)
        bus = Bus(name, x, y, float(f"{row['vn_kv']:.10g}"))
        low, high = float(row.get("min_vm_pu", 0)), float(row.get("max_vm_pu", 2))  # pandapower's "no limit"
        low, high = low if low > 0 else bus.v_min, high if high < 2 else bus.v_max
        buses[row.index] = bus = bus._replace(v_min=low, v_max=high) if low < high else bus
        draft.buses.append(bus)
    return buses


def _position(row: Row) -> tuple[float, float]:
    try:
        point = row.get("geo")
        while isinstance(point, str):  # Excel files hold GeoJSON as a string within a string
            point = json.loads(point)
        x, y, *_ = point["coordinates"]  # type: ignore[index]
        return float(x), float(y)
    except (TypeError, ValueError, KeyError):
        return nan, nan


def _is_live(row: Row, buses: Buses) -> bool:
    if row["bus"] not in buses:
        raise CaseError(
            f"{row.table} {row.index} is at bus {row['bus']}, which does not exist; move or drop it"
        )
    return row.flag("in_service") and buses[row["bus"]] is not None


def _live(draft: Draft, net: Net, buses: Buses, *tables: str) -> Iterator[tuple[Row, Any]]:
    """Each element in service, with its bus. The others are noted."""
    for table in tables:
        for row in rows(net, table):
            if _is_live(row, buses):
                yield row, buses[row["bus"]]
            else:
                draft.note("left out, as out of service", row.label)


def _power(row: Row) -> tuple[float, float]:
    """An element's kW and kvar, after scaling."""
    if row.table == "motor":
        p = row["pn_mech_mw"] * row.get("loading_percent", 100) / row.get("efficiency_percent", 100)
        q = p * sqrt(1 / row["cos_phi"] ** 2 - 1)
    elif row.table.startswith("asymmetric"):
        p, q = (
            sum(row.get(column.format(phase), 0) for phase in "abc") for column in ("p_{}_mw", "q_{}_mvar")
        )
    else:
        p, q = row["p_mw"], row.get("q_mvar", 0)
    scale = 1000.0 * row.get("scaling", 1)
    return float(p) * scale, float(q) * scale


def _add_loads(draft: Draft, net: Net, buses: Buses) -> None:
    lost = []
    for row in (row for table in ("load", "asymmetric_load", "motor") for row in rows(net, table)):
        if _is_live(row, buses):
            draft.add_demand(row.label, buses[row["bus"]].name, *_power(row))  # type: ignore[union-attr]
        else:
            lost.append((row.label, _power(row)[0]))
    total = sum(kw for _, kw in lost)
    for label, _ in lost:
        draft.note(f"{total:,.1f} kW of load left out, as it or its bus is out of service", label)
    for row, _ in _live(draft, net, buses, "ward", "xward"):
        kw = 1000 * (row.get("ps_mw", 0) + row.get("pz_mw", 0))
        draft.note(
            "left out, as they stand for grids outside", f"{row.table} {row.name or row.index} ({kw:,.1f} kW)"
        )


def _reactive_limit(row: Row, default: float) -> float:
    limits = [1000.0 * abs(row[column]) for column in ("min_q_mvar", "max_q_mvar") if column in row]
    return max(limits, default=default)


def _add_sources(draft: Draft, net: Net, buses: Buses) -> None:
    def add(row: Row, bus: Bus, *fields: Any, **more: Any) -> None:
        draft.sources.append(Source(draft.unique("source", row.label, row.index), bus.name, *fields, **more))

    for row, bus in _live(draft, net, buses, "ext_grid", "gen", "sgen", "asymmetric_sgen"):
        most = 1000.0 * row.get("max_p_mw", nan)
        if row.table == "ext_grid" or row.flag("slack", False):
            kw = most if most >= 0 else inf
            add(row, bus, "substation", kw, _reactive_limit(row, inf), v_pu=float(row.get("vm_pu", 1)))
            continue
        kw, kvar = _power(row)
        kind = f"{row.get('type', '')} {row.name}".lower()
        solar = bool(re.search(r"(?<![a-z])pv(?![a-z])|solar|photovolt", kind))
        if most > 0 and not (solar and kw > 0):
            kw = most
        limit = _reactive_limit(row, max(abs(kvar), KVAR_PER_KW * kw))
        if kw < 0:
            draft.note("negative generators became loads", row.label)
            draft.add_demand(row.label, bus.name, -kw, -kvar)
        elif not (kw or limit):
            draft.note("generators left out, as their power times their scaling is zero", row.label)
        else:
            add(row, bus, "pv" if solar else "turbine", kw, limit, "sun" if solar else "")
            if re.search(r"\bw[pt]\b|wind", kind):
                draft.note("wind plants became turbines of constant power", row.label)
    for row, bus in _live(draft, net, buses, "shunt"):
        scale = 1000.0 * (bus.kv / row.get("vn_kv", bus.kv)) ** 2
        if row["q_mvar"] < 0:  # the dispatch may switch in every step
            add(
                row,
                bus,
                "capacitor",
                0.0,
                -row["q_mvar"] * max(row.get("max_step", 1), row.get("step", 1)) * scale,
            )
        if row["q_mvar"] > 0 or row.get("p_mw"):
            kw = row.get("p_mw", 0) * row.get("step", 1) * scale
            draft.note("shunt reactors and shunt losses left out", f"{row.label} ({kw:,.1f} kW)")


def _add_batteries(draft: Draft, net: Net, buses: Buses) -> None:
    for row, bus in _live(draft, net, buses, "storage"):
        rated = max(abs(row.get("min_p_mw", 0)), abs(row.get("max_p_mw", 0))) or row.get("sn_mva", 0)
        kw, kwh = 1000.0 * rated or abs(_power(row)[0]), 1000.0 * row.get("max_e_mwh", 0)
        if not (0 < kw < inf or 0 < kwh < inf):
            draft.note("storage left out, as it has neither power nor capacity", row.label)
            continue
        if not (0 < kw < inf and 0 < kwh < inf):
            draft.note(
                f"storage with no power or no capacity was taken to last {STORAGE_HOURS:g} hours", row.label
            )
            kw, kwh = (kw, kw * STORAGE_HOURS) if 0 < kw < inf else (kwh / STORAGE_HOURS, kwh)
        initial = min(1.0, max(0.0, row.get("soc_percent", 100) / 100))
        reserve = min(initial, max(0.0, 1000 * row.get("min_e_mwh", 0) / kwh))
        name, kvar = draft.unique("source", row.label, row.index), _reactive_limit(row, KVAR_PER_KW * kw)
        draft.batteries.append(Battery(name, bus.name, kw, kwh, initial, reserve, kvar=kvar))
