"""A network while it is being read, and the last steps that make any such network a case."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import hypot, inf
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.loops import unswitched_loops
from restorekit.case.checks.wording import some
from restorekit.case.errors import CaseError
from restorekit.case.parts import Battery, Bus, Line, Load, Source
from restorekit.networks.defaults import ROAD_KM_PER_HOUR, SUN
from restorekit.networks.layout import place_buses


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
        """The case: parallel lines merged, a switch on every loop, and a position for every bus."""
        if not self.buses:
            raise CaseError("the network has no bus in service")
        held = {source.bus: source.v_pu for source in self.sources if source.kind == "substation"}
        lines = self._with_loops_opened(self._merged_lines(), list(held))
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

    def _with_loops_opened(self, lines: list[Line], substations: list[str]) -> list[Line]:
        """Open each loop that has no switch at its far side, where the paths from the substation meet."""
        if not unswitched_loops(lines):
            return lines
        import networkx as nx

        kv = {bus.name: bus.kv for bus in self.buses}
        z = {line: hypot(line.r_ohm, line.x_ohm) / kv[line.to_bus] ** 2 for line in lines}
        graph = nx.MultiGraph()
        graph.add_nodes_from(kv)
        graph.add_weighted_edges_from((*line[1:3], z[line]) for line in lines if line.switch != "open")
        away = nx.multi_source_dijkstra_path_length(graph, substations or [lines[0].from_bus])
        outward = sorted(lines, key=lambda line: z[line] + sum(away.get(bus, 0) for bus in line[1:3]))
        ties = [outward[i].name for i in unswitched_loops(outward)]
        self.notes["loops with no switch got an open one on"] += ties
        opened = set(ties)
        return [line._replace(switch="open") if line.name in opened else line for line in lines]

    def _merged_lines(self) -> list[Line]:
        """One line for each pair of buses, since a radial network could use only one of several."""
        kv = {bus.name: bus.kv for bus in self.buses}
        groups: dict[object, list[Line]] = defaultdict(list)
        for line in self.lines:
            if line.from_bus == line.to_bus:
                self.note("left out, as both ends are on one bus", line.name)
                continue
            if line.r_ohm < 0:
                self.note("a negative resistance became zero on", line.name)
                line = line._replace(r_ohm=0.0)
            group = groups[line.name if line.switch == "open" else frozenset(line[1:3])]
            if group and line.to_bus != group[0].to_bus:
                scale = (kv[line.from_bus] / kv[line.to_bus] / line.ratio) ** 2
                line = line._replace(r_ohm=line.r_ohm * scale, x_ohm=line.x_ohm * scale, ratio=1 / line.ratio)
            group.append(line)
        for first, *others in groups.values():
            if others:
                self.note(
                    "parallel branches were merged into the first", "+".join(b.name for b in (first, *others))
                )
        return [_parallel(group) if len(group) > 1 else group[0] for group in groups.values()]


def _parallel(lines: list[Line]) -> Line:
    """The one equivalent line. It is full when the first of the lines is."""
    admittances = [1 / (complex(line.r_ohm, line.x_ohm) or 1e-12) for line in lines]
    total = sum(admittances)
    z = 1 / total if abs(total) < 1e11 else 0j
    return lines[0]._replace(
        r_ohm=z.real,
        x_ohm=z.imag,
        max_kva=min(line.max_kva * abs(total / y) for line, y in zip(lines, admittances, strict=True)),
        switch="closed" if all(line.switch for line in lines) else "",
        ratio=sum(line.ratio for line in lines) / len(lines),
    )


def _tidy(part: Any) -> Any:
    """The part without the noise of changing units. A huge limit is a way to write "none"."""
    return part._make(
        (inf if cell >= 1e9 else float(f"{cell:.12g}")) if isinstance(cell, float) else cell for cell in part
    )
