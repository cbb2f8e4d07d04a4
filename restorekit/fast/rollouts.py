"""The compiled version of ``roll_out`` in ``policies/rollout/futures.py``, for a ``Priority`` base policy."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.fast import fleet as rules
from restorekit.fast.addresses import pointer_to
from restorekit.fast.beam import Beam, BeamSettings, best_choice, new_beam
from restorekit.fast.compiling import inner, kernel
from restorekit.fast.excess import Flows, GridState, Limits, excess, new_grid_state
from restorekit.fast.islands import DEMAND, highest_unserved_price, join, lost_value, surplus, take_stock
from restorekit.fast.travel import Router, on_duty_from, set_openings, trip, workforce
from restorekit.fast.value import IslandTree, estimate, new_island_tree
from restorekit.fast.world import Fleet, World
from restorekit.sim.state import NEVER


class RolloutSpace(NamedTuple):
    """Working space. Python allocates it, because that saves a third of the compilation time."""

    fleet: Fleet
    beam: Beam
    tree: IslandTree
    live_of: Ints  # the islands as they are
    live: Floats
    planned_of: Ints  # the islands once the jobs under way are done
    planned: Floats
    now: Floats
    stays: Ints  # [units]
    actual: GridState  # its ``store_kw`` are the set-points
    pictured: GridState  # as the base policy imagines it
    first_price: Floats  # [stores] the highest price of unserved load at the start
    crew_router: Router
    unit_router: Router


class RolloutSettings(NamedTuple):
    """What all the rollouts of a decision share."""

    period: int
    limits: bool  # whether voltage and line limits add to the loss
    depth: int  # repairs, after which the rest is estimated
    weights: Floats  # of that estimate


def new_rollout_space(
    world: World, start: Fleet, search: BeamSettings, routers: list[Router]
) -> RolloutSpace:
    """Allocate the working space of one thread."""
    zones, crews = len(world.zones), len(start.crew_at)
    live_of, planned_of = np.empty((2, zones), np.uint32)
    live, planned = np.empty((2, *world.zones.shape))
    return RolloutSpace(
        deepcopy(start), new_beam(world, crews, search.exact), new_island_tree(world, start),
        live_of, live, planned_of, planned, np.zeros((zones + crews, DEMAND + len(world.prices))),
        start.unit_at.copy(), new_grid_state(world), new_grid_state(world), np.zeros(len(start.energy)),
        *routers,
    )  # fmt: skip


@kernel
def rollouts(
    world: World, all_flows: Flows, search: BeamSettings, task: RolloutSettings, work: RolloutSpace,
    start: Fleet, repairs: Ints, loads: Floats, suns: Floats, opens: Ints,
    costs: Floats, outage_ends: Floats, stop: Bools,
) -> None:  # fmt: skip
    """Simulate each scenario from the state just after an action, and write its loss into ``costs``.

    If ``outage_ends`` has a column for each store, it receives the period in which that store's outage ends.
    """
    flows, fleet, now, of = pointer_to(all_flows), work.fleet, work.now, work.live_of
    for i in range(len(costs)):
        t, repair, ends = task.period, repairs[i], outage_ends[i]
        broken = _reset(world, start, work, t, repair)
        set_openings(work.crew_router, opens[i])
        set_openings(work.unit_router, opens[i])
        enough = broken - task.depth
        next_orders = t + 1  # the action may have left a crew idle
        while not stop[0]:
            load, sun = loads[i, t % loads.shape[1]], suns[i, t % loads.shape[1]]
            ended = _end_repairs(world, work, t, repair) if t > task.period else 0
            broken -= ended
            if broken <= max(enough, 0):
                break
            if ended or t == next_orders:
                next_orders = _send_crews(world, flows, search, work, t, repair, load, sun)
                if next_orders < 0:
                    costs[i], broken = np.inf, 0
                    break
            for aid in world.unit_starts:
                ended += t == aid and t > task.period  # a new unit changes the supply, as a repair does
            if ended and len(fleet.unit_at):
                take_stock(now, of, work.live, load, sun)
                if search.limits:
                    _describe(work.pictured, fleet, repair, t, NEVER, load, sun)
                rules.move_for_gain(
                    world,
                    flows,
                    search.limits,
                    fleet,
                    work.unit_router,
                    now,
                    of,
                    work.pictured,
                    t,
                    work.stays,
                )
            take_stock(now, of, work.live, load, sun)
            rules.plug_in_generators(world, fleet, now, of, t)
            if len(fleet.energy):
                _run_stores(world, work, t, task.period, broken, ends)
            costs[i] += lost_value(now, of, world.prices) * world.hours
            if task.limits:
                _describe(work.actual, fleet, repair, t, t, load, sun)
                costs[i] += excess(flows, work.actual) * world.hours
            t += 1
        if broken and not stop[0]:
            before = after = 0.0
            if task.limits:
                _describe(work.pictured, fleet, repair, t, NEVER, load, sun)
                before = excess(flows, work.pictured)
                _describe(work.pictured, fleet, repair, NEVER, NEVER, load, sun)
                after = excess(flows, work.pictured)
            costs[i] += estimate(
                world, task.weights, fleet, work.tree, now, of, work.live, t, repair, before, after
            )
        for s in range(len(ends)):
            ends[s] = ends[s] or t


@inner
def _end_repairs(world: World, work: RolloutSpace, t: int, repair: Ints) -> int:
    ended = 0
    for place in work.fleet.crew_at:
        f = place - world.depots
        if f >= 0 and work.fleet.arrive[f] + repair[f] == t:
            join(work.live_of, work.live, world.fault_ends[f, 0], world.fault_ends[f, 1])
            ended += 1
    return ended


@inner
def _send_crews(
    world: World,
    flows: Limits,
    search: BeamSettings,
    work: RolloutSpace,
    t: int,
    repair: Ints,
    load: float,
    sun: Floats,
) -> int:
    """Give the free crews their faults. Return the next period in which a resting crew comes on duty.

    The result is -1 if faults are open, but no crew will ever work again.
    """
    fleet, beam = work.fleet, work.beam
    faults = crews = free = working = 0
    next_shift = NEVER
    for f in range(len(repair)):
        beam.faults[faults] = f
        faults += fleet.arrive[f] == NEVER
    for busy in range(1 + search.busy_crews):
        for c in range(len(fleet.crew_at)):
            f = fleet.crew_at[c] - world.depots
            has_job = f >= 0 and fleet.arrive[f] + repair[f] > t
            ready = t if has_job else on_duty_from(world.shifts, c, t)
            working += ready < NEVER
            if ready > t:
                next_shift = min(next_shift, ready)
            elif has_job == busy and not (busy and crews >= faults):
                beam.crews[crews] = c
                crews += 1
                free += not busy
    if not (free and faults):
        return next_shift if working else -1
    for c in beam.crews[:crews]:
        for f in beam.faults[:faults]:
            beam.trips[c, f] = trip(work.crew_router, fleet.crew_at[c], f, t)
    take_stock(work.now, work.planned_of, work.planned, load, sun)
    rules.count_units_as_arrived(world, fleet, work.now, work.planned_of)
    if search.limits:
        _describe(work.pictured, fleet, repair, NEVER, NEVER, load, sun)
    side, slot = best_choice(
        world, flows, search, beam, work.now, work.planned_of, work.pictured, fleet.crew_at, crews, faults
    )
    for d in range(min(faults, free)):  # busy crews come last, and only when all free ones have a fault
        c, f = beam.pairs[side, slot, d, 0], beam.pairs[side, slot, d, 1]
        fleet.arrive[f], fleet.crew_at[c] = t + beam.trips[c, f], world.depots + f
        join(work.planned_of, work.planned, world.fault_ends[f, 0], world.fault_ends[f, 1])
    return next_shift


@inner
def _describe(
    now: GridState, fleet: Fleet, repair: Ints, repairs_by: int, units_by: int, load: float, sun: Floats
) -> None:
    """Fill in the repairs that end by one period, and the units that arrive by another."""
    for f in range(len(repair)):
        now.repaired[f] = fleet.arrive[f] + repair[f] <= repairs_by
    for u in range(len(now.site)):
        now.site[u] = fleet.unit_at[u] if fleet.unit_ready[u] <= units_by else 0
    now.weather[0] = load
    for k in range(len(sun)):
        now.weather[1 + k] = sun[k]


@inner
def _run_stores(world: World, work: RolloutSpace, t: int, start: int, broken: int, ends: Floats) -> None:
    fleet, setpoint = work.fleet, work.actual.store_kw
    crews, wait = workforce(world.shifts, t)
    backlog = wait + world.job * max(1.0, broken / (2 * crews))
    for s in range(len(setpoint)):
        zone, setpoint[s] = rules.store_zone(world, fleet, s, t), 0.0
        if zone >= 0:
            has_crew = rules.is_supplied(work.planned, work.planned_of[zone], len(world.prices))
            outage = world.job if has_crew else backlog
            setpoint[s] = rules.setpoint(world, fleet, s, surplus(work.now, work.live_of[zone]), outage, t)
        if len(ends):
            price = highest_unserved_price(work.now, world.prices, work.live_of[zone]) if zone >= 0 else 0.0
            if t == start:
                work.first_price[s] = price
            elif not ends[s] and (price < work.first_price[s] or not price):
                ends[s] = t
    for s in range(len(setpoint)):
        zone = rules.store_zone(world, fleet, s, t)
        if zone >= 0:
            rules.run_store(world, fleet, s, work.now, work.live_of[zone], setpoint[s])


@inner
def _reset(world: World, start: Fleet, work: RolloutSpace, period: int, repair: Ints) -> int:
    """Go back to the start. Returns how many faults are not repaired then."""
    fleet, broken = work.fleet, len(repair)
    for c in range(len(start.crew_at)):
        fleet.crew_at[c] = start.crew_at[c]
    for u in range(len(start.unit_at)):
        fleet.unit_at[u], fleet.unit_ready[u] = start.unit_at[u], start.unit_ready[u]
        fleet.held[u] = start.held[u]
    for s in range(len(start.energy)):
        fleet.energy[s], fleet.spend_by[s] = start.energy[s], start.spend_by[s]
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
            broken -= 1
    return broken
