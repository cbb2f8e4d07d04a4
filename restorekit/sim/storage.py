"""The storage rule.

A store charges while its island has spare power. Otherwise it spreads its energy evenly over the
expected length of the outage. A *store* is a battery or a mobile storage unit.
"""

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.grid.islands import Islands, find_islands
from restorekit.sim.action import Action
from restorekit.sim.model import Model
from restorekit.sim.observation import Observation
from restorekit.sim.state import NEVER, State


def setpoints(obs: Observation, state: State, action: Action) -> Floats:
    """The kW that each store may supply in the ``state`` just after the orders. Negative values charge."""
    model, grid, stores = obs.model, obs.model.grid, obs.model.grid.stores
    kw = np.zeros(len(stores.kw))
    if not len(kw):
        return kw
    most_in, most_out = power_limits(model, state.energy)
    live, usable = live_islands(obs, state), usable_kw(model, state.energy)
    planned = find_islands(grid, state.arrive < NEVER, 1.0, 0 * obs.sun)
    # On average, an island that has no crew yet waits for half of the remaining work.
    crews, wait = model.workforce(state.period)
    backlog = wait + model.job * max(1.0, (~obs.repaired).sum() / (2 * max(1, crews)))
    for s, bus in enumerate(grid.store_buses(model.unit_buses(state))):
        if bus < 0:
            continue
        if model.names["store"][s] in action.storage:
            kw[s] = action.storage[model.names["store"][s]]
        elif live.surplus(live.of[grid.zone[bus]]) >= -1e-6:
            kw[s] = -most_in[s]
        elif state.spend_by[s] > state.period:
            kw[s] = usable[s] / (state.spend_by[s] - state.period)
        else:
            has_crew = planned.surplus(planned.of[grid.zone[bus]]) >= -1e-6
            kw[s] = usable[s] / (model.job if has_crew else backlog)
    return np.clip(kw, -most_in, most_out)


def live_islands(obs: Observation, state: State) -> Islands:
    """The islands of the known faults, with the generators that have arrived, and without storage."""
    generators = zip(obs.model.unit_buses(state), obs.model.grid.generator_kw, strict=True)
    return find_islands(obs.model.grid, obs.repaired, obs.load, obs.sun, generators)


def unserved_prices(obs: Observation, state: State) -> Floats:
    """For each store, the highest price of the load that its island cannot serve without storage."""
    grid, live = obs.model.grid, live_islands(obs, state)
    buses = grid.store_buses(obs.model.unit_buses(state))
    return np.array([live.highest_unserved_price(live.of[grid.zone[b]]) if b >= 0 else 0.0 for b in buses])


def deadline_orders(obs: Observation, outage_ends: Floats) -> dict[str, int]:
    """The ``spend_by`` orders that make each store last until its outage ends.

    A store gets no order if it already has that deadline, or if its outage ends in the next period.
    """
    ends = np.rint(outage_ends).astype(int).tolist()
    stores = zip(obs.model.names["store"], ends, obs.state.spend_by, strict=True)
    return {store: end for store, end, old in stores if obs.period + 1 < end != old}


def usable_kw(model: Model, energy: Floats) -> Floats:
    """The power that would empty each store in one period."""
    stores = model.grid.stores
    return np.maximum(energy - stores.empty, 0) * stores.discharge_efficiency / model.case.hours


def power_limits(model: Model, energy: Floats) -> tuple[Floats, Floats]:
    """The highest charging power and the highest discharging power of each store for one period."""
    stores = model.grid.stores
    room = np.maximum(stores.full - energy, 0) / (stores.charge_efficiency * model.case.hours)
    return np.minimum(stores.kw, room), np.minimum(stores.kw, usable_kw(model, energy))


def energy_after(model: Model, energy: Floats, kw: Floats) -> Floats:
    """E' = E + (charge × efficiency − discharge / efficiency) × hours."""
    stores = model.grid.stores
    drawn = np.where(kw > 0, kw / stores.discharge_efficiency, kw * stores.charge_efficiency)
    return energy - drawn * model.case.hours
