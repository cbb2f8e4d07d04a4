"""The twin of ``grid/sweep.py``, with a table that remembers every state and tree that it has priced."""

from math import floor
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.fast.islands import DEMAND, SUPPLY, join, lost_value, root_of, take_stock
from restorekit.fast.shedding import Tree, tree_worth
from restorekit.fast.world import World, inner, routine, scramble
from restorekit.grid.feeder import FIXED, LOAD, SUN, TIE, Feeder
from restorekit.grid.sweep import LOAD_STEP, SUPPLY_STEP, WORTHWHILE


class Flows(NamedTuple):
    """What the sweep knows of a model."""

    feeder: Feeder
    site_node: Ints  # [sites] -1 for a depot
    table: Ints  # [slots, 2] see ``_recall``


class Situation(NamedTuple):
    """The state of the grid, but for the load and the sun."""

    mended: Bools  # [faults]
    site: Ints  # [units] where each supplies; a depot while it is on the road
    store_kw: Floats


class _Forest(NamedTuple):
    order: Ints  # nodes, tree by tree, each after its parent
    place: Ints  # [nodes] position in ``order``
    root: Ints  # [nodes] position of its root
    up: Ints  # [nodes] the edge to its parent, or -1
    first: Ints  # [nodes] its first half-edge, of a linked list
    following: Ints  # [2 × edges] the next half-edge at the same node


@inner
def excess(world: World, flows: Flows, now: Situation, load: float, sun: Floats) -> float:
    """What the limits add to the loss of the islands, in dollars an hour."""
    key = 0
    for f in range(len(now.mended)):
        key = 3 * key + now.mended[f] if f % 32 else scramble(key) + now.mended[f]
    for site in now.site:
        key = scramble(key) + flows.site_node[site]
    for share in sun:
        key = scramble(key) + _steps(share)
    for s in range(len(now.store_kw)):
        key = scramble(key) + _steps(max(now.store_kw[s], 0.0) / max(world.stores.kw[s], 1e-9))
    level = floor(load / LOAD_STEP + 1e-9)
    above, total = load / LOAD_STEP - level, 0.0
    for step in range(1 + (above > 1e-9)):
        level_key = scramble(scramble(key) + level + step)
        value = _recall(flows.table, level_key)
        if np.isnan(value):
            value = _excess_at(world, flows, now, (level + step) * LOAD_STEP, sun)
            _remember(flows.table, level_key, value)
        total += value * (above if step else 1 - above)
    return total


@routine
def _excess_at(world: World, flows: Flows, now: Situation, load: float, sun: Floats) -> float:
    levels = np.empty(SUN + len(sun) + len(now.store_kw))
    levels[0], levels[LOAD] = 1.0, load
    for k in range(len(sun)):
        levels[SUN + k] = _steps(sun[k]) * SUPPLY_STEP
    for s in range(len(now.store_kw)):
        rating = max(world.stores.kw[s], 1e-9)
        levels[SUN + len(sun) + s] = _steps(max(now.store_kw[s], 0.0) / rating) * SUPPLY_STEP * rating
    least = _island_loss(world, now, levels, len(sun))
    return max(0.0, search(flows, now, levels, least) - least)


@routine
def _island_loss(world: World, now: Situation, levels: Floats, curves: int) -> float:
    of, totals = np.arange(len(world.zones)), world.zones.copy()
    stock = np.empty((len(of), DEMAND + len(world.prices)))
    for f in range(len(now.mended)):
        if now.mended[f]:
            join(of, totals, world.fault_ends[f, 0], world.fault_ends[f, 1])
    take_stock(stock, of, totals, levels[LOAD], levels[SUN : SUN + curves])
    for u in range(len(now.site)):
        if now.site[u] >= world.depots:
            stock[of[world.site_zone[now.site[u]]], SUPPLY] += world.generator_kw[u]
    for s in range(len(now.store_kw)):
        u = world.stores.unit[s]
        zone = world.store_zone[s] if u < 0 else world.site_zone[now.site[u]]
        if zone >= 0:
            stock[of[zone], SUPPLY] += levels[SUN + curves + s]
    return lost_value(stock, of, world.prices)


@routine
def search(flows: Flows, now: Situation, levels: Floats, least: float) -> float:
    """The loss on the best topology that branch exchange finds. It stops at the islands' loss, ``least``."""
    feeder = flows.feeder
    nodes, edges, terms = len(feeder.v_min), len(feeder.line), len(feeder.at)
    healthy, closed = np.empty(edges, np.bool_), np.empty(edges, np.bool_)
    at, size, ints = np.empty(terms, np.int64), np.empty(terms), np.empty((7, nodes), np.int64)
    forest = _Forest(ints[0], ints[1], ints[2], ints[3], ints[4], np.empty(2 * edges, np.int64))
    rivals = ints[5]
    for j in range(terms):
        u = feeder.unit[j]
        at[j], size[j] = feeder.at[j] if u < 0 else flows.site_node[now.site[u]], levels[feeder.follows[j]]
    _first_forest(feeder, now.mended, healthy, closed, ints[6])
    loss = _forest_loss(flows, forest, closed, at, size)
    edge = tried = 0
    while tried < edges and loss * (1 - WORTHWHILE) > least + 1e-3:
        if healthy[edge] and not closed[edge]:
            _grow(feeder, forest, closed)
            for other in rivals[: _exchanges(feeder, forest, edge, rivals)]:
                closed[edge], closed[other] = True, False
                trial_loss = _forest_loss(flows, forest, closed, at, size)
                if trial_loss < loss * (1 - WORTHWHILE):
                    loss, tried = trial_loss, -1
                    break
                closed[edge], closed[other] = False, True
        edge, tried = (edge + 1) % edges, tried + 1
    return loss


@inner
def _first_forest(feeder: Feeder, mended: Bools, healthy: Bools, closed: Bools, joined: Ints) -> None:
    for edge in range(len(healthy)):
        healthy[edge] = True
    for f in range(len(mended)):
        healthy[feeder.fault_edge[f]] &= mended[f]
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
def _forest_loss(flows: Flows, forest: _Forest, closed: Bools, at: Ints, size: Floats) -> float:
    feeder, nodes = flows.feeder, len(forest.order)
    _grow(feeder, forest, closed)
    keys, supplied, loss = np.zeros(nodes, np.int64), np.zeros(nodes, np.bool_), 0.0  # by the root's position
    for node in range(nodes):
        keys[forest.root[node]] += scramble(forest.up[node] * nodes + node)
    for j in range(len(at)):
        loss += feeder.price[j] * feeder.kw[j] * size[j]
        if at[j] >= 0 and size[j]:
            keys[forest.root[at[j]]] += scramble(np.float64(size[j]).view(np.int64) + j * nodes + at[j])
            supplied[forest.root[at[j]]] |= feeder.kw[j] < 0
    for root in range(nodes):
        if supplied[root]:
            worth = _recall(flows.table, keys[root])
            if np.isnan(worth):
                worth = tree_worth(_tree(feeder, forest, root, at, size))
                _remember(flows.table, keys[root], worth)
            loss -= worth
    return loss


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


@inner
def _steps(share: float) -> int:
    return floor(share / SUPPLY_STEP + 0.5)


@inner
def _recall(table: Ints, key: int) -> float:
    """The value stored under a key, or NaN.

    A slot holds key XOR value, and the value. So one that two threads wrote at once matches no key.
    """
    slot = (key >> 20) & (len(table) - 1)
    check, bits = table[slot, 0], table[slot, 1]
    return np.int64(bits).view(np.float64) if check ^ bits == key | 1 else np.nan


@inner
def _remember(table: Ints, key: int, value: float) -> None:
    slot, bits = (key >> 20) & (len(table) - 1), np.float64(value).view(np.int64)
    table[slot, 0], table[slot, 1] = (key | 1) ^ bits, bits
