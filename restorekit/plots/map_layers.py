"""The map of a run, as traces that are drawn once and small changes to them for each period.

A *section* is a stretch of network with no fault and no switch, so it always lies in one island.
Its lines are sent once, and a period only recolours it: that keeps an 8,500-bus animation small.
"""

from math import inf

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.grid.switches import Switches
from restorekit.plots import style
from restorekit.plots.limits import limit_marks, shed_for_limits
from restorekit.plots.runs import moment
from restorekit.plots.style import Spec, at, clock, escape, marks, segments, titled
from restorekit.plots.traffic import Traffic
from restorekit.sim.result import Result, bus_islands
from restorekit.sim.state import NEVER
from restorekit.sim.step import Step

DETAILED = 400  # up to so many buses, each load has a dot of its own; beyond, each section has one
SUPPLY = {  # colour, and the dash and weight that tell them apart without it
    "On the grid": (style.BLUE, "solid", 1.25),
    "Self-supplied": (style.GREEN, "7px,2px", 1.25),
    "Part served": (style.ORANGE, "2px,1.5px", 1.25),
    "Dark": ("#9AA5B1", "solid", 0.55),
}
ON_GRID, SELF_SUPPLIED, PART_SERVED, DARK = range(len(SUPPLY))
SOURCES = {  # name, symbol, colour, size
    "substation": ("Substation", "square", style.BLUE, 13),
    "turbine": ("Turbine", "pentagon", style.GREEN, 11),
    "pv": ("Solar", "hexagram", "#F0E442", 12),
    "battery": ("Battery", "diamond-tall", style.PURPLE, 11),
}
FAULTS = {  # symbol, colour, size
    "Fault": ("x", style.RED, 10),
    "Crew sent": ("square-x", style.INK, 11),
    "Not yet found": ("circle-x-open", style.RED, 9),
    "Repaired": ("cross", style.GREEN, 7),
}
WAITING, CREW_SENT, HIDDEN, REPAIRED = range(len(FAULTS))


class MapLayers:
    """The traces of one run's map. With ``spoilers`` off, a fault shows only once it is found."""

    def __init__(self, result: Result, spoilers: bool = True) -> None:
        self.result, self.case, self.grid, self.spoilers = result, result.case, result.model.grid, spoilers
        self.xy = np.array([(bus.x, bus.y) for bus in self.case.buses], float)
        self.traffic = Traffic(result, spoilers)
        self.places = np.array([place[1:] for place in self.traffic.places], float).reshape(-1, 2)
        self.sites = np.array([site[1:] for site in self.traffic.sites], float).reshape(-1, 2)
        self.switches = Switches(self.grid)
        faults = self.places[len(self.case.depots) :] / (np.ptp(self.xy, axis=0).max() or 1)
        self.sides = _label_sides(faults) if len(faults) <= 60 else []
        self.width = 2.2 if len(self.xy) <= DETAILED else 1.2 if len(self.xy) <= 4000 else 0.7
        ends = np.delete(self.grid.line_ends, self.switches.lines, axis=0)
        section = self.switches.section[ends[:, 0]]
        self.sections = [ends[section == s] for s in np.unique(section)]

    def fixed(self) -> list[Spec]:
        """What never moves: sections (which ``changes`` colours), roads, lines, sources and depots."""
        case = self.case
        traces = [segments(self.xy[ends]) | {"showlegend": False} for ends in self.sections]
        traces += self.traffic.roads()
        # plotly reacts to points and not to lines, so an invisible path runs through points on every line.
        along = np.tile([0.3, 0.5, 0.7] if len(case.lines) <= DETAILED else [0.5], (len(case.lines), 1))
        along[self.switches.lines, along.shape[1] // 2] = 0.15  # the middle is the fault's or the switch's
        a, b = self.xy[self.grid.line_ends[:, :1]], self.xy[self.grid.line_ends[:, 1:]]
        lines = np.arange(len(case.lines)).repeat(along.shape[1])
        targets = at(a + along[..., None] * (b - a)) | {
            "mode": "lines",
            "line": {"width": 0, "color": style.GREY},
        }
        texts = [escape(titled("Line", case.lines[i].name)) for i in lines]
        traces.append(targets | style.hover(texts) | {"customdata": lines, "showlegend": False})
        for kind, (name, *look) in SOURCES.items():
            parts = case.batteries if kind == "battery" else [s for s in case.sources if s.kind == kind]
            texts = [f"{name} {p.name} at bus {p.bus}" + f": {p.kw:,.0f} kW" * (p.kw < inf) for p in parts]
            traces.append(marks(name, self.xy[[case.bus_index[p.bus] for p in parts]], texts, *look))
        depots, texts = self.places[: len(case.depots)], [f"Depot {depot.name}" for depot in case.depots]
        return [*traces, marks("Depot", depots, texts, "square-open-dot", style.INK, 18)]

    def changes(self, period: int) -> tuple[list[Spec], list[Spec]]:
        """The colour of each section, and the traces that are drawn anew in each period."""
        step, grid = moment(self.result, period), self.grid
        island, on_grid = bus_islands(grid, step)
        demand = np.bincount(island[grid.load_bus], grid.load_kw, island.max() + 1)
        served = np.bincount(island[grid.load_bus], grid.load_kw * step.dispatch.served, len(demand))
        full = served >= demand * (1 - 1e-6)
        limited = shed_for_limits(grid, step)
        weak = (
            np.bincount(island[grid.load_bus], limited, len(demand)) > 0
        )  # the island has supply, but a limit binds
        signs = [on_grid & (full | weak)[island], served[island] <= 1e-6, full[island]]
        supply = np.select(signs, [ON_GRID, DARK, SELF_SUPPLIED], PART_SERVED)  # by bus
        pens = [
            {"color": c, "dash": dash, "width": weight * self.width} for c, dash, weight in SUPPLY.values()
        ]
        share = served / np.where(demand > 0, demand, 1)
        return [{"line": pens[supply[ends[0, 0]]]} for ends in self.sections], [
            *self.traffic.closures(period),
            *self._lines(step, supply, pens),
            *self._loads(step, supply, share[island], limited),
            *(limit_marks(self.grid, self.xy, step) if self.result.physics == "distflow" else ()),
            *self._faults(step),
            *self.traffic.vehicles(period),
        ]

    def _known(self, step: Step) -> np.ndarray:
        return np.array([fault.discovered <= step.state.period for fault in self.case.faults], bool)

    def _lines(self, step: Step, supply: Ints, pens: list[Spec]) -> list[Spec]:
        """The lines between sections, and their switches."""
        lines, grid = self.switches.lines, self.grid
        ends, broken = grid.line_ends[lines], np.isin(lines, grid.fault_line[step.conditions.broken])
        seen = np.isin(lines, grid.fault_line[step.conditions.broken & (self._known(step) | self.spoilers)])
        whole = step.dispatch.closed[lines] | (broken & ~seen)
        traces = [
            segments(self.xy[ends[whole & (supply[ends[:, 1]] == k)]]) | {"name": name, "line": pens[k]}
            for k, name in enumerate(SUPPLY)
        ]
        for among, colour in ((seen, style.RED), (~whole & ~seen, style.GREY)):
            dotted = {"line": {"color": colour, "width": 1.2, "dash": "dot"}, "showlegend": False}
            traces.append(segments(self.xy[ends[among]]) | dotted)
        tie = np.array([self.case.lines[i].switch == "open" for i in lines], bool)
        for name, among, *look in (
            ("Switch open", ~whole, "square", "white", 6),
            ("Switch closed", whole & ~tie, "square", style.GREY, 6),
            ("Tie closed", whole & tie, "bowtie", style.INK, 10),
        ):
            switched = lines[among & ~seen & self.switches.switched[lines]]
            texts = [f"{titled('Line', self.case.lines[i].name)}: {name.lower()}" for i in switched]
            trace = marks(name, self.xy[grid.line_ends[switched]].mean(axis=1), texts, *look)
            listed = (tie if name == "Tie closed" else self.switches.switched).any()
            traces.append({**trace, "customdata": switched, "showlegend": bool(listed)})
        return traces

    def _loads(self, step: Step, supply: Ints, island_share: Floats, limited: Bools) -> list[Spec]:
        """Dots that grow with the demand and take the colour of the share served. Dark ones are hollow."""
        grid, detailed = self.grid, len(self.xy) <= DETAILED
        keys = grid.load_bus if detailed else self.switches.section[grid.load_bus]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        kw, buses = np.bincount(group, grid.load_kw), grid.load_bus[first]
        share = np.bincount(group, grid.load_kw * step.dispatch.served) / np.where(kw > 0, kw, 1)
        limited = np.bincount(group, limited) > 0
        signs = [share <= 1e-6, share < 1 - 1e-6, supply[buses] == ON_GRID]
        kind = np.select(signs, [DARK, PART_SERVED, ON_GRID], SELF_SUPPLIED)
        causes = np.select([limited, kind == DARK], [", the rest shed for a limit", ", cut off"], "")
        texts = [
            f"{'Bus' if detailed else 'Section of bus'} {self.case.buses[b].name}: {s:.0%} of "
            f"{k * step.conditions.load:,.0f} kW served{cause} (island: {island_share[b]:.0%})"
            for b, s, k, cause in zip(buses, share, kw, causes, strict=True)
        ]
        size = (4 + (10 if len(kw) < 12 else 6) * np.sqrt(kw / kw.max(initial=1e-9))).round(1)
        colours = [[*SUPPLY.values()][k][0] for k in kind]
        dots = marks(
            "Load", self.xy[buses], texts, "circle", np.where(kind == DARK, "white", colours).tolist(), size
        )
        dots["marker"]["line"] = {"width": 1.2, "color": colours}
        if len(self.xy) <= 12:
            dots |= _labels([self.case.buses[b].name for b in buses], "bottom center", style.MUTED)
        cut_off = marks("Load cut off", np.zeros((0, 2)), [], "circle", "white", 8)  # for the legend
        cut_off["marker"]["line"]["color"] = SUPPLY["Dark"][0]
        among = np.flatnonzero(limited)
        shed = marks(
            "Shed for a limit",
            self.xy[buses[among]],
            [texts[i] for i in among],
            "hourglass",
            style.ORANGE,
            11,
        )
        listed = {"showlegend": self.result.physics == "distflow"}
        return [dots | {"showlegend": False}, cut_off | {"showlegend": True}, shed | listed]

    def _faults(self, step: Step) -> list[Spec]:
        case, model, state, known = self.case, self.result.model, step.state, self._known(step)
        learned = model.learned(state) <= state.period
        signs = [~step.conditions.broken, ~known, state.arrive < NEVER]
        kind = np.select(signs, [REPAIRED, HIDDEN, CREW_SENT], WAITING)
        traces = []
        for k, (name, look) in enumerate(FAULTS.items()):
            faults, texts = np.flatnonzero((kind == k) & (known | self.spoilers)), []
            for f in faults:
                fault, arrive = case.faults[f], state.arrive[f]
                if k == WAITING:
                    least, odds = model.repair_least[f], model.repair_odds[f]
                    status = f"takes {least} to {least + len(odds) - 1} periods"
                elif k == HIDDEN:
                    status = f"will be found at {clock(case, fault.discovered)}"
                elif arrive > state.period:
                    status = f"a crew arrives at {clock(case, arrive)}"
                elif not learned[f]:
                    status = f"under repair since {clock(case, arrive)}"
                else:
                    end = clock(case, arrive + self.result.repair[f])
                    status = f"repaired at {end}" if k == REPAIRED else f"the repair ends at {end}"
                texts.append(f"{fault.name} on {titled('line', fault.line)}: {status}")
            trace = marks(name, self.places[len(case.depots) + faults], texts, *look)
            trace["marker"]["line"] = {"color": "white", "width": 1.3 if k in (HIDDEN, CREW_SENT) else 0.8}
            if k in (WAITING, CREW_SENT):  # the explorer places these labels itself, where it has room
                trace["meta"] = [escape(style.shorten(case.faults[f].name, 12)) for f in faults]
            if k in (WAITING, CREW_SENT) and self.sides:
                names = [case.faults[f].name * bool(self.sides[f]) for f in faults]
                trace |= _labels(names, [self.sides[f] or "top center" for f in faults], look[1])
            listed = k != HIDDEN or (self.spoilers and any(fault.discovered for fault in case.faults))
            traces.append(trace | {"customdata": self.grid.fault_line[faults], "showlegend": listed})
        return traces


def _label_sides(points: Floats) -> list[str]:
    """The first side of each point where a label hits no point and no label, or "". The map is 1 wide."""
    shifts = {"top center": (0.0, 0.026), "bottom center": (0.0, -0.026)}
    shifts |= {"middle right": (0.036, 0.0), "middle left": (-0.036, 0.0)}
    taken, sides = list(points), []
    for i, point in enumerate(points):
        others = np.delete(taken, i, axis=0)
        free = (
            side for side, by in shifts.items() if (abs(others - point - by) > (0.04, 0.022)).any(1).all()
        )
        sides.append(next(free, ""))
        taken.append(point + shifts.get(sides[-1], (0, 0)))
    return sides


def _labels(names: list[str], position: str | list[str], colour: object) -> Spec:
    font = {"size": 10, "color": colour, "shadow": "0 0 2px white, 0 0 2px white, 0 0 2px white"}
    texts = [escape(style.shorten(name, 12)) for name in names]
    return {"mode": "markers+text", "text": texts, "textposition": position, "textfont": font}
