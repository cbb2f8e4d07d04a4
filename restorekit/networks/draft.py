"""A network while it is being read, and the last steps that make any such network a case."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.errors import CaseError
from restorekit.case.parts import Battery, Bus, Line, Load, Source
from restorekit.networks.defaults import ROAD_KM_PER_HOUR, SUN
from restorekit.networks.layout import place_buses
from restorekit.networks.radial import merge_parallel, merge_twins, open_loops


@dataclass
class Draft:
    """The parts read so far. A bus whose position is not known has NaN for it."""

    buses: list[Bus] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    batteries: list[Battery] = field(default_factory=list)
    km: dict[str, float] = field(default_factory=dict)  # the lengths of lines, where the file gives them
    notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    names: set[tuple[str, str]] = field(default_factory=set)

    def note(self, message: str, name: str) -> None:
        """Record that ``message`` holds for one more element."""
        self.notes[message].append(name)

    def report(self) -> list[str]:
        """Each message, with its elements."""
        return [f"{message}: {some(names)}" for message, names in self.notes.items()]

    def unique(self, kind: str, name: str, index: object = 2) -> str:
        """Claim a name among the "bus", "line" or "source" names. One that is taken gains the index."""
        while (kind, name) in self.names:
            name = f"{name} #{index}"
        self.names.add((kind, name))
        return name

    def add_demand(self, label: str, bus: str, kw: float, kvar: float) -> None:
        """Add a load or, if it is negative, the generator that it stands for."""
        if kw < 0:
            self.note("negative loads became turbines", label)
            self.sources.append(Source(self.unique("source", label), bus, "turbine", -kw, abs(kvar)))
        elif kw or kvar:
            self.loads.append(Load(bus, kw, kvar))

    def finish(self, name: str) -> Case:
        """The case: parallel lines merged, every loop opened, and a position for every bus."""
        if not self.buses:
            raise CaseError("the network has no bus in service")
        held = {source.bus: source.v_pu for source in self.sources if source.kind == "substation"}
        lines = self._radial_lines(list(held))
        buses, on_map = place_buses(self.buses, lines, self.km, list(held), self.note)
        for i, bus in enumerate(buses):
            if bus.name in held and not bus.v_min <= (v := held[bus.name]) <= bus.v_max:
                self.note("voltage limits were widened to hold a substation's set-point at", bus.name)
                buses[i] = bus._replace(v_min=min(bus.v_min, v), v_max=max(bus.v_max, v))
        return Case(
            name=name,
            buses=tuple(buses),
            lines=tuple(map(_tidy, lines)),
            loads=tuple(map(_tidy, self.loads)),
            sources=tuple(map(_tidy, self.sources)),
            batteries=tuple(map(_tidy, self.batteries)),
            curves=(SUN,) if any(source.curve for source in self.sources) else (),
            speed=ROAD_KM_PER_HOUR * Case.period_minutes / 60 if on_map else Case.speed,
        )

    def _radial_lines(self, substations: list[str]) -> list[Line]:
        kv = {bus.name: bus.kv for bus in self.buses}
        lines = []
        for line in self.lines:
            if line.from_bus == line.to_bus:
                self.note("left out, as both ends are on one bus", line.name)
                continue
            if line.r_ohm < 0:
                self.note("a negative resistance became zero on", line.name)
            lines.append(line._replace(r_ohm=max(line.r_ohm, 0.0)))
        kva: dict[str, complex] = defaultdict(complex)
        for load in self.loads:
            kva[load.bus] += complex(load.kw, load.kvar)
        lines = merge_twins(merge_parallel(lines, kv, self.note), kv, self.note)
        return open_loops(self.buses, lines, substations, kva, self.note)


def _tidy(part: Any) -> Any:
    """The part without the noise of changing units. A huge limit is a way to write "none"."""
    return part._make(
        (inf if cell >= 1e9 else float(f"{cell:.12g}")) if isinstance(cell, float) else cell for cell in part
    )
