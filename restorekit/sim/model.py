"""A case as the arrays that the simulator and the policies work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.case import Case
from restorekit.case.parts import Job
from restorekit.case.repair_times import repair_distribution
from restorekit.case.roads import closures
from restorekit.case.travel import Travel, build_travel
from restorekit.grid.zones import Grid, contract, storage_parts
from restorekit.sim.shifts import Shifts, build_shifts
from restorekit.sim.state import NEVER, State

OVERDUE_MINUTES = 60  # a repair that has outlasted its range is assumed to end within this time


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
        ``crew_travel[p, f]`` is the number of periods that a crew needs from place ``p`` to fault ``f``
        when every road is open. ``obs.crew_trips`` also respects the closed roads.
    unit_travel : ndarray of shape (sites, sites)
        ``unit_travel[i, j]`` is the same for a mobile unit from site ``i`` to site ``j``.
    crew_roads, unit_roads : Travel
        What ``crew_trips`` and ``unit_trips`` need to find a route while roads are closed.
    closures : ndarray of shape (closures,)
        The positions in ``case.roads`` of the roads that are closed at the start.
    shifts : Shifts
        When the crews are on duty.
    site_bus, site_zone : ndarray of shape (sites,)
        The bus and the zone of each site. Both are -1 for a depot.
    repair_least : ndarray of shape (faults,)
        The shortest possible repair time of each fault, in periods.
    repair_odds : list of ndarray
        ``repair_odds[f][k]`` is the probability that fault ``f`` takes ``repair_least[f] + k`` periods.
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
    crew_roads: Travel
    unit_roads: Travel
    closures: Ints
    shifts: Shifts
    site_bus: Ints
    site_zone: Ints
    repair_least: Ints
    repair_odds: list[Floats]
    mean_repair: Floats
    job: float

    def __post_init__(self) -> None:
        arrays = [*vars(self).values(), *vars(self.grid).values(), *vars(self.start).values()]
        arrays += [*self.crew_roads, *self.unit_roads, *self.shifts]
        for part in (*arrays, *self.grid.stores, *self.repair_odds):
            if isinstance(part, np.ndarray):
                part.flags.writeable = False

    @cached_property
    def start(self) -> State:
        """The state in period 0. Everyone is at a depot, unless the case starts in the middle of a storm."""
        case, names = self.case, self.names
        depot = {depot.name: i for i, depot in enumerate(case.depots)}
        crew_at = {crew.name: depot[crew.depot] for crew in case.crews}
        arrive = np.full(len(case.faults), NEVER, np.int64)
        for job in sorted(case.jobs, key=lambda job: (job.fault not in case.repaired, job.arrive)):
            f = names["fault"].index(job.fault)
            arrive[f] = _arrival(job)
            if job.crew:
                crew_at[job.crew] = self.depots + f  # the crew's last job decides

        unit_at = {unit.name: depot[unit.depot] for unit in case.units}
        ready = {unit: max(self.unit_starts.get(unit, 0), 0) for unit in unit_at}
        for position in case.positions:
            unit_at[position.unit] = names["site"].index(position.site)
            ready[position.unit] = max(ready[position.unit], position.arrive)
        held, deadlines = {row.unit for row in case.positions if row.held}, dict(case.deadlines)
        return State(
            period=0,
            crew_at=np.array([*crew_at.values()], np.int64),
            arrive=arrive,
            unit_at=np.array([*unit_at.values()], np.int64),
            unit_ready=np.array([*ready.values()], np.int64),
            held=np.array([unit in held for unit in unit_at], bool),
            energy=self.grid.stores.initial,
            spend_by=np.array([deadlines.get(store, 0) for store in names["store"]], np.int64),
        )

    @cached_property
    def unit_starts(self) -> dict[str, int]:
        """For each mobile unit that comes as aid, the period in which it reaches its depot."""
        return {shift.who: shift.start for shift in self.case.shifts if shift.who in self.names["unit"]}

    @cached_property
    def opens_range(self) -> Ints:
        """[closures, 2] the first and the last period in which each closed road can open."""
        roads = [self.case.roads[r] for r in self.closures]
        return np.array([(road.opens_min, road.opens_max) for road in roads], np.int64).reshape(-1, 2)

    @cached_property
    def reported(self) -> Bools:
        """For each fault, whether the case states when its repair ends or ended."""
        with_end = {job.fault for job in self.case.jobs if job.done is not None}
        return np.array([fault in with_end for fault in self.names["fault"]], bool)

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
        ready = np.maximum(job_ends, state.period)
        return self.shifts.on_duty_from(ready) if self.case.shifts else ready

    def on_duty_from(self, period: int) -> Ints:
        """For each crew, the first period at or after ``period`` in which it is on duty, or NEVER."""
        now = np.full(len(self.case.crews), period)
        return self.shifts.on_duty_from(now) if self.case.shifts else now

    def workforce(self, period: int) -> tuple[int, int]:
        """The number of crews that work now, or else next, and the periods until they begin."""
        if not self.case.shifts:
            return len(self.case.crews), 0
        begins = self.on_duty_from(period)
        first = int(begins.min(initial=NEVER))
        return int((begins == first).sum()), first - period if first < NEVER else 0

    def crew_trips(self, place: int, period: int, opens: Ints) -> Ints:
        """The periods to each fault, for a crew that leaves ``place`` in ``period``.

        ``opens`` holds the period in which each closure opens. Only whether it has opened is used.
        """
        return self.crew_roads.trips(place, period, opens) if len(opens) else self.crew_travel[place]

    def unit_trips(self, site: int, period: int, opens: Ints) -> Ints:
        """The periods to each site, for a mobile unit that leaves ``site`` in ``period``."""
        return self.unit_roads.trips(site, period, opens) if len(opens) else self.unit_travel[site]

    def learned(self, state: State) -> Ints:
        """For each fault, the period in which its repair time becomes known.

        That is when the crew arrives. If a crew is at work before the case starts, and nobody has
        reported when it will finish, then it reports that in period 1.
        """
        return (
            np.where(self.reported, state.arrive, np.maximum(state.arrive, 1))
            if self.case.jobs
            else state.arrive
        )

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
    crews, units = build_travel(case, "crew", skip=depots), build_travel(case, "unit")
    site_bus = np.array([-1] * depots + [case.bus_index[bus] for bus in case.access_points], np.int64)
    priors, jobs = (
        [repair_distribution(case, fault) for fault in case.faults],
        {j.fault: j for j in case.jobs},
    )
    known = [
        _given_progress(*prior, jobs[fault.name], case.period_minutes) if fault.name in jobs else prior
        for fault, prior in zip(case.faults, priors, strict=True)
    ]
    return Model(
        case=case,
        grid=grid,
        depots=depots,
        crew_travel=crews.periods,
        unit_travel=units.periods,
        crew_roads=crews,
        unit_roads=units,
        closures=np.array(closures(case), np.int64),
        shifts=build_shifts(case),
        site_bus=site_bus,
        site_zone=np.where(site_bus < 0, -1, grid.zone[site_bus]),
        repair_least=np.array([least for least, _ in known], np.int64),
        repair_odds=[odds.copy() for _, odds in known],
        mean_repair=_means(known),
        job=float(crews.periods.mean() + _means(priors).mean()) if case.faults else 1.0,
    )


def overdue_periods(period_minutes: int) -> int:
    """The periods within which an overdue repair or road closure is assumed to end."""
    return max(1, OVERDUE_MINUTES // period_minutes)


def _means(distributions: list[tuple[int, Floats]]) -> Floats:
    return np.array([least + odds @ np.arange(len(odds)) for least, odds in distributions])


def _arrival(job: Job) -> int:
    """The period in which the crew arrives. A repair takes at least one period."""
    return job.arrive if job.done is None else min(job.arrive, job.done - 1)


def _given_progress(least: int, odds: Floats, job: Job, period_minutes: int) -> tuple[int, Floats]:
    """The distribution of a whole repair time, given what is known of the job in period 0."""
    if job.done is not None:
        return job.done - _arrival(job), np.ones(1)
    shortest = max(least, 1 - job.arrive)  # the repair has not ended by period 0
    rest = odds[shortest - least :]
    if not rest.any():
        rest = np.ones(overdue_periods(period_minutes))
    return shortest, rest / rest.sum() if shortest > least else rest
