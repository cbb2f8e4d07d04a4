"""A case as the arrays that the simulator and the policies work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.case.case import Case
from restorekit.case.repair_times import repair_odds
from restorekit.case.travel import travel_times
from restorekit.grid.zones import Grid, contract, storage_parts
from restorekit.sim.state import NEVER, State


@dataclass(frozen=True, eq=False)
class Model:
    """The fixed facts of a restoration, as read-only arrays.

    Crews, faults and mobile units are numbered in the order of the case's tables. A crew is at a
    *place*, and a mobile unit is at a *site*:

    - The places are the depots, followed by the faults. So fault ``f`` is place ``depots + f``.
    - The sites are the depots, followed by the access points.

    Attributes
    ----------
    case : Case
        The case that the arrays describe.
    grid : Grid
        The network, contracted into zones.
    depots : int
        The number of depots.
    crew_travel : ndarray of shape (places, faults)
        ``crew_travel[p, f]`` is the number of periods that a crew needs from place ``p`` to fault ``f``.
    unit_travel : ndarray of shape (sites, sites)
        ``unit_travel[i, j]`` is the number of periods that a mobile unit needs from site ``i`` to ``j``.
    site_bus, site_zone : ndarray of shape (sites,)
        The bus and the zone of each site. Both are -1 for a depot.
    repair_odds : list of ndarray
        ``repair_odds[f][k]`` is the probability that fault ``f`` takes ``repair_min + k`` periods.
    mean_repair : ndarray of shape (faults,)
        The expected repair time of each fault, in periods.
    job : float
        The periods that a typical trip and a typical repair take together.
    """

    case: Case
    grid: Grid
    depots: int
    crew_travel: Ints
    unit_travel: Ints
    site_bus: Ints
    site_zone: Ints
    repair_odds: list[Floats]
    mean_repair: Floats
    job: float

    def __post_init__(self) -> None:
        arrays = [*vars(self).values(), *vars(self.grid).values(), *vars(self.start).values()]
        for part in (*arrays, *self.grid.stores, *self.repair_odds):
            if isinstance(part, np.ndarray):
                part.flags.writeable = False

    @cached_property
    def start(self) -> State:
        """The state in period 0, with every crew and mobile unit at its depot."""
        case, stores = self.case, self.grid.stores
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

    @cached_property
    def trip(self) -> float:
        """The periods that a typical trip of a crew takes."""
        return float(self.crew_travel.mean()) if self.case.faults else 0.0

    @cached_property
    def names(self) -> dict[str, list[str]]:
        """The names of each "crew", "fault", "unit", "site" and "store", in the order of the arrays."""
        case = self.case
        return {
            "crew": [crew.name for crew in case.crews],
            "fault": [fault.name for fault in case.faults],
            "unit": [unit.name for unit in case.units],
            "site": [*(depot.name for depot in case.depots), *case.access_points],
            "store": [store.name for store in storage_parts(case)],
        }

    def crew_ready(self, state: State, repair: Ints) -> Ints:
        """The first period, from now on, in which each crew can accept a job.

        ``repair`` holds the repair time of each fault. If it has a first axis for scenarios, so does
        the answer.
        """
        at_depots = np.zeros((*repair.shape[:-1], self.depots), np.int64)
        job_ends = np.concatenate([at_depots, state.arrive + repair], axis=-1)[..., state.crew_at]
        return np.maximum(job_ends, state.period)

    def unit_buses(self, state: State) -> Ints:
        """The bus that each mobile unit supplies now. It is -1 at a depot or on the road."""
        return np.where(state.unit_ready <= state.period, self.site_bus[state.unit_at], -1)


def build_model(case: Case) -> Model:
    """Contract the network into zones, and tabulate the travel and repair times.

    Parameters
    ----------
    case : Case
        Any case.

    Returns
    -------
    Model
        The arrays that an observation offers as ``obs.model``.
    """
    grid, depots = contract(case), len(case.depots)
    travel = travel_times(case, "crew")[:, depots:].copy()
    site_bus = np.array([-1] * depots + [case.bus_index[bus] for bus in case.access_points], np.int64)
    site_zone = np.where(site_bus < 0, -1, grid.zone[site_bus])
    odds = [repair_odds(fault, case.repair_shape) for fault in case.faults]
    mean = np.array([f.repair_min + p @ np.arange(len(p)) for f, p in zip(case.faults, odds, strict=True)])
    job = float(travel.mean() + mean.mean()) if case.faults else 1.0
    return Model(case, grid, depots, travel, travel_times(case, "unit"), site_bus, site_zone, odds, mean, job)
