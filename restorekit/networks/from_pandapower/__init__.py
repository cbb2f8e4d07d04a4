"""The buses, loads, sources and storage of a pandapower net."""

import json
import re
from collections.abc import Iterator, Mapping
from math import inf, nan, sqrt
from typing import Any

from restorekit.case.errors import CaseError
from restorekit.case.limits import MAX_BUSES
from restorekit.case.parts import Battery, Bus, Source
from restorekit.networks.defaults import KVAR_PER_KW
from restorekit.networks.draft import DISPATCHED, HOLDS_VOLTAGE, IDLING, OUT_OF_SERVICE, SHUNTS, Draft
from restorekit.networks.from_pandapower.branches import add_branches
from restorekit.networks.from_pandapower.flow import BRANCHES, CONSUMERS, PRODUCERS, copied_net, solve
from restorekit.networks.from_pandapower.tables import Row, rows

Net = Mapping[str, Any]

FORMAT = (3, 3)  # the newest of pandapower's formats whose columns are known here
STORAGE_HOURS = 2.0  # for a battery with no capacity
TABLES = {"bus", "ext_grid", "storage", "shunt", *BRANCHES, *CONSUMERS, *PRODUCERS}


def from_pandapower(net: Net) -> Draft:
    """The parts of a net, or of its tables by name. The net is not changed."""
    version = str(net.get("format_version", ""))
    if tuple(map(int, re.findall(r"\d+", version)[:2])) <= FORMAT:
        return _draft(net)
    newer = f"it is in pandapower's format {version}, newer than this restorekit knows"
    try:
        draft = _draft(net)
    except CaseError as error:
        raise CaseError(f"{newer}, so upgrade restorekit. As it was read, {error}") from None
    draft.note(f"{newer}, which may leave out", "new tables and columns")
    return draft


def _draft(net: Net) -> Draft:
    if not hasattr(net.get("bus"), "columns"):
        raise CaseError("not a pandapower net, because it has no table of buses")
    if len(net["bus"]) > MAX_BUSES:
        raise CaseError(f"it has {len(net['bus']):,} buses, and the limit is {MAX_BUSES:,}; use a part of it")
    if "p_kw" in getattr(net.get("load"), "columns", ()):
        raise CaseError(
            "it is in the format of pandapower 1; open it in a current pandapower and save it again"
        )
    draft = Draft()
    _add_buses(draft, net)
    add_branches(draft, net)
    _add_loads(draft, net)
    _add_sources(draft, net)
    _add_shunts(draft, net)
    _add_batteries(draft, net)
    for table in net:
        if table not in TABLES and "in_service" in getattr(net[table], "columns", ()):
            for row in rows(net, table):
                draft.note(f"left out, as the model has no {table}", row.label)
    for option in net.get("user_pf_options") or ():
        draft.note("options of pandapower's power flow left out", option)
    draft.solution = solve(lambda: copied_net(net), draft)
    return draft


def _add_buses(draft: Draft, net: Net) -> None:
    old_positions = {row.index: (row.get("x", nan), row.get("y", nan)) for row in rows(net, "bus_geodata")}
    for row in rows(net, "bus"):
        draft.numbered[row.index] = None
        if not row.flag("in_service"):
            draft.note(OUT_OF_SERVICE, f"bus {row.name or row.index}")
            continue
        if not row["vn_kv"] > 0:
            raise CaseError(f"bus {row.name or row.index} has a nominal voltage of {row['vn_kv']} kV; set it")
        x, y = old_positions.get(row.index) or _position(row)
        bus = Bus(row.name or str(row.index), x, y, float(f"{row['vn_kv']:.10g}"))
        draft.add_bus(row.index, bus, float(row.get("min_vm_pu", 0)), float(row.get("max_vm_pu", 2)))


def _position(row: Row) -> tuple[float, float]:
    try:
        point = row.get("geo")
        while isinstance(point, str):  # Excel files hold GeoJSON as a string within a string
            point = json.loads(point)
        x, y, *_ = point["coordinates"]  # type: ignore[index]
        return float(x), float(y)
    except (TypeError, ValueError, KeyError):
        return nan, nan


def _live_bus(draft: Draft, row: Row) -> Bus | None:
    """The element's bus, if both are in service."""
    bus = draft.bus(row["bus"], f"{row.table} {row.index}")
    return bus if row.flag("in_service") else None


def _live(draft: Draft, net: Net, *tables: str) -> Iterator[tuple[Row, Bus]]:
    """Each element in service, with its bus. The others are noted."""
    for table in tables:
        for row in rows(net, table):
            if bus := _live_bus(draft, row):
                yield row, bus
            else:
                draft.note(OUT_OF_SERVICE, row.label)


def _kva(row: Row) -> complex:
    """An element's set-point, after scaling."""
    if row.table == "motor":
        p = row["pn_mech_mw"] * row.get("loading_percent", 100) / row.get("efficiency_percent", 100)
        q = p * sqrt(1 / row["cos_phi"] ** 2 - 1)
    elif row.table.startswith("asymmetric"):
        p, q = (
            sum(row.get(column.format(phase), 0) for phase in "abc") for column in ("p_{}_mw", "q_{}_mvar")
        )
    else:
        p, q = row.get("p_mw", 0) if "max_p_mw" in row else row["p_mw"], row.get("q_mvar", 0)
    return complex(p, q) * (1000.0 * row.get("scaling", 1))


def _add_loads(draft: Draft, net: Net) -> None:
    lost = []
    for row in (row for table in ("load", "asymmetric_load", "motor") for row in rows(net, table)):
        if not (bus := _live_bus(draft, row)):
            lost.append((row.label, _kva(row).real))
            continue
        draft.add_demand(row.label, bus.name, _kva(row))
        if not _kva(row).real and (unused := [c for c in ("p_mw", "max_p_mw", "sn_mva") if row.get(c)]):
            advice = "scaling is 0" if unused[0] == "p_mw" else f"only {unused[0]} is set; copy it to p_mw"
            draft.note(f"loads draw p_mw × scaling, which is 0 kW where {advice}", row.label)
        if any(cell for column, cell in row.items() if column.startswith("const_")):
            draft.note("loads that vary with voltage draw constant power", row.label)
        if row.table == "asymmetric_load":
            draft.note("asymmetric loads were spread evenly over the phases", row.label)
    total = sum(kw for _, kw in lost)
    for label, _ in lost:
        draft.note(f"{total:,.1f} kW of load left out, as it or its bus is out of service", label)
    for row, _ in _live(draft, net, "ward", "xward"):
        kw = 1000 * (row.get("ps_mw", 0) + row.get("pz_mw", 0))
        draft.note(
            "left out, as they stand for grids outside", f"{row.table} {row.name or row.index} ({kw:,.1f} kW)"
        )


def _reactive_limit(draft: Draft, row: Row) -> float | None:
    if row.flag("reactive_capability_curve", False):
        draft.note("reactive capability curves were left out of", row.label)
    least, most = (1000.0 * row[column] if column in row else None for column in ("min_q_mvar", "max_q_mvar"))
    if row.table == "storage":  # it has the signs of a load
        least, most = most and -most, least and -least
    return draft.reactive_limit(row.label, least, most)


def _add_sources(draft: Draft, net: Net) -> None:
    for row, bus in _live(draft, net, "ext_grid", *PRODUCERS):
        most, limit = 1000.0 * row.get("max_p_mw", nan), _reactive_limit(draft, row)
        if row.table == "ext_grid" or row.flag("slack", False):
            kw, kvar = most if most >= 0 else inf, inf if limit is None else limit
            draft.add(
                Source(row.label, bus.name, "substation", kw, kvar, "", float(row.get("vm_pu", 1))), row.index
            )
            continue
        kva, kind = _kva(row), f"{row.get('type', '')} {row.name}".lower()
        solar = bool(re.search(r"(?<![a-z])pv(?![a-z])|solar|photovolt", kind))
        most = 0.0 if solar and kva.real > 0 else most  # PV cannot give more on request
        draft.add_generator(row.label, bus.name, kva, most, limit, solar, row.index)
        if row.table == "gen":
            draft.note(HOLDS_VOLTAGE, row.label)
        if re.search(r"\bw[pt]\b|wind", kind):
            draft.note("wind plants became turbines of constant power", row.label)


def _add_shunts(draft: Draft, net: Net) -> None:
    for row, bus in _live(draft, net, "shunt"):
        scale, step = 1000.0 * (bus.kv / row.get("vn_kv", bus.kv)) ** 2, row.get("step", 1)
        if row.flag("step_dependency_table", False):
            draft.note("tables of steps were left out, and even steps assumed, for", row.label)
        if row["q_mvar"] < 0:
            if step < row.get("max_step", 1):
                draft.note(DISPATCHED, row.label)
            kvar = -row["q_mvar"] * max(row.get("max_step", 1), step) * scale
            draft.add(Source(row.label, bus.name, "capacitor", 0.0, kvar), row.index)
        if row["q_mvar"] > 0 or row.get("p_mw"):
            kw = row.get("p_mw", 0) * step * scale
            draft.note(SHUNTS, f"{row.label} ({kw:,.1f} kW)")


def _add_batteries(draft: Draft, net: Net) -> None:
    for row, bus in _live(draft, net, "storage"):
        kw, kwh = _storage_kw(draft, row), 1000.0 * row.get("max_e_mwh", 0)
        has_power, has_capacity = kw < inf, 0 < kwh < inf
        if not (has_power or has_capacity):
            draft.note("storage left out, as it has neither power nor capacity", row.label)
            continue
        if not (has_power and has_capacity):
            draft.note(
                f"storage with no power or no capacity was taken to last {STORAGE_HOURS:g} hours", row.label
            )
            kw, kwh = (kw, kw * STORAGE_HOURS) if has_power else (kwh / STORAGE_HOURS, kwh)
        initial = min(1.0, max(0.0, row.get("soc_percent", 100) / 100))
        reserve = min(initial, max(0.0, 1000 * row.get("min_e_mwh", 0) / (kwh or 1)))
        limit = _reactive_limit(draft, row)
        kvar = max(abs(_kva(row).imag), KVAR_PER_KW * kw if limit is None else limit)
        battery = Battery(row.label, bus.name, kw, kwh, initial, reserve, kvar=kvar)
        if 0 < (efficiency := row.get("efficiency_percent", 0)) <= 100:
            share = efficiency / 100 if efficiency > 1 else float(efficiency)  # SimBench writes a share
            battery = battery._replace(charge_efficiency=share, discharge_efficiency=share)
        if row.get("self-discharge_percent_per_day"):
            draft.note(IDLING, row.label)
        if _kva(row):
            draft.note(DISPATCHED, row.label)
        draft.add(battery, row.index)


def _storage_kw(draft: Draft, row: Row) -> float:
    """The storage's limit on discharging, or inf if the row has none. Positive power is charging."""
    if "min_p_mw" not in row:
        return 1000.0 * (abs(row.get("max_p_mw", 0)) or row.get("sn_mva", 0)) or abs(_kva(row).real) or inf
    if row.get("max_p_mw", -row["min_p_mw"]) != -row["min_p_mw"] or row["min_p_mw"] >= 0:
        draft.note("min_p_mw, the limit on discharging storage, holds for charging too, at", row.label)
    return max(-1000.0 * row["min_p_mw"], -_kva(row).real, 0.0)
