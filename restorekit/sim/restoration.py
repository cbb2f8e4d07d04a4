"""A run: the one place where the truth meets a policy."""

import copy
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_PERIODS
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.pooling import IslandPhysics
from restorekit.grid.zones import Grid
from restorekit.sim.action import Action
from restorekit.sim.model import build_model
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.result import Result
from restorekit.sim.scenarios import truth
from restorekit.sim.state import initial_state
from restorekit.sim.step import Step
from restorekit.sim.transition import conditions, depart, elapse, refuse_idling


class Restoration:
    """A run, one period at a time: ``observe``, decide, ``step``, until ``done``.

    The case and the seed fix the truth. ``physics`` is "distflow" or "islands", and ``solver``
    names the solver of the DistFlow problem.
    """

    def __init__(
        self, case: Case, seed: int = 0, physics: str = "distflow", solver: str | None = None
    ) -> None:
        if not isinstance(case, Case):
            raise TypeError(f"expected a Case, not {case!r}; get one from restorekit.load_case")
        require_whole("seed", seed, 0)
        self.case, self.seed, self.physics = case, int(seed), physics
        self._model = build_model(case)
        self._truth = truth(self._model, seed)
        self._dispatch = _physics(physics, self._model.grid, solver)
        self._state = initial_state(self._model)
        self._discovered = np.array([fault.discovered for fault in case.faults], np.int64)
        self._known_model = build_model(case.as_known(0))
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
        """What a policy may know now."""
        known = self._discovered <= self.period
        place = self._known_places().cumsum() - 1
        state = replace(self._state, crew_at=place[self._state.crew_at], arrive=self._state.arrive[known])
        visible = replace(self._truth, repair=self._truth.repair[known])
        found = bool((self._discovered == self.period).any())
        state = copy.deepcopy(state)
        return reveal(
            self._known_model, state, visible, found=found, memory=self._memory, physics=self.physics
        )

    def step(self, action: Action, seconds: float = 0.0) -> float:
        """Play one period and return its loss. ``seconds`` records how long the decision took."""
        if self.done:
            raise RuntimeError("the run is over: every fault is repaired")
        if self.period >= MAX_PERIODS:
            raise RuntimeError(f"a run may last {MAX_PERIODS:,} periods; use more crews or longer periods")
        obs = self.observe()
        ordered = depart(obs, action)
        if not action.crews:
            refuse_idling(obs, since=self._discovered.max())
        now = conditions(obs, ordered, action, broken=self._state.arrive + self._truth.repair > self.period)
        dispatch = self._dispatch(now)

        arrive = self._state.arrive.copy()
        arrive[self._discovered <= self.period] = ordered.arrive
        state = replace(ordered, crew_at=np.flatnonzero(self._known_places())[ordered.crew_at], arrive=arrive)
        self._steps.append(Step(action, state, now, dispatch, obs.event, seconds))
        self._state = elapse(self._model, state, dispatch.store_kw)
        if (self._discovered == self.period).any():
            self._known_model = build_model(self.case.as_known(self.period))
        return self._steps[-1].loss(self._model.grid)

    def play(self, policy: Policy, on_step: "Callable[[Restoration], object] | None" = None) -> Result:
        """Let a policy finish the run. ``on_step`` is called with the run after each period."""
        if not callable(policy) or isinstance(policy, type):
            raise TypeError(f"expected a policy, such as Priority('efficiency'), not {policy!r}")
        if hasattr(policy, "warm_up") and not self.done:
            policy.warm_up(self.observe())
        while not self.done:
            obs, start = self.observe(), perf_counter()
            action = policy(obs)
            self.step(action, perf_counter() - start)
            if on_step:
                on_step(self)
        return self.result(getattr(policy, "__name__", None) or repr(policy))

    def copy(self) -> "Restoration":
        """A fork of the run, with the same past and the same truth."""
        fork = copy.copy(self)
        fork._memory, fork._steps = copy.deepcopy(self._memory), list(self._steps)
        return fork

    def result(self, policy: str = "by hand") -> Result:
        """The record of the periods played so far, under a name for the policy."""
        repair = np.where(self._state.arrive <= self.period, self._truth.repair, 0)
        return Result(self._model, policy, self.seed, self.physics, tuple(self._steps), repair)

    def _known_places(self) -> Any:
        return np.append(np.ones(self._model.depots, bool), self._discovered <= self.period)


def simulate(
    case: Case,
    policy: Policy,
    seed: int = 0,
    physics: str = "distflow",
    solver: str | None = None,
    progress: bool = False,
) -> Result:
    """Run a policy on the storm that ``case`` and ``seed`` fix, with a progress bar if asked."""
    run = Restoration(case, seed, physics, solver)
    if not progress:
        return run.play(policy)
    from tqdm.auto import tqdm

    with tqdm(total=len(case.faults), unit="repair", desc=type(policy).__name__, leave=False) as bar:
        return run.play(policy, lambda run: bar.update(int(run.observe().repaired.sum()) - bar.n))


def _physics(name: str, grid: Grid, solver: str | None) -> Callable[[Conditions], Dispatch]:
    if name == "islands":
        return IslandPhysics(grid)
    if name == "distflow":
        from restorekit.grid.distflow import DistFlow

        return DistFlow(grid, solver)
    raise ValueError(f"physics must be 'distflow' or 'islands', not {name!r}")
