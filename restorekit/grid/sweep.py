"""A fast estimate of the optimal power flow, for planners: LinDistFlow on one good radial topology.

Island physics ignores the network's limits. The optimal power flow considers every topology of the whole
network. This estimate lies between them. It works on the reduced network of ``feeder.py``, and improves
the usual topology by *branch exchange*: close an open switch, and open another on the loop that it makes.
``fast/sweep.py`` is the compiled version.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import floor

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.errors import warn
from restorekit.grid.feeder import Feeder, reduce_feeder
from restorekit.grid.islands import lost_value, pool
from restorekit.grid.period import Conditions
from restorekit.grid.radial import Circuit, Forest, Limit, Terms, depth_first, neighbours_of
from restorekit.grid.switches import FIXED, TIE, spanning_forest
from restorekit.grid.zones import Grid

WORTHWHILE = 1e-3  # the share of the loss that an exchange must save
# Trying a tree of n nodes counts as n² of effort, or as MOST_EFFORT if that is less. A search stops at
# EFFORT. This cuts it short only in a large mesh, where it has at least a dozen tries.
EFFORT, MOST_EFFORT = 480_000, 40_000
LOAD_STEP = 0.2  # ``excess`` interpolates between loads that are multiples of this
SUPPLY_STEP = 0.25  # ``excess`` rounds the sun and the stores' power to this share of their ratings


@dataclass(eq=False)
class _Tree:
    root: int
    feed: dict[int, int]  # for each node, the edge from its parent
    loss: float
    binding: set[int]  # the edges that are part of a binding limit


class Sweep:
    """Estimates for one grid, in dollars an hour."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.feeder = grid, reduce_feeder(grid)
        self._neighbours = neighbours_of(len(self.feeder.v_min), self.feeder.ends)
        self._trees: dict[object, _Tree] = {}
        self._binding: dict[int, list[Limit]] = {}  # in the latest tree of each root
        self._excess: dict[bytes, float] = {}

    def loss(self, now: Conditions) -> float:
        """Price × kW not served, on the best topology found."""
        return self._search(now, EFFORT)[0]

    def closed(self, now: Conditions) -> Bools:
        """The state of each of the case's lines. A run needs few of these, so the search may take longer."""
        closed = np.ones(len(self.grid.case.lines), bool)
        closed[self.feeder.line] = self._search(now, 8 * EFFORT)[1]
        return closed

    def excess(self, now: Conditions) -> float:
        """The loss that the network's limits add to the loss of the islands.

        It is computed at a few levels of load and supply only, so that the results can be reused.
        """
        rating = np.maximum(self.grid.stores.kw, 1e-9)
        now = replace(now, sun=_rounded(now.sun), setpoint=_rounded(now.setpoint.clip(0) / rating) * rating)
        level = floor(now.load / LOAD_STEP + 1e-9)
        above = now.load / LOAD_STEP - level
        excess = (1 - above) * self._excess_at(replace(now, load=level * LOAD_STEP))
        if above > 1e-9:
            excess += above * self._excess_at(replace(now, load=(level + 1) * LOAD_STEP))
        return excess

    def _excess_at(self, now: Conditions) -> float:
        if (key := now.key()) not in self._excess:
            self._excess[key] = max(0.0, self.loss(now) - lost_value(pool(self.grid, now)[0]))
        return self._excess[key]

    def _search(self, now: Conditions, effort: int) -> tuple[float, list[bool]]:
        """Try each open switch in turn, and make the first exchange that saves load, until none does."""
        feeder, now = self.feeder, replace(now, setpoint=now.setpoint.clip(0))
        size = np.concatenate([[1, now.load], now.sun, now.setpoint])[feeder.follows]
        unit_node = np.where(now.unit_bus < 0, -1, feeder.node[now.unit_bus])
        at = np.where(feeder.unit < 0, feeder.at, np.append(unit_node, -1)[feeder.unit])
        healthy = np.ones(len(feeder.line), bool)
        healthy[feeder.fault_edge[now.broken]] = False
        usual = healthy & (feeder.kind == FIXED)
        usual[healthy] |= spanning_forest(len(feeder.v_min), feeder.ends[healthy], feeder.substations)[0]
        closed = usual.tolist()

        tree_of: dict[int, _Tree] = {}  # for each node
        for root in [*feeder.substations.tolist(), *range(len(feeder.v_min))]:
            if root not in tree_of:
                tree = self._tree(root, closed, at, size)
                tree_of |= dict.fromkeys(tree.feed, tree)

        least = lost_value(pool(self.grid, now)[0])
        loss = sum(tree.loss for node, tree in tree_of.items() if node == tree.root)
        edge = tried = 0
        while tried < len(closed) and effort > 0 and loss * (1 - WORTHWHILE) > least + 1e-3:
            trees = {tree_of[node] for node in feeder.ends[edge].tolist()}  # an exchange changes only these
            before = sum(tree.loss for tree in trees)
            promising = healthy[edge] and not closed[edge] and before > loss * WORTHWHILE
            for other in _exchanges(feeder, tree_of, edge) if promising else ():
                closed[edge], closed[other] = True, False
                changed = [self._tree(tree.root, closed, at, size) for tree in trees]
                effort -= sum(min(len(tree.feed) ** 2, MOST_EFFORT) for tree in changed)
                if (saved := before - sum(tree.loss for tree in changed)) > loss * WORTHWHILE:
                    tree_of |= {node: tree for tree in changed for node in tree.feed}
                    loss, tried = loss - saved, -1
                    break
                closed[edge], closed[other] = False, True
            edge, tried = (edge + 1) % len(closed), tried + 1
        return loss, closed

    def _tree(self, root: int, closed: list[bool], at: Ints, size: Floats) -> _Tree:
        """The tree of a root and its least loss, given each term's node and size."""
        feeder, feed = self.feeder, depth_first(self._neighbours, closed, [root])
        inside = np.zeros(len(feeder.v_min) + 1, bool)  # the last entry is for -1, a unit on the road
        inside[list(feed)] = True
        here = np.flatnonzero(inside[at] & (size != 0))
        key = root, tuple(feed.values()), here.tobytes(), at[here].tobytes(), size[here].tobytes()
        if key not in self._trees:
            if len(self._trees) > 3000:
                self._trees.clear()
            kw, kvar = feeder.kw[here] * size[here], feeder.kvar[here] * size[here]
            terms = Terms(
                at[here], kw, kvar, feeder.least[here], np.ones(len(here)), -feeder.price[here] * kw
            )
            self._trees[key] = _Tree(root, feed, *self._solve(root, feed, terms))
        return self._trees[key]

    def _solve(self, root: int, feed: dict[int, int], terms: Terms) -> tuple[float, set[int]]:
        """A tree's least loss, and the edges of its binding limits. A tree with no solution loses all."""
        feeder, demand = self.feeder, -float(terms.cost.sum())
        if not (demand and (terms.kw < 0).any()):
            return demand, set(feed.values() if demand else ())
        forest = Forest(Circuit(*(getattr(feeder, name) for name in Circuit._fields)), feed)
        held = feeder.held[forest.nodes] > 0  # the first substation sets the voltage of all
        forest.v_min[held] = forest.v_max[held] = feeder.held[root]
        forest.binding = self._binding.get(root, [])
        outcome = forest.solve(terms)
        if outcome.status == "failed":
            warn(f"an estimate of the power flow failed ({outcome.reason}), so its loss may be too high")
        if outcome.objective is None:
            return demand, set(feed.values())
        self._binding[root], loss = forest.binding, demand + outcome.objective
        return loss, forest.binding_edges() if loss > 1e-6 else set()


def _exchanges(feeder: Feeder, tree_of: dict[int, _Tree], edge: int) -> Iterator[int]:
    """The switches to try opening if ``edge`` closes: the nearest on each side of its loop, and any tie.

    An exchange changes the flows on its loop only. So it cannot help unless a limit binds on that loop,
    or it moves load between substations whose supply is limited.
    """
    ends = feeder.ends[edge].tolist()
    paths: list[list[int]] = [[], []]  # the edges from each end to its root
    for node, path in zip(ends, paths, strict=True):
        while (feed := tree_of[node].feed[node]) >= 0:
            path.append(feed)
            node = int(feeder.ends[feed, 0] + feeder.ends[feed, 1]) - node
    loop, (a, b) = set(paths[0]) ^ set(paths[1]), (tree_of[node] for node in ends)
    if loop & (a.binding | b.binding) or (a is not b and feeder.limited):
        for path in paths:
            switches = [e for e in path if e in loop and feeder.kind[e] != FIXED]
            yield from (e for e in switches if e == switches[0] or feeder.kind[e] == TIE)


def _rounded(shares: Floats) -> Floats:
    return np.floor(shares / SUPPLY_STEP + 0.5) * SUPPLY_STEP
