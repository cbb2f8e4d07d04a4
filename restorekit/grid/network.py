"""A grid as the LinDistFlow constraints see it: ports, voltage ranges and the graph of sections."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import networkx as nx
import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.case.case import Case
from restorekit.grid.switches import Switches
from restorekit.grid.zones import Grid, storage_parts


class Port(NamedTuple):
    """A place where power can enter. A mobile unit has one at each access point."""

    kind: str  # that of a source, or "generator", or "store"
    part: int  # position among the sources, the units or the stores
    bus: int
    kw: float
    kvar: float
    unit: int = -1  # the mobile unit that must be parked here, if any


@dataclass(frozen=True, eq=False)
class Network:
    """What the constraints of one period are built from. Voltages are squared, in per unit."""

    grid: Grid
    switches: Switches
    ports: list[Port]
    v_min: Floats  # [buses]
    v_max: Floats
    idle: Floats  # in the intact network, at no load
    peak: float  # the highest demand that the model admits, over nominal demand
    most: float  # more kW or kvar than any line or port needs: it stands for infinity

    def held(self, broken: Bools) -> Floats:
        """The voltage at each substation: its own, unless no switch parts it from an earlier one."""
        own = np.array([source.v_pu for source in self.switches.substations]) ** 2
        idle, ruler = self.idle[self.switches.feeds], self.switches.rulers(broken)
        return own[ruler] * (idle / idle[ruler])


def network(grid: Grid, peak: float) -> Network:
    """Prepare a grid for demands of up to ``peak`` times the nominal."""
    case, switches = grid.case, Switches(grid)
    most = 1 + 2 * peak * sum(abs(load.kw) + abs(load.kvar) for load in case.loads)
    most += np.minimum(grid.stores.kw, grid.stores.full / grid.stores.charge_efficiency / case.hours).sum()
    sites = [case.bus_index[bus] for bus in case.access_points]
    ports = [Port(s.kind, i, case.bus_index[s.bus], s.kw, s.kvar) for i, s in enumerate(case.sources)]
    for u, unit in enumerate(case.units):
        ports += [Port("generator", u, bus, unit.kw, unit.kvar, u) for bus in sites if unit.kwh == inf]
    for s, store in enumerate(storage_parts(case)):
        u = int(grid.stores.unit[s])
        buses = sites if u >= 0 else [int(grid.stores.bus[s])]
        ports += [Port("store", s, bus, store.kw, store.kvar, u) for bus in buses]
    ports = [port._replace(kw=min(port.kw, most), kvar=min(port.kvar, most)) for port in ports]

    idle = no_load_voltage(case, switches)
    v_min, v_max = _voltage_ranges(switches, idle)
    return Network(grid, switches, ports, v_min**2, v_max**2, idle**2, peak, float(most))


def _voltage_ranges(switches: Switches, idle: Floats) -> tuple[Floats, Floats]:
    """Each bus's limits, widened to reach any voltage that it may have to take at no load.

    Fixed taps can put a bus outside its limits, which no shedding would cure. With these ranges,
    opening every switch and serving nobody is always feasible. A substation's bus has no other range.
    """
    case, feeds = switches.grid.case, switches.feeds
    v_min = np.minimum([bus.v_min for bus in case.buses], idle)
    v_max = np.maximum([min(bus.v_max, 2.0) for bus in case.buses], idle)
    v_min[feeds] = v_max[feeds] = idle[feeds]
    piece = switches.pieces(np.zeros(len(case.faults), bool))
    for s in np.unique(switches.rulers(np.ones(len(case.faults), bool))):  # all that a fault can set free
        own = idle * (switches.substations[s].v_pu / idle[feeds[s]])
        reach = np.where(piece == piece[feeds[s]], own, idle)
        v_min, v_max = np.minimum(v_min, reach), np.maximum(v_max, reach)
    return v_min, v_max


def no_load_voltage(case: Case, switches: Switches) -> Floats:
    """Voltages in the intact, idle network. Of substations that no switch parts, the first rules."""
    ends, tree = switches.grid.line_ends.tolist(), nx.empty_graph(len(case.buses), nx.DiGraph)
    for line in np.flatnonzero(switches.radial(np.zeros(len(case.faults), bool))):
        tree.add_edge(*ends[line], ratio=case.lines[line].ratio)
        tree.add_edge(*ends[line][::-1], ratio=1 / case.lines[line].ratio)
    voltage = np.zeros(len(case.buses))
    feeds = [(case.bus_index[s.bus], s.v_pu) for s in case.sources if s.kind == "substation"]
    for root, v_pu in feeds + [(bus, 1.0) for bus in tree]:
        if not voltage[root]:
            voltage[root] = v_pu
            for a, b in nx.bfs_edges(tree, root):
                voltage[b] = voltage[a] * tree[a][b]["ratio"]
    return voltage
