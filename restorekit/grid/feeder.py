"""A network reduced to the buses that matter to its limits, as arrays for the sweep.

Faults, substations, batteries and access points keep their buses. Any other bus at a dead end, or
between two lines, is folded into a neighbour, starting with those whose move changes a voltage or a
flow the least. So the electrically far ends go last, and 5,000 buses become about 200 *nodes*.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from math import hypot
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.grid.network import network
from restorekit.grid.zones import Grid, storage_parts

SPARE_NODES = 100  # besides those that must stay
HARMLESS = 2e-4  # of squared voltage: a fold that errs by less is made in any network
FIXED, SWITCH, TIE = range(3)
STEADY, LOAD, SUN = range(3)  # the first entries of ``levels``


class Feeder(NamedTuple):
    """Nodes, edges and terms. Voltages are squared, in per unit.

    A *term* is something that the dispatch may scale, from ``least`` to 1: the loads of one price at
    a node, or the kW or the kvar of its sources. Its size is also multiplied by the entry ``follows``
    of the *levels*, which are 1, the load, each curve of supply, and each store's kW.
    """

    node: Ints  # [buses] where each one went
    v_min: Floats  # [nodes]
    v_max: Floats
    substations: Ints  # nodes
    held: Floats  # [nodes] a substation's own voltage, or 0
    line: Ints  # [edges] the case's line that stands for it. Fixed ones come first and ties last
    ends: Ints  # [edges, 2]
    kind: Ints  # FIXED, SWITCH or TIE
    r: Floats  # v_to = boost × v_from − r × kW − x × kvar
    x: Floats
    boost: Floats
    rating: Floats  # kVA
    fault_edge: Ints  # [faults]
    at: Ints  # [terms] its node, unless it travels with a ``unit``
    unit: Ints  # or -1
    follows: Ints
    least: Floats  # -1 for kvar that can be given or taken, else 0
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
    """Fold the network of a grid."""
    case, net = grid.case, network(grid, 1.0)
    substations, held = net.switches.feeds, np.zeros(len(case.buses))
    held[substations[::-1]] = [source.v_pu**2 for source in net.switches.substations[::-1]]
    keep = np.zeros(len(case.buses), bool)
    keep[[*substations, *(case.bus_index[bus] for bus in case.access_points)]] = True
    keep[grid.stores.bus[grid.stores.bus >= 0]] = keep[grid.line_ends[grid.fault_line]] = True
    terms = np.array(list(_terms(grid)), float).reshape(-1, 7)
    fixed = terms[terms[:, 1] < 0]
    kva = np.zeros(len(keep))
    np.add.at(kva, fixed[:, 0].astype(int), np.hypot(fixed[:, 5], fixed[:, 6]))

    v_min, v_max = net.v_min.copy(), net.v_max.copy()
    edges, home = _fold(list(_edges(grid)), keep, kva, v_min, v_max)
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

    return Feeder(
        node=node,
        v_min=v_min[kept],
        v_max=v_max[kept],
        substations=node[substations],
        held=held[kept],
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


def _edges(grid: Grid) -> Iterator[_Edge]:
    case = grid.case
    for k, (line, ends) in enumerate(zip(case.lines, grid.line_ends.tolist(), strict=True)):
        per_ohm = 2 / (1000 * case.buses[ends[1]].kv ** 2)
        kind = ("", "closed", "open").index(line.switch)
        yield _Edge(kind, k, ends, line.r_ohm * per_ohm, line.x_ohm * per_ohm, line.ratio**2, line.max_kva)


def _terms(grid: Grid) -> Iterator[tuple[float, ...]]:
    """Rows of (bus, unit, follows, least, price, kW, kvar)."""
    case, bus = grid.case, grid.case.bus_index
    most = 1 + 100 * sum(abs(load.kw) + abs(load.kvar) for load in case.loads)  # stands for infinity

    def source(at: int, unit: int, follows: int, kw: float, kvar: float) -> Iterator[tuple[float, ...]]:
        yield at, unit, follows, 0, 0, -min(kw, most), 0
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
    """The edges that are left, and the bus that each bus went to. Its kVA and its limits go with it."""
    touching: list[list[_Edge]] = [[] for _ in keep]
    for edge in edges:
        for end in edge.ends:
            touching[end].append(edge)
    queue: list[tuple[float, int]] = []
    folds: list[tuple[int, int]] = []

    def cheapest(bus: int) -> tuple[float, _Edge] | None:
        """The error of folding a bus, and the edge to fold it along: never across the last switch."""
        own = touching[bus]
        through = (
            len(own) == 2 and own[0].boost == own[1].boost == 1 and len({*own[0].ends, *own[1].ends}) == 3
        )
        if keep[bus] or not (through or len(own) == 1):
            return None
        edge = min(own, key=lambda edge: (edge.kind, hypot(edge.r, edge.x)))
        feeds = [edge] if edge.kind == FIXED else own  # between two switches, it loses a choice of either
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
            continue  # the bus has changed since, and was offered again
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
