"""The compiled version of ``policies/rollout/value.py``."""

from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.fast.compiling import apart, inner
from restorekit.fast.fleet import change, unit_power
from restorekit.fast.islands import SUPPLY, VALUE, gain, join, root_of, surplus, take_stock, value
from restorekit.fast.travel import workforce
from restorekit.fast.world import Fleet, World
from restorekit.sim.state import NEVER


class IslandTree(NamedTuple):
    """Working space. All but ``wait`` have an entry for each island."""

    wait: Floats  # [crews + units] until each one's job or trip ends
    lost: Floats
    path: Floats  # the work between it and the supply
    work: Floats  # its own job, and then that of its group
    ratio: Floats
    parent: Ints  # itself if it has none
    group: Ints


def new_island_tree(world: World, fleet: Fleet) -> IslandTree:
    """Allocate the working space."""
    zones, vehicles = len(world.zones), len(fleet.crew_at) + len(fleet.unit_at)
    return IslandTree(np.empty(vehicles), *np.empty((4, zones)), *np.empty((2, zones), np.int64))


@apart
def estimate(
    world: World, weights: Floats, fleet: Fleet, tree: IslandTree, now: Floats, of: Ints, totals: Floats,
    t: int, repair: Ints, excess_now: float, excess_then: float,
) -> float:  # fmt: skip
    """The weighted sum of the features, given the excess before and after the jobs under way."""
    weather, crews = world.forecast[t % len(world.forecast)], len(fleet.crew_at)
    take_stock(now, of, totals, weather[0], weather[1:])
    working, off_duty = workforce(world.shifts, t)
    waiting = stuck = backlog = 0.0
    free_in = float(off_duty)
    for c in range(crews):
        f, tree.wait[c] = fleet.crew_at[c] - world.depots, np.inf
        if f >= 0 and fleet.arrive[f] + repair[f] > t:
            tree.wait[c] = fleet.arrive[f] + (repair[f] if fleet.arrive[f] <= t else world.mean_repair[f]) - t
            free_in += tree.wait[c] / working
    for u in range(len(fleet.unit_at)):
        tree.wait[crews + u] = max(fleet.unit_ready[u] - t, 0) if fleet.unit_at[u] >= world.depots else np.inf
    for f in range(len(repair)):
        backlog += (fleet.arrive[f] == NEVER) * (world.trip + world.mean_repair[f]) / working
    under_way = _once_all_is_done(world, fleet, tree.wait, now, of)
    _grow(world, fleet, tree, now, of)
    for i in range(len(of)):
        stuck += tree.lost[i] * (tree.parent[i] == i)
        waiting += tree.lost[i] * (tree.parent[i] != i)
    limits = (excess_now + stuck) * free_in + (excess_then + stuck) * backlog / 2
    features = under_way, waiting * free_in, _least_wait(tree) / working, waiting * world.job, limits
    total = 0.0
    for k in range(len(weights)):
        total += weights[k] * features[k]
    return total * world.hours


@inner
def _once_all_is_done(world: World, fleet: Fleet, wait: Floats, now: Floats, of: Ints) -> float:
    crews, prices, total = len(fleet.crew_at), world.prices, 0.0
    while True:
        v = 0
        for other in range(len(wait)):
            v = other if wait[other] < wait[v] else v
        if wait[v] == np.inf:
            return total
        if v < crews:
            f = fleet.crew_at[v] - world.depots
            a, b = of[world.fault_ends[f, 0]], of[world.fault_ends[f, 1]]
            now[a, VALUE], now[b, VALUE] = (
                value(now, prices, a, now[a, SUPPLY]),
                value(now, prices, b, now[b, SUPPLY]),
            )
            total += gain(now, prices, a, b) * wait[v]
            join(of, now, a, b)
        else:
            a, kw = of[world.site_zone[fleet.unit_at[v - crews]]], unit_power(world, fleet, v - crews)
            total += change(world, now, a, kw) * wait[v]
            now[a, SUPPLY] += kw
        wait[v] = np.inf


@inner
def _grow(world: World, fleet: Fleet, tree: IslandTree, now: Floats, of: Ints) -> None:
    most, lack = -np.inf, 0.0
    for i in range(len(of)):
        tree.parent[i], tree.lost[i], tree.work[i] = i, 0.0, 0.0
        if of[i] == i:
            tree.lost[i] = change(world, now, i, np.inf)
            most, lack = max(most, surplus(now, i)), lack - min(surplus(now, i), 0.0)
    for i in range(len(of)):
        tree.path[i] = 0.0 if of[i] == i and surplus(now, i) >= min(most, lack) - 1e-6 else np.inf
    changed = True
    while changed:
        changed = False
        for f in range(len(fleet.arrive)):
            job = world.trip + world.mean_repair[f]
            for end in range(2 if fleet.arrive[f] == NEVER else 0):
                near, far = of[world.fault_ends[f, end]], of[world.fault_ends[f, 1 - end]]
                if tree.path[near] + job < tree.path[far]:
                    tree.path[far], tree.work[far], tree.parent[far] = tree.path[near] + job, job, near
                    changed = True


@inner
def _least_wait(tree: IslandTree) -> float:
    lost, work, ratio, total = tree.lost, tree.work, tree.ratio, 0.0
    for i in range(len(ratio)):
        tree.group[i], ratio[i] = i, -np.inf if tree.parent[i] == i else lost[i] / work[i]
    while True:
        best, most = -1, -np.inf
        for i in range(len(ratio)):
            if ratio[i] > most:
                best, most = i, ratio[i]
        if best < 0:
            return total
        group = tree.group[best] = root_of(tree.group, tree.parent[best])
        total += lost[best] * work[group]
        lost[group], work[group], ratio[best] = lost[group] + lost[best], work[group] + work[best], -np.inf
        if tree.parent[group] != group:
            ratio[group] = lost[group] / work[group]
