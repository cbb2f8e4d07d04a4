"""MATPOWER cases, as ``.m`` or ``.mat`` files."""

from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np
from pandapower.converter.pypower import from_ppc
from scipy.io import loadmat

from restorekit.case.errors import CaseError
from restorekit.case.parts import Bus, Line, Source
from restorekit.networks.draft import HOLDS_VOLTAGE, OUT_OF_SERVICE, SHUNTS, Draft
from restorekit.networks.from_matpower.matlab import COLUMNS, HEADINGS, read_matlab
from restorekit.networks.from_pandapower.flow import solve

GENERATOR, REFERENCE, ISOLATED = 2, 3, 4  # types of bus
NOT_NEEDED = ("version", "gencost", "gentype", "genfuel", "bus_name", "areas")  # by a power flow


def read_matpower(path: Path) -> Draft:
    """The parts of a MATPOWER case. Buses are named by their numbers, and branches L1, L2, … in order."""
    is_text = path.suffix.lower() == ".m"
    mpc = read_matlab(path.read_text("utf-8-sig", "replace")) if is_text else _read_mat(path)
    if missing := [field for field in ("baseMVA", *HEADINGS) if field not in mpc]:
        raise CaseError(f"not a MATPOWER case, because it has no mpc.{missing[0]}; write one with savecase")
    tables = {field: _table(mpc, field) for field in HEADINGS}
    draft = Draft()
    _add_buses(draft, tables["bus"])
    _choose_reference(draft, tables["bus"], tables["gen"])
    _add_generators(draft, tables["gen"], dict(tables["bus"][:, :2].tolist()))
    _add_branches(draft, tables["branch"], float(mpc["baseMVA"]))
    for field in mpc:
        if field not in (*HEADINGS, "baseMVA", *NOT_NEEDED) and not field.startswith("__"):
            draft.note("left out, as the model has none", f"mpc.{field}")
    # pandapower's power flow is a port of MATPOWER's, which needs MATLAB.
    # On one base voltage, pandapower's converter keeps each tap on the side where MATPOWER has it.
    tables["bus"][:, COLUMNS["BASE_KV"]] = 1.0
    tables["gen"] = tables["gen"][tables["gen"][:, COLUMNS["GEN_STATUS"]] > 0]
    draft.solution = solve(lambda: from_ppc(tables | {"baseMVA": float(mpc["baseMVA"])}), draft)
    return draft


def _add_buses(draft: Draft, table: Any) -> None:
    for number, kind, pd, qd, gs, bs, _, _, _, kv, _, high, low in table.tolist():
        if number in draft.numbered:
            raise CaseError(f"mpc.bus lists bus {number:g} twice; delete or renumber one of the rows")
        name, draft.numbered[int(number)] = str(int(number)), None
        if kind == ISOLATED:
            draft.note("left out, as isolated", f"bus {name} ({1000 * pd:,.1f} kW of load)")
            continue
        if not kv > 0:
            kv = Bus(name).kv
            draft.note(f"buses with no base voltage got {kv} kV, which changes no per-unit figure", name)
        draft.add_bus(int(number), Bus(name, nan, nan, kv), low, high)
        draft.add_demand(f"load {name}", name, 1000 * complex(pd, qd))
        if bs > 0:
            draft.add(Source(f"C{name}", name, "capacitor", 0.0, 1000 * bs))
        if bs < 0 or gs:
            draft.note(SHUNTS, f"bus {name} ({1000 * gs:,.1f} kW)")


def _choose_reference(draft: Draft, buses: Any, generators: Any) -> None:
    """As in MATPOWER: if no reference bus has a generator in service, the first generator bus takes over."""
    has_generator = np.isin(buses[:, 0], generators[generators[:, COLUMNS["GEN_STATUS"]] > 0, 0])
    kinds = buses[:, COLUMNS["BUS_TYPE"]]
    candidates = np.flatnonzero(has_generator & (kinds == GENERATOR))
    if len(candidates) and not (has_generator & (kinds == REFERENCE)).any():
        kinds[candidates[0]] = REFERENCE
        draft.note(
            "no reference bus has a generator, so the substation is at bus", f"{buses[candidates[0], 0]:g}"
        )


def _add_generators(draft: Draft, table: Any, kinds: dict[float, float]) -> None:
    for i, (number, pg, qg, q_max, q_min, v, _, status, p_max, _) in enumerate(table.tolist(), 1):
        name, site = f"G{i}", draft.bus(int(number), f"generator {i}")
        if not site or status <= 0:
            draft.note(OUT_OF_SERVICE, name)
            continue
        limit = draft.reactive_limit(name, 1000 * q_min, 1000 * q_max)
        if kinds[number] == REFERENCE:  # a case meant for power flow alone often has zeros for its limits
            kw = 1000 * p_max if p_max > 0 else inf
            draft.add(Source(name, site.name, "substation", kw, limit or inf, "", v))
            continue
        if kinds[number] == GENERATOR:
            draft.note(HOLDS_VOLTAGE, name)
            qg *= pg < 0  # the power flow chooses it, so it is no set-point unless this is a load
        draft.add_generator(name, site.name, 1000 * complex(pg, qg), 1000 * p_max, limit)


def _add_branches(draft: Draft, table: Any, base_mva: float) -> None:
    for i, (start, end, r, x, charging, mva, _, _, tap, shift, status) in enumerate(table.tolist(), 1):
        name, a, b = f"L{i}", draft.bus(int(start), f"branch {i}"), draft.bus(int(end), f"branch {i}")
        if not (a and b):
            draft.note("left out, as isolated", name)
            continue
        ohms, switch, ratio = b.kv**2 / base_mva, "" if status else "open", 1 / (tap or 1)
        draft.add(Line(name, a.name, b.name, r * ohms, x * ohms, 1000 * mva or inf, switch, ratio))
        if switch:
            draft.note("lines out of service became open ties", name)
        for what, present in (("charging", charging), ("phase shifts", shift)):
            if present:
                draft.note("left out of branches", what)


def _read_mat(path: Path) -> dict[str, Any]:
    """The case, from a structure of any name or, as in MATPOWER's first format, from separate variables."""
    data = loadmat(path, simplify_cells=True)
    if "fault_line_ids" in data:
        raise CaseError("this is one of the paper's storms, not a MATPOWER case; open it with load_case")
    return next((value for value in data.values() if isinstance(value, dict) and "bus" in value), data)


def _table(mpc: dict[str, Any], field: str) -> Any:
    table, width = np.atleast_2d(np.real(mpc[field])).astype(float), len(HEADINGS[field].split())
    if table.size and table.shape[1] < width:
        raise CaseError(f"mpc.{field} has {table.shape[1]} columns, and needs {width}: {HEADINGS[field]}")
    return table[:, :width] if table.size else np.zeros((0, width))
