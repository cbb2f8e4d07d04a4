"""What a multi-period model is asked: from which state, under which scenarios, and how far ahead.

Periods are those of the run, so a model made in period 5 starts at t = 5.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise
from math import ceil, inf
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from restorekit.case.arrays import Bools, Ints
from restorekit.sim.model import Model
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import NEVER, State

Routes = dict[str, Any]  # the arguments of FixedRoutes: "crews" and "units"
Tours = Sequence[Sequence[int]]  # each crew's faults, in order and by number
Legs = Sequence[Sequence[tuple[int, int]]]  # each unit's trips, as (period of departure, site)
Factor = int | tuple[int, int]  # a fault that is repaired, or a (fleet, site) where a unit is parked
Polynomial = dict[tuple[Factor, ...], float]  # dollars for each product of factors
Item = TypeVar("Item")

TIE = 1e-4  # dollars that decide a tie: the price of a mobile unit's trip, or of a period's delay
FEW = 6  # with at most this many faults left, every period within a horizon is modelled


class TooLarge(ValueError):
    """The error for a model that would need too much memory and time."""


class Step(NamedTuple):
    """A period of a scenario in which the network is modelled, and how many periods it stands for."""

    scenario: int
    period: int
    length: int


@dataclass(frozen=True, eq=False)
class Problem:
    """Crews and units may leave before period ``end``, and the loss is summed over ``steps``.

    If ``complete``, every repair is done by ``end``. Otherwise a fault may be left for later.
    """

    model: Model
    state: State
    scenarios: Scenario  # a batch
    end: int
    complete: bool
    edges: Sequence[int] = ()  # the periods at which the steps begin, and at which the last one ends
    stride: int = 1  # periods between the chances that a mobile unit has to leave
    backlog_price: float = 0.0  # dollars for each fault that is left for later
    haste: float = 0.0  # dollars for each period until each repair ends, to decide near ties
    hops: Bools | None = None  # [places, faults] the trips that crews may make; None for all
    excess: Mapping[Step, Polynomial] = field(default_factory=dict)  # see excess.py
    tight: bool = False  # whether the problem is for a lower bound: see tightening.py
    deadline: float = inf  # the value of perf_counter at which building the model stops

    @cached_property
    def open_faults(self) -> list[int]:
        """The faults that no crew has taken."""
        return np.flatnonzero(self.state.arrive == NEVER).tolist()

    @cached_property
    def done(self) -> Ints:
        """[scenarios, faults] the period from which a taken fault is repaired; beyond NEVER for the rest."""
        return self.state.arrive + self.scenarios.repair

    @cached_property
    def free(self) -> Ints:
        """[scenarios, crews] the period from which each crew can leave; NEVER if its last shift is over."""
        return self.model.crew_ready(self.state, self.scenarios.repair)

    @cached_property
    def known_from(self) -> list[int]:
        """[faults] the first period in which a crew may leave for each."""
        return [fault.discovered for fault in self.model.case.faults]

    @cached_property
    def fleet(self) -> list[int]:
        """[units] the number of the first unit of its kind. Generators of one size are alike."""
        kinds = [unit.kw if unit.kwh == inf else unit.name for unit in self.model.case.units]
        return [kinds.index(kind) for kind in kinds]

    @cached_property
    def steps(self) -> list[Step]:
        """Each scenario samples other periods between the edges, so that together they miss none."""
        count = len(self.scenarios)
        return [
            Step(s, a + int((s + 0.5) / count * (b - a)), b - a)
            for s in range(count)
            for a, b in pairwise(self.edges)
        ]

    @cached_property
    def periods(self) -> list[int]:
        """The periods that some step models."""
        return sorted({step.period for step in self.steps})

    @cached_property
    def broken(self) -> int:
        """How many faults are not repaired yet."""
        return int((self.done.max(axis=0) > self.state.period).sum())

    @property
    def fault_share(self) -> float:
        """The dollars of one period's whole demand, shared among the faults: a scale for prices."""
        grid = self.model.grid
        return float((grid.demand @ grid.prices).sum() * grid.case.hours / max(1, len(grid.fault_line)))

    @cached_property
    def _trips(self) -> Callable[[str, int, int, int], Ints]:
        trips = {"crew": self.model.crew_trips, "unit": self.model.unit_trips}
        return cache(lambda fleet, origin, s, leave: trips[fleet](origin, leave, self.scenarios.opens[s]))

    @cached_property
    def _on_duty_from(self) -> Callable[[int], Ints]:
        return cache(self.model.on_duty_from)

    def trip_lengths(self, fleet: str, origin: int, leave: ArrayLike) -> Ints:
        """[scenarios, destinations] the periods that a "crew" or a "unit" needs from period ``leave``."""
        if not len(self.model.closures):  # then every scenario has the same trips, at any time
            return self._trips(fleet, origin, 0, 0)[None]
        periods = np.broadcast_to(leave, len(self.scenarios)).tolist()
        return np.array([self._trips(fleet, origin, s, t) for s, t in enumerate(periods)])

    def unit_trips(self, site: int, leave: int) -> list[int]:
        """[sites] the periods that a mobile unit needs. All scenarios share the longest of their times."""
        return self.trip_lengths("unit", site, leave).max(axis=0).tolist()

    def job(self, crew: int, place: int, free: ArrayLike, fault: int) -> tuple[Ints, Ints]:
        """[scenarios] when a crew that is free at a place leaves for a fault, and when it has repaired it."""
        leave = np.maximum(free, self.known_from[fault])
        if self.model.case.shifts:
            leave = np.array([self._on_duty_from(t)[crew] for t in leave.tolist()])
        arrive = leave + self.trip_lengths("crew", place, leave)[:, fault]
        return leave, arrive + self.scenarios.repair[:, fault]

    def longest_jobs(self, since: int) -> Ints:
        """[open faults] the longest trip and repair, from period ``since`` on. No trip grows with time."""
        places = {*self.state.crew_at.tolist(), *(self.model.depots + f for f in self.open_faults)}
        trips = [self.trip_lengths("crew", place, since).max(axis=0) for place in places]
        return (np.max(trips, axis=0, initial=0) + self.scenarios.repair.max(axis=0))[self.open_faults]

    def until(self, end: int, stride: int = 1) -> "Problem":
        """The same problem with its loss counted until ``end``, in every ``stride``-th period."""
        return replace(self, end=end, edges=[*range(self.state.period, end, stride), end], stride=stride)

    def cut(self, horizon: int) -> "Problem":
        """Only the next ``horizon`` periods. Since no loss is negative, this is a relaxation."""
        return replace(self.until(self.state.period + horizon), complete=False)

    def with_tail(self, horizon: int) -> "Problem":
        """Departures in the next ``horizon`` periods, credited with what they restore afterwards.

        A plain cut sees no value in a job that ends beyond the horizon, and would leave crews idle. So the
        loss is also sampled over three more typical jobs, and each fault that is left for later has a price.
        With many faults left, one step stands for several periods, because many steps are slow to solve.
        """
        model, now = self.model, self.state.period
        half = ceil(model.job / 2)
        stride = 1 if self.broken <= FEW else min(ceil(horizon * self.broken / 64), half)
        edges = [*range(now, now + horizon, stride), *(now + horizon + k * half for k in (0, 1, 2, 6))]
        price = max(1.0, self.fault_share)
        return replace(self.cut(horizon), edges=edges, stride=2 * stride - 1, backlog_price=price)

    def ahead(self, horizon: int) -> "Problem":
        """The whole problem if it fits in ``horizon`` periods, and otherwise those periods with a tail."""
        return self if self.state.period + horizon >= self.end else self.with_tail(horizon)

    def sites(self, legs: Legs) -> Ints:
        """[steps, units] where each is parked if it leaves on its ``legs`` before ``end``; 0 on the road."""
        period = np.array([step.period for step in self.steps])
        sites = np.zeros((len(period), len(legs)), np.int64)  # site 0 is a depot, where no unit supplies
        for u, way in enumerate(legs):
            site, since = self.state.unit_at[u], self.state.unit_ready[u]
            for due, to in [*(leg for leg in way if leg[0] < self.end), (NEVER, site)]:
                leave = max(due, since)
                sites[(since <= period) & (period < leave), u] = site
                site, since = to, leave + self.unit_trips(site, leave)[to]
        return sites

    def numbered(self, routes: Routes) -> tuple[Tours, Legs]:
        """Routes in the numbers that the arrays use."""
        names, crews, units = self.model.names, routes.get("crews", {}), routes.get("units", {})
        tours = [[names["fault"].index(fault) for fault in crews.get(crew, ())] for crew in names["crew"]]
        legs = [[(t, names["site"].index(site)) for t, site in units.get(unit, ())] for unit in names["unit"]]
        return tours, legs

    def named(self, tours: Tours, legs: Legs) -> Routes:
        """Routes in the names that a person uses."""
        names = self.model.names
        crews = {names["crew"][c]: [names["fault"][f] for f in tour] for c, tour in enumerate(tours)}
        units = {names["unit"][u]: [(t, names["site"][i]) for t, i in way] for u, way in enumerate(legs)}
        return {"crews": crews, "units": units}


def whole_problem(model: Model, state: State, scenarios: Scenario) -> Problem:
    """The whole restoration, with a horizon that is sure to contain an optimal schedule."""
    if scenarios.repair.ndim == 1:
        scenarios = scenarios[None]
    problem = Problem(model, state, scenarios, state.period, complete=True)
    end = int(problem.done[:, state.arrive < NEVER].max(initial=state.period))
    if problem.open_faults:
        # The crews can start on the open faults at once, or wait until every road is open.
        start = max(end, *problem.known_from)
        roads_open = int(model.opens_range.max(initial=start))
        at_once = _all_done(model, start, problem.longest_jobs(state.period))
        end = min(at_once, _all_done(model, roads_open, problem.longest_jobs(roads_open)))
    return problem.until(max(end, state.period + 1))


def _all_done(model: Model, start: int, jobs: Ints) -> int:
    """A period by which some optimal schedule has finished these jobs, if every crew is free at ``start``.

    In such a schedule, no other crew could finish the last job earlier by adding it to its own route.
    """
    if model.case.shifts:  # so it ends no later than if one crew did every job alone
        ends = np.full(len(model.case.crews), start)
        for _ in jobs:
            ends = model.shifts.on_duty_from(ends) + jobs.max()
        if ends.min() < NEVER:
            return int(ends.min())
        return max(start, *model.shifts.end.tolist()) + int(jobs.max())  # every crew leaves for good
    # If the last crew has n jobs, it needs no longer than the n longest. Some other crew is free after
    # an equal share of the rest, and could finish the last job within one more job's time.
    longest, others = np.append(0, np.sort(jobs)[::-1].cumsum()), len(model.case.crews) - 1
    handed_over = longest[::-1] // others + jobs.max() if others else longest
    return start + int(np.minimum(longest, handed_over).max())


def in_time(items: Iterable[Item], deadline: float) -> Iterator[Item]:
    """The items, one by one, with a TimeoutError once ``perf_counter`` has passed the ``deadline``."""
    for item in items:
        if perf_counter() > deadline:
            raise TimeoutError
        yield item
