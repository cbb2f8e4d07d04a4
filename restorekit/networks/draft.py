"""A network while it is being read, and the last steps that make any such network a case."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.errors import CaseError
from restorekit.case.parts import Battery, Bus, Line, Load, Source
from restorekit.networks.defaults import KVAR_PER_KW, ROAD_KM_PER_HOUR, SUN
from restorekit.networks.layout import place_buses
from restorekit.networks.radial import merge_parallel, merge_twins, open_loops
from restorekit.networks.self_check import Solution, differences, net_demand, without_ignored_limits


@dataclass
class Draft:
    """The parts read so far. A bus whose position is not known has NaN for it."""

    buses: list[Bus] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    batteries: list[Battery] = field(default_factory=list)
    km: dict[str, float] = field(default_factory=dict)  # the lengths of lines, where the file gives them
    solution: Solution = field(default_factory=Solution)
    notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    names: set[tuple[str, str]] = field(default_factory=set)

    def note(self, message: str, name: str) -> None:
        """Record that ``message`` holds for one more element."""
        self.notes[message].append(name)

    def report(self, case: Case) -> list[str]:
        """How the finished case differs from the tool's own solution, and each note with its elements."""
        notes = [f"{message}: {some(names)}" for message, names in self.notes.items()]
        return [*differences(case, self.solution), *notes]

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
            self.add_generator(label, bus, -kw, -kvar)
        elif kw or kvar:
            self.loads.append(Load(bus, kw, kvar))

    def add_generator(
        self,
        label: str,
        bus: str,
        kw: float,
        kvar: float,
        most_kvar: float | None = None,
        solar: bool = False,
        index: object = 2,
    ) -> None:
        """Add a generator of ``kw`` that is set to give ``kvar`` or, if it is negative, a load."""
        limit = max(abs(kvar), KVAR_PER_KW * kw if most_kvar is None else most_kvar)
        if kw < 0:
            self.note("negative generators became loads", label)
            self.loads.append(Load(bus, -kw, -kvar))
        elif kw or limit:
            kind, curve = ("pv", SUN.name) if solar else ("turbine", "")
            self.sources.append(Source(self.unique("source", label, index), bus, kind, kw, limit, curve))
        else:
            self.note("generators left out, as their power is zero", label)

    def reactive_limit(self, label: str, least: float | None, most: float | None) -> float | None:
        """A source has one limit for both ways. It is the most that it can give, which is what loads need."""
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
        lines = merge_twins(merge_parallel(self._sound_lines(), kv, self.note), kv, self.note)
        lines = open_loops(self.buses, lines, list(held), kva, self.note)
        sources = list(without_ignored_limits(self.sources, lines, kva))
        for before, after in zip(self.sources, sources, strict=True):
            if before != after:
                self.note("limits that the intact network's power flow exceeds were lifted at", after.name)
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
            sources=tuple(map(_tidy, sources)),
            batteries=tuple(map(_tidy, self.batteries)),
            curves=(SUN,) if any(source.curve for source in sources) else (),
            speed=ROAD_KM_PER_HOUR * Case.period_minutes / 60 if on_map else Case.speed,
        )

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
    """The part without the noise of changing units. A huge limit is a way to write "none"."""
    return part._make(
        (inf if cell >= 1e9 else float(f"{cell:.12g}")) if isinstance(cell, float) else cell for cell in part
    )
