"""The state s_t: where everyone is. It holds no repair time, so it gives no truth away."""

from dataclasses import dataclass

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.sim.model import Model

NEVER = 10**9  # the arrival period of a fault that no crew has taken


@dataclass(frozen=True, eq=False)
class State:
    """The start of a period. A crew or a unit on the road is listed at its destination."""

    period: int
    crew_at: Ints  # [crews] place
    arrive: Ints  # [faults] the period in which a crew gets there
    unit_at: Ints  # [units] site
    unit_ready: Ints  # [units] the period from which it supplies
    held: Bools  # [units] told to stay for as long as it serves any load
    energy: Floats  # [stores] kWh
    spend_by: Ints  # [stores] the period until which its energy should last, if that lies ahead


def initial_state(model: Model) -> State:
    """Period 0, with everyone at a depot."""
    case, stores = model.case, model.grid.stores
    depot = {depot.name: i for i, depot in enumerate(case.depots)}
    return State(
        period=0,
        crew_at=np.array([depot[crew.depot] for crew in case.crews], np.int64),
        arrive=np.full(len(case.faults), NEVER, np.int64),
        unit_at=np.array([depot[unit.depot] for unit in case.units], np.int64),
        unit_ready=np.zeros(len(case.units), np.int64),
        held=np.zeros(len(case.units), bool),
        energy=stores.initial,
        spend_by=np.zeros(len(stores.kw), np.int64),
    )


def unit_buses(model: Model, state: State) -> Ints:
    """The bus that each mobile unit supplies now, or -1."""
    return np.where(state.unit_ready <= state.period, model.site_bus[state.unit_at], -1)
