"""A power flow to plan with: the loss of a period from LinDistFlow on one good radial topology.

It lies between island physics, which knows no limits, and the optimal power flow, which searches
all topologies of the whole network. On a tree, every flow and voltage follows from the loads and
sources by a *sweep*: add up the power from the ends to the root, then the drops from the root out.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import floor, sqrt

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.optimize import LinearConstraint, milp

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.grid.feeder import FIXED, TIE, Feeder, reduce_feeder
from restorekit.grid.period import Conditions
from restorekit.grid.pooling import lost_value, pool
from restorekit.grid.zones import Grid

Paths = dict[int, list[int]]  # a tree: for each node, root first, the edges from the root to it

WORTHWHILE = 1e-3  # the share of the loss that an exchange of switches must save
LOAD_STEP = 0.2  # ``excess`` is interpolated between such levels of the load,
SUPPLY_STEP = 0.25  # and rounds the sun and the stores' power to such shares of their ratings


class Sweep:
    """Estimates for one grid, in dollars an hour."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.feeder = grid, reduce_feeder(grid)
        self._worth: dict[object, float] = {}
        self._excess: dict[bytes, float] = {}

    def loss(self, now: Conditions) -> float:
        """Price × kW not served, on the best topology found."""
        return self._search(now)[0]

    def closed(self, now: Conditions) -> Bools:
        """That topology, as the state of each of the case's lines."""
        closed = np.ones(len(self.grid.case.lines), bool)
        closed[self.feeder.line] = self._search(now)[1]
        return closed

    def excess(self, now: Conditions) -> float:
        """What the limits add to the loss of the islands, from a few remembered levels of the weather."""
        rating = np.maximum(self.grid.stores.kw, 1e-9)
        now = replace(now, sun=_rounded(now.sun), setpoint=_rounded(now.setpoint.clip(0) / rating) * rating)
        level = floor(now.load / LOAD_STEP + 1e-9)
        above = now.load / LOAD_STEP - level
        excess = (1 - above) * self._excess_at(replace(now, load=level * LOAD_STEP))
        if above > 1e-9:
            excess += above * self._excess_at(replace(now, load=(level + 1) * LOAD_STEP))
        return excess

    def _excess_at(self, now: Conditions) -> float:
        key = np.concatenate([now.broken, [now.load], now.sun, now.unit_bus, now.setpoint]).tobytes()
        if key not in self._excess:
            self._excess[key] = max(0.0, self.loss(now) - lost_value(pool(self.grid, now)[0]))
        return self._excess[key]

    def _search(self, now: Conditions) -> tuple[float, Bools]:
        """Branch exchange: close an open switch and open another on its loop, while that saves load."""
        feeder = self.feeder
        healthy = np.ones(len(feeder.line), bool)
        healthy[feeder.fault_edge[now.broken]] = False
        closed = first_forest(feeder, healthy)
        loss, lost = self._forest_loss(closed, now)
        least = lost_value(pool(self.grid, replace(now, setpoint=now.setpoint.clip(0)))[0])
        edge = tried = 0
        while tried < len(closed) and loss * (1 - WORTHWHILE) > least + 1e-3:
            at_stake = lost[feeder.ends[edge]].sum()  # an exchange saves no more than its two trees lose
            promising = healthy[edge] and not closed[edge] and at_stake > loss * WORTHWHILE
            for other in exchanges(feeder, closed, edge) if promising else ():
                trial = closed.copy()
                trial[edge], trial[other] = True, False
                trial_loss, trial_lost = self._forest_loss(trial, now)
                if trial_loss < loss * (1 - WORTHWHILE):
                    closed, loss, lost, tried = trial, trial_loss, trial_lost, -1
                    break
            edge, tried = (edge + 1) % len(closed), tried + 1
        return loss, closed

    def _forest_loss(self, closed: Bools, now: Conditions) -> tuple[float, Floats]:
        """The whole loss and, for each node, that of its tree."""
        feeder = self.feeder
        size = np.concatenate([[1, now.load], now.sun, now.setpoint.clip(0)])[feeder.follows]
        unit_node = np.where(now.unit_bus < 0, -1, feeder.node[now.unit_bus])
        at = np.where(feeder.unit < 0, feeder.at, np.append(unit_node, -1)[feeder.unit])
        value = feeder.price * feeder.kw * size
        loss, lost = float(value.sum()), np.zeros(len(feeder.v_min))
        for tree in trees(feeder, closed):
            inside = np.zeros(len(lost) + 1, bool)  # the last stands for -1, a unit on the road
            inside[list(tree)] = True
            here = inside[at]
            key = (
                *(path[-1] for path in tree.values() if path),
                (at * here).tobytes(),
                (size * here).tobytes(),
            )
            if key not in self._worth:
                if len(self._worth) > 2000:
                    self._worth.clear()
                self._worth[key] = tree_worth(feeder, tree, at, size * here)
            loss -= self._worth[key]
            lost[list(tree)] = value @ here - self._worth[key]
        return loss, lost


def tree_worth(feeder: Feeder, tree: Paths, at: Ints, size: Floats) -> float:
    """The most load value that a tree can carry: a linear program in terms' shares and the root's voltage.

    The flow on an edge is the sum of the terms beyond it, and a node's voltage is the root's less
    r × kW + x × kvar on each edge on the way. Regulators multiply all voltages beyond them.
    """
    terms = np.flatnonzero(size)
    kw, kvar = (np.append((part * size)[terms], 0) for part in (feeder.kw, feeder.kvar))
    worth = np.append(feeder.price[terms], 0) * kw
    if not (worth.any() and (kw < 0).any()):
        return 0.0
    beyond = np.zeros((len(feeder.line), len(feeder.v_min)))  # [edges, nodes]
    boost = np.ones(len(feeder.v_min))
    for node, path in tree.items():
        beyond[path, node] = 1
        if path:
            (start, end), ratio = feeder.ends[path[-1]], feeder.boost[path[-1]]
            boost[node] = boost[start] * ratio if node == end else boost[end] / ratio

    nodes, columns = list(tree), np.append(at[terms], 0)
    p, q = beyond[:, columns] * kw, beyond[:, columns] * kvar  # [edges, terms and the root's voltage]
    drop = (feeder.r[:, None] * p + feeder.x[:, None] * q) / boost[feeder.ends[:, 1], None]
    v = -beyond[:, nodes].T @ drop
    v[:, -1] = 1
    low, high = (
        np.where(feeder.held[nodes], feeder.held[nodes[0]], (limit / boost)[nodes])
        for limit in (feeder.v_min, feeder.v_max)
    )
    limits = [(np.array([kw, kvar]), np.zeros(2), np.zeros(2)), (1000 * v, 1000 * low, 1000 * high)]
    rated = np.abs(p).sum(axis=1) + np.abs(q).sum(axis=1) > feeder.rating
    for flow in (p, q, (p + q) / sqrt(2), (p - q) / sqrt(2)):  # an octagon round the rating's circle
        limits.append((flow[rated], -feeder.rating[rated], feeder.rating[rated]))
    bounds = np.append(feeder.least[terms], 0), np.append(np.ones(len(terms)), np.inf)
    rows, lower, upper = map(np.concatenate, zip(*limits, strict=True))  # scipy is slow to stack them
    solution = milp(-worth, bounds=bounds, constraints=LinearConstraint(rows, lower, upper))
    return -solution.fun if solution.success else 0.0


def first_forest(feeder: Feeder, healthy: Bools) -> Bools:
    """Close the edges in order, ties last, unless a switch would close a loop or join two substations."""
    joined, closed = DisjointSet(range(len(feeder.v_min))), healthy.copy()
    for substation in feeder.substations:
        joined.merge(feeder.substations[0], substation)
    for edge in np.flatnonzero(healthy):
        closed[edge] = joined.merge(*feeder.ends[edge]) or feeder.kind[edge] == FIXED
    return closed


def trees(feeder: Feeder, closed: Bools) -> Iterator[Paths]:
    """The trees of a radial topology, each from its substation if it has one."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in feeder.v_min]
    for edge, (a, b) in zip(np.flatnonzero(closed).tolist(), feeder.ends[closed].tolist(), strict=True):
        neighbours[a].append((edge, b))
        neighbours[b].append((edge, a))
    seen: set[int] = set()
    for root in [*feeder.substations.tolist(), *range(len(neighbours))]:
        if root not in seen:
            tree: Paths = {root: []}
            queue = [root]
            for node in queue:  # breadth first: the queue grows as it is read
                for edge, neighbour in neighbours[node]:
                    if neighbour not in tree:
                        tree[neighbour] = [*tree[node], edge]
                        queue.append(neighbour)
            seen.update(tree)
            yield tree


def exchanges(feeder: Feeder, closed: Bools, edge: int) -> Iterator[int]:
    """The switches worth opening if ``edge`` closes: the nearest on each side of its loop, and any tie."""
    paths = {node: path for tree in trees(feeder, closed) for node, path in tree.items()}
    a, b = (paths[end] for end in feeder.ends[edge])
    for side, other in ((a, b), (b, a)):
        switches = [e for e in reversed(side) if e not in other and feeder.kind[e] != FIXED]
        yield from (e for e in switches if e == switches[0] or feeder.kind[e] == TIE)


def _rounded(shares: Floats) -> Floats:
    return np.floor(shares / SUPPLY_STEP + 0.5) * SUPPLY_STEP
