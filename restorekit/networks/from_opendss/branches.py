"""The lines, reactors, series capacitors and transformers of an OpenDSS circuit. Each becomes a ``Line``."""

from collections import Counter, defaultdict
from math import inf, nan, sqrt
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from restorekit.case.parts import Bus, Line
from restorekit.networks.draft import Draft
from restorekit.networks.from_opendss.engine import PHASES, Circuit, Element

DEFAULT_AMPS = (400.0, 600.0)  # the normal and emergency ratings of a line for which the script gives none
SWITCH_OHM = 0.005  # a switch has a nominal milliohm or two, which only keeps the engine's matrix regular
TRANSFORMERS = ("transformer", "autotrans")


class Winding(NamedTuple):
    """A winding, as if it were part of a three-phase transformer with the same kVA."""

    bus: str
    kv: float  # rated, between lines
    tap: float
    kva: float
    z: complex  # from the star point, in per unit on 1 MVA


Windings = dict[Element, list[Winding]]


def is_series(element: Element) -> bool:
    """Whether it runs between two buses, and not to ground or to a star point."""
    far = element.nodes()[-1]
    return element.ends[0] != element.ends[-1] and any(far) and (len(far) == 1 or len(set(far)) > 1)


def all_windings(circuit: Circuit) -> Windings:
    """The windings of each transformer."""
    return {transformer: _windings(transformer, circuit) for transformer in circuit.each(*TRANSFORMERS)}


def rated_levels(circuit: Circuit, windings: Windings) -> dict[str, float]:
    """For each bus, the rated kV of the source or winding that its wires lead to."""
    wired = DisjointSet(circuit.bases)
    for element in circuit.each("line", "reactor", "capacitor"):
        wired.merge(element.ends[0], element.ends[-1])
    ratings = [(s.ends[0], s["basekv"] * (sqrt(3) if s.phases == 1 else 1)) for s in circuit.each("vsource")]
    ratings += [(winding.bus, winding.kv) for _, *secondaries in windings.values() for winding in secondaries]
    ratings += [(primary.bus, primary.kv) for primary, *_ in windings.values()]
    level = {wired[bus]: kv for bus, kv in reversed(ratings)}  # the first rating holds
    return {bus: level[wired[bus]] for bus in circuit.bases if wired[bus] in level}


def add_branches(draft: Draft, circuit: Circuit, buses: dict[str, Bus], windings: Windings) -> None:
    """Add every branch. A bus that only marks the open end of a tie is taken out of ``buses``."""
    phases = {}
    for element in circuit.each("line", "reactor", "capacitor"):
        if element.kind == "line" or is_series(element):
            if count := min(3, len(element.phase_conductors())):
                phases[_add_wire(draft, circuit, element, buses, count).name] = count
            else:
                draft.note("left out, as it is a neutral alone", element.name)
    draft.lines.sort(key=lambda line: line.name not in draft.km)  # switches follow the wires
    for transformer in circuit.each(*TRANSFORMERS):
        _add_transformer(draft, transformer, windings[transformer], buses)
        # A unit between two phases sets the voltage of the whole bank, whatever wire carries the third.
        is_across = transformer.phases == 1 and set(transformer.nodes()[0]) <= set(PHASES)
        phases[draft.lines[-1].name] = -1 if is_across else transformer.phases
    _level_banks(draft, phases)
    _join_spare_buses(draft, circuit, buses)


def _add_wire(draft: Draft, circuit: Circuit, element: Element, buses: dict[str, Bus], phases: int) -> Line:
    a, b = (buses[end] for end in element.ends)
    z, amps = element.impedance(), element["normamps"]
    if element.kind == "line":
        is_switch = element.text("switch") == "yes"
        is_rated = (amps, element["emergamps"]) != DEFAULT_AMPS
        km = circuit.km(element)
    else:  # the engine invents a rating for a reactor or capacitor, unless the script gives one
        is_switch, is_rated, km = False, '"normamps"' in element.dss.Element.ToJSON().lower(), nan
    is_ideal = is_switch and abs(z) * phases / 3 < SWITCH_OHM
    z = 0j if is_ideal else z
    kva = amps * a.kv / sqrt(3) * phases if is_rated and amps > 0 else inf
    switch = "open" if element.is_open else "closed" if is_switch else ""
    line = draft.add(Line(element.name, a.name, b.name, z.real, z.imag, kva, switch, a.kv / b.kv))
    if not is_ideal:
        draft.km[line.name] = km
    return line


def _windings(transformer: Element, circuit: Circuit) -> list[Winding]:
    """The first three windings. Two on one bus, as a centre tap has, count as one."""
    kvs, taps, kvas, r, x = map(transformer.numbers, ("kvs", "taps", "kvas", "%rs", "xscarray"))
    # The reactances are those of the pairs 1-2, 1-3, …, 2-3, …, and all figures are on the first's kVA.
    opposite = [x[len(kvs) - 1], x[1], x[0]] if len(kvs) > 2 else []
    star = [sum(opposite) / 2 - other for other in opposite] or [x[0] / 2] * 2
    windings: dict[str, Winding] = {}
    for i, (bus, nodes) in enumerate(zip(transformer.ends[:3], transformer.nodes(), strict=False)):
        kv, z = kvs[i], complex(r[i], star[i]) / 100 / (kvas[0] / 1000)
        if transformer.phases == 1 and not set(nodes) <= set(PHASES):
            kv *= sqrt(3)  # it is rated to neutral
        elif transformer.phases == 1 and kv < 1 and circuit.bus_phases[bus] == 2:
            kv *= sqrt(3) / 2  # it spans both halves of a split-phase service
        if bus in windings:
            windings[bus] = windings[bus]._replace(z=z * windings[bus].z / (z + windings[bus].z or 1))
        else:
            windings[bus] = Winding(bus, kv, taps[i], kvas[i], z)
    return list(windings.values())


def _add_transformer(draft: Draft, element: Element, windings: list[Winding], buses: dict[str, Bus]) -> None:
    """Two windings make one line, and three make three lines around a star bus."""
    if any(winding.tap != 1 for winding in windings):
        draft.note("taps are fixed where OpenDSS leaves them at nominal load on", element.name)
    if len(element.ends) > 3:
        draft.note("windings after the third were left out of", element.name)

    def add(name: str, start: str, turns: float, to: Winding, z: complex, kva: float, is_open: bool) -> None:
        kv = to.kv * to.tap
        z, ratio = z * kv**2, round(kv / buses[to.bus].kv / turns, 8)
        draft.add(Line(name, start, to.bus, z.real, z.imag, kva or inf, "open" * is_open, ratio))

    rating = element["normhkva"]
    if len(windings) < 3:
        high, low = sorted((windings[0], windings[-1]), key=lambda winding: -buses[winding.bus].kv)
        turns = high.kv * high.tap / buses[high.bus].kv
        add(element.name, high.bus, turns, low, high.z + low.z, rating, element.is_open)
        return
    star = draft.add_star(element.name, buses[windings[0].bus].kv)
    for i, (side, winding) in enumerate(zip(("hv", "mv", "lv"), windings, strict=True), 1):
        kva, is_open = rating * winding.kva / windings[0].kva, element.dss.CktElement.IsOpen(i, 0)
        add(f"{element.name} {side}", star.name, 1.0, winding, winding.z, kva, is_open)


def _level_banks(draft: Draft, phases: dict[str, int]) -> None:
    """Branches on different phases of the same two buses are not parallel: give them their mean ratio."""
    banks = defaultdict(list)
    for i, line in enumerate(draft.lines):
        if line.switch != "open" and phases.get(line.name, 3) < 3:
            banks[frozenset(line[1:3])].append(i)
    for bank in banks.values():
        lines = [draft.lines[i] for i in bank]
        if len({line.ratio for line in lines}) > 1:
            units = [line for line in lines if phases[line.name] < 0] or lines
            start, weights = lines[0].from_bus, [abs(phases[line.name]) for line in units]
            ratios = [line.ratio if line.from_bus == start else 1 / line.ratio for line in units]
            mean = sum(w * ratio for w, ratio in zip(weights, ratios, strict=True)) / sum(weights)
            for i, line in zip(bank, lines, strict=True):
                draft.lines[i] = line._replace(ratio=mean if line.from_bus == start else 1 / mean)


def _join_spare_buses(draft: Draft, circuit: Circuit, buses: dict[str, Bus]) -> None:
    """Scripts write a tie as a switch to a spare bus, such as "300_open" for bus 300."""
    uses = Counter(bus for line in draft.lines for bus in line[1:3])
    uses.update(
        e.ends[0] for e in circuit.each("load", "capacitor", "generator", "pvsystem", "storage", "vsource")
    )
    for i, line in enumerate(draft.lines):
        real = line.to_bus.removesuffix("_open")
        if real != line.to_bus and real in buses and line.switch and uses[line.to_bus] == 1:
            draft.note("switches to a spare bus became open ties to the real one", line.to_bus)
            draft.lines[i] = line._replace(to_bus=real, switch="open")
            draft.buses.remove(buses.pop(line.to_bus))
