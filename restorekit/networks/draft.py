"""A network while it is being read, and the last steps that turn it into a case."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf, nan
from typing import Any, TypeVar

import networkx as nx

from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.errors import CaseError
from restorekit.case.parts import Battery, Bus, Line, Load, Source
from restorekit.networks.defaults import KVAR_PER_KW, ROAD_KM_PER_HOUR, SUN
from restorekit.networks.layout import place_buses
from restorekit.networks.radial import closed_graph, merge_coupled, merge_parallel, open_loops
from restorekit.networks.self_check import Solution, differences, net_demand

Part = TypeVar("Part", Bus, Line, Source, Battery)

# Notes that more than one reader makes.
DISPATCHED = "the present step or set-point is ignored, and a run may use the whole rating, of"
HOLDS_VOLTAGE = "generators that hold a voltage became turbines within their kvar"
IDLING = "idling losses and self-discharge were left out of"
OUT_OF_SERVICE = "left out, as out of service"
SHUNTS = "shunt reactors and shunt losses left out"


@dataclass
class Draft:
    """The parts read so far. A bus whose position is not known has NaN for it."""

    buses: list[Bus] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    batteries: list[Battery] = field(default_factory=list)
    km: dict[str, float] = field(default_factory=dict)  # the lines' lengths; NaN if the unit is not known
    solution: Solution = field(default_factory=Solution)
    notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    names: set[tuple[str, str]] = field(default_factory=set)
    numbered: dict[Any, Bus | None] = field(
        default_factory=dict
    )  # by the file's index; None if out of service

    def note(self, message: str, name: str) -> None:
        """Record that ``message`` holds for one more element."""
        self.notes[message].append(name)

    def report(self, case: Case) -> list[str]:
        """The differences from the tool's own power flow, and each note with its elements."""
        notes = [f"{message}: {some(names)}" for message, names in self.notes.items()]
        if not any(load.kw for load in case.loads):
            notes.append("CHECK: the case has 0 kW of load, so no storm causes any loss")
        return sorted([*differences(case, self.solution), *notes], key=lambda note: note[:5] != "CHECK")

    def add(self, part: Part, index: object = 2) -> Part:
        """Add a bus, line, source or battery. If its name is taken, the index is appended to the name."""
        table = {Bus: "buses", Line: "lines", Source: "sources", Battery: "batteries"}[type(part)]
        group = "sources" if table == "batteries" else table
        while (group, part.name) in self.names:
            part = part._replace(name=f"{part.name} #{index}")
        self.names.add((group, part.name))
        getattr(self, table).append(part)
        return part

    def add_bus(self, index: Any, bus: Bus, low: float, high: float) -> None:
        """Add a numbered bus with these limits on its voltage. The tools write 0 and 2 for "no limit"."""
        low, high = low if low > 0 else bus.v_min, high if high < 2 else bus.v_max
        self.numbered[index] = self.add(bus._replace(v_min=low, v_max=high) if low < high else bus, index)
        if low > high:
            self.note("voltage limits that cross were left out at bus", self.buses[-1].name)

    def add_star(self, transformer: str, kv: float, index: object = 2) -> Bus:
        """Add the star point of a three-winding transformer. It is not a real bus, so its limits are wide."""
        return self.add(Bus(f"{transformer} star", nan, nan, kv, 0.5, 1.5), index)

    def bus(self, index: Any, element: str) -> Bus | None:
        """The numbered bus that an element is connected to, or None if that bus is out of service."""
        if index not in self.numbered:
            raise CaseError(f"{element} is at bus {index}, which does not exist; move or delete it")
        return self.numbered[index]

    def add_demand(self, label: str, bus: str, kva: complex) -> None:
        """Add a load or, if it is negative, the generator that it stands for."""
        if kva.real < 0:
            self.note("negative loads became turbines", label)
            self.add_generator(label, bus, -kva)
        elif kva:
            self.loads.append(Load(bus, kva.real, kva.imag))

    def add_generator(
        self,
        label: str,
        bus: str,
        kva: complex,
        most_kw: float = 0.0,
        most_kvar: float | None = None,
        solar: bool = False,
        index: object = 2,
    ) -> None:
        """Add a generator with the set-point ``kva``. A power flow ignores limits below the set-point."""
        kw = max(kva.real, most_kw) if most_kw > 0 else kva.real
        kvar = max(abs(kva.imag), KVAR_PER_KW * kw if most_kvar is None else most_kvar)
        if kva.real < 0:
            self.note(
                f"generators that are set to draw power became {'loads' if kw < 0 else 'turbines'}", label
            )
        if kw < 0:
            self.add_demand(label, bus, -kva)
        elif kw or kvar:
            kind, curve = ("pv", SUN.name) if solar else ("turbine", "")
            self.add(Source(label, bus, kind, kw, kvar, curve), index)
        else:
            self.note("generators left out, as their power is zero", label)

    def reactive_limit(self, label: str, least: float | None, most: float | None) -> float | None:
        """A source has one limit for giving and absorbing kvar. Loads need kvar, so use the first."""
        if least is None or most is None:
            known = least if most is None else most
            return None if known is None else abs(known)
        if least != -most:
            self.note("the limit on giving kvar holds for absorbing it too, at", label)
        return max(most, 0.0)

    def finish(self, name: str) -> Case:
        """The case: radial, without the limits that a power flow ignores, and with every bus placed."""
        if not self.buses:
            raise CaseError("the network has no bus in service")
        held = {source.bus: source.v_pu for source in self.sources if source.kind == "substation"}
        kva = net_demand(self.loads, self.sources, self.batteries, self.solution)
        kv = {bus.name: bus.kv for bus in self.buses}
        lines = merge_coupled(merge_parallel(self._sound_lines(), kv, self.note), kv, self.note)
        lines = open_loops(self.buses, lines, list(held), kva, self.note)
        sources = [self._with_enough(source, lines) for source in self.sources]
        buses, projection = place_buses(self.buses, lines, self.km, list(held), self.note)
        for i, bus in enumerate(buses):
            if bus.name in held and not bus.v_min <= (v := held[bus.name]) <= bus.v_max:
                self.note("voltage limits were widened to hold a substation's set-point at", bus.name)
                buses[i] = bus._replace(v_min=min(bus.v_min, v), v_max=max(bus.v_max, v))
        return Case(
            name=name,
            buses=tuple(buses),
            lines=tuple(map(_tidy, lines)),
            loads=tuple(map(_tidy, self.loads)),
            sources=tuple(map(_tidy, sources)),
            batteries=tuple(map(_tidy, self.batteries)),
            curves=(SUN,) if any(source.curve for source in sources) else (),
            speed=ROAD_KM_PER_HOUR * Case.period_minutes / 60 if projection else Case.speed,
            projection=projection,
        )

    def _with_enough(self, source: Source, lines: list[Line]) -> Source:
        """A power flow ignores a slack's limits, so remove any limit that is below the slack's demand."""
        if source.kind != "substation" or source.kw == source.kvar == inf:
            return source
        tree = nx.node_connected_component(closed_graph(lines, [source.bus]), source.bus)
        for unit, symbol in (("kw", "kW"), ("kvar", "kvar")):
            need = sum(getattr(load, unit) for load in self.loads if load.bus in tree)
            if abs(need) > sum(getattr(other, unit) for other in self.sources if other.bus in tree):
                self.note(
                    "a power flow ignores a slack's limits, so those below its demand were lifted",
                    f"{source.name} ({getattr(source, unit):,.0f} {symbol})",
                )
                source = source._replace(**{unit: inf})  # type: ignore[arg-type]
        return source

    def _sound_lines(self) -> list[Line]:
        lines = []
        for line in self.lines:
            if line.from_bus == line.to_bus:
                self.note("left out, as both ends are on one bus", line.name)
                continue
            if line.r_ohm < 0:
                self.note("a negative resistance became zero on", line.name)
            lines.append(line._replace(r_ohm=max(line.r_ohm, 0.0)))
        return lines


def _tidy(part: Any) -> Any:
    """The part without rounding errors from converting units. A huge limit means "no limit"."""
    return part._make(
        (inf if cell >= 1e9 else float(f"{cell:.12g}")) if isinstance(cell, float) else cell for cell in part
    )
