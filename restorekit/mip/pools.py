"""Island physics in one period as linear constraints on zones, with tight bounds in place of big-M.

With a big-M, a tiny fraction of a repair would let all the power through, and the solver's lower bound
would be useless. Here, half a repair serves at most half of the load beyond it.

    served[zone, price]      kW
    toward[fault, from, to]  1 if power crosses a repaired fault that way
    live[path], fed[zone]    1 if a path from the main zone is repaired; the kW that such paths bring
    flow[fault, from, to]    kW from all the other sources, which are small
    give, take[store, zone]  kW
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.islands import find_islands, lost_value
from restorekit.grid.zones import Grid, components
from restorekit.mip.excess import add_excess, when_repaired
from restorekit.mip.problem import Problem, Step
from restorekit.mip.tightening import tighten
from restorekit.sim.model import Model

Parked = Mapping[tuple[int, int], Any]  # by (unit, site or zone)
PATHS_PER_ZONE = 8  # in a network with more loops than this allows, no paths are listed


class Arc(NamedTuple):
    """A fault, crossed from one zone into another."""

    fault: int
    origin: int
    zone: int


class ZoneGraph:
    """The zones, merged across repaired faults. The *main* zone is the one with the most firm supply."""

    def __init__(self, grid: Grid, repaired: Bools) -> None:
        islands = find_islands(grid, repaired, 1, np.zeros(len(grid.curves)))
        self.of = np.unique(islands.of, return_inverse=True)[1]  # [the grid's zones] the merged zone of each
        self.merge = 1.0 * np.equal.outer(np.arange(self.of.max() + 1), self.of)  # sums over merged zones
        self.main = int((self.merge @ grid.firm).argmax())
        ends, zones = self.of[grid.fault_ends], len(self.merge)
        edges = [(f, a, b) for f, (a, b) in enumerate(ends.tolist()) if a != b]
        self.arcs = [arc for f, a, b in edges for arc in (Arc(f, a, b), Arc(f, b, a))]
        without = [components(zones, ends[(ends != z).all(axis=1)]) for z in range(zones)]
        # The zones that power can go on to after crossing each arc:
        self.beyond = {arc: without[arc.origin] == without[arc.origin][arc.zone] for arc in self.arcs}
        self.paths = self._paths()

    def _paths(self) -> list[tuple[int, Arc]]:
        """Each way from the main zone, as a shorter path (-1 for none) and one more arc."""
        paths: list[tuple[int, Arc]] = []
        leaving = defaultdict(list)
        for arc in self.arcs:
            leaving[arc.origin].append(arc)
        queue = [(-1, self.main, {self.main})]
        while queue and len(paths) <= PATHS_PER_ZONE * len(self.merge):
            before, here, passed = queue.pop()
            for arc in leaving[here]:
                if arc.zone not in passed:
                    queue.append((len(paths), arc.zone, passed | {arc.zone}))
                    paths.append((before, arc))
        return [] if queue else paths


class Pools:
    """The network of a problem, zone by zone."""

    def __init__(self, problem: Problem) -> None:
        self.problem, grid = problem, problem.model.grid
        self.graph = graph = ZoneGraph(grid, problem.done.max(axis=0) <= problem.state.period)
        stores, fixed = grid.stores, grid.stores.bus >= 0
        kw = np.minimum(stores.kw, stores.full / stores.charge_efficiency / grid.case.hours)
        self._batteries = np.bincount(graph.of[grid.zone[stores.bus[fixed]]], kw[fixed], len(graph.merge))
        self._mobile_storage = float(kw[~fixed].sum())

    def residual(self, step: Step) -> float:
        """The loss of a period with every fault repaired, and no help from units or storage."""
        model, weather = self.problem.model, self.problem.scenarios[step.scenario].weather(step.period)
        islands = find_islands(model.grid, np.ones(len(model.case.faults), bool), *weather)
        return lost_value(islands) * model.case.hours + when_repaired(self.problem.excess.get(step, {}))

    def add(self, b: Any, step: Step, repaired: Sequence[Any], parked: Parked) -> None:
        """Put one period on the block ``b``, with its ``worth`` and each store's ``gives`` and ``takes``."""
        model, grid, graph = self.problem.model, self.problem.model.grid, self.graph
        mobile = self._mobile_storage
        load, sun = self.problem.scenarios[step.scenario].weather(step.period)
        demand, supply = graph.merge @ grid.demand * load, graph.merge @ (grid.firm + grid.variable @ sun)
        need, own = demand.sum(axis=1) + self._batteries, supply + self._batteries
        most = float(need.sum()) + mobile
        in_zone: dict[tuple[int, int], Any] = defaultdict(int)
        for (u, site), count in parked.items():
            in_zone[u, int(graph.of[model.site_zone[site]])] += count

        spare: list[Any] = np.minimum(supply, most).tolist()  # each family adds what it brings to a zone
        serve(b, model, spare, demand)
        plug_in(b, model, graph, spare, in_zone, most)
        directions(b, graph, repaired)
        feed_from_main(b, graph, spare, need + mobile)
        share(b, graph, spare, own, need, float(grid.generator_kw.sum()), mobile)
        no_power_from_nowhere(b, graph, in_zone, own, demand)
        if self.problem.tight and graph.paths and supply[graph.main] >= most:
            generators: dict[int, Any] = defaultdict(int)
            for (u, z), count in in_zone.items():
                generators[z] += float(grid.generator_kw[u]) * count
            tighten(b, graph, np.minimum(own, most) + mobile, demand, generators)
        used = [z for z, kw in enumerate(spare) if not isinstance(kw, float)]
        b.balance = pyo.Constraint(used, rule=lambda _, z: spare[z] >= 0)
        if polynomial := self.problem.excess.get(step):
            add_excess(b, polynomial, dict([*enumerate(repaired), *parked.items()]))
            b.worth.expr -= b.excess


def serve(b: Any, model: Model, spare: list[Any], demand: Floats) -> None:
    """0 ≤ served ≤ demand  for each zone and price;  worth = Σ price × served × hours."""
    loads = [(z, level) for z, level in np.argwhere(demand > 0).tolist()]
    b.served = pyo.Var(loads, bounds=lambda _, z, level: (0, float(demand[z, level])))
    for (z, _), kw in b.served.items():
        spare[z] = spare[z] - kw
    values = (model.grid.prices * model.case.hours).tolist()
    b.worth = pyo.Expression(expr=sum(values[level] * kw for (_, level), kw in b.served.items()))


def plug_in(b: Any, model: Model, graph: ZoneGraph, spare: list[Any], parked: Parked, most: float) -> None:
    """A generator brings P̄ × parked to its zone;  give + take ≤ P̄ × parked  for a store."""
    grid, stores = model.grid, model.grid.stores
    there = {(s, int(graph.of[grid.zone[bus]])): 1 for s, bus in enumerate(stores.bus) if bus >= 0}
    for (u, z), count in parked.items():
        if u in stores.unit:
            there[stores.unit.tolist().index(u), z] = count
        else:
            spare[z] = spare[z] + min(float(grid.generator_kw[u]), most) * count
    b.give = pyo.Var(list(there), domain=pyo.NonNegativeReals)
    b.take = pyo.Var(list(there), domain=pyo.NonNegativeReals)
    b.plugged_in = pyo.ConstraintList()
    for (s, z), count in there.items():
        b.plugged_in.add(b.give[s, z] + b.take[s, z] <= min(float(stores.kw[s]), most) * count)
        spare[z] = spare[z] + b.give[s, z] - b.take[s, z]
    places = [[key for key in there if key[0] == s] for s in range(len(stores.kw))]
    b.gives = pyo.Expression(range(len(places)), rule=lambda _, s: sum(b.give[key] for key in places[s]))
    b.takes = pyo.Expression(range(len(places)), rule=lambda _, s: sum(b.take[key] for key in places[s]))


def directions(b: Any, graph: ZoneGraph, repaired: Sequence[Any]) -> None:
    """toward one way + toward the other ≤ repaired."""
    b.toward = pyo.Var(list(map(tuple, graph.arcs)), bounds=(0, 1))
    b.one_way = pyo.ConstraintList()
    for f, i, j in graph.arcs[::2]:
        b.one_way.add(b.toward[f, i, j] + b.toward[f, j, i] <= repaired[f])


def feed_from_main(b: Any, graph: ZoneGraph, spare: list[Any], need: Floats) -> None:
    """live ≤ live of its stem;  Σ live ending in an arc ≤ toward;  fed ≤ need × Σ live to the zone."""
    b.live = pyo.Var(range(len(graph.paths)), bounds=(0, 1))
    b.paths = pyo.ConstraintList()
    across, into = defaultdict(list), defaultdict(list)
    for k, (before, arc) in enumerate(graph.paths):
        across[tuple(arc)].append(b.live[k])
        into[arc.zone].append(b.live[k])
        if before >= 0:
            b.paths.add(b.live[k] <= b.live[before])
    for key, paths in across.items():
        b.paths.add(sum(paths) <= b.toward[key])
    b.fed = pyo.Var(list(into), domain=pyo.NonNegativeReals)
    for z, paths in into.items():
        b.paths.add(b.fed[z] <= float(need[z]) * sum(paths))
        spare[z], spare[graph.main] = spare[z] + b.fed[z], spare[graph.main] - b.fed[z]


def share(
    b: Any, graph: ZoneGraph, spare: list[Any], own: Floats, need: Floats, generators: float, mobile: float
) -> None:
    """flow ≤ toward × the lesser of the supply behind an arc and the need beyond it."""
    small = own.copy()
    small[graph.main] *= not graph.paths
    b.flow = pyo.Var(b.toward.index_set(), domain=pyo.NonNegativeReals)
    b.flow_limits = pyo.ConstraintList()
    for (f, i, j), flow in b.flow.items():
        behind, beyond = graph.beyond[Arc(f, j, i)], graph.beyond[Arc(f, i, j)]
        most = min(small[behind].sum() + generators, need[beyond].sum()) + mobile
        b.flow_limits.add(flow <= float(most) * b.toward[f, i, j])
        spare[i], spare[j] = spare[i] - flow, spare[j] + flow


def no_power_from_nowhere(b: Any, graph: ZoneGraph, parked: Parked, own: Floats, demand: Floats) -> None:
    """Extra inequalities that every integer solution obeys, and that raise the relaxation's bound.

    With  on = Σ parked + Σ toward  for a zone, its highest-priced loads get at most
    own supply + (their demand − own supply) × on.  A zone with no supply passes power on only if it is on.
    """
    ways = defaultdict(list)
    for (_, z), count in parked.items():
        ways[z].append((None, count))
    for (_, i, j), toward in b.toward.items():
        ways[j].append((i, toward))
    b.reached = pyo.ConstraintList()
    for (_, i, j), toward in b.toward.items():
        if not own[i]:
            b.reached.add(toward <= sum(way for origin, way in ways[i] if origin != j))
    for z, kw in enumerate(own.tolist()):
        on, served, wanted = sum(way for _, way in ways[z]), 0, 0.0
        for level in np.flatnonzero(demand[z]).tolist():
            served, wanted = served + b.served[z, level], wanted + float(demand[z, level])
            if wanted > kw:
                b.reached.add(served <= kw + (wanted - kw) * on)
