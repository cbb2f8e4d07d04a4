"""The compiled version of ``Sweep.excess``: the loss that the network's limits add to that of the islands."""

from collections.abc import Callable
from functools import cache, lru_cache
from math import floor
from typing import Any, NamedTuple

import numba
import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.case import Case
from restorekit.case.parts import Bus, Source
from restorekit.fast import waiting
from restorekit.fast.addresses import address_of, call, pointer_to
from restorekit.fast.compiling import cached, in_python, inner, kernel, routine
from restorekit.fast.islands import DEMAND, SUPPLY, join, lost_value, take_stock
from restorekit.fast.sweep import new_exchange, new_table, prepare, recall, remember, search
from restorekit.fast.world import World, scramble, world_of
from restorekit.grid.feeder import LOAD, SUN, Feeder, reduce_feeder
from restorekit.grid.period import Conditions
from restorekit.grid.sweep import LOAD_STEP, SUPPLY_STEP
from restorekit.sim.model import Model, build_model


class Flows(NamedTuple):
    """The data of a model that the estimate needs."""

    world: World
    feeder: Feeder
    site_node: Ints  # [sites] -1 for a depot
    table: Ints  # the results for the states and the trees seen so far
    excess_at: int  # the address of ``_excess``


Limits = Any  # ``pointer_to`` a ``Flows``


class GridState(NamedTuple):
    """The compiled version of ``Conditions``. Kernels fill it in and change it in place."""

    repaired: Bools  # [faults]
    site: Ints  # [units] where each one is connected. On the road it is 0, which is a depot
    store_kw: Floats
    weather: Floats  # the load, then each curve of supply


@lru_cache(maxsize=4)
def flows_of(model: Model) -> Flows:
    """Reduce a model's network. A model keeps its table, and so what was learned in earlier decisions."""
    feeder = reduce_feeder(model.grid)
    site_node = np.where(model.site_bus < 0, -1, feeder.node[model.site_bus])
    return Flows(world_of(model), feeder, site_node, new_table(2**19), 0)


@cache
def no_flows() -> Flows:
    """A placeholder for kernels that ignore the limits, so that one compilation serves both physics."""
    model = build_model(Case(buses=(Bus("a"),), sources=(Source("a", "a", "substation"),)))
    return Flows(world_of(model), reduce_feeder(model.grid), np.zeros(0, np.int64), new_table(1), 0)


def with_power_flow(flows: Flows, compiled: bool) -> Flows:
    """The same flows with the address of ``_excess``, for compiled kernels or for kernels in Python."""
    return flows._replace(
        excess_at=address_of(waiting.load(waiting.POWER_FLOW, _compile_excess) if compiled else _excess)
    )


@cache
def _compile_excess() -> Any:
    flows_type, state_type = numba.typeof(no_flows()), numba.typeof(new_grid_state(no_flows().world))
    excess_kernel.compile((flows_type, state_type))
    signature = numba.float64(numba.types.CPointer(flows_type), state_type, numba.float64)
    return cached(numba.cfunc, signature)(_excess)


def compiled_excess(model: Model) -> Callable[[Conditions], float]:
    """``excess`` for callers in Python."""
    compiled = waiting.use_compiled(model, [waiting.POWER_FLOW])
    flows, run = (
        with_power_flow(flows_of(model), compiled),
        excess_kernel if compiled else in_python(excess_kernel),
    )
    site_of = {bus: site for site, bus in enumerate(model.site_bus.tolist())}

    def excess_of(now: Conditions) -> float:
        sites = np.array([site_of[bus] for bus in now.unit_bus.tolist()], np.int64)
        state = GridState(~now.broken, sites, now.setpoint.astype(float), np.append(now.load, now.sun))
        return run(flows, state)

    return excess_of


@kernel
def excess_kernel(flows: Flows, now: GridState) -> float:
    """``excess``, where Python can call it."""
    return excess(pointer_to(flows), now)


def new_grid_state(world: World) -> GridState:
    """A state with nothing repaired and no store giving power."""
    curves = world.zones.shape[1] - 1 - len(world.prices)
    sites, store_kw = np.zeros(len(world.generator_kw), np.int64), np.zeros(len(world.store_zone))
    return GridState(np.zeros(len(world.fault_ends), np.bool_), sites, store_kw, np.zeros(1 + curves))


@inner
def excess(limits: Limits, now: GridState) -> float:
    """The excess in dollars an hour. ``_excess`` is compiled separately, and only when a planner needs it."""
    return call(limits[0].excess_at, limits, now, now.weather[0])


def _excess(limits: Limits, now: GridState, load: float) -> float:
    """Interpolate between two remembered levels of the load."""
    flows, key = limits[0], 0
    for f in range(len(now.repaired)):
        key = (key if f % 32 else scramble(key)) ^ ((1 << f % 32) if now.repaired[f] else 0)
    for site in now.site:
        key = scramble(key) + flows.site_node[site] + 1
    for k in range(1, len(now.weather)):
        key = scramble(key) + _steps(now.weather[k], 1.0)
    for s in range(len(now.store_kw)):
        key = scramble(key) + _steps(now.store_kw[s], flows.world.stores.kw[s])
    level = floor(load / LOAD_STEP + 1e-9)
    above, total = load / LOAD_STEP - level, 0.0
    for step in range(1 + (above > 1e-9)):
        level_key = scramble(scramble(key) + level + step)
        value = recall(flows.table, level_key)
        if np.isnan(value):
            value = _excess_at(limits, now, (level + step) * LOAD_STEP)
            remember(flows.table, level_key, value)
        total += value * (above if step else 1 - above)
    return total


@routine
def _excess_at(limits: Limits, now: GridState, demand: float) -> float:
    """The excess at one level of the load, with the sun and the stores' power rounded."""
    world, feeder, curves = limits[0].world, limits[0].feeder, len(now.weather) - 1
    rating, zones = world.stores.kw, len(world.zones)
    levels, unit_node = np.empty(SUN + curves + len(rating)), np.empty(len(now.site), np.int64)
    levels[0], levels[LOAD] = 1.0, demand
    for k in range(curves):
        levels[SUN + k] = _steps(now.weather[1 + k], 1.0) * SUPPLY_STEP
    for s in range(len(rating)):
        levels[SUN + curves + s] = _steps(now.store_kw[s], rating[s]) * SUPPLY_STEP * rating[s]
    for u in range(len(unit_node)):
        unit_node[u] = limits[0].site_node[now.site[u]]
    totals, stock = np.empty((zones, world.zones.shape[1])), np.empty((zones, DEMAND + len(world.prices)))
    least = _island_loss(world, now, levels, np.empty(zones, np.int64), totals, stock)
    space = new_exchange(len(feeder.v_min), len(feeder.line), len(feeder.at))
    prepare(feeder, space, now.repaired, unit_node, levels)
    return max(0.0, search(feeder, limits[0].table, space, least) - least)


@inner
def _island_loss(
    world: World, now: GridState, levels: Floats, of: Ints, totals: Floats, stock: Floats
) -> float:
    """The loss under island physics. The last three arguments are working space."""
    curves = len(now.weather) - 1
    for zone in range(len(of)):
        of[zone] = zone
        for column in range(totals.shape[1]):
            totals[zone, column] = world.zones[zone, column]
    for f in range(len(now.repaired)):
        if now.repaired[f]:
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


@inner
def _steps(power: float, rating: float) -> int:
    return floor(max(power, 0.0) / max(rating, 1e-9) / SUPPLY_STEP + 0.5)
