"""The compiled rules for mobile units (``priority/policy.py``) and storage (``sim/storage.py``)."""

from restorekit.case.arrays import Floats, Ints
from restorekit.fast.compiling import inner
from restorekit.fast.excess import GridState, Limits, excess
from restorekit.fast.islands import DEMAND, SUPPLY, VALUE, snap, surplus
from restorekit.fast.travel import Router, trip
from restorekit.fast.world import Fleet, World


@inner
def usable_kw(world: World, fleet: Fleet, s: int) -> float:
    """The power that would empty a store in one period."""
    stores = world.stores
    return max(fleet.energy[s] - stores.empty[s], 0.0) * stores.discharge_efficiency[s] / world.hours


@inner
def unit_power(world: World, fleet: Fleet, u: int) -> float:
    """A generator's rating, or what mobile storage can supply for one typical job."""
    for s in range(len(fleet.energy)):
        if world.stores.unit[s] == u:
            return min(world.stores.kw[s], usable_kw(world, fleet, s) / world.job)
    return world.generator_kw[u]


@inner
def count_units_as_arrived(world: World, fleet: Fleet, now: Floats, of: Ints) -> None:
    """Add every unit's power to the island where it is or will be."""
    for u in range(len(fleet.unit_at)):
        zone = world.site_zone[fleet.unit_at[u]]
        if zone >= 0:
            now[of[zone], SUPPLY] += unit_power(world, fleet, u)


@inner
def plug_in_generators(world: World, fleet: Fleet, now: Floats, of: Ints, t: int) -> None:
    """Add the power of the generators that have arrived."""
    for u in range(len(fleet.unit_at)):
        zone = world.site_zone[fleet.unit_at[u]]
        if zone >= 0 and fleet.unit_ready[u] <= t:
            now[of[zone], SUPPLY] += world.generator_kw[u]


@inner
def move_for_gain(
    world: World, flows: Limits, limits: bool, fleet: Fleet, router: Router,
    now: Floats, of: Ints, arrived: GridState, t: int, stays: Ints,
) -> None:  # fmt: skip
    """Make the move that gains the most. Repeat this with the other parked units until no move gains."""
    count_units_as_arrived(world, fleet, now, of)
    for u in range(len(stays)):
        stays[u] = fleet.unit_ready[u] > t
    while True:
        mover, best, best_gain, best_travel, priced, most = -1, 0, 0.0, 0, -1.0, 0.0
        before = snap(excess(flows, arrived)) if limits else 0.0
        for u in range(len(stays)):
            if stays[u]:
                continue
            at, kw = fleet.unit_at[u], unit_power(world, fleet, u)
            here = of[world.site_zone[at]] if at >= world.depots else -1
            given_up = -change(world, now, here, -kw) if here >= 0 else 0.0
            limit_gain = max(0.0, _excess_with(flows, arrived, u, 0) - before) if limits else 0.0
            if fleet.held[u] and snap(given_up) + limit_gain > 0:
                continue
            if kw != priced:  # VALUE holds what so many kW would add to each island
                priced, most = kw, 0.0
                for zone in world.site_zone[world.depots :]:
                    now[of[zone], VALUE] = change(world, now, of[zone], kw)
                    most = max(most, now[of[zone], VALUE])
            if not limits and snap(most - given_up) < max(best_gain, 1e-9):
                continue  # no island gains enough to make this the best move
            for site in range(world.depots, len(world.site_zone)):
                there, travel = of[world.site_zone[site]], trip(router, at, site, t)
                gain = snap(now[there, VALUE] - given_up) if there != here else 0.0
                if limits and site != at:
                    on_the_road = snap(limit_gain * travel / world.job)
                    gain += before - _excess_with(flows, arrived, u, site) - on_the_road
                if gain > best_gain or (gain == best_gain and travel < best_travel):
                    mover, best, best_gain, best_travel = u, site, gain, travel
        if mover < 0:
            return
        kw = unit_power(world, fleet, mover)
        if fleet.unit_at[mover] >= world.depots:
            now[of[world.site_zone[fleet.unit_at[mover]]], SUPPLY] -= kw
        now[of[world.site_zone[best]], SUPPLY] += kw
        fleet.unit_at[mover], fleet.unit_ready[mover], stays[mover] = best, t + best_travel, True
        arrived.site[mover] = best


@inner
def _excess_with(flows: Limits, arrived: GridState, u: int, site: int) -> float:
    at, arrived.site[u] = arrived.site[u], site
    moved = snap(excess(flows, arrived))
    arrived.site[u] = at
    return moved


@inner
def store_zone(world: World, fleet: Fleet, s: int, t: int) -> int:
    """The zone where a store is plugged in, or -1."""
    u = world.stores.unit[s]
    if u < 0:
        return world.store_zone[s]
    return world.site_zone[fleet.unit_at[u]] if fleet.unit_ready[u] <= t else -1


@inner
def setpoint(world: World, fleet: Fleet, s: int, spare_kw: float, outage: float, t: int) -> float:
    """Charge on a surplus, else spread the energy until ``spend_by`` or over ``outage`` periods."""
    stores = world.stores
    if spare_kw >= -1e-6:
        room = max(stores.full[s] - fleet.energy[s], 0.0) / (stores.charge_efficiency[s] * world.hours)
        return -min(stores.kw[s], room)
    periods = fleet.spend_by[s] - t if fleet.spend_by[s] > t else outage
    return min(stores.kw[s], usable_kw(world, fleet, s) / periods)


@inner
def run_store(world: World, fleet: Fleet, s: int, now: Floats, island: int, setpoint: float) -> None:
    """A store gives what its island lacks, or takes what it can spare, within its set-point."""
    kw = min(max(-surplus(now, island), min(setpoint, 0.0)), max(setpoint, 0.0))
    now[island, SUPPLY] += kw
    drawn = kw / world.stores.discharge_efficiency[s] if kw > 0 else kw * world.stores.charge_efficiency[s]
    fleet.energy[s] -= drawn * world.hours


@inner
def is_supplied(totals: Floats, island: int, levels: int) -> bool:
    """Whether an island's firm supply covers its nominal demand."""
    left = totals[island, 0]
    for column in range(totals.shape[1] - levels, totals.shape[1]):
        left -= totals[island, column]
    return left >= -1e-6


@inner
def change(world: World, now: Floats, island: int, kw: float) -> float:
    """The rise in an island's LV with ``kw`` more supply."""
    total, before = 0.0, now[island, SUPPLY]
    after = before + kw
    for level in range(len(world.prices)):
        wanted = now[island, DEMAND + level]
        total += world.prices[level] * (min(max(after, 0.0), wanted) - min(max(before, 0.0), wanted))
        before, after = before - wanted, after - wanted
    return total
