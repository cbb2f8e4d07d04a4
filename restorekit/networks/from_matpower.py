"""MATPOWER cases, as ``.m`` or ``.mat`` files."""

from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from restorekit.case.errors import CaseError
from restorekit.case.parts import Bus, Line, Source
from restorekit.networks.draft import Draft
from restorekit.networks.matlab import HEADINGS, read_matlab

REFERENCE, ISOLATED = 3, 4  # types of bus


def read_matpower(path: Path) -> Draft:
    """The parts of a MATPOWER case. Buses are named by their numbers, and branches L1, L2, … in order."""
    mpc = (
        read_matlab(path.read_text("utf-8-sig", "replace"))
        if path.suffix.lower() == ".m"
        else _read_mat(path)
    )
    if missing := [field for field in ("baseMVA", *HEADINGS) if field not in mpc]:
        raise CaseError(f"not a MATPOWER case, for it has no mpc.{missing[0]}; write one with savecase")
    draft = Draft()
    buses: dict[float, Bus | None] = {}
    references = set()
    for number, kind, pd, qd, gs, bs, _, _, _, kv, _, high, low in _table(mpc, "bus"):
        name, buses[number] = str(int(number)), None
        if kind == ISOLATED:
            draft.note("left out, as isolated", f"bus {name} ({1000 * pd:,.1f} kW of load)")
            continue
        bus = Bus(name, nan, nan, kv) if kv > 0 else Bus(name, nan, nan)
        if not kv > 0:
            draft.note(f"buses with no base voltage got {bus.kv} kV, which changes no per-unit figure", name)
        buses[number] = bus = bus._replace(v_min=low, v_max=high) if 0 < low < high < 2 else bus
        draft.buses.append(bus)
        draft.add_demand(f"load {name}", name, 1000 * pd, 1000 * qd)
        if kind == REFERENCE:
            references.add(number)
        if bs > 0:
            draft.sources.append(Source(f"C{name}", name, "capacitor", 0.0, 1000 * bs))
        if bs < 0 or gs:
            draft.note("shunt reactors and shunt losses left out", f"bus {name} ({1000 * gs:,.1f} kW)")

    def find(number: float, name: str) -> Bus | None:
        if number not in buses:
            raise CaseError(f"{name} is at bus {number:g}, which is not in mpc.bus; move or drop it")
        return buses[number]

    for i, (number, pg, _, q_max, q_min, v, _, status, p_max, _) in enumerate(_table(mpc, "gen"), 1):
        site, kvar = find(number, f"generator {i}"), 1000 * max(abs(q_max), abs(q_min))
        if not site or status <= 0:
            draft.note("left out, as out of service", f"G{i}")
        elif number in references:  # a case meant for power flow alone often has zeros for its limits
            draft.sources.append(
                Source(f"G{i}", site.name, "substation", 1000 * p_max or inf, kvar or inf, "", v)
            )
        elif pg < 0 and p_max <= 0:
            draft.note("negative generators became loads", f"G{i}")
            draft.add_demand(f"G{i}", site.name, -1000 * pg, 0.0)
        else:
            draft.sources.append(Source(f"G{i}", site.name, "turbine", 1000 * (p_max or pg), kvar))

    for i, (start, end, r, x, charging, mva, _, _, tap, shift, status) in enumerate(_table(mpc, "branch"), 1):
        a, b = find(start, f"branch {i}"), find(end, f"branch {i}")
        if not (a and b):
            draft.note("left out, as isolated", f"L{i}")
            continue
        ohms, switch = b.kv**2 / float(mpc["baseMVA"]), "" if status else "open"
        draft.lines.append(
            Line(f"L{i}", a.name, b.name, r * ohms, x * ohms, 1000 * mva or inf, switch, 1 / (tap or 1))
        )
        if switch:
            draft.note("lines out of service became open ties", f"L{i}")
        for what, present in (("charging", charging), ("phase shifts", shift)):
            if present:
                draft.note("left out of branches", what)
    if "dcline" in mpc:
        draft.note("left out, as the model has none", "mpc.dcline")
    return draft


def _read_mat(path: Path) -> dict[str, Any]:
    """The case in a structure of any name or, as in MATPOWER's first format, in variables of their own."""
    data = loadmat(path, simplify_cells=True)
    if "fault_line_ids" in data:
        raise CaseError("this is one of the paper's storms, not a MATPOWER case; open it with load_case")
    return next((value for value in data.values() if isinstance(value, dict) and "bus" in value), data)


def _table(mpc: dict[str, Any], field: str) -> list[list[float]]:
    table, width = np.atleast_2d(np.real(mpc[field])).astype(float), len(HEADINGS[field].split())
    if table.size and table.shape[1] < width:
        raise CaseError(f"mpc.{field} has {table.shape[1]} columns, and needs {width}: {HEADINGS[field]}")
    return table[:, :width].tolist() if table.size else []
