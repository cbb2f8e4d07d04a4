"""The loss that follows an action: equation (11) of the paper, in plain Python or compiled."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from math import isfinite
from numbers import Real
from typing import TypeGuard

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.policies.foresight import NEGLIGIBLE, excess_under
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.value import Value
from restorekit.sim.action import ORDERS, Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.progress import report
from restorekit.sim.scenarios import Scenario
from restorekit.sim.storage import unserved_prices
from restorekit.sim.transition import Period, play

Estimate = Callable[[Observation], float]  # the dollars that will still be lost from an observation on

CLOSED_FORM = Value()
WHOLE_ROLLOUTS = 8  # the scenarios that measure the length of outages, when other rollouts stop early
SCREENING_SCENARIOS = 2  # the scenarios that are used to test whether the network's limits matter


def roll_out(
    obs: Observation, action: Action, base: Policy, scenario: Scenario, physics: str = "islands"
) -> float:
    """The loss of taking ``action`` and then following ``base``, if ``scenario`` is true.

    The mean of this loss over the scenarios is the Q-value of equation (11).
    """
    periods = play(obs, base, scenario, first=action, excess=excess_under(physics, obs.model))
    return sum(period.loss for period in periods)


def truncated_loss(periods: Iterable[Period], repairs: int, value: Estimate, physics: str) -> float:
    """The loss until ``repairs`` faults are repaired in total, plus the estimate ``value`` for the rest."""
    loss = 0.0
    for period in periods:
        loss += period.loss
        if repairs <= period.after.repaired.sum() < len(period.after.repaired):
            rest = value(replace(period.after, physics=physics))
            if not isinstance(rest, Real) or not isfinite(rest):
                raise TypeError(f"value must return the dollars yet to be lost, as a number, not {rest!r}")
            return loss + float(rest)
    return loss


def outage_ends(periods: Iterable[Period]) -> Floats:
    """For each store, the period in which the highest-priced unserved load in its island gets power."""
    first, *later = periods
    first_price = unserved_prices(first.obs, first.state)
    ends = np.full(len(first_price), first.obs.period + 1.0 + len(later))
    for period in reversed(later):
        price = unserved_prices(period.obs, period.state)
        ends[(price < first_price) | (price == 0)] = period.obs.period
    return ends


@dataclass(frozen=True)
class Futures:
    """The rollouts of one decision. All actions share the scenarios, and no rollout is run twice.

    Losses are priced by ``physics``. With a ``depth``, each rollout stops after that many repairs, and
    ``value`` estimates the rest.
    """

    obs: Observation
    base: Policy
    scenarios: Scenario
    compiled: bool
    workers: int | None
    physics: str = "islands"
    depth: int | None = None
    value: Estimate = CLOSED_FORM
    _known: dict[object, Floats] = field(default_factory=dict)  # the losses so far, by physics and action

    @property
    def count(self) -> int:
        """The number of rollouts that have been priced."""
        return sum(map(len, self._known.values()))

    def costs(self, actions: list[Action], scenarios: int | None = None) -> Floats:
        """The loss after each action in each scenario, or in the first ``scenarios`` of them.

        The result has the shape [actions, scenarios].
        """
        scenarios = scenarios or len(self.scenarios)
        keys, jobs = [(self.physics, orders_key(action)) for action in actions], {}
        for key, action in zip(keys, actions, strict=True):
            known = len(self._known.setdefault(key, np.zeros(0)))
            if known < scenarios:
                jobs[key] = action, self.scenarios[known:scenarios]
        for key, costs in zip(jobs, self._simulate([*jobs.values()]), strict=True):
            self._known[key] = np.append(self._known[key], costs)
        return np.array([self._known[key][:scenarios] for key in keys])

    def race(self, actions: list[Action], first: int = 8, margin: float = 2.0) -> Floats:
        """Like ``costs``, but simulate further scenarios only for the actions that may still be the best.

        The number of scenarios starts at ``first`` and doubles. An action is eliminated when it is worse
        than the leader by more than ``margin`` standard errors of their difference. Its remaining costs
        are NaN. The first action is the one to beat, and is never eliminated.
        """
        total = len(self.scenarios)
        costs = np.full((len(actions), total), np.nan)
        alive, n = np.arange(len(actions)), min(first, total)
        while True:
            costs[alive, :n] = seen = self.costs([actions[i] for i in alive], n)
            if n == total:
                return costs
            behind = seen - seen[seen.mean(axis=1).argmin()]
            close = behind.mean(axis=1) <= margin * behind.std(axis=1, ddof=1) / np.sqrt(n)
            close[0] = True
            alive, n = alive[close], min(2 * n, total)

    def screened(self, physics: str, actions: list[Action]) -> "Futures":
        """Futures that are priced by ``physics`` if that adds to the loss of these actions. Else ``self``.

        The power flow is slow, and limits can only add loss. So island physics ranks the actions well
        enough, as long as the limits add nothing to the action to beat or to the winner.
        """
        if physics == self.physics:
            return self
        exact, scenarios = replace(self, physics=physics), min(SCREENING_SCENARIOS, len(self.scenarios))
        without_limits, with_limits = self.costs(actions, scenarios), exact.costs(actions, scenarios)
        return exact if (with_limits > without_limits * (1 + NEGLIGIBLE) + 1e-6).any() else self

    def outage_ends(self, action: Action) -> Floats:
        """The mean of ``outage_ends`` over the scenarios, after an action. It needs whole rollouts."""
        batch = self.scenarios[:WHOLE_ROLLOUTS] if self.depth else self.scenarios
        if self.compiled and has_compiled_version(self.base):
            from restorekit.policies.rollout.compiled import compiled_rollouts

            [ends] = compiled_rollouts(self.obs, self.base, [(action, batch)], outages=True)
            return ends.mean(axis=0)
        runs = (play(self.obs, self.base, batch[i], first=action) for i in range(len(batch)))
        return np.mean([outage_ends(periods) for periods in runs], axis=0)

    def warm_up(self) -> None:
        """Load the compiled code that the rollouts will need."""
        self._simulate([(Action(), self.scenarios[:0])])
        if "distflow" in (self.physics, getattr(self.base, "physics", None)):
            Priority(physics="distflow").warm_up(self.obs)

    def _simulate(self, jobs: list[tuple[Action, Scenario]]) -> list[Floats]:
        """The losses of each action in its batch of scenarios."""
        if jobs and self.compiled and has_compiled_version(self.base) and type(self.value) is Value:
            from restorekit.policies.rollout.compiled import compiled_rollouts

            how = self.physics, self.workers, self.depth, self.value
            return compiled_rollouts(self.obs, self.base, jobs, *how)
        costs: list[Floats] = []
        for action, batch in jobs:
            report(f"{len(costs)} of {len(jobs)} candidates")
            costs.append(np.array([self._loss(action, batch[i]) for i in range(len(batch))]))
        return costs

    def _loss(self, action: Action, scenario: Scenario) -> float:
        obs = self.obs
        if not self.depth:
            return roll_out(obs, action, self.base, scenario, self.physics)
        periods = play(obs, self.base, scenario, action, excess_under(self.physics, obs.model))
        return truncated_loss(periods, obs.repaired.sum() + self.depth, self.value, self.physics)


def has_compiled_version(base: Policy) -> TypeGuard[Priority]:
    """Whether the kernels in ``fast/`` can simulate a policy."""
    return isinstance(base, Priority) and type(base).__call__ is Priority.__call__


def orders_key(action: Action) -> object:
    """A key that is equal for actions that give the same orders."""
    return tuple(frozenset(getattr(action, part).items()) for part in ORDERS)
