"""LinDistFlow on a radial topology, where every flow and voltage follows from the loads and sources.

A *sweep* computes them in two passes. Going from the ends to the root, the flow into a node is the sum
of the power drawn at that node and beyond it. Going from the root to the ends, each edge lowers the
squared voltage by r × kW + x × kvar.

So the optimal power flow needs no variables for flows or voltages, and each limit is one linear
constraint on the loads and sources. Few of the limits bind. ``Forest.solve`` therefore starts without
them, sweeps the solution, adds the limits that it violates, and repeats (constraint generation).
On a feeder of thousands of buses, the linear program ends with a few dozen constraints.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.solvers.choice import solve_job
from restorekit.solvers.job import Job, Outcome

Neighbours = list[list[tuple[int, int]]]  # for each node, its (edge, node at the other end) pairs
Limit = tuple[str, int, int]  # ("rating", node, side of the octagon) or ("voltage", low node, high node)
Row = tuple[int, Floats, float, float]  # its first column, the coefficients from there on, and two bounds

# A rating is an octagon round the circle of its kVA:  |a × kW + b × kvar| ≤ rating  for each (a, b).
OCTAGON = np.array([(1, 0), (0, 1), (sqrt(0.5), sqrt(0.5)), (sqrt(0.5), -sqrt(0.5))])
NEW_LIMITS = 8  # the most violated limits of each kind that one round adds


class Circuit(NamedTuple):
    """A network as arrays. Voltages are squared, in per unit:  v_to = boost × v_from − r × kW − x × kvar."""

    ends: Ints  # [edges, 2] from and to
    r: Floats
    x: Floats
    boost: Floats
    rating: Floats  # kVA
    v_min: Floats  # [nodes]
    v_max: Floats


class Terms(NamedTuple):
    """The variables of a dispatch. One unit of a variable draws ``kw`` and ``kvar`` at the node ``at``."""

    at: Ints
    kw: Floats  # negative for a source
    kvar: Floats
    lower: Floats
    upper: Floats
    cost: Floats

    def select(self, index: Ints | Bools) -> "Terms":
        """Some of the terms."""
        return Terms._make(values[index] for values in self)


def neighbours_of(nodes: int, ends: Ints) -> Neighbours:
    """The edges at each node of a graph."""
    neighbours: Neighbours = [[] for _ in range(nodes)]
    for edge, (a, b) in enumerate(ends.tolist()):
        neighbours[a].append((edge, b))
        neighbours[b].append((edge, a))
    return neighbours


def depth_first(neighbours: Neighbours, closed: Sequence[bool], roots: Iterable[int]) -> dict[int, int]:
    """The nodes that the roots reach, in depth-first order, each with the edge from its parent.

    A root has the edge -1, unless an earlier root has already reached it.
    """
    feed: dict[int, int] = {}
    for root in roots:
        stack = [] if root in feed else [(-1, root)]
        while stack:
            edge, node = stack.pop()
            feed[node] = edge
            for pair in neighbours[node]:
                if closed[pair[0]] and pair[1] not in feed:
                    stack.append(pair)
    return feed


class Forest:
    """The trees that ``depth_first`` found. Arrays are indexed by a node's position in that order.

    In depth-first order, a node and all the nodes beyond it are the positions from its own up to ``end``.
    So both passes of a sweep are cumulative sums. Voltages are divided by ``gain``, the product of the
    regulators' boosts between the root and the node, so that an edge only subtracts its drop.
    """

    def __init__(self, circuit: Circuit, feed: dict[int, int]) -> None:
        size = len(feed)
        self.nodes, self.edges = np.fromiter(feed, np.int64), np.fromiter(feed.values(), np.int64)
        self.position = np.full(len(circuit.v_min), -1)
        self.position[self.nodes] = np.arange(size)
        self.roots, self.tree = np.flatnonzero(self.edges < 0), np.cumsum(self.edges < 0) - 1
        # A root's edge, -1, selects the value appended here. Its rating of 0 makes its tree balance.
        start, finish = (np.append(self.position[ends], 0)[self.edges] for ends in circuit.ends.T)
        r, x, log_boost, self.rating = (
            np.append(values, 0.0)[self.edges]
            for values in (circuit.r, circuit.x, np.log(circuit.boost), circuit.rating)
        )
        self.direction = np.sign(finish - start)  # 1 if the edge points away from the root
        end, parent = list(range(1, size + 1)), np.minimum(start, finish).tolist()
        for i in np.flatnonzero(self.edges >= 0)[::-1].tolist():
            if end[i] > end[parent[i]]:
                end[parent[i]] = end[i]
        self.end = np.array(end)
        self.gain = np.exp(self._from_root(self.direction * log_boost))
        self.r, self.x = r / self.gain[finish], x / self.gain[finish]
        self.v_min, self.v_max = self.scaled(circuit.v_min), self.scaled(circuit.v_max)
        self.binding: list[Limit] = []  # in the latest solution. The next solve starts with them

    def scaled(self, voltage: Floats) -> Floats:
        """The voltages of the circuit's nodes, by position and divided by the gain."""
        return voltage[self.nodes] / self.gain

    def sweep(self, terms: Terms, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The kW and the kvar that flow into each node, and its voltage drop from the root."""
        at, size = self.position[terms.at], len(self.nodes)
        totals = (np.bincount(at + 1, power * values, size + 1).cumsum() for power in (terms.kw, terms.kvar))
        p, q = (total[self.end] - total[:-1] for total in totals)
        return p, q, self._from_root(self.r * p + self.x * q)

    def root_voltages(self, drop: Floats, v_min: Floats, v_max: Floats) -> tuple[Floats, Floats]:
        """For each tree, the lowest and the highest voltage of its root that keeps all its nodes in range."""
        return np.maximum.reduceat(v_min + drop, self.roots), np.minimum.reduceat(v_max + drop, self.roots)

    def solve(self, terms: Terms, solver: str | None = None) -> Outcome:
        """Minimise the terms' cost, within the limits on voltages and flows."""
        order = np.argsort(self.position[terms.at], kind="stable")  # so a limit covers adjacent columns
        terms = terms.select(order)
        at = self.position[terms.at]
        roots = self.nodes[self.roots[np.unique(self.tree[at])]].tolist()
        balances: list[Limit] = [("rating", root, side) for root in roots for side in (0, 1)]
        new = balances + list(filter(self._applies, self.binding))
        rows: dict[Limit, Row] = {}
        while True:
            rows |= {limit: self._row(limit, terms, at) for limit in new}
            job = _job(terms, list(rows.values()))
            outcome = solve_job(job, solver)
            if outcome.status != "optimal":
                return replace(outcome, x=None)
            new = [limit for limit in self._violated(*self.sweep(terms, outcome.x)) if limit not in rows]
            if not new:
                slack = np.minimum(job.high - (value := job.rows @ outcome.x), value - job.low)
                self.binding = [limit for limit, room in zip(rows, slack, strict=True) if room < 1e-6]
                return replace(outcome, x=outcome.x[np.argsort(order)])

    def binding_edges(self) -> set[int]:
        """The edges that are at their rating in the latest solution, or lead to a voltage at its limit."""
        marked = np.zeros(len(self.nodes), bool)
        for kind, node, other in self.binding:
            i = self.position[node]
            marked[i if kind == "rating" else self._path(i, self.position[other]) != 0] = True
        return set(self.edges[marked].tolist())

    def _path(self, i: int, j: int) -> Floats:
        """For the edge into each node: 1 if it lies between the root and i, minus 1 if between it and j."""
        path = np.zeros(len(self.nodes))
        path[: i + 1] += self.end[: i + 1] > i
        path[: j + 1] -= self.end[: j + 1] > j
        return path

    def _from_root(self, values: Floats) -> Floats:
        """For each node, the sum of the values on the path from its root to it."""
        return (values - np.bincount(self.end, values, len(values) + 1)[:-1]).cumsum()

    def _violated(self, p: Floats, q: Floats, drop: Floats) -> list[Limit]:
        """Some of the limits that a sweep violates; none only if it violates none.

        A root's voltage is free within its range. So a voltage limit concerns two nodes of a tree: the
        voltage cannot be raised enough for the low node without exceeding the maximum of the high node.
        """
        sides = np.abs(OCTAGON @ [p, q])
        overloaded = _worst(sides.max(axis=0) - self.rating, 1e-6)
        limits = [("rating", int(self.nodes[i]), int(sides[:, i].argmax())) for i in overloaded]
        highest = self.root_voltages(drop, self.v_min, self.v_max)[1][self.tree]
        for low in _worst(self.v_min + drop - highest, 1e-9):
            root = self.roots[self.tree[low]]
            high = root + (self.v_max + drop)[root : self.end[root]].argmin()
            limits.append(("voltage", int(self.nodes[low]), int(self.nodes[high])))
        return limits

    def _applies(self, limit: Limit) -> bool:
        """Whether a limit, which may come from another topology, is a constraint in this one."""
        kind, node, other = limit
        if (i := self.position[node]) < 0:
            return False
        if kind == "rating":
            return self.edges[i] >= 0 and self.rating[i] < inf
        return self.position[other] >= 0 and self.tree[i] == self.tree[self.position[other]]

    def _row(self, limit: Limit, terms: Terms, at: Ints) -> Row:
        """A limit as a constraint on the terms, which are sorted by their positions ``at``."""
        kind, node, other = limit
        i = self.position[node]
        top = i if kind == "rating" else self.roots[self.tree[i]]
        first, last = at.searchsorted([top, self.end[top]])
        kw, kvar = terms.kw[first:last], terms.kvar[first:last]
        if kind == "rating":
            return first, OCTAGON[other, 0] * kw + OCTAGON[other, 1] * kvar, -self.rating[i], self.rating[i]
        path = self._path(i, j := self.position[other])
        per_kw, per_kvar = (self._from_root(path * z)[at[first:last]] for z in (self.r, self.x))
        # In thousandths of a per unit, the coefficients are of a size that suits solvers.
        return first, 1000 * (per_kw * kw + per_kvar * kvar), -inf, 1000 * (self.v_max[j] - self.v_min[i])


def _job(terms: Terms, rows: list[Row]) -> Job:
    columns = np.concatenate([[], *(np.arange(first, first + len(factors)) for first, factors, _, _ in rows)])
    starts = np.cumsum([0, *(len(row[1]) for row in rows)])
    values = np.concatenate([[], *(row[1] for row in rows)])
    values[np.abs(values) < 1e-10] = 0  # rounding errors of the cumulative sums
    matrix = csr_array((values, columns.astype(np.int32), starts), (len(rows), len(terms.at)))
    matrix.eliminate_zeros()
    low, high = np.array([row[2:] for row in rows]).reshape(-1, 2).T.copy()
    integer = np.zeros(len(terms.at), bool)
    return Job(matrix, low, high, terms.lower, terms.upper, integer, terms.cost, presolve=False)


def _worst(violation: Floats, tolerance: float) -> list[int]:
    """The worst violation in each of several stretches of the forest, as neighbours' limits are alike."""
    violated = np.flatnonzero(violation > tolerance)
    groups = np.array_split(violated, min(len(violated), NEW_LIMITS)) if len(violated) else []
    return [group[violation[group].argmax()] for group in groups]
