"""The twin of the search in ``grid/sweep.py``. It remembers every tree that it has priced."""

from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.fast.compiling import inner, routine
from restorekit.fast.islands import root_of
from restorekit.fast.memo import recall, remember
from restorekit.fast.shedding import Tree, tree_worth
from restorekit.fast.world import scramble
from restorekit.grid.feeder import FIXED, TIE, Feeder
from restorekit.grid.sweep import WORTHWHILE


class _Forest(NamedTuple):
    order: Ints  # nodes, tree by tree, each after its parent
    place: Ints  # [nodes] position in ``order``
    root: Ints  # [nodes] position of its root
    up: Ints  # [nodes] the edge to its parent, or -1
    first: Ints  # [nodes] its first half-edge, of a linked list
    following: Ints  # [2 × edges] the next half-edge at the same node


@routine
def search(
    feeder: Feeder, table: Ints, repaired: Bools, unit_node: Ints, levels: Floats, least: float
) -> float:
    """The loss on the best topology that branch exchange finds. It stops at the islands' loss, ``least``."""
    nodes, edges, terms = len(feeder.v_min), len(feeder.line), len(feeder.at)
    healthy, closed = np.empty(edges, np.bool_), np.empty(edges, np.bool_)
    at, size, ints = np.empty(terms, np.int64), np.empty(terms), np.empty((7, nodes), np.int64)
    forest = _Forest(ints[0], ints[1], ints[2], ints[3], ints[4], np.empty(2 * edges, np.int64))
    rivals = ints[5]
    for j in range(terms):
        u = feeder.unit[j]
        at[j], size[j] = feeder.at[j] if u < 0 else unit_node[u], levels[feeder.follows[j]]
    _first_forest(feeder, repaired, healthy, closed, ints[6])
    loss, lost = _forest_loss(feeder, table, forest, closed, at, size)
    edge = tried = 0
    while tried < edges and loss * (1 - WORTHWHILE) > least + 1e-3:
        at_stake = lost[feeder.ends[edge, 0]] + lost[feeder.ends[edge, 1]]
        if healthy[edge] and not closed[edge] and at_stake > loss * WORTHWHILE:
            _grow(feeder, forest, closed)
            for other in rivals[: _exchanges(feeder, forest, edge, rivals)]:
                closed[edge], closed[other] = True, False
                trial_loss, trial_lost = _forest_loss(feeder, table, forest, closed, at, size)
                if trial_loss < loss * (1 - WORTHWHILE):
                    loss, lost, tried = trial_loss, trial_lost, -1
                    break
                closed[edge], closed[other] = False, True
        edge, tried = (edge + 1) % edges, tried + 1
    return loss


@inner
def _first_forest(feeder: Feeder, repaired: Bools, healthy: Bools, closed: Bools, joined: Ints) -> None:
    for edge in range(len(healthy)):
        healthy[edge] = True
    for f in range(len(repaired)):
        healthy[feeder.fault_edge[f]] &= repaired[f]
    for node in range(len(joined)):
        joined[node] = node
    for node in feeder.substations:
        joined[node] = feeder.substations[0]
    for edge in range(len(healthy)):
        a, b = root_of(joined, feeder.ends[edge, 0]), root_of(joined, feeder.ends[edge, 1])
        closed[edge] = healthy[edge] and (a != b or feeder.kind[edge] == FIXED)
        if closed[edge]:
            joined[max(a, b)] = min(a, b)


@inner
def _grow(feeder: Feeder, forest: _Forest, closed: Bools) -> None:
    """Order the nodes tree by tree, each from its substation if it has one."""
    nodes, done, count = len(forest.order), 0, 0
    for node in range(nodes):
        forest.first[node] = forest.place[node] = -1
    for half in range(2 * len(closed)):
        if closed[half // 2]:
            node = feeder.ends[half // 2, half % 2]
            forest.following[half], forest.first[node] = forest.first[node], half
    for k in range(-len(feeder.substations), nodes):
        root = feeder.substations[k] if k < 0 else k
        if forest.place[root] >= 0:
            continue
        forest.order[count], forest.place[root], forest.root[root], forest.up[root] = root, count, count, -1
        count += 1
        while done < count:
            half = forest.first[forest.order[done]]
            done += 1
            while half >= 0:
                node = feeder.ends[half // 2, 1 - half % 2]
                if forest.place[node] < 0:
                    forest.order[count], forest.place[node] = node, count
                    forest.root[node], forest.up[node] = forest.root[root], half // 2
                    count += 1
                half = forest.following[half]


@inner
def _exchanges(feeder: Feeder, forest: _Forest, edge: int, rivals: Ints) -> int:
    """Put the switches that are worth opening into ``rivals``, and return how many."""
    a, b, count = feeder.ends[edge, 0], feeder.ends[edge, 1], 0
    fork = -1
    if forest.root[a] == forest.root[b]:
        while a != b:
            a, b = (_parent(feeder, forest, a), b) if forest.place[a] > forest.place[b] else (b, a)
        fork = a
    for node in feeder.ends[edge]:
        before = count
        while node != fork and forest.up[node] >= 0:
            kind = feeder.kind[forest.up[node]]
            if kind == TIE or (kind != FIXED and count == before):
                rivals[count] = forest.up[node]
                count += 1
            node = _parent(feeder, forest, node)
    return count


@inner
def _parent(feeder: Feeder, forest: _Forest, node: int) -> int:
    return feeder.ends[forest.up[node], 0] + feeder.ends[forest.up[node], 1] - node


@routine
def _forest_loss(
    feeder: Feeder, table: Ints, forest: _Forest, closed: Bools, at: Ints, size: Floats
) -> tuple[float, Floats]:
    nodes = len(forest.order)
    _grow(feeder, forest, closed)
    keys, supplied, loss = np.zeros(nodes, np.int64), np.zeros(nodes, np.bool_), 0.0  # by the root's position
    value, lost = np.zeros(nodes), np.empty(nodes)
    for node in range(nodes):
        keys[forest.root[node]] ^= scramble((forest.up[node] + 1) * nodes + node)
    for j in range(len(at)):
        loss += feeder.price[j] * feeder.kw[j] * size[j]
        if at[j] >= 0 and size[j]:
            keys[forest.root[at[j]]] ^= scramble(
                scramble(np.float64(size[j]).view(np.int64)) + j * nodes + at[j]
            )
            value[forest.root[at[j]]] += feeder.price[j] * feeder.kw[j] * size[j]
            supplied[forest.root[at[j]]] |= feeder.kw[j] < 0
    for root in range(nodes):
        if supplied[root]:
            worth = recall(table, keys[root])
            if np.isnan(worth):
                worth = tree_worth(_tree(feeder, forest, root, at, size))
                remember(table, keys[root], worth)
            loss -= worth
            value[root] -= worth
    for node in range(nodes):
        lost[node] = value[forest.root[node]]
    return loss, lost


@routine
def _tree(feeder: Feeder, forest: _Forest, root: int, at: Ints, size: Floats) -> Tree:
    """The tree whose root stands at a position of the forest's order."""
    n = m = 0
    room = len(forest.order) + len(at)
    ints, floats = np.empty((2, room), np.int64), np.empty((10, room))
    parent, where, boost = ints[0], ints[1], floats[0]
    r, x, rating, v_min, v_max = floats[1], floats[2], floats[3], floats[4], floats[5]
    least, worth, kw, kvar = floats[6], floats[7], floats[8], floats[9]
    while root + n < len(forest.order) and forest.root[forest.order[root + n]] == root:
        node = forest.order[root + n]
        edge, boost[n] = forest.up[node], 1.0
        if n:
            parent[n] = forest.place[_parent(feeder, forest, node)] - root
            forward = feeder.ends[edge, 1] == node
            boost[n] = boost[parent[n]] * (feeder.boost[edge] if forward else 1 / feeder.boost[edge])
            at_end = boost[n] if forward else boost[parent[n]]
            r[n], x[n], rating[n] = feeder.r[edge] / at_end, feeder.x[edge] / at_end, feeder.rating[edge]
        v_min[n], v_max[n] = feeder.v_min[node] / boost[n], feeder.v_max[node] / boost[n]
        if feeder.held[node]:
            v_min[n] = v_max[n] = feeder.held[forest.order[root]]
        n += 1
    for j in range(len(at)):
        if at[j] >= 0 and size[j] and forest.root[at[j]] == root:
            where[m], least[m] = forest.place[at[j]] - root, feeder.least[j]
            kw[m], kvar[m] = feeder.kw[j] * size[j], feeder.kvar[j] * size[j]
            worth[m] = feeder.price[j] * kw[m]
            m += 1
    return Tree(
        parent[:n], r[:n], x[:n], rating[:n], v_min[:n], v_max[:n],
        where[:m], least[:m], worth[:m], kw[:m], kvar[:m],
    )  # fmt: skip
