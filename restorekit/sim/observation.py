"""What a policy sees: the state, and the part of the truth that is known by now."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.summary import html_table
from restorekit.sim.action import Action
from restorekit.sim.model import Model
from restorekit.sim.scenarios import PLANNER, Scenario, draw, forecast
from restorekit.sim.state import NEVER, State


@dataclass(frozen=True, eq=False, repr=False)
class Observation:
    """Everything that a policy may know in one period.

    Get one from ``Restoration.observe``. Its model and its state hold only the faults that have been
    discovered. Arrays follow the order of the tables in ``obs.case``.

    Attributes
    ----------
    model : Model
        The fixed facts as arrays, such as the travel times and the mean repair times.
    state : State
        Where every crew and mobile unit is, and the stored energy.
    repair : ndarray of shape (faults,)
        The true repair time of each fault at which a crew has arrived, and 0 for the others.
    load : float
        The present demand, as a share of the nominal demand.
    sun : ndarray of shape (curves,)
        The present value of each curve of supply, as a share of the nominal power.
    found : bool
        Whether a fault was discovered in this period.
    memory : dict
        Where a policy keeps what it must remember between periods. The memory belongs to the run,
        so one policy object can serve many runs, and a run can be copied.
    physics : str
        How the run decides who gets power: "distflow" or "islands".
    opens : ndarray of shape (closures,)
        For each road in ``model.closures``, the period in which it opened. See also ``closed``.

    Examples
    --------
    >>> import restorekit as rk
    >>> obs = rk.Restoration(rk.load_case("tiny"), physics="islands").observe()
    >>> obs.free_crews, obs.open_faults
    (['RC1'], ['F1', 'F2', 'F3'])
    """

    model: Model
    state: State
    repair: Ints
    load: float
    sun: Floats
    found: bool = False
    memory: dict[Any, Any] = field(default_factory=dict)
    physics: str = "islands"
    opens: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def __repr__(self) -> str:
        return f"<Observation of period {self.period}: free {self.free_crews}, open {self.open_faults}>"

    def _repr_html_(self) -> str:
        names, state = self.model.names, self.state
        jobs = zip(names["crew"], state.crew_at - self.model.depots, self.busy, strict=True)
        sites = zip(names["unit"], state.unit_at, np.where(self.parked, "at", "on the way to"), strict=True)
        rows = {
            "Free crews": some(self.free_crews),
            "Busy crews": some(f"{crew} on {names['fault'][f]}" for crew, f, busy in jobs if busy),
            "Open faults": some(self.open_faults),
            "Repaired": some(compress(names["fault"], self.repaired)),
            "Mobile units": some(f"{unit} {where} {names['site'][site]}" for unit, site, where in sites),
            "Load": f"{self.load:.0%} of nominal",
        }
        if self.case.shifts:
            rows["Off duty"] = some(compress(names["crew"], ~self.on_duty & ~self.busy))
        if len(self.opens):
            closed = (self.case.roads[r] for r in self.model.closures[self.closed])
            rows["Closed roads"] = some(f"{road.origin} to {road.destination}" for road in closed)
        return html_table(f"Period {self.period}", [(label, text or "none") for label, text in rows.items()])

    @property
    def case(self) -> Case:
        """The case without its undiscovered faults, true repair times and true curves."""
        return self.model.case

    @property
    def period(self) -> int:
        """The number of the present period. The first period is 0."""
        return self.state.period

    @cached_property
    def taken(self) -> Bools:
        """For each fault, whether a crew has been sent to it."""
        return self.state.arrive < NEVER

    @cached_property
    def repaired(self) -> Bools:
        """For each fault, whether it is repaired."""
        begun = self.repair > 0
        return begun & (self.state.arrive + self.repair <= self.period)

    @cached_property
    def time_left(self) -> Floats:
        """For each fault, the expected periods until its crew finishes. It is 0 if no crew is on the job."""
        repair = np.where(self.repair > 0, self.repair, self.model.mean_repair)
        return np.where(self.taken & ~self.repaired, self.state.arrive + repair - self.period, 0.0)

    @cached_property
    def free(self) -> Bools:
        """For each crew, whether it can accept a job now: it is on duty, and it is not busy."""
        repair = np.where(self.repair > 0, self.repair, NEVER)  # a repair of unknown length has not ended
        return self.model.crew_ready(self.state, repair) == self.period

    @cached_property
    def busy(self) -> Bools:
        """For each crew, whether it is driving to a fault or repairing it."""
        return np.append(np.zeros(self.model.depots, bool), ~self.repaired)[self.state.crew_at]

    @cached_property
    def on_duty(self) -> Bools:
        """For each crew, whether this period lies in one of its shifts. A crew without shifts always is."""
        return self.model.on_duty_from(self.period) == self.period

    @property
    def closed(self) -> Bools:
        """For each road in ``model.closures``, whether it is still closed."""
        return self.opens > self.period

    @cached_property
    def parked(self) -> Bools:
        """For each mobile unit, whether it can be moved now."""
        return self.state.unit_ready <= self.period

    @property
    def free_crews(self) -> list[str]:
        """The names of the crews that can accept a job now."""
        return [self.case.crews[c].name for c in np.flatnonzero(self.free)]

    @property
    def open_faults(self) -> list[str]:
        """The names of the known faults to which no crew has been sent."""
        return [self.case.faults[f].name for f in np.flatnonzero(~self.taken)]

    @property
    def changed(self) -> bool:
        """Whether the islands or their possible supply have just changed.

        They do when the run starts, a repair ends, a fault is found or a mobile unit comes as aid.
        """
        if self.period == 0:
            return self.case.islands_changed
        ended = self.repaired & (self.state.arrive + self.repair == self.period)
        return self.found or bool(ended.any()) or self.period in self.model.unit_starts.values()

    @property
    def news(self) -> bool:
        """Whether something uncertain has just become known: a repair time, or that a road is open."""
        learned = (self.model.learned(self.state) == self.period).nonzero()[0]
        uncertain = any(len(self.model.repair_odds[f]) > 1 for f in learned)
        return uncertain or bool((self.opens == self.period).any())

    @property
    def event(self) -> bool:
        """Whether the islands have just changed, a crew has arrived or come on duty, or a road has opened."""
        if self.changed or self.news or (self.state.arrive == self.period).any():
            return True
        return bool((self.on_duty & (self.model.on_duty_from(self.period - 1) == self.period)).any())

    def crew_trips(self, place: int) -> Ints:
        """The travel times of a crew that leaves a place now.

        Parameters
        ----------
        place : int
            The number of a depot, or ``model.depots`` plus the number of a fault.
            Crew ``c`` is at ``state.crew_at[c]``.

        Returns
        -------
        ndarray of shape (faults,)
            The periods that the trip to each fault takes.
        """
        return self.model.crew_trips(place, self.period, self.opens)

    def unit_trips(self, site: int) -> Ints:
        """The travel times of a mobile unit that leaves a site now.

        Parameters
        ----------
        site : int
            The number of a depot, or ``model.depots`` plus the number of an access point.
            Unit ``u`` is at ``state.unit_at[u]``.

        Returns
        -------
        ndarray of shape (sites,)
            The periods that the trip to each site takes.
        """
        return self.model.unit_trips(site, self.period, self.opens)

    def scenarios(self, count: int, seed: int = 0, stratified: bool = False) -> Scenario:
        """Sample scenarios that agree with everything that is known now.

        Parameters
        ----------
        count : int
            The number of scenarios.
        seed : int
            Fixes the sample. The sample is independent of the truth, even if the run has the same seed.
        stratified : bool
            Spread each fault's repair times evenly over their distribution (a Latin hypercube).

        Returns
        -------
        Scenario
            A batch of scenarios. ``batch[i]`` is one of them.

        Examples
        --------
        >>> import restorekit as rk
        >>> obs = rk.Restoration(rk.load_case("tiny"), physics="islands").observe()
        >>> obs.scenarios(5).repair.shape  # scenarios, faults
        (5, 3)
        """
        rng = np.random.default_rng([seed, PLANNER, self.case.elapsed + self.period])
        return self._informed(draw(self.model, count, rng, stratified, self.period, self.closed))

    def forecast(self) -> Scenario:
        """The mean scenario, given everything that is known now.

        Returns
        -------
        Scenario
            The forecast curves, and the mean repair and opening times in whole periods.
        """
        return self._informed(forecast(self.model, self.period))

    def _informed(self, future: Scenario) -> Scenario:
        """Replace sampled values by the true ones, where those are known."""
        now = self.period % future.load.shape[-1]
        future.load[..., now], future.sun[..., now, :] = self.load, self.sun
        repair = np.where(self.repair > 0, self.repair, future.repair)
        return Scenario(repair, future.load, future.sun, np.where(self.closed, future.opens, self.opens))


Policy = Callable[[Observation], Action]


def reveal(model: Model, state: State, scenario: Scenario, **more: Any) -> Observation:
    """What a policy would observe in a state if a scenario were true.

    Parameters
    ----------
    model, state, scenario
        The fixed facts, the state, and one scenario (not a batch).
    **more
        Other fields of the observation, such as ``memory`` and ``physics``.

    Returns
    -------
    Observation
        It holds only the learned repair times, the roads that have opened, and the present load and sun.
    """
    repair = np.where(model.learned(state) <= state.period, scenario.repair, 0)
    opens = np.where(scenario.opens <= state.period, scenario.opens, NEVER)
    load, sun = scenario.weather(state.period)
    sun = sun.copy()  # a view would expose the future sun
    return Observation(model, state, repair, load, sun, opens=opens, **more)
