"""The balanced equivalent of an OpenDSS circuit, read from the engine that has solved it.

pandapower's converter would lose turns ratios, the source's impedance, every machine and most ties.
"""

import re
from collections.abc import Iterator
from math import nan, sqrt
from pathlib import Path
from typing import Any

import numpy as np

from restorekit.case.parts import Battery, Bus, Line, Source
from restorekit.networks.defaults import KVAR_PER_KW
from restorekit.networks.draft import DISPATCHED, HOLDS_VOLTAGE, IDLING, SHUNTS, Draft
from restorekit.networks.from_opendss.branches import add_branches, all_windings, is_series, rated_levels
from restorekit.networks.from_opendss.engine import Circuit, Element, solved_circuit
from restorekit.networks.from_opendss.script import Positions, read_positions

BASE_TOLERANCE = 0.12  # a voltage base that is further from its winding's rating is meant for another level
NEGLIGIBLE_DROP = 0.001  # per unit, in a source's impedance


def read_opendss(path: Path) -> Draft:
    """The parts of a circuit, with its regulators fixed at the taps that OpenDSS finds."""
    draft = Draft()
    with solved_circuit(path, draft.note) as circuit:
        windings, positions = (
            all_windings(circuit),
            circuit.positions or _positions_beside(path, circuit, draft),
        )
        buses = _buses(draft, circuit, rated_levels(circuit, windings), positions)
        draft.note("a balanced model leaves out", "unbalance between phases, and loads' response to voltage")
        draft.note("left out of branches", "charging and no-load losses")
        add_branches(draft, circuit, buses, windings)
        draft.solution = circuit.solution({bus.name: bus.kv for bus in buses.values()})
        for load, bus in _connected(draft, circuit, buses, "load"):
            scale = circuit.load_multiplier if load.text("status") == "variable" else 1.0
            if not scale:
                draft.note("loads draw 0 kW, because the script sets loadmult=0", load.name)
            draft.add_demand(load.name, bus.name, complex(load["kw"], load["kvar"]) * scale)
        _add_substations(draft, circuit, buses)
        _add_machines(draft, circuit, buses)
        _add_shunts(draft, circuit, buses)
    return draft


def _buses(draft: Draft, circuit: Circuit, rated: dict[str, float], positions: Positions) -> dict[str, Bus]:
    """Each bus has the script's voltage base or, if it has none that fits, the rating of what feeds it."""
    buses = {}
    for name, base in circuit.bases.items():
        kv = rated.get(name) or base or Bus("").kv
        if abs(base / kv - 1) <= BASE_TOLERANCE:
            kv = base
        elif base:
            draft.note("voltage bases far from the rated voltage were replaced by it, at bus", name)
        buses[name] = draft.add(Bus(name, *positions.get(name, (nan, nan)), float(f"{kv:.10g}")))
    return buses


def _positions_beside(path: Path, circuit: Circuit, draft: Draft) -> Positions:
    """Look for a file of coordinates, because many feeders load them only in a separate run script."""
    for file in sorted(path.parent.iterdir()):
        if file.is_file() and re.search(r"(coord|xy).*\.(csv|dat|dss|txt)$", file.name, re.IGNORECASE):
            positions = read_positions(file)
            if len(circuit.bases.keys() & positions.keys()) > len(circuit.bases) / 2:
                draft.note("the script loads no coordinates, so they were taken from", file.name)
                return positions
    return {}


def _connected(draft: Draft, circuit: Circuit, buses: dict[str, Bus], kind: str) -> Iterator[tuple[Any, Bus]]:
    """Each element of a kind that is not switched off, with its bus."""
    for element in circuit.each(kind):
        if element.is_open:
            kw = f" ({element['kw']:,.1f} kW)" if kind == "load" else ""
            draft.note("left out, as its terminal is open", f"{kind}.{element.name}{kw}")
        else:
            yield element, buses[element.ends[0]]


def _add_substations(draft: Draft, circuit: Circuit, buses: dict[str, Bus]) -> None:
    """A source holds its voltage behind its impedance, which becomes a line where it matters."""
    mva = abs(sum(complex(load.kw, load.kvar) for load in draft.loads)) / 1000
    for source, bus in _connected(draft, circuit, buses, "vsource"):
        if is_series(source):
            draft.note("sources in series were taken as grounded", source.name)
        z, held = source.impedance(), bus.name
        if abs(z) * mva / bus.kv**2 > NEGLIGIBLE_DROP:
            held = f"{bus.name} source"
            if held not in (other.bus for other in draft.sources):  # one for each phase may share it
                draft.add(bus._replace(name=held))
            name = draft.add(Line(f"{source.name} impedance", held, bus.name, z.real, z.imag)).name
            draft.km[name] = 0.0
            draft.note("a source's impedance became a line from a new bus", name)
        else:
            draft.note(
                f"a source's impedance was left out, as it drops under {NEGLIGIBLE_DROP} pu", source.name
            )
        v_pu = source["pu"] * source["basekv"] * (sqrt(3) if source.phases == 1 else 1) / bus.kv
        draft.add(Source(source.name, held, "substation", v_pu=round(v_pu, 8)))


def _add_machines(draft: Draft, circuit: Circuit, buses: dict[str, Bus]) -> None:
    for generator, bus in _connected(draft, circuit, buses, "generator"):
        scale = circuit.generator_multiplier if generator.text("status") == "variable" else 1.0
        limit = None
        if generator.text("model") == "3":
            draft.note(HOLDS_VOLTAGE, generator.name)
            limit = draft.reactive_limit(generator.name, generator["minkvar"], generator["maxkvar"])
        if generator.text("usefuel") == "yes":
            draft.note("the limit on fuel was left out of", generator.name)
        kva = complex(generator["kw"], generator["kvar"]) * scale
        draft.add_generator(generator.name, bus.name, kva, most_kvar=limit)
    for pv, bus in _connected(draft, circuit, buses, "pvsystem"):
        kw = min(pv["pmpp"] * min(pv["irradiance"], pv["%pmpp"] / 100), pv["kva"])
        if pv["irradiance"] != 1:
            draft.note("the script's irradiance was taken as that of noon, for", pv.name)
        limit = min(KVAR_PER_KW * kw, pv["kvarmax"])
        draft.add_generator(pv.name, bus.name, complex(kw, pv["kvar"]), most_kvar=limit, solar=True)
    for store, bus in _connected(draft, circuit, buses, "storage"):
        kw, kwh = min(store["kwrated"] * store["%kwrated"] / 100, store["kva"]), store["kwhrated"]
        initial = min(1.0, store["kwhstored"] / (kwh or 1))
        reserve = min(initial, store["%reserve"] / 100)
        inward, outward = (min(max(store[way] / 100, 0.01), 1.0) for way in ("%effcharge", "%effdischarge"))
        kvar = min(KVAR_PER_KW * kw, store["kvarmax"])
        draft.add(Battery(store.name, bus.name, kw, kwh, initial, reserve, inward, outward, kvar))
        if store.text("state") != "idling":
            draft.note(DISPATCHED, store.name)
        if store["%idlingkw"]:
            draft.note(IDLING, store.name)


def _add_shunts(draft: Draft, circuit: Circuit, buses: dict[str, Bus]) -> None:
    """A capacitor counts whatever its state, since the dispatch may switch in every step."""
    for element in circuit.each("capacitor", "reactor"):
        if not is_series(element):
            bus = buses[element.ends[0]]
            kva = _nominal_kva(element, bus.kv)
            if element.kind == "capacitor":
                draft.add(Source(element.name, bus.name, "capacitor", 0.0, max(-kva.imag, 0.0)))
                if element.is_open:
                    draft.note(DISPATCHED, element.name)
            else:
                draft.note(SHUNTS, f"{element.name} ({kva.real:,.1f} kW)")


def _nominal_kva(element: Element, kv: float) -> complex:
    """What a shunt draws when the phases of its first terminal are balanced, at 1 pu."""
    y, nodes = element.admittance(), element.nodes()[0]
    v = np.zeros(len(y), complex)
    v[: len(nodes)] = [kv / sqrt(3) * np.exp(-2j * np.pi * n / 3) * (n in (1, 2, 3)) for n in nodes]
    return complex(np.round(1000 * v @ np.conj(y @ v), 6))
