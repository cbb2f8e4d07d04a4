"""Runs that remember every period, so that a decision can be shown again or changed, and a cache of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter

from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.restoration import Restoration
from restorekit.sim.result import Result
from restorekit.widgets.settings import ALONE, Settings

KEPT_RUNS, KEPT_LOSSES = 6, 20_000


@dataclass(frozen=True, eq=False)
class Moment:
    """The start of a period, after the policy has said what it would do."""

    state: Restoration  # never stepped: ``RecordedRun.step`` copies it
    advice: Action
    seconds: float

    @cached_property
    def obs(self) -> Observation:
        """What was known."""
        return self.state.copy().observe()


@dataclass(frozen=True, eq=False)
class RecordedRun:
    """The moments from period 0 to now. The policy is asked in each of them, whoever gives the orders."""

    policy: Policy
    moments: tuple[Moment, ...]

    @property
    def now(self) -> Moment:
        """The latest moment."""
        return self.moments[-1]

    @property
    def period(self) -> int:
        """The period of the latest moment."""
        return len(self.moments) - 1

    @property
    def done(self) -> bool:
        """Whether the last repair has ended."""
        return self.now.state.done

    @cached_property
    def result(self) -> Result:
        """The record so far."""
        name = getattr(self.policy, "__name__", None) or repr(self.policy)
        result = self.now.state.result(name)
        overruled = any(step.action.notes.get("overruled") for step in result.steps)
        return replace(result, policy=f"{name}, overruled") if overruled else result

    @cached_property
    def overruled(self) -> dict[int, Action]:
        """The orders that were given against the policy's advice, by period."""
        actions = (step.action for step in self.result.steps)
        return {t: action for t, action in enumerate(actions) if action != self.moments[t].advice}

    def step(self, orders: Action | None = None) -> "RecordedRun":
        """The run one period later, after these orders or else the policy's."""
        action, state = self.now.advice, self.now.state.copy()
        if orders is not None and orders != action:
            action = replace(orders, trials=action.trials, notes={"overruled": True})
        state.step(action, self.now.seconds)
        return RecordedRun(self.policy, (*self.moments, _ask(self.policy, state)))

    def until(self, period: int) -> "RecordedRun":
        """The run as it was at the start of a period."""
        return self if period >= self.period else RecordedRun(self.policy, self.moments[: period + 1])


class RunCache:
    """Plays settings, and keeps the last few runs in full and the losses of many more.

    Only a background job calls the methods that play. They call ``check`` in every period.
    """

    def __init__(self, check: Callable[[], object]) -> None:
        self.check = check
        self._runs: dict[Settings, RecordedRun] = {}
        self._losses: dict[Settings, tuple[float, str]] = {}  # with the solver's failure, if there was one

    def run(self, settings: Settings, look: Callable[[RecordedRun], object] = id) -> RecordedRun:
        """The whole run. ``look`` is called with it in each period that has to be played."""
        run = self._runs.pop(_key(settings), None) or self._play(settings, look)
        self._runs[_key(settings)] = run
        if len(self._runs) > KEPT_RUNS:
            del self._runs[next(iter(self._runs))]
        self._note(settings, run)
        return run

    def loss(self, settings: Settings) -> tuple[float, str]:
        """The economic loss, and the solver's reason if it failed in any period."""
        if _key(settings) not in self._losses:
            self._note(settings, self._play(settings, id))
        return self._losses[_key(settings)]

    def known_loss(self, settings: Settings) -> float | None:
        """The loss, if the settings have been played and the solver did not fail."""
        loss, failure = self._losses.get(_key(settings), (None, ""))
        return None if failure else loss

    def _play(self, settings: Settings, look: Callable[[RecordedRun], object]) -> RecordedRun:
        orders = dict(settings.overruled)
        if earlier := orders and self._runs.get(_key(settings.undone())):
            run = earlier.until(max(orders))
        else:
            policy = settings.policy(self.check)
            start = Restoration(settings.changed_case(), settings.seed, settings.physics)
            run = RecordedRun(policy, (_ask(policy, start),))
        while not run.done:
            self.check()
            look(run)
            run = run.step(orders.get(run.period))
        return run

    def _note(self, settings: Settings, run: RecordedRun) -> None:
        self._losses[_key(settings)] = run.result.economic_loss, solver_failure(run.result)
        if len(self._losses) > KEPT_LOSSES:
            del self._losses[next(iter(self._losses))]


def solver_failure(result: Result) -> str:
    """The solver's reason in the first period in which it failed, or ""."""
    return next(iter(result.solver_failures.values()), "")


def _ask(policy: Policy, state: Restoration) -> Moment:
    start = perf_counter()
    advice = Action() if state.done else policy(state.observe())
    if not isinstance(advice, Action):
        raise TypeError(f"a policy must return a restorekit.Action, not {advice!r}")
    return Moment(state, advice.as_given(), perf_counter() - start)


def _key(settings: Settings) -> Settings:
    return settings.alone() if settings.method == ALONE and not settings.overruled else settings
