"""The compiled version of the branch exchange in ``grid/sweep.py``. It remembers the trees it solves."""

from typing import Any, NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.fast.addresses import pointer_to
from restorekit.fast.compiling import inner, routine
from restorekit.fast.islands import root_of
from restorekit.fast.shedding import RadialProgram, Tableau, served_worth
from restorekit.fast.world import scramble
from restorekit.grid.feeder import Feeder
from restorekit.grid.sweep import EFFORT, MOST_EFFORT, WORTHWHILE
from restorekit.grid.switches import FIXED, TIE

NODE, FEED, PARENT, BINDING = range(4)  # the rows of ``Exchange.trial``
UNKNOWN = 2  # in ``Exchange.binding``
LARGE = 24  # nodes. In a smaller tree, finding the binding limits takes longer than trying every exchange


class Exchange(NamedTuple):
    """The working space of one search. In its linked lists, each entry gives the next, and -1 is the end."""

    healthy: Bools  # [edges]
    closed: Bools
    first_half: Ints  # [nodes] a list of the node's edges. The two halves of the edge e are 2e and 2e + 1
    next_half: Ints
    first_term: Ints  # [nodes] a list of the node's terms
    next_term: Ints
    size: Floats  # [terms]
    key: Ints  # [nodes] a hash of the node's terms
    demand: Floats  # [nodes] in dollars an hour
    supplied: Bools  # [nodes] whether the node has a source
    root: Ints  # [nodes] in the best topology so far
    feed: Ints  # [nodes] the edge from the node's parent in that topology, or -1
    depth: Ints
    binding: Ints  # [nodes] whether that edge may be part of a binding limit. A root can be UNKNOWN
    lost: Floats  # [nodes] for a root, the loss of its tree
    rivals: Ints  # the switches to try opening
    trial: Ints  # [4, nodes] the trees being tried, breadth first. A PARENT is the number of a column


@routine
def new_exchange(nodes: int, edges: int, terms: int) -> Exchange:
    """Allocate the working space of a search."""
    n = np.empty((8, nodes), np.int64)
    return Exchange(
        np.empty(edges, np.bool_), np.empty(edges, np.bool_), n[0], np.empty(2 * edges, np.int64),
        n[1], np.empty(terms, np.int64), np.empty(terms), n[2], np.empty(nodes), np.empty(nodes, np.bool_),
        n[3], n[4], n[5], n[6], np.empty(nodes), n[7], np.empty((4, nodes), np.int64),
    )  # fmt: skip


def new_table(slots: int) -> Ints:
    """An empty hash table that threads share without a lock. ``slots`` must be a power of two."""
    return np.zeros((slots, 2), np.int64)


@inner
def recall(table: Ints, key: int) -> float:
    """The value stored under a key, or NaN.

    A slot holds (key XOR value, value). So if two threads write to it at once, it matches no key.
    """
    slot = (key >> 20) & (len(table) - 1)
    check, bits = table[slot, 0], table[slot, 1]
    return np.int64(bits).view(np.float64) if check ^ bits == key | 1 else np.nan


@inner
def remember(table: Ints, key: int, value: float) -> None:
    """Store a value under a key. It replaces whatever was in its slot."""
    slot, bits = (key >> 20) & (len(table) - 1), np.float64(value).view(np.int64)
    table[slot, 0], table[slot, 1] = (key | 1) ^ bits, bits


@inner
def prepare(feeder: Feeder, s: Exchange, repaired: Bools, unit_node: Ints, levels: Floats) -> None:
    """Set the usual topology, and list the edges and the terms of each node."""
    joined = s.root
    for node in range(len(joined)):
        joined[node], s.first_half[node], s.first_term[node], s.key[node] = node, -1, -1, scramble(node)
        s.demand[node], s.supplied[node] = 0.0, False
    for node in feeder.substations:
        joined[node] = feeder.substations[0]
    for edge in range(len(s.healthy)):
        s.healthy[edge] = True
    for f in range(len(repaired)):
        s.healthy[feeder.fault_edge[f]] &= repaired[f]
    for edge in range(len(s.healthy)):
        a, b = root_of(joined, feeder.ends[edge, 0]), root_of(joined, feeder.ends[edge, 1])
        s.closed[edge] = s.healthy[edge] and (a != b or feeder.kind[edge] == FIXED)
        if s.closed[edge]:
            joined[max(a, b)] = min(a, b)
        for half in range(2 * edge, 2 * edge + 2):
            node = feeder.ends[edge, half % 2]
            s.next_half[half], s.first_half[node] = s.first_half[node], half
    for j in range(len(s.size)):
        node = feeder.at[j] if feeder.unit[j] < 0 else unit_node[feeder.unit[j]]
        s.size[j] = levels[feeder.follows[j]]
        if node >= 0 and s.size[j]:
            s.next_term[j], s.first_term[node] = s.first_term[node], j
            s.demand[node] += feeder.price[j] * feeder.kw[j] * s.size[j]
            s.supplied[node] |= feeder.kw[j] < 0
            s.key[node] = scramble(scramble(s.key[node] + j) ^ np.float64(s.size[j]).view(np.int64))


@inner
def search(feeder: Feeder, table: Ints, s: Exchange, least: float) -> float:
    """The loss on the best topology that branch exchange finds. It stops at the islands' loss, ``least``."""
    edges, loss = len(s.closed), 0.0
    for node in range(len(s.root)):
        s.root[node] = -1
    for k in range(-len(feeder.substations), len(s.root)):
        root = feeder.substations[k] if k < 0 else k
        if s.root[root] < 0:
            end = _grow(feeder, s, root, 0)
            s.lost[root] = _tree_loss(feeder, table, s, 0, end)
            loss += s.lost[root]
            _adopt(s, end)
    edge = tried = effort = 0
    while tried < edges and effort < EFFORT and loss * (1 - WORTHWHILE) > least + 1e-3:
        a, b = s.root[feeder.ends[edge, 0]], s.root[feeder.ends[edge, 1]]
        before = s.lost[a] + s.lost[b] * (a != b)
        promising = s.healthy[edge] and not s.closed[edge] and before > loss * WORTHWHILE
        for other in s.rivals[: _exchanges(feeder, s, edge) if promising else 0]:
            s.closed[edge], s.closed[other] = True, False
            end, after, lost = 0, 0.0, 0.0
            for side in range(1 + (a != b)):
                start, end = end, _grow(feeder, s, b if side else a, end)
                lost = _tree_loss(feeder, table, s, start, end)
                after, effort = after + lost, effort + min((end - start) ** 2, MOST_EFFORT)
            if before - after > loss * WORTHWHILE:
                s.lost[a], s.lost[b] = after - lost, lost
                _adopt(s, end)
                loss, tried = loss - before + after, -1
                break
            s.closed[edge], s.closed[other] = False, True
        edge, tried = (edge + 1) % edges, tried + 1
    return loss


@inner
def _grow(feeder: Feeder, s: Exchange, root: int, start: int) -> int:
    """Write the tree of a root into the trial, from the column ``start``. Returns the column after it."""
    s.trial[NODE, start], s.trial[FEED, start] = root, -1
    done, end = start, start + 1
    while done < end:
        half = s.first_half[s.trial[NODE, done]]
        while half >= 0:
            edge = half >> 1
            if s.closed[edge] and edge != s.trial[FEED, done]:
                s.trial[NODE, end] = feeder.ends[edge, 1 - (half & 1)]
                s.trial[FEED, end], s.trial[PARENT, end] = edge, done
                end += 1
            half = s.next_half[half]
        done += 1
    return end


@inner
def _adopt(s: Exchange, end: int) -> None:
    """Make the trees of the trial part of the best topology."""
    for i in range(end):
        node, edge = s.trial[NODE, i], s.trial[FEED, i]
        s.feed[node], s.root[node], s.depth[node], s.binding[node] = edge, node, 0, UNKNOWN
        if edge >= 0:
            parent = s.trial[NODE, s.trial[PARENT, i]]
            s.root[node], s.depth[node] = s.root[parent], s.depth[parent] + 1


@inner
def _exchanges(feeder: Feeder, s: Exchange, edge: int) -> int:
    """Put the switches that are worth opening into ``rivals``, and return how many there are."""
    a, b, count = feeder.ends[edge, 0], feeder.ends[edge, 1], 0
    useful = s.root[a] != s.root[b] and feeder.limited > 0
    while a != b and s.depth[a] + s.depth[b]:  # climb to the fork, if the two ends have one
        a, b = (_parent(feeder, s, a), b) if s.depth[a] >= s.depth[b] else (b, a)
    for node in feeder.ends[edge]:
        before = count
        if s.binding[s.root[node]] == UNKNOWN:
            _find_binding(feeder, s, s.root[node])
        while node != a and s.feed[node] >= 0:
            kind = feeder.kind[s.feed[node]]
            if kind == TIE or (kind != FIXED and count == before):
                s.rivals[count] = s.feed[node]
                count += 1
            useful, node = useful or s.binding[node] > 0, _parent(feeder, s, node)
    return count * useful


@inner
def _find_binding(feeder: Feeder, s: Exchange, root: int) -> None:
    """The table holds only a tree's worth, so solve the tree again to see which of its limits bind."""
    end, loses = _grow(feeder, s, root, 0), s.lost[root] > 1e-6
    if loses and end >= LARGE:
        _solve_tree(pointer_to(feeder), pointer_to(s), 0, end)
    for i in range(end):
        s.binding[s.trial[NODE, i]] = loses and (end < LARGE or s.trial[BINDING, i] > 0)


@inner
def _parent(feeder: Feeder, s: Exchange, node: int) -> int:
    return feeder.ends[s.feed[node], 0] + feeder.ends[s.feed[node], 1] - node


@inner
def _tree_loss(feeder: Feeder, table: Ints, s: Exchange, start: int, end: int) -> float:
    """The least loss of the tree in the columns from ``start`` to ``end`` of the trial."""
    key, demand, supplied = 0, 0.0, False
    for i in range(start, end):
        node = s.trial[NODE, i]
        key ^= scramble(s.key[node] + s.trial[FEED, i] + 1)
        demand, supplied = demand + s.demand[node], supplied | s.supplied[node]
    worth = recall(table, key) if supplied and demand else 0.0
    if np.isnan(worth):
        worth = _solve_tree(pointer_to(feeder), pointer_to(s), start, end)
        remember(table, key, worth)
    return demand - worth


@routine
def _solve_tree(to_feeder: Any, to_space: Any, start: int, end: int) -> float:
    """The value of the load that a tree of the trial can serve. Its arguments are pointers."""
    nodes, most = end - start, len(to_space[0].size)
    n, m = np.empty((6, nodes)), np.empty((4, most))
    tree = RadialProgram(
        np.empty(nodes, np.int64), n[0], n[1], n[2], n[3], n[4], n[5],
        np.empty(most, np.int64), m[0], m[1], m[2], m[3],
    )  # fmt: skip
    columns = _pose(to_feeder[0], to_space[0], tree, start) + 1
    variables = 5 * columns + 16  # each step of the simplex method can add one
    t = Tableau(
        np.empty((columns + 1, columns)), np.empty(columns + 1, np.int64), np.empty(columns, np.int64),
        np.empty(columns), np.empty(variables), np.empty(variables), np.empty(variables),
        np.empty(variables, np.int64), np.empty(columns), np.empty(columns, np.int64),
        np.empty((3, max(nodes, columns))),
    )  # fmt: skip
    worth = served_worth(tree, t)
    _mark_binding(to_space[0].trial, tree.parent, t, start, worth)
    return worth


@inner
def _mark_binding(trial: Ints, parent: Ints, t: Tableau, start: int, worth: float) -> None:
    """Mark the edges that are at their rating or lead to a voltage at its limit; all if none is served."""
    for i in range(len(parent)):
        trial[BINDING, start + i] = not worth
    for variable in t.column_variable:
        node = abs(t.limit[variable])
        while node:
            trial[BINDING, start + node] = 1
            node = parent[node] if t.limit[variable] < 0 else 0


@inner
def _pose(feeder: Feeder, s: Exchange, tree: RadialProgram, start: int) -> int:
    """Copy a tree of the trial into a linear program, and return the number of its terms."""
    count = 0
    for i in range(len(tree.parent)):
        node, edge, gain = s.trial[NODE, start + i], s.trial[FEED, start + i], 1.0
        if i:
            tree.parent[i] = parent = s.trial[PARENT, start + i] - start
            forward = feeder.ends[edge, 1] == node
            gain = tree.gain[parent] * (feeder.boost[edge] if forward else 1 / feeder.boost[edge])
            at_end = gain if forward else tree.gain[parent]
            tree.r[i], tree.x[i] = feeder.r[edge] / at_end, feeder.x[edge] / at_end
            tree.rating[i] = feeder.rating[edge]
        tree.gain[i] = gain
        tree.v_min[i], tree.v_max[i] = feeder.v_min[node] / gain, feeder.v_max[node] / gain
        if feeder.held[node]:  # the first substation sets the voltage of all
            tree.v_min[i] = tree.v_max[i] = feeder.held[s.trial[NODE, start]]
        j = s.first_term[node]
        while j >= 0:
            tree.at[count], tree.least[count] = i, feeder.least[j]
            tree.kw[count], tree.kvar[count] = feeder.kw[j] * s.size[j], feeder.kvar[j] * s.size[j]
            tree.worth[count] = feeder.price[j] * tree.kw[count]
            count, j = count + 1, s.next_term[j]
    return count
