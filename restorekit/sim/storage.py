"""The rule for storage: charge on a surplus, else make the energy last as long as the outage."""

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.grid.islands import Islands, find_islands
from restorekit.sim.action import Action
from restorekit.sim.model import Model
from restorekit.sim.observation import Observation
from restorekit.sim.state import NEVER, State, unit_buses


def setpoints(obs: Observation, state: State, action: Action) -> Floats:
    """The kW that each store may give (negative: take), in the ``state`` just after the orders."""
    model, grid, stores = obs.model, obs.model.grid, obs.model.grid.stores
    kw = np.zeros(len(stores.kw))
    if not len(kw):
        return kw
    most_in, most_out = power_limits(model, state.energy)
    live, usable = live_islands(obs, state), usable_kw(model, state.energy)
    planned = find_islands(grid, state.arrive < NEVER, 1.0, 0 * obs.sun)
    # Crews reach an island half-way through their backlog on average, unless one is on its way.
    backlog = model.job * max(1.0, (~obs.repaired).sum() / (2 * max(1, len(state.crew_at))))
    for s, bus in enumerate(grid.store_buses(unit_buses(model, state))):
        if bus < 0:
            continue
        if model.names["store"][s] in action.storage:
            kw[s] = action.storage[model.names["store"][s]]
        elif live.surplus(live.of[grid.zone[bus]]) >= -1e-6:
            kw[s] = -most_in[s]
        elif state.spend_by[s] > state.period:
            kw[s] = usable[s] / (state.spend_by[s] - state.period)
        else:
            rescued = planned.surplus(planned.of[grid.zone[bus]]) >= -1e-6
            kw[s] = usable[s] / (model.job if rescued else backlog)
    return np.clip(kw, -most_in, most_out)


def live_islands(obs: Observation, state: State) -> Islands:
    """The islands of the known faults, with the generators that have arrived, and without storage."""
    generators = zip(unit_buses(obs.model, state), obs.model.grid.generator_kw, strict=True)
    return find_islands(obs.model.grid, obs.repaired, obs.load, obs.sun, generators)


def dearest_unserved(obs: Observation, state: State) -> Floats:
    """For each store, the highest price at which its island would shed load without storage."""
    grid = obs.model.grid
    if not len(state.energy):
        return np.zeros(0)
    live, buses = live_islands(obs, state), grid.store_buses(unit_buses(obs.model, state))
    return np.array([live.dearest_unserved(live.of[grid.zone[bus]]) if bus >= 0 else 0.0 for bus in buses])


def usable_kw(model: Model, energy: Floats) -> Floats:
    """The power that would empty each store in one period."""
    stores = model.grid.stores
    return np.maximum(energy - stores.empty, 0) * stores.discharge_efficiency / model.case.hours


def power_limits(model: Model, energy: Floats) -> tuple[Floats, Floats]:
    """The most that each store can take, and give, for one period."""
    stores = model.grid.stores
    room = np.maximum(stores.full - energy, 0) / (stores.charge_efficiency * model.case.hours)
    return np.minimum(stores.kw, room), np.minimum(stores.kw, usable_kw(model, energy))


def energy_after(model: Model, energy: Floats, kw: Floats) -> Floats:
    """E' = E + (charge × efficiency − discharge / efficiency) × hours."""
    stores = model.grid.stores
    drawn = np.where(kw > 0, kw / stores.discharge_efficiency, kw * stores.charge_efficiency)
    return energy - drawn * model.case.hours
