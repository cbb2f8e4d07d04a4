"""A grid as the LinDistFlow model sees it: its lines, the ports where power enters, and voltage ranges."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.radial import Circuit, Neighbours, depth_first, neighbours_of
from restorekit.grid.switches import Switches
from restorekit.grid.zones import Grid, storage_parts


class Port(NamedTuple):
    """A place where power can enter the network. A mobile unit has a port at each access point."""

    kind: str  # the kind of a source, or "generator" (mobile), or "store"
    part: int  # the position among the sources, the units or the stores
    bus: int
    kw: float
    kvar: float
    unit: int = -1  # the mobile unit that must be parked here, if any


@dataclass(frozen=True, eq=False)
class Network:
    """The data from which a period's constraints are built. Voltages are squared, in per unit."""

    grid: Grid
    switches: Switches
    ports: list[Port]
    circuit: Circuit  # its nodes are the buses, and its edges are the lines
    neighbours: Neighbours
    own_limits: Floats  # [2, buses] v_min and v_max as the case gives them. The circuit's may be wider
    idle: Floats  # [buses] the voltage in the intact network with no load
    peak: float  # the highest demand that the model allows, as a multiple of the nominal demand
    most: float  # more kW or kvar than any line or port needs, used in place of infinity

    def held(self, broken: Bools) -> Floats:
        """The voltage at each substation: its own, unless no switch separates it from an earlier one."""
        own = np.array([source.v_pu for source in self.switches.substations]) ** 2
        idle, leader = self.idle[self.switches.feeds], self.switches.leaders(broken)
        return own[leader] * (idle / idle[leader])


def network(grid: Grid, peak: float) -> Network:
    """Prepare a grid for demands of up to ``peak`` times the nominal demand."""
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

    neighbours = neighbours_of(len(case.buses), grid.line_ends)
    idle = _no_load_voltage(switches, neighbours)
    own = np.array([(bus.v_min, min(bus.v_max, 2.0)) for bus in case.buses]).T
    v_min, v_max = _voltage_ranges(switches, own, idle)
    lines = [(line.r_ohm, line.x_ohm, line.ratio, line.max_kva) for line in case.lines]
    r_ohm, x_ohm, ratio, rating = np.array(lines, float).reshape(-1, 4).T
    # The squared voltage drops by 2 (R p + X q) / V₀², and Ω × kW / kV² is in thousandths of a per unit.
    per_ohm = 2 / (1000 * np.array([bus.kv for bus in case.buses])[grid.line_ends[:, 1]] ** 2)
    circuit = Circuit(grid.line_ends, r_ohm * per_ohm, x_ohm * per_ohm, ratio**2, rating, v_min**2, v_max**2)
    return Network(grid, switches, ports, circuit, neighbours, own**2, idle**2, peak, float(most))


def _voltage_ranges(switches: Switches, own_limits: Floats, idle: Floats) -> tuple[Floats, Floats]:
    """Each bus's voltage limits, widened to include every voltage that the bus can have with no load.

    A regulator's fixed tap can put a bus outside its limits, and shedding load would not fix that.
    With the wider ranges, it is always feasible to open every switch and serve nobody.
    The range of a substation's bus contains only its no-load voltages.
    """
    case, feeds = switches.grid.case, switches.feeds
    v_min, v_max = np.minimum(own_limits[0], idle), np.maximum(own_limits[1], idle)
    v_min[feeds] = v_max[feeds] = idle[feeds]
    piece = switches.pieces(np.zeros(len(case.faults), bool))
    for s in np.unique(switches.leaders(np.ones(len(case.faults), bool))):  # all that may ever lead
        own = idle * (switches.substations[s].v_pu / idle[feeds[s]])
        reach = np.where(piece == piece[feeds[s]], own, idle)
        v_min, v_max = np.minimum(v_min, reach), np.maximum(v_max, reach)
    return v_min, v_max


def _no_load_voltage(switches: Switches, neighbours: Neighbours) -> Floats:
    """The voltages in the intact network with no load, in per unit.

    If substations cannot be separated by a switch, the first one sets the voltage.
    """
    case, ends, feeds = switches.grid.case, switches.grid.line_ends.tolist(), switches.feeds.tolist()
    closed = switches.radial(np.zeros(len(case.faults), bool)).tolist()
    voltage = [1.0] * len(case.buses)
    for bus, line in depth_first(neighbours, closed, [*feeds, *range(len(voltage))]).items():
        if line >= 0:
            (start, finish), ratio = ends[line], case.lines[line].ratio
            voltage[bus] = voltage[start] * ratio if bus == finish else voltage[finish] * (1 / ratio)
        elif bus in feeds:
            voltage[bus] = switches.substations[feeds.index(bus)].v_pu
    return np.array(voltage)
