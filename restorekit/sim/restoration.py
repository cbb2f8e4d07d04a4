"""A run of a policy on a storm. Only this module holds both the truth and a policy."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_physics, require_policy, require_whole
from restorekit.case.checks.wording import choose
from restorekit.case.errors import warn
from restorekit.case.limits import MAX_PERIODS, MAX_SCENARIOS
from restorekit.grid.islands import IslandPhysics
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.zones import Grid
from restorekit.sim.action import Action
from restorekit.sim.model import Model, build_model
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.outlook import estimate
from restorekit.sim.progress import progress_bar
from restorekit.sim.result import Result
from restorekit.sim.scenarios import truth
from restorekit.sim.situation import situation_of
from restorekit.sim.state import State
from restorekit.sim.step import Step
from restorekit.sim.transition import conditions, depart, elapse, refuse_idling
from restorekit.solvers import require_solver

if TYPE_CHECKING:
    from pandas import DataFrame


class Restoration:
    """A run that you play one period at a time: ``observe``, decide and ``step``, until it is ``done``.

    Parameters
    ----------
    case : Case
        The network, the storm and the fleet.
    seed : int
        Draws the part of the truth that the case does not fix, such as repair times and weather.
    physics : {"distflow", "islands"}
        How each period decides who gets power. "distflow" respects voltage and line limits.
        "islands" ignores them, and is faster.
    solver : str, optional
        The solver of the DistFlow problem: "highs", "glpk", or another that Pyomo knows.

    Examples
    --------
    >>> import restorekit as rk
    >>> run, policy = rk.Restoration(rk.load_case("tiny"), physics="islands"), rk.Priority()
    >>> while not run.done:
    ...     loss = run.step(policy(run.observe()))
    >>> run.result().economic_loss
    44800.0
    """

    def __init__(
        self, case: Case, seed: int = 0, physics: str = "distflow", solver: str | None = None
    ) -> None:
        if not isinstance(case, Case):
            raise TypeError(f"expected a Case, not {case!r}; get one from restorekit.load_case")
        require_whole("seed", seed, 0)
        self.case, self.seed, self.physics, self._solver = case, int(seed), physics, solver
        self._model = build_model(case)
        self._truth = truth(self._model, seed)
        self._dispatch = open_physics(physics, self._model.grid, solver)
        self._state = self._model.start
        self._discovered = np.array([fault.discovered for fault in case.faults], np.int64)
        self._learn_faults()
        self._memory: dict[Any, Any] = {}
        self._steps: list[Step] = []

    @property
    def period(self) -> int:
        """The period that the next ``step`` plays."""
        return self._state.period

    @property
    def done(self) -> bool:
        """Whether the last repair has ended."""
        return bool((self._state.arrive + self._truth.repair <= self.period).all())

    def observe(self) -> Observation:
        """What a policy may know now.

        Returns
        -------
        Observation
            The state, the discovered faults, the learned repair times, and the present load and sun.
        """
        return self._observe(self._lent_model)

    def step(self, action: Action, seconds: float = 0.0) -> float:
        """Give the orders, and play one period.

        Parameters
        ----------
        action : Action
            The orders. If one of them cannot be carried out, a ``ValueError`` is raised and the run
            does not change.
        seconds : float
            How long the decision took. It is only recorded.

        Returns
        -------
        float
            The period's loss in dollars.

        Examples
        --------
        >>> import restorekit as rk
        >>> run = rk.Restoration(rk.load_case("tiny"), physics="islands")
        >>> run.step(rk.Action(crews={"RC1": "F1"}))
        5200.0
        """
        if self.done:
            raise RuntimeError("the run is over: every fault is repaired")
        if self.period >= MAX_PERIODS:
            raise RuntimeError(f"a run may last {MAX_PERIODS:,} periods; use more crews or longer periods")
        obs = self._observe(self._known_model)
        ordered = depart(obs, action)
        if not action.crews:
            refuse_idling(obs, since=self._discovered.max())
        now = conditions(obs, ordered, action, broken=self._state.arrive + self._truth.repair > self.period)
        dispatch = self._dispatch(now)

        arrive = self._state.arrive.copy()
        arrive[self._discovered <= self.period] = ordered.arrive
        state = replace(ordered, crew_at=np.flatnonzero(self._known_places())[ordered.crew_at], arrive=arrive)
        self._steps.append(Step(action.as_given(), state, now, dispatch, obs.event, seconds))
        self._state = elapse(self._model, state, dispatch.store_kw)
        if (self._discovered == self.period).any():
            self._learn_faults()
        return self._steps[-1].loss(self._model.grid)

    def play(self, policy: Policy, on_step: "Callable[[Restoration], object] | None" = None) -> Result:
        """Let a policy finish the run.

        Parameters
        ----------
        policy : callable
            A function from an ``Observation`` to an ``Action``, such as ``Priority()``.
        on_step : callable, optional
            Is called with the run after each period.

        Returns
        -------
        Result
            The record of the whole run, including the periods that were played before this call.
        """
        require_policy("policy", policy)
        for follower in (policy, getattr(policy, "base", None)):
            _check_routes(getattr(follower, "crew_routes", ()), self._model.names["fault"])
        if hasattr(policy, "warm_up") and not self.done:
            policy.warm_up(self.observe())
        while not self.done:
            obs, start = self.observe(), perf_counter()
            action = policy(obs)
            self.step(action, perf_counter() - start)
            if on_step:
                on_step(self)
        return self.result(getattr(policy, "__name__", None) or repr(policy))

    def outlook(self, policy: Policy, scenarios: int = 20, seed: int = 0) -> "DataFrame":
        """Estimate when each bus will have its power back, if a policy finishes the run.

        The estimate uses only what is known now, so it foresees no undiscovered fault. The run does
        not change.

        Parameters
        ----------
        policy : callable
            The policy that the crews will follow.
        scenarios : int
            The number of scenarios. Each takes about as long as one run of the policy.
        seed : int
            Fixes the scenarios.

        Returns
        -------
        pandas.DataFrame
            One row for each ``bus`` with load. ``p10``, ``p50`` and ``p90`` are percentiles of the
            period from which all the load of the bus stays served.

        Examples
        --------
        >>> import restorekit as rk
        >>> run = rk.Restoration(rk.load_case("tiny"), physics="islands")
        >>> list(run.outlook(rk.Priority()).columns)
        ['bus', 'p10', 'p50', 'p90']
        """
        require_policy("policy", policy)
        require_whole("scenarios", scenarios, 1, MAX_SCENARIOS)
        require_whole("seed", seed, 0)
        obs, known = self.observe(), self._discovered <= self.period
        past = [replace(step.conditions, broken=step.conditions.broken[known]) for step in self._steps]
        flow = None if self.physics == "islands" else open_physics(self.physics, obs.model.grid, self._solver)
        return estimate(obs, past, policy, obs.scenarios(scenarios, seed, stratified=True), flow)

    def situation(self) -> Case:
        """The present moment as a case whose period 0 is now.

        The case fixes this run's truth, so ``simulate`` continues the same storm with any seed. Policies
        still see only what is known. A policy's memory is not part of the case.

        Returns
        -------
        Case
            It holds the finished repairs, the jobs under way, where everyone is, and the stored energy.

        Examples
        --------
        >>> import restorekit as rk
        >>> run = rk.Restoration(rk.load_case("tiny"), physics="islands")
        >>> so_far = run.step(rk.Action(crews={"RC1": "F1"}))
        >>> rest = rk.simulate(run.situation(), rk.Rollout(), physics="islands")
        >>> so_far + rest.economic_loss
        38800.0
        """
        return situation_of(self._model, self._state, self._truth, self.observe().changed)

    def copy(self) -> "Restoration":
        """Copy the run, to try different orders on the same storm.

        Returns
        -------
        Restoration
            An independent run with the same past and the same truth.
        """
        fork = copy.copy(self)
        fork._memory, fork._steps = copy.deepcopy(self._memory), list(self._steps)
        return fork

    def result(self, policy: str = "by hand") -> Result:
        """The record of the periods that have been played so far.

        Parameters
        ----------
        policy : str
            The name under which tables and figures show the run.

        Returns
        -------
        Result
            Its ``finished`` is false if the last repair has not ended yet.
        """
        seen = reveal(self._model, self._state, self._truth)
        steps = tuple(self._steps)
        return Result(self._model, policy, self.seed, self.physics, steps, seen.repair, opens=seen.opens)

    def _learn_faults(self) -> None:
        """Build two models of the known faults. Policies get the second, so they cannot alter the first."""
        self._known_model, self._lent_model = (build_model(self.case.as_known(self.period)) for _ in range(2))

    def _observe(self, model: Model) -> Observation:
        known = self._discovered <= self.period
        place = self._known_places().cumsum() - 1
        state = replace(self._state, crew_at=place[self._state.crew_at], arrive=self._state.arrive[known])
        visible = replace(self._truth, repair=self._truth.repair[known])
        found = bool((self._discovered == self.period).any())
        state = State(*map(copy.copy, vars(state).values()))
        return reveal(model, state, visible, found=found, memory=self._memory, physics=self.physics)

    def _known_places(self) -> Bools:
        return np.append(np.ones(self._model.depots, bool), self._discovered <= self.period)


def simulate(
    case: Case,
    policy: Policy,
    seed: int = 0,
    physics: str = "distflow",
    solver: str | None = None,
    progress: bool = False,
) -> Result:
    """Run a policy from the start of a storm until the last repair ends.

    Parameters
    ----------
    case : Case
        The network, the storm and the fleet.
    policy : callable
        A function from an ``Observation`` to an ``Action``, such as ``Priority()`` or ``Rollout()``.
    seed : int
        Draws the part of the truth that the case does not fix, such as repair times and weather.
    physics : {"distflow", "islands"}
        How each period decides who gets power. "distflow" respects voltage and line limits.
        "islands" ignores them, and is faster.
    solver : str, optional
        The solver of the DistFlow problem: "highs", "glpk", or another that Pyomo knows.
    progress : bool
        Show a progress bar in a notebook or a terminal.

    Returns
    -------
    Result
        The losses, the tables and the figures of the run.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> result.economic_loss
    44800.0
    """
    run = Restoration(case, seed, physics, solver)
    if not progress:
        return run.play(policy)
    with progress_bar(len(case.faults), type(policy).__name__) as bar:
        return run.play(policy, lambda run: bar.update(int(run.observe().repaired.sum()) - bar.n))


def open_physics(name: str, grid: Grid, solver: str | None = None) -> Callable[[Conditions], Dispatch]:
    """The function that decides who gets power in a period."""
    require_physics(name or "")
    if name == "distflow":
        from restorekit.grid.distflow import DistFlow

        return DistFlow(grid, solver)
    try:
        require_solver(solver)
    except ValueError as error:
        warn(f"{error}. Island physics needs no solver, so the run continues")
    return IslandPhysics(grid)


def _check_routes(routes: Sequence[Sequence[str]], faults: list[str]) -> None:
    """Report misspelt faults in fixed routes. A policy cannot tell them from undiscovered faults."""
    exists = set(faults).__contains__
    if unknown := [fault for route in routes for fault in route if not exists(fault)]:
        cause = (
            f"a route names the fault {unknown[0]!r}, which is not in the case; {choose(unknown[0], faults)}"
        )
        if {fault for route in routes for fault in takewhile(exists, route)} != set(faults):
            raise ValueError(cause)
        warn(cause)
