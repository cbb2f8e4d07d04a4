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

    def __repr__(self) -> str:
        return f"<Observation of period {self.period}: free {self.free_crews}, open {self.open_faults}>"

    def _repr_html_(self) -> str:
        names, state = self.model.names, self.state
        jobs = zip(names["crew"], state.crew_at - self.model.depots, self.free, strict=True)
        sites = zip(names["unit"], state.unit_at, np.where(self.parked, "at", "on the way to"), strict=True)
        rows = {
            "Free crews": some(self.free_crews),
            "Busy crews": some(f"{crew} on {names['fault'][f]}" for crew, f, free in jobs if not free),
            "Open faults": some(self.open_faults),
            "Repaired": some(compress(names["fault"], self.repaired)),
            "Mobile units": some(f"{unit} {where} {names['site'][site]}" for unit, site, where in sites),
            "Load": f"{self.load:.0%} of nominal",
        }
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
        """For each crew, whether it can accept a job now."""
        repair = np.where(self.repair > 0, self.repair, NEVER)  # a repair of unknown length has not ended
        return self.model.crew_ready(self.state, repair) == self.period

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
        """Whether the islands have just changed: the run starts, a repair ends or a fault is found."""
        ends = self.state.arrive + self.repair
        return self.period == 0 or self.found or bool((self.repaired & (ends == self.period)).any())

    @property
    def event(self) -> bool:
        """Whether something happened: the islands changed, or a crew arrived and learned its repair time."""
        return self.changed or bool((self.state.arrive == self.period).any())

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
        return self.model.crew_travel[place]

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
        return self.model.unit_travel[site]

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
        rng = np.random.default_rng([seed, PLANNER, self.period])
        return self._informed(draw(self.model, count, rng, stratified))

    def forecast(self) -> Scenario:
        """The mean scenario, given everything that is known now.

        Returns
        -------
        Scenario
            The forecast curves, and the mean repair times rounded to whole periods.
        """
        return self._informed(forecast(self.model))

    def _informed(self, future: Scenario) -> Scenario:
        """Replace sampled values by the true ones, where those are known."""
        now = self.period % future.load.shape[-1]
        future.load[..., now], future.sun[..., now, :] = self.load, self.sun
        return Scenario(np.where(self.repair > 0, self.repair, future.repair), future.load, future.sun)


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
        It holds only the repair times that crews have learned, and this period's load and sun.
    """
    repair = np.where(state.arrive <= state.period, scenario.repair, 0)
    load, sun = scenario.weather(state.period)
    return Observation(model, state, repair, load, sun.copy(), **more)  # a view would expose the future sun
