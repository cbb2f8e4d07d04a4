"""Reduce a network to its zones. A *zone* is a set of buses that stay connected when every fault is broken.

Under island physics, all the buses of a zone share their supply, so only each zone's totals matter.
Forty faults make about forty zones, however many buses there are. This is why rollouts are fast.
A switch does not separate zones, because a switch on a healthy line can always be closed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restorekit.case.arrays import Floats, Ints
from restorekit.case.case import Case
from restorekit.case.parts import Battery, Source, Unit

UNLIMITED_KW = 1e9  # used in place of infinity, because zero times infinity is NaN


class Stores(NamedTuple):
    """The stores as arrays: first the batteries, then the mobile units that are storage."""

    kw: Floats
    full: Floats  # kWh
    empty: Floats  # kWh: the reserve, which is never used
    initial: Floats  # kWh
    charge_efficiency: Floats
    discharge_efficiency: Floats
    bus: Ints  # -1 for mobile storage
    unit: Ints  # -1 for a battery


@dataclass(frozen=True, eq=False)
class Grid:
    """A case's network as arrays, with Z zones, F faults, L prices and K curves of supply."""

    case: Case
    line_ends: Ints  # [lines, 2] positions in case.buses
    fault_line: Ints  # [F] positions in case.lines
    zone: Ints  # [buses] the zone of each bus
    fault_ends: Ints  # [F, 2] the zones that each repair joins
    prices: Floats  # [L] the loads' distinct prices in $/kWh, highest first
    demand: Floats  # [Z, L] nominal kW
    firm: Floats  # [Z] kW from sources that follow no curve
    variable: Floats  # [Z, K] kW from sources that follow each curve
    curves: tuple[str, ...]  # [K] their names
    load_bus: Ints  # [loads]
    load_kw: Floats  # [loads] nominal
    load_level: Ints  # [loads] position in prices
    generator_kw: Floats  # [units] zero for mobile storage
    stores: Stores

    def available_kw(self, sun: Floats) -> Floats:
        """The kW that each source can give when the curves of supply have the values ``sun``."""
        share = dict(zip(self.curves, sun, strict=True))
        return np.array([_rating(s) * share.get(s.curve, 1.0) for s in self.case.sources])

    def store_buses(self, unit_bus: Ints) -> Ints:
        """The bus of each store, or -1 if it is not connected, given the buses of the mobile units."""
        return np.where(self.stores.unit < 0, self.stores.bus, np.append(unit_bus, -1)[self.stores.unit])


def storage_parts(case: Case) -> list[Battery | Unit]:
    """The batteries and the mobile storage units, in the order of ``Stores``."""
    return [*case.batteries, *(unit for unit in case.units if unit.kwh < inf)]


def components(size: int, edges: Ints) -> Ints:
    """For each of ``size`` nodes, the number of its connected component. ``edges`` has the shape [n, 2]."""
    graph = coo_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def contract(case: Case) -> Grid:
    """Build the zones of a case."""
    bus = case.bus_index
    line_ends = case.line_ends
    fault_line = _ints(case.line_index[fault.line] for fault in case.faults)
    zone = components(len(bus), np.delete(line_ends, fault_line, axis=0))
    zones = int(zone.max()) + 1

    # Two faults on one line are in series, with an empty zone between them.
    fault_ends = zone[line_ends[fault_line]]
    last_on_line: dict[int, int] = {}
    for f, line in enumerate(fault_line.tolist()):
        if line in last_on_line:
            fault_ends[last_on_line[line], 1] = fault_ends[f, 0] = zones
            zones += 1
        last_on_line[line] = f

    load_bus = _ints(bus[load.bus] for load in case.loads)
    load_kw = np.array([load.kw for load in case.loads], float)
    negated, load_level = np.unique([-float(load.price) for load in case.loads], return_inverse=True)
    demand = np.zeros((zones, len(negated)))
    np.add.at(demand, (zone[load_bus], load_level), load_kw)

    curves = tuple(dict.fromkeys(source.curve for source in case.sources if source.curve))
    supply = np.zeros((zones, 1 + len(curves)))
    for source in case.sources:
        supply[zone[bus[source.bus]], ("", *curves).index(source.curve)] += _rating(source)
    return Grid(
        case=case,
        line_ends=line_ends,
        fault_line=fault_line,
        zone=zone,
        fault_ends=fault_ends,
        prices=-negated,
        demand=demand,
        firm=supply[:, 0].copy(),
        variable=supply[:, 1:].copy(),
        curves=curves,
        load_bus=load_bus,
        load_kw=load_kw,
        load_level=load_level,
        generator_kw=np.array([unit.kw if unit.kwh == inf else 0 for unit in case.units], float),
        stores=_stores(case),
    )


def _rating(source: Source) -> float:
    return 0.0 if source.kind == "capacitor" else min(source.kw, UNLIMITED_KW)


def _stores(case: Case) -> Stores:
    rows = [
        (p.kw, p.kwh, p.kwh * p.reserve, p.kwh * p.initial, p.charge_efficiency, p.discharge_efficiency)
        for p in storage_parts(case)
    ]
    kw, full, empty, initial, charge, discharge = np.array(rows, float).reshape(-1, 6).T.copy()
    fixed = [case.bus_index[battery.bus] for battery in case.batteries]
    mobile = [u for u, unit in enumerate(case.units) if unit.kwh < inf]
    bus, unit = _ints(fixed + [-1] * len(mobile)), _ints([-1] * len(fixed) + mobile)
    return Stores(kw, full, empty, initial, charge, discharge, bus, unit)


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)
