"""Island physics in one period as linear constraints on zones, with tight bounds in place of big-M.

The zone with the most firm supply is the *main* one. It feeds another zone only along a path whose
faults are all mended, so half a repair brings half the load and no more. The other sources are
small, and their power flows across mended faults, up to what they can give.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from restorekit.grid.arrays import Bools, Floats
from restorekit.grid.islands import find_islands
from restorekit.grid.pooling import lost_value
from restorekit.mip.problem import Problem, Step

PATHS_PER_ZONE = 8  # in a network with more loops than this allows, all power flows like the small sources'


class Path(NamedTuple):
    """A way from the main zone: a shorter path (-1 for none), then one fault, into a zone."""

    before: int
    fault: int
    zone: int


class Pools:
    """The zones of a problem, merged across the faults that are already repaired."""

    def __init__(self, problem: Problem) -> None:
        self.problem, grid = problem, problem.model.grid
        repaired = problem.done.max(axis=0) <= problem.state.period
        self.of = np.unique(
            find_islands(grid, repaired, 1, np.zeros(len(grid.curves))).of, return_inverse=True
        )[1]
        self.merge = np.equal.outer(np.arange(self.of.max() + 1), self.of).astype(float)
        self.ends = {f: (a, b) for f, (a, b) in enumerate(self.of[grid.fault_ends].tolist()) if a != b}
        self.graph = nx.empty_graph(len(self.merge), nx.MultiGraph)
        self.graph.add_edges_from((a, b, f) for f, (a, b) in self.ends.items())
        self.main = int((self.merge @ grid.firm).argmax())
        self.paths = self._paths()
        self.sides = {f: (self._side(f, a), self._side(f, b)) for f, (a, b) in self.ends.items()}

    def _paths(self) -> list[Path]:
        paths: list[Path] = []
        queue = [(-1, self.main, {self.main})]
        while queue and len(paths) <= PATHS_PER_ZONE * len(self.merge):
            before, here, passed = queue.pop()
            for _, zone, f in self.graph.edges(here, keys=True):
                if zone not in passed:
                    queue.append((len(paths), zone, passed | {zone}))
                    paths.append(Path(before, f, zone))
        return [] if queue else paths

    def _side(self, f: int, zone: int) -> Bools:
        """The zones that can reach ``zone`` without fault ``f``."""
        without = nx.restricted_view(self.graph, [], [(*self.ends[f], f)])
        return np.isin(np.arange(len(self.merge)), list(nx.node_connected_component(without, zone)))

    def residual(self, step: Step) -> float:
        """The loss of a period with every fault mended, and no help from units or storage."""
        model, weather = self.problem.model, self.problem.scenarios[step.scenario].weather(step.period)
        islands = find_islands(model.grid, np.ones(len(model.case.faults), bool), *weather)
        return lost_value(islands) * model.case.hours

    def add(self, b: Any, step: Step, mended: Sequence[Any], parked: Mapping[tuple[int, int], Any]) -> None:
        """Put one period on the block ``b``, with its ``worth`` and each store's ``gives`` and ``takes``."""
        grid = self.problem.model.grid
        load, sun = self.problem.scenarios[step.scenario].weather(step.period)
        demand, supply = self.merge @ grid.demand * load, self.merge @ (grid.firm + grid.variable @ sun)
        charging = np.minimum(
            grid.stores.kw, grid.stores.full / grid.stores.charge_efficiency / grid.case.hours
        )
        fixed = grid.stores.bus >= 0
        batteries = np.bincount(self.of[grid.zone[grid.stores.bus[fixed]]], charging[fixed], len(supply))
        need = demand.sum(axis=1) + batteries
        mobile = float(charging[~fixed].sum())
        most = float(need.sum()) + mobile

        spare: list[Any] = np.minimum(supply, most).tolist()  # each family adds what it brings to a zone
        serve(b, self, spare, demand)
        plug_in(b, self, spare, parked, most)
        feed_from_main(b, self, spare, mended, need + mobile)
        small = supply + batteries
        small[self.main] *= not self.paths
        share(b, self, spare, mended, small, need, mobile)
        tighten(b, self, mended, parked, demand, supply + batteries)
        b.balance = pyo.Constraint(
            [z for z, kw in enumerate(spare) if not isinstance(kw, float)], rule=lambda _, z: spare[z] >= 0
        )


def serve(b: Any, pools: Pools, spare: list[Any], demand: Floats) -> None:
    """0 ≤ served ≤ demand,  for each zone and price;  worth = Σ price × served × hours."""
    grid = pools.problem.model.grid
    loads = [(z, level) for z, level in np.argwhere(demand > 0).tolist()]
    b.served = pyo.Var(loads, bounds=lambda _, z, level: (0, float(demand[z, level])))
    for (z, _), kw in b.served.items():
        spare[z] = spare[z] - kw
    values = (grid.prices * grid.case.hours).tolist()
    b.worth = pyo.Expression(expr=sum(values[level] * kw for (_, level), kw in b.served.items()))


def plug_in(
    b: Any, pools: Pools, spare: list[Any], parked: Mapping[tuple[int, int], Any], most: float
) -> None:
    """A generator brings P̄ × parked to its zone;  0 ≤ give, take ≤ P̄ × parked  for a store."""
    model, stores = pools.problem.model, pools.problem.model.grid.stores
    there: dict[tuple[int, int], Any] = defaultdict(int)  # (store, zone)
    for s in np.flatnonzero(stores.bus >= 0).tolist():
        there[s, int(pools.of[model.grid.zone[stores.bus[s]]])] = 1
    for (u, site), count in parked.items():
        z = int(pools.of[model.site_zone[site]])
        if u in stores.unit:
            there[stores.unit.tolist().index(u), z] += count
        else:
            spare[z] = spare[z] + min(float(model.grid.generator_kw[u]), most) * count
    b.give, b.take = (pyo.Var(list(there), domain=pyo.NonNegativeReals) for _ in range(2))
    b.plugged_in = pyo.ConstraintList()
    for (s, z), count in there.items():
        b.plugged_in.add(b.give[s, z] + b.take[s, z] <= min(float(stores.kw[s]), most) * count)
        spare[z] = spare[z] + b.give[s, z] - b.take[s, z]
    b.gives = pyo.Expression(
        range(len(stores.kw)), rule=lambda _, s: sum(b.give[k] for k in there if k[0] == s)
    )
    b.takes = pyo.Expression(
        range(len(stores.kw)), rule=lambda _, s: sum(b.take[k] for k in there if k[0] == s)
    )


def feed_from_main(b: Any, pools: Pools, spare: list[Any], mended: Sequence[Any], need: Floats) -> None:
    """live_path ≤ live of the path before it;  Σ live ending in f ≤ mended_f;  fed_z ≤ need_z Σ live into z."""
    b.live = pyo.Var(range(len(pools.paths)), bounds=(0, 1))
    b.paths = pyo.ConstraintList()
    across, into = defaultdict(list), defaultdict(list)
    for k, path in enumerate(pools.paths):
        across[path.fault].append(b.live[k])
        into[path.zone].append(b.live[k])
        if path.before >= 0:
            b.paths.add(b.live[k] <= b.live[path.before])
    for f, paths in across.items():
        b.paths.add(sum(paths) <= mended[f])
    b.fed = pyo.Var(list(into), domain=pyo.NonNegativeReals)
    for z, paths in into.items():
        b.paths.add(b.fed[z] <= float(need[z]) * sum(paths))
        spare[z], spare[pools.main] = spare[z] + b.fed[z], spare[pools.main] - b.fed[z]


def share(
    b: Any, pools: Pools, spare: list[Any], mended: Sequence[Any], small: Floats, need: Floats, mobile: float
) -> None:
    """The flow across a fault ≤ mended × the lesser of the supply behind it and the need beyond it."""
    units = float(pools.problem.model.grid.generator_kw.sum()) + mobile
    b.flow = pyo.Var(list(pools.ends))
    b.toward = pyo.Var(list(pools.ends), [1, -1], bounds=(0, 1))
    b.flow_limits = pyo.ConstraintList()
    for f, (i, j) in pools.ends.items():
        lv = [b.live[k] for k, p in enumerate(pools.paths) if p.fault == f]
        b.flow_limits.add(b.toward[f, 1] + b.toward[f, -1] + sum(lv) <= mended[f])
        for sign, (behind, beyond) in ((1, pools.sides[f]), (-1, pools.sides[f][::-1])):
            most = min(small[behind].sum() + units, need[beyond].sum() + mobile)
            b.flow_limits.add(sign * b.flow[f] <= float(most) * b.toward[f, sign])
        spare[i], spare[j] = spare[i] - b.flow[f], spare[j] + b.flow[f]


def tighten(b, pools, mended, parked, demand, own):
    model = pools.problem.model
    ways = defaultdict(list)
    for (_, site), count in parked.items():
        ways[pools.of[model.site_zone[site]]].append((None, count))
    for f, (i, j) in pools.ends.items():
        ways[j].append((f, b.toward[f, 1]))
        ways[i].append((f, b.toward[f, -1]))
    b.tight = pyo.ConstraintList()
    for f, (i, j) in pools.ends.items():
        for z, sign in ((i, 1), (j, -1)):
            if not own[z] or z == pools.main:
                b.tight.add(b.toward[f, sign] <= sum(x for g, x in ways[z] if g != f))
    for z in range(len(own)):
        on = sum(x for _, x in ways[z]) + sum(b.live[k] for k, p in enumerate(pools.paths) if p.zone == z)
        served, total = 0, 0.0
        for level in np.flatnonzero(demand[z]).tolist():
            served, total = served + b.served[z, level], total + demand[z, level]
            if total > own[z]:
                b.tight.add(served <= float(own[z]) + float(total - own[z]) * on)
