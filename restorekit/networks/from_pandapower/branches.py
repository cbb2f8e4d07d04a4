"""The lines, transformers and switches of a pandapower net. Each becomes a ``Line``."""

import cmath
from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import copysign, inf, isnan, nan, radians, sqrt
from typing import Any

from restorekit.case.parts import Bus, Line
from restorekit.networks.draft import OUT_OF_SERVICE, Draft
from restorekit.networks.from_pandapower.tables import Row, rows

UNLIMITED_KA = 1000  # converters write 99999 for "no limit"
SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
WINDINGS = ("hv", "mv", "lv")
LEFT_OUT = {
    "charging": ("c_nf_per_km", "g_us_per_km", "bf_pu", "bt_pu", "gf_pu", "gt_pu"),
    "no-load losses": ("pfe_kw", "i0_percent"),
    "phase shifts": ("shift_degree", "shift_mv_degree", "shift_lv_degree", "tap_step_degree"),
    "impedances that follow a tap's spline": ("tap_dependent_impedance",),
}
BRANCH_SHUNTS = [*LEFT_OUT["charging"], *LEFT_OUT["no-load losses"]]


def add_branches(draft: Draft, net: Mapping[str, Any]) -> None:
    """Add every branch whose buses are in service. A line that is out of service becomes a tie."""
    switches: dict[tuple[str, Any], list[Row]] = defaultdict(list)
    for row in rows(net, "switch"):
        if row["et"] in SWITCHED:
            switches[SWITCHED[row["et"]], row["element"]].append(row)

    def live(table: str, *columns: str) -> Iterator[tuple[Row, list[Any]]]:
        for row in rows(net, table):
            if table == "switch" and row["et"] != "b":
                continue
            ends = [draft.bus(row[column], f"{table} {row.index}") for column in columns]
            if len(ends) - ends.count(None) < 2 or not (table == "line" or row.flag("in_service")):
                draft.note(OUT_OF_SERVICE, row.label)
                continue
            for what, group in LEFT_OUT.items():
                if any(row.get(column) for column in group):
                    draft.note("left out of branches", what)
            yield row, ends

    def add(
        row: Row, a: Bus, b: Bus, z: complex, kva: float, switch: str, ratio: float = 1.0, end: str = ""
    ) -> str:
        kva *= row.get("df", 1) * (row.get("max_loading_percent") or 100) / 100
        line = Line(row.label + end, a.name, b.name, z.real, z.imag, kva if kva > 0 else inf, switch, ratio)
        return draft.add(line, row.index).name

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
        z = complex(row["rft_pu"], row["xft_pu"])
        if z != complex(row.get("rtf_pu", z.real), row.get("xtf_pu", z.imag)):
            draft.note("impedances that differ by direction were taken from their from_bus", row.label)
        add(row, a, b, z * b.kv**2 / row["sn_mva"], inf, "")

    for row, (a, b) in live("trafo", "hv_bus", "lv_bus"):
        taps = _taps(draft, net, row)
        high, low = row["vn_hv_kv"] * taps["hv"], row["vn_lv_kv"] * taps["lv"]
        mva = row["sn_mva"] * row.get("parallel", 1)
        z = _short_circuit(row, "") / mva * low**2
        add(row, a, b, z, 1000.0 * mva, _state(switches["trafo", row.index]), low / b.kv * a.kv / high)

    for row, ends in live("trafo3w", "hv_bus", "mv_bus", "lv_bus"):
        star, taps = draft.add_star(row.label, float(row["vn_hv_kv"]), row.index), _taps(draft, net, row)
        for side, bus, z in zip(WINDINGS, ends, _star_impedances(row), strict=True):
            if bus is None:
                draft.note(OUT_OF_SERVICE, f"{row.label} {side}")
                continue
            switch = _state([s for s in switches["trafo3w", row.index] if s["bus"] == row[f"{side}_bus"]])
            kv, kva = row[f"vn_{side}_kv"], 1000.0 * row[f"sn_{side}_mva"]
            z *= (kv if row.flag("tap_at_star_point", False) else kv * taps[side]) ** 2
            add(row, star, bus, z, kva, switch, kv * taps[side] / bus.kv, f" {side}")


def _state(switches: list[Row]) -> str:
    return "" if not switches else "closed" if all(switch.flag("closed") for switch in switches) else "open"


def _kva(ka: float, bus: Bus) -> float:
    return 1000 * sqrt(3) * bus.kv * ka if ka < UNLIMITED_KA else inf


def _taps(draft: Draft, net: Mapping[str, Any], row: Row) -> dict[str, float]:
    """Each winding's voltage over its rating. A table of steps puts its short-circuit voltages in ``row``."""
    taps = dict.fromkeys(WINDINGS, 1.0)
    for tap in ("tap", "tap2"):
        side, position = row.get(f"{tap}_side"), row.get(f"{tap}_pos")
        if side not in taps or position is None:
            continue
        if row.flag(f"{tap}_dependency_table", False):
            wanted = row.get("id_characteristic_table"), position
            steps = rows(net, "trafo_characteristic_table")
            if step := next(
                (s for s in steps if (s.get("id_characteristic"), s.get("step")) == wanted), None
            ):
                taps[side] *= step.get("voltage_ratio", 1)
                row.update({column: cell for column, cell in step.items() if column.startswith("vk")})
                continue
            draft.note("no table holds the tap's step, so even steps were assumed for", row.label)
        if f"{tap}_changer_type" in row.columns:
            sets_ratio = row.get(f"{tap}_changer_type") in ("Ratio", "Symmetrical")
        else:  # as before pandapower 3
            sets_ratio = not row.flag(f"{tap}_phase_shifter", False)
        boost = (position - row.get(f"{tap}_neutral", nan)) * row.get(f"{tap}_step_percent", 0) / 100
        if sets_ratio and not isnan(boost):
            taps[side] *= abs(1 + cmath.rect(boost, radians(row.get(f"{tap}_step_degree", 0))))
        elif boost:
            draft.note(
                "as in pandapower, a tap with no neutral or no ratio changer sets no ratio on", row.label
            )
    return taps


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
