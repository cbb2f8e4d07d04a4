"""The lines, transformers and switches of a pandapower net. Each becomes a ``Line``."""

import cmath
from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import copysign, inf, nan, radians, sqrt
from typing import Any

from restorekit.case.errors import CaseError
from restorekit.case.parts import Bus, Line
from restorekit.networks.draft import Draft
from restorekit.networks.pandapower_tables import Row, rows

UNLIMITED_KA = 1000  # converters write 99999 for "no limit"
SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
WINDINGS = ("hv", "mv", "lv")
SHUNT_COLUMNS = ("c_nf_per_km", "g_us_per_km", "pfe_kw", "i0_percent", "bf_pu", "bt_pu", "gf_pu", "gt_pu")
SHIFT_COLUMNS = ("shift_degree", "shift_mv_degree", "shift_lv_degree")


def add_branches(draft: Draft, net: Mapping[str, Any], buses: Mapping[Any, Bus | None]) -> None:
    """Add every branch whose buses are in service. A line that is out of service becomes a tie."""
    switches: dict[tuple[str, Any], list[Row]] = defaultdict(list)
    for row in rows(net, "switch"):
        if row["et"] in SWITCHED:
            switches[SWITCHED[row["et"]], row["element"]].append(row)

    def live(table: str, *columns: str) -> Iterator[tuple[Row, list[Any]]]:
        for row in rows(net, table):
            if table == "switch" and row["et"] != "b":
                continue
            if unknown := [row[column] for column in columns if row[column] not in buses]:
                raise CaseError(
                    f"{table} {row.index} ends at bus {unknown[0]}, which does not exist; move or drop it"
                )
            ends = [buses[row[column]] for column in columns]
            if None in ends or not (table == "line" or row.flag("in_service")):
                draft.note("left out, as out of service", row.label)
                continue
            for what, group in (
                ("charging and no-load losses", SHUNT_COLUMNS),
                ("phase shifts", SHIFT_COLUMNS),
            ):
                if any(row.get(column) for column in group):
                    draft.note("left out of branches", what)
            if row.flag("tap_dependency_table", False):
                draft.note("tables of tap steps were left out, and even steps assumed, for", row.label)
            yield row, ends

    def add(
        row: Row, a: Bus, b: Bus, z: complex, kva: float, switch: str, ratio: float = 1.0, end: str = ""
    ) -> str:
        name = draft.unique("line", row.label + end, row.index)
        kva *= row.get("df", 1) * (row.get("max_loading_percent") or 100) / 100
        draft.lines.append(Line(name, a.name, b.name, z.real, z.imag, kva if kva > 0 else inf, switch, ratio))
        return name

    for row, (a, b) in live("line", "from_bus", "to_bus"):
        count, switch = row.get("parallel", 1), _state(switches["line", row.index])
        if not row.flag("in_service"):
            draft.note("lines out of service became open ties", row.label)
            switch = "open"
        z = complex(row["r_ohm_per_km"], row["x_ohm_per_km"]) * row["length_km"] / count * (b.kv / a.kv) ** 2
        draft.km[add(row, a, b, z, _kva(row.get("max_i_ka", inf), a) * count, switch)] = row["length_km"]

    for row, (a, b) in live("switch", "bus", "element"):
        z = row.get("z_ohm", 0) * (2 + 1j) / sqrt(5)  # pandapower takes R/X to be 2
        add(row, a, b, z, _kva(row.get("in_ka", inf), a), _state([row]))

    for row, (a, b) in live("impedance", "from_bus", "to_bus"):
        add(row, a, b, complex(row["rft_pu"], row["xft_pu"]) * b.kv**2 / row["sn_mva"], inf, "")

    for row, (a, b) in live("trafo", "hv_bus", "lv_bus"):
        high, low, mva = _tapped_kv(row, "hv"), _tapped_kv(row, "lv"), row["sn_mva"] * row.get("parallel", 1)
        z = _short_circuit(row, "") / mva * low**2
        add(row, a, b, z, 1000.0 * mva, _state(switches["trafo", row.index]), low / b.kv * a.kv / high)

    for row, ends in live("trafo3w", "hv_bus", "mv_bus", "lv_bus"):
        star = Bus(
            draft.unique("bus", f"{row.label} star", row.index), nan, nan, float(row["vn_hv_kv"]), 0.5, 1.5
        )
        draft.buses.append(star)
        for side, bus, z in zip(WINDINGS, ends, _star_impedances(row), strict=True):
            switch = _state([s for s in switches["trafo3w", row.index] if s["bus"] == row[f"{side}_bus"]])
            kv, kva = _tapped_kv(row, side), 1000.0 * row[f"sn_{side}_mva"]
            add(row, star, bus, z * kv**2, kva, switch, kv / bus.kv, f" {side}")


def _state(switches: list[Row]) -> str:
    return "" if not switches else "closed" if all(switch.flag("closed") for switch in switches) else "open"


def _kva(ka: float, bus: Bus) -> float:
    return 1000 * sqrt(3) * bus.kv * ka if ka < UNLIMITED_KA else inf


def _tapped_kv(row: Row, side: str) -> float:
    """A winding's rated voltage at its tap's present position."""
    kv = float(row[f"vn_{side}_kv"])
    for tap in ("tap", "tap2"):
        old_kind = "Ratio" if "tap_phase_shifter" in row or "tap_dependent_impedance" in row else ""
        kind = (
            "Ideal" if row.flag(f"{tap}_phase_shifter", False) else row.get(f"{tap}_changer_type", old_kind)
        )
        if row.get(f"{tap}_side") == side and kind in ("Ratio", "Symmetrical", "Tabular"):
            neutral = row.get(f"{tap}_neutral", 0)
            step = (row.get(f"{tap}_pos", neutral) - neutral) * row.get(f"{tap}_step_percent", 0) / 100
            kv *= abs(1 + cmath.rect(step, radians(row.get(f"{tap}_step_degree", 0))))
    return kv


def _short_circuit(row: Row, winding: str) -> complex:
    """Per-unit impedance on the transformer's own rating."""
    z, r = row[f"vk{winding}_percent"] / 100, row[f"vkr{winding}_percent"] / 100
    return complex(r, copysign(sqrt(max(z**2 - r**2, 0)), z))


def _star_impedances(row: Row) -> list[complex]:
    """Each winding's impedance in per unit on 1 MVA, from those of the pairs hv-mv, mv-lv and lv-hv."""
    mva = [row[f"sn_{side}_mva"] for side in WINDINGS]
    pairs = [
        _short_circuit(row, f"_{side}") / min(mva[i], mva[(i + 1) % 3]) for i, side in enumerate(WINDINGS)
    ]
    return [sum(pairs) / 2 - pairs[(i + 1) % 3] for i in range(3)]
