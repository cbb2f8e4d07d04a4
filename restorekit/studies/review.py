"""Look back at the orders of a run: what each was expected to cost, and why it cost something else."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.plots.estimates import estimate
from restorekit.policies.rollout.futures import Futures
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.progress import report
from restorekit.sim.restoration import Restoration
from restorekit.sim.result import Result
from restorekit.sim.scenarios import Scenario, truth


@dataclass(frozen=True, eq=False)
class Account:
    """The loss in dollars after some orders: ``expected + luck + unforeseen + later = real``."""

    orders: Action
    expected: float  # the Q-value: the mean over the scenarios, if the base policy continues
    luck: float  # what the true repair times, road openings and weather add
    unforeseen: float  # what the faults that were not yet found add, and the exact power flow
    later: float  # what it adds that the base policy did not make the later decisions
    real: float
    costs: Floats = field(repr=False)  # [scenarios]


@dataclass(frozen=True, eq=False)
class Regret:
    """How much more some orders were expected to lose than rollout's, with half of the 95% interval."""

    period: int
    orders: Action
    advice: Action
    dollars: float
    margin: float


def accounts(run: Result, period: int, unforked: Result, rollout: Rollout) -> list[Account]:
    """Compare the expected and the real loss of two runs that gave different orders in one period.

    Parameters
    ----------
    run, unforked
        Two finished runs with the same case and seed, and the same orders before ``period``.
    period
        The first period in which their orders differ.
    rollout
        Gives the base policy and the scenarios with which both orders are evaluated.

    Returns
    -------
    list of Account
        The account of ``unforked``, and then that of ``run``.

    Examples
    --------
    >>> import restorekit as rk
    >>> case, judge = rk.load_case("tiny"), rk.Rollout(scenarios=2, compiled=False)
    >>> near, base = (rk.simulate(case, rk.Priority(r), physics="islands") for r in ("distance", "load"))
    >>> accounts(near, 0, base, judge)[1].real == near.economic_loss
    True
    """
    state = next(state for state, _ in _replay(run, rollout.base) if state.period == period)
    obs, results, storm = state.observe(), (unforked, run), truth(run.model, run.seed)
    known = replace(storm, repair=storm.repair[[fault.discovered <= period for fault in run.case.faults]])
    actions = [result.steps[period].action for result in results]
    expected = _costs(obs, actions, rollout, obs.scenarios(rollout.scenarios, rollout.seed))
    rows = []
    for result, action, costs in zip(results, actions, expected, strict=True):
        fork, q = state.copy(), float(costs.mean())
        fork.step(action)
        foreseen = float(_costs(obs, [action], rollout, known[None])[0, 0])
        by_base, real = _loss_from(fork.play(rollout.base), period), _loss_from(result, period)
        rows.append(Account(action, q, foreseen - q, by_base - foreseen, real - by_base, real, costs))
    return rows


def debrief(run: Result, rollout: Rollout) -> list[Regret]:
    """Evaluate each decision of a run that differs from what rollout would have done.

    The scenarios are new, because the ones on which rollout chose its advice would favour that advice.
    A crew that is left waiting differs from the advice in several periods, which count as one decision.

    Parameters
    ----------
    run
        A run of any policy, or one that was played by hand.
    rollout
        Gives the advice, and the base policy with which the orders are evaluated.

    Returns
    -------
    list of Regret
        The most costly decision comes first.

    Examples
    --------
    >>> import restorekit as rk
    >>> rollout = rk.Rollout(actions=2, scenarios=1, compiled=False)
    >>> debrief(rk.simulate(rk.load_case("tiny"), rollout, physics="islands"), rollout)
    []
    """
    turns: list[tuple[int, Action, Action, Floats]] = []
    differed = False
    for state, advice in _replay(run, rollout):
        obs, orders = state.observe(), run.steps[state.period].action
        if orders != advice:
            scenarios = obs.scenarios(rollout.scenarios, rollout.seed + 1)
            advised, given = _costs(obs, [advice, orders], rollout, scenarios)
            if obs.changed or orders.crews or not differed:
                turns.append((obs.period, orders, advice, np.zeros(len(given))))
            turns[-1][3][:] += given - advised
        differed = orders != advice
    regrets = [Regret(period, orders, advice, *estimate(gaps)) for period, orders, advice, gaps in turns]
    return sorted(regrets, key=lambda regret: -regret.dollars)


def _replay(run: Result, policy: Policy) -> Iterator[tuple[Restoration, Action]]:
    """The state at the start of each period, with what ``policy`` would do there."""
    state = Restoration(run.case, run.seed, run.physics)
    for step in run.steps:
        report(f"period {state.period} of {len(run.steps)}")
        yield state, policy(state.observe())
        state.step(step.action)


def _costs(obs: Observation, actions: list[Action], rollout: Rollout, scenarios: Scenario) -> Floats:
    """The loss after each action in each scenario, to the end of the run: [actions, scenarios]."""
    physics = rollout.physics or obs.physics
    return Futures(obs, rollout.base, scenarios, rollout.compiled, rollout.workers, physics).costs(actions)


def _loss_from(result: Result, period: int) -> float:
    return float(sum(step.loss(result.model.grid) for step in result.steps[period:]))
