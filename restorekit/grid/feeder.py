"""A network reduced to the buses that matter for its limits, as arrays for the estimate in ``sweep.py``.

The buses of faults, substations, batteries and access points are kept. Any other bus that is a dead end,
or lies between two lines, can be *folded* into a neighbour, which takes over its loads and sources.
The folds that change voltages and flows the least are made first, so the electrically distant buses are
kept longest. A network of 5,000 buses becomes about 200 *nodes*.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from math import hypot
from typing import Any, NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.supply import peak
from restorekit.grid.network import Network, network
from restorekit.grid.switches import FIXED
from restorekit.grid.zones import Grid, storage_parts

SPARE_NODES = 100  # the most nodes that are kept, besides those that must be
HARMLESS = 2e-4  # a fold with a smaller error in squared voltage is made even in a small network
STEADY, LOAD, SUN = range(3)  # the first positions in the *levels*


class Feeder(NamedTuple):
    """The nodes, edges and terms of a reduced network. Voltages are squared, in per unit.

    A *term* is something that the dispatch can scale by a share from ``least`` to 1: the loads of one price
    at a node, or the kW or the kvar of its sources. In each period, its size is also multiplied by one of
    the *levels*. These are 1, the load, each curve of supply, and each store's kW, in that order.
    """

    node: Ints  # [buses] the node that each bus was folded into
    v_min: Floats  # [nodes]
    v_max: Floats
    substations: Ints  # their nodes
    held: Floats  # [nodes] a substation's own voltage, or 0
    limited: int  # how many substations are not among the ``_strong_substations``
    line: Ints  # [edges] the case's line that the edge stands for. Fixed edges come first, and ties last
    ends: Ints  # [edges, 2]
    kind: Ints  # FIXED, SWITCH or TIE
    r: Floats  # v_to = boost × v_from − r × kW − x × kvar
    x: Floats
    boost: Floats
    rating: Floats  # kVA
    fault_edge: Ints  # [faults]
    at: Ints  # [terms] the node, unless the term travels with a mobile unit
    unit: Ints  # that unit, or -1
    follows: Ints  # a position in the levels
    least: Floats  # -1 for kvar that can be given or taken, otherwise 0
    price: Floats
    kw: Floats  # drawn from the network, so negative for a source
    kvar: Floats


@dataclass(eq=False)
class _Edge:
    kind: int
    line: int
    ends: list[int]
    r: float
    x: float
    boost: float
    rating: float

    def other(self, bus: int) -> int:
        return self.ends[self.ends[0] == bus]


def reduce_feeder(grid: Grid) -> Feeder:
    """Reduce the network of a grid."""
    case, net = grid.case, network(grid, 1.0)
    substations, held = net.switches.feeds, np.zeros(len(case.buses))
    held[substations[::-1]] = [source.v_pu**2 for source in net.switches.substations[::-1]]
    keep = np.zeros(len(case.buses), bool)
    keep[[*substations, *(case.bus_index[bus] for bus in case.access_points)]] = True
    keep[grid.stores.bus[grid.stores.bus >= 0]] = keep[grid.line_ends[grid.fault_line]] = True
    terms = np.array(list(_terms(grid)), float).reshape(-1, 7)
    fixed = terms[terms[:, 1] < 0]
    kva = np.bincount(fixed[:, 0].astype(int), np.hypot(fixed[:, 5], fixed[:, 6]), len(keep)).astype(float)

    lines, v_min, v_max = net.circuit[:5], net.circuit.v_min.copy(), net.circuit.v_max.copy()
    rows = zip(net.switches.kind.tolist(), range(len(case.lines)), *(v.tolist() for v in lines), strict=True)
    edges, home = _fold([_Edge(*row) for row in rows], keep, kva, v_min, v_max)
    kept, node = np.unique(home, return_inverse=True)
    edges.sort(key=lambda edge: (edge.kind, edge.line))
    position = {edge.line: e for e, edge in enumerate(edges)}

    terms[:, 0] = node[terms[:, 0].astype(int)]
    lumps: dict[tuple[float, ...], Floats] = defaultdict(lambda: np.zeros(2))
    for term in terms:
        lumps[(*term[:5], term[5] < 0, term[5] > 0)] += term[5:]
    at, unit, follows, least, price, kw, kvar = (
        np.array([(*key[:5], *size) for key, size in lumps.items()]).reshape(-1, 7).T.copy()
    )

    def column(name: str, dtype: type = float) -> np.ndarray:
        return np.array([getattr(edge, name) for edge in edges], dtype)

    strong = _strong_substations(net)
    feeder = Feeder(
        node=node,
        v_min=v_min[kept],
        v_max=v_max[kept],
        substations=node[substations],
        held=held[kept],
        limited=len(substations) - len(strong),
        line=column("line", np.int64),
        ends=node[column("ends", np.int64).reshape(-1, 2)],
        kind=column("kind", np.int64),
        r=column("r"),
        x=column("x"),
        boost=column("boost"),
        rating=column("rating"),
        fault_edge=np.array([position[line] for line in grid.fault_line.tolist()], np.int64),
        at=at.astype(np.int64),
        unit=unit.astype(np.int64),
        follows=follows.astype(np.int64),
        least=least,
        price=price,
        kw=kw,
        kvar=kvar,
    )
    for bus in strong:
        feeder = _split(feeder, node[bus])
    return feeder


def _strong_substations(net: Network) -> list[int]:
    """The buses of the substations that hold their own voltage and can serve far more than all the load."""
    case, switches = net.grid.case, net.switches
    if len(set(switches.leaders(np.zeros(len(case.faults), bool)))) < len(switches.feeds):
        return []
    kva = 1.5 * peak(case) * sum(hypot(load.kw, load.kvar) for load in case.loads)
    return [case.bus_index[s.bus] for s in switches.substations if min(s.kw, s.kvar) >= kva and not s.curve]


def _split(feeder: Feeder, substation: int) -> Feeder:
    """Give each edge of a strong substation its own copy of that substation.

    The feeders that leave such a substation do not affect each other. As separate trees, they are quicker
    to solve, and a change to one of them leaves the results for the others valid.
    """
    ends, halves = feeder.ends.copy(), np.flatnonzero(feeder.ends == substation)[1:]
    copies = ends.flat[halves] = len(feeder.v_min) + np.arange(len(halves))
    supply = np.flatnonzero((feeder.at == substation) & (feeder.unit < 0) & (feeder.follows == STEADY))
    repeated = dict.fromkeys(["v_min", "v_max", "held"], np.full(len(copies), substation))
    repeated |= dict.fromkeys(
        ["unit", "follows", "least", "price", "kw", "kvar"], np.tile(supply, len(copies))
    )
    longer: Any = {
        name: np.append(old := getattr(feeder, name), old[rows]) for name, rows in repeated.items()
    }
    at, substations = np.append(feeder.at, copies.repeat(len(supply))), np.append(feeder.substations, copies)
    return feeder._replace(ends=ends, at=at, substations=substations, **longer)


def _terms(grid: Grid) -> Iterator[tuple[float, ...]]:
    """A row (bus, unit, follows, least, price, kW, kvar) for each load, and for each source's kW and kvar."""
    case, bus = grid.case, grid.case.bus_index
    most = 1 + 100 * sum(abs(load.kw) + abs(load.kvar) for load in case.loads)  # in place of infinity

    def source(at: int, unit: int, follows: int, kw: float, kvar: float) -> Iterator[tuple[float, ...]]:
        yield at, unit, follows, 0, 0, -min(kw, most), 0
        if kvar:
            yield at, unit, STEADY, -1, 0, 0, -min(kvar, most)

    for load in case.loads:
        yield bus[load.bus], -1, LOAD, 0, load.price, load.kw, load.kvar
    for s in case.sources:
        if s.kind == "capacitor":
            yield bus[s.bus], -1, STEADY, 0, 0, 0, -min(s.kvar, most)
        else:
            follows = SUN + grid.curves.index(s.curve) if s.curve else STEADY
            yield from source(bus[s.bus], -1, follows, s.kw, s.kvar)
    for u, unit in enumerate(case.units):
        if u not in grid.stores.unit:
            yield from source(0, u, STEADY, unit.kw, unit.kvar)
    for k, store in enumerate(storage_parts(case)):
        at, unit_number = max(int(grid.stores.bus[k]), 0), int(grid.stores.unit[k])
        yield from source(at, unit_number, SUN + len(grid.curves) + k, 1.0, store.kvar)


def _fold(
    edges: list[_Edge], keep: Bools, kva: Floats, v_min: Floats, v_max: Floats
) -> tuple[list[_Edge], Ints]:
    """Fold buses, and return the remaining edges and the bus that each bus was folded into.

    A folded bus passes its ``kva`` and its voltage limits to that bus, so those arrays are changed in place.
    """
    touching: list[list[_Edge]] = [[] for _ in keep]
    for edge in edges:
        for end in edge.ends:
            touching[end].append(edge)
    queue: list[tuple[float, int]] = []
    folds: list[tuple[int, int]] = []

    def cheapest(bus: int) -> tuple[float, _Edge] | None:
        """The error of folding a bus and the edge to fold it along, or None if the bus must stay."""
        own = touching[bus]
        through = (
            len(own) == 2 and own[0].boost == own[1].boost == 1 and len({*own[0].ends, *own[1].ends}) == 3
        )
        if keep[bus] or not (through or len(own) == 1):
            return None
        edge = min(own, key=lambda edge: (edge.kind, hypot(edge.r, edge.x)))
        # A bus between two switches can be fed from either side, and a fold removes that choice.
        feeds = [edge] if edge.kind == FIXED else own
        errors = (kva[bus] * hypot(e.r, e.x) + 0.02 * (kva[bus] / max(e.rating, 1e-9)) ** 2 for e in feeds)
        return max(errors), edge

    def offer(bus: int) -> None:
        if fold := cheapest(bus):
            heappush(queue, (fold[0], bus))

    for bus in range(len(keep)):
        offer(bus)
    excess = (~keep).sum() - SPARE_NODES
    while queue and (len(folds) < excess or queue[0][0] < HARMLESS):
        error, bus = heappop(queue)
        if not (fold := cheapest(bus)) or fold[0] != error:
            continue  # this entry is out of date: the bus has changed, and has a newer entry
        edge = fold[1]
        to = edge.other(bus)
        folds.append((bus, to))
        kva[to] += kva[bus]
        if v_min[to] < v_max[to]:
            boost = edge.boost if edge.ends[1] == bus else 1 / edge.boost
            v_min[to], v_max[to] = max(v_min[to], v_min[bus] / boost), min(v_max[to], v_max[bus] / boost)
        touching[to].remove(edge)
        touching[bus].remove(edge)
        if touching[bus]:  # the other edge grows by the length of this one
            longer = touching[bus].pop()
            longer.ends[longer.ends.index(bus)] = to
            longer.r, longer.x = longer.r + edge.r, longer.x + edge.x
            longer.rating = min(longer.rating, edge.rating)
            touching[to].append(longer)
            offer(longer.other(to))
        offer(to)

    home = np.arange(len(keep))
    for bus, to in reversed(folds):
        home[bus] = home[to]
    return list({edge for own in touching for edge in own}), home
