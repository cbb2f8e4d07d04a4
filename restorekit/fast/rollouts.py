"""The twin of the plain rollout loop in ``policies/rollout/futures.py``, for a ``Priority`` base policy."""

from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.fast import fleet as rules
from restorekit.fast.beam import Beam, Search, best_choice, new_beam
from restorekit.fast.compiling import inner, kernel
from restorekit.fast.excess import Flows, Situation, excess, new_situation
from restorekit.fast.islands import DEMAND, dearest_unserved, join, lost_value, surplus, take_stock
from restorekit.fast.world import Fleet, World
from restorekit.sim.state import NEVER


class _Work(NamedTuple):
    live_of: Ints  # the islands as they are
    live: Floats
    planned_of: Ints  # the islands once the jobs under way are done
    planned: Floats
    now: Floats
    stays: Ints  # [units]
    actual: Situation  # its ``store_kw`` are the set-points
    pictured: Situation  # as the base policy has it
    first_price: Floats  # [stores] the dearest unserved load at the start


@kernel
def rollouts(
    world: World, flows: Flows, limits: bool, search: Search, start: Fleet,
    period: int, repair: Ints, load: Floats, sun: Floats, stop: Bools,
) -> tuple[Floats, Floats]:  # fmt: skip
    """From the state just after an action: each scenario's loss, and when each store's outage ends."""
    zones, crews, stores = len(world.zones), len(start.crew_at), len(start.energy)
    of, totals = np.arange(zones), world.zones.copy()
    work = _Work(
        of.copy(), totals.copy(), of.copy(), totals.copy(),
        np.zeros((zones + crews, DEMAND + len(world.prices))), start.unit_at.copy(),
        new_situation(world), new_situation(world), np.zeros(stores),
    )  # fmt: skip
    fleet = Fleet(
        start.crew_at.copy(), start.arrive.copy(), start.unit_at.copy(),
        start.unit_ready.copy(), start.held, start.energy.copy(), start.spend_by,
    )  # fmt: skip
    beam = new_beam(world, crews, search.exact)
    costs, relief = np.zeros(len(repair)), np.zeros((len(repair), stores))
    for i in range(len(repair)):
        if stop[0]:
            break
        _reset(world, start, fleet, work, period, repair[i])
        costs[i] = _rollout(
            world, flows, limits, search, fleet, work, beam,
            period, repair[i], load[i], sun[i], relief[i], stop,
        )  # fmt: skip
    return costs, relief


@inner
def _rollout(
    world: World, flows: Flows, limits: bool, search: Search, fleet: Fleet, work: _Work, beam: Beam,
    start: int, repair: Ints, load: Floats, sun: Floats, relief: Floats, stop: Bools,
) -> float:  # fmt: skip
    ends, now, of = world.fault_ends, work.now, work.live_of
    broken = 0
    for f in range(len(ends)):
        broken += fleet.arrive[f] + repair[f] > start
    t, cost = start, 0.0
    while broken and not stop[0]:
        hour, before = t % len(load), broken
        for place in fleet.crew_at:
            f = place - world.depots
            if t > start and f >= 0 and fleet.arrive[f] + repair[f] == t:
                join(of, work.live, ends[f, 0], ends[f, 1])
                broken -= 1
        if not broken:
            break
        if broken < before or t == start + 1:  # the action may have left a crew idle
            _send_crews(world, flows, search, fleet, work, beam, t, repair, load[hour], sun[hour])
        if broken < before and len(fleet.unit_at):
            take_stock(now, of, work.live, load[hour], sun[hour])
            if search.limits:
                _describe(work.pictured, fleet, repair, t, NEVER, load[hour], sun[hour])
            rules.move_for_gain(world, flows, search.limits, fleet, now, of, work.pictured, t, work.stays)
        take_stock(now, of, work.live, load[hour], sun[hour])
        rules.plug_in_generators(world, fleet, now, of, t)
        _run_stores(world, fleet, work, t, start, broken, relief)
        cost += lost_value(now, of, world.prices) * world.hours
        if limits:
            _describe(work.actual, fleet, repair, t, t, load[hour], sun[hour])
            cost += excess(flows, work.actual) * world.hours
        t += 1
    for s in range(len(relief)):
        relief[s] = relief[s] or t
    return cost


@inner
def _send_crews(
    world: World, flows: Flows, search: Search, fleet: Fleet, work: _Work, beam: Beam,
    t: int, repair: Ints, load: float, sun: Floats,
) -> None:  # fmt: skip
    faults = crews = free = 0
    for f in range(len(repair)):
        beam.faults[faults] = f
        faults += fleet.arrive[f] == NEVER
    for busy in range(1 + search.busy_crews):
        for c in range(len(fleet.crew_at)):
            f = fleet.crew_at[c] - world.depots
            if (f >= 0 and fleet.arrive[f] + repair[f] > t) == busy and not (busy and crews >= faults):
                beam.crews[crews] = c
                crews += 1
                free += not busy
    if not (free and faults):
        return
    take_stock(work.now, work.planned_of, work.planned, load, sun)
    rules.count_units_as_arrived(world, fleet, work.now, work.planned_of)
    if search.limits:
        _describe(work.pictured, fleet, repair, NEVER, NEVER, load, sun)
    side, slot = best_choice(
        world, flows, search, beam, work.now, work.planned_of, work.pictured, fleet.crew_at, crews, faults
    )
    for d in range(min(faults, free)):  # busy crews come last, and only when all free ones have a fault
        c, f = beam.pairs[side, slot, d, 0], beam.pairs[side, slot, d, 1]
        fleet.arrive[f], fleet.crew_at[c] = t + world.crew_travel[fleet.crew_at[c], f], world.depots + f
        join(work.planned_of, work.planned, world.fault_ends[f, 0], world.fault_ends[f, 1])


@inner
def _describe(
    now: Situation, fleet: Fleet, repair: Ints, repairs_by: int, units_by: int, load: float, sun: Floats
) -> None:
    """Fill in the repairs that end by one period, and the units that arrive by another."""
    for f in range(len(repair)):
        now.mended[f] = fleet.arrive[f] + repair[f] <= repairs_by
    for u in range(len(now.site)):
        now.site[u] = fleet.unit_at[u] if fleet.unit_ready[u] <= units_by else 0
    now.weather[0] = load
    for k in range(len(sun)):
        now.weather[1 + k] = sun[k]


@inner
def _run_stores(
    world: World, fleet: Fleet, work: _Work, t: int, start: int, broken: int, relief: Floats
) -> None:
    setpoint = work.actual.store_kw
    backlog = world.job * max(1.0, broken / (2 * len(fleet.crew_at)))
    for s in range(len(relief)):
        zone, price, setpoint[s] = rules.store_zone(world, fleet, s, t), 0.0, 0.0
        if zone >= 0:
            island, price = work.live_of[zone], dearest_unserved(work.now, world.prices, work.live_of[zone])
            rescued = rules.rescued(work.planned, work.planned_of[zone], len(world.prices))
            outage = world.job if rescued else backlog
            setpoint[s] = rules.setpoint(world, fleet, s, surplus(work.now, island), outage, t)
        if t == start:
            work.first_price[s] = price
        elif not relief[s] and (price < work.first_price[s] or not price):
            relief[s] = t
    for s in range(len(relief)):
        zone = rules.store_zone(world, fleet, s, t)
        if zone >= 0:
            rules.run_store(world, fleet, s, work.now, work.live_of[zone], setpoint[s])


@inner
def _reset(world: World, start: Fleet, fleet: Fleet, work: _Work, period: int, repair: Ints) -> None:
    for c in range(len(start.crew_at)):
        fleet.crew_at[c] = start.crew_at[c]
    for u in range(len(start.unit_at)):
        fleet.unit_at[u], fleet.unit_ready[u] = start.unit_at[u], start.unit_ready[u]
    for s in range(len(start.energy)):
        fleet.energy[s] = start.energy[s]
    for zone in range(len(world.zones)):
        work.live_of[zone] = work.planned_of[zone] = zone
        for column in range(world.zones.shape[1]):
            work.live[zone, column] = work.planned[zone, column] = world.zones[zone, column]
    for f in range(len(repair)):
        fleet.arrive[f] = start.arrive[f]
        if start.arrive[f] < NEVER:
            join(work.planned_of, work.planned, world.fault_ends[f, 0], world.fault_ends[f, 1])
        if start.arrive[f] + repair[f] <= period:
            join(work.live_of, work.live, world.fault_ends[f, 0], world.fault_ends[f, 1])
