"""Exact dynamic programming for tiny cases, where every future can be listed.

Repair times and the openings of roads have the probabilities of the case. Load and sun follow their
forecasts, and stores follow the storage rule. With ``physics="distflow"``, each period is priced by the
optimal power flow, as in a run. Let J be the expected loss from a state on:

    J*(s)   = min over a of  loss(s, a) + E[J*(s')]        ``optimal_loss``
    J^π(s)  = loss(s, π(s)) + E[J^π(s')]                   ``expected_loss``
    π'(s)   = argmin over a of  loss(s, a) + E[J^π(s')]    ``exact_rollout``

and J* ≤ J^π' ≤ J^π.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import prod

import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_physics
from restorekit.sim.action import Action
from restorekit.sim.model import build_model
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.restoration import open_physics
from restorekit.sim.scenarios import forecast
from restorekit.sim.state import NEVER, State
from restorekit.sim.step import Step
from restorekit.sim.transition import conditions, depart, elapse, end_of_waiting, refuse_idling, transition

MAX_STATES = 50_000
MAX_DEPTH = 150  # periods; the recursion takes a few Python frames for each

_power_flow = lru_cache(maxsize=1)(open_physics)


class Values:
    """The values J and Q, if every period takes the best of the actions that ``options`` offers."""

    def __init__(self, options: Callable[[Observation], Iterable[Action]]) -> None:
        self.options = options
        self.known: dict[object, float] = {}

    def j(self, obs: Observation) -> float:
        """The expected loss from an observation on."""
        if obs.repaired.all():
            return 0.0
        parts = (*vars(obs.state).values(), obs.repair, np.sign(obs.opens - obs.period))
        key = (obs.model, obs.physics, *(np.asarray(part).tobytes() for part in parts))
        if key not in self.known:
            refuse_idling(obs)
            if len(self.known) > MAX_STATES or obs.period > MAX_DEPTH:
                raise ValueError(
                    f"over {MAX_STATES:,} states or {MAX_DEPTH} periods: too large to solve exactly"
                )
            self.known[key] = min(self.q(obs, action) for action in self.options(obs))
        return self.known[key]

    def q(self, obs: Observation, action: Action) -> float:
        """The expected loss of taking an action first."""
        state, loss = _period(obs, action)
        return loss + sum(chance * self.j(after) for chance, after in _outcomes(obs, state))


def optimal_loss(case: Case, physics: str = "islands") -> float:
    """J*: the least expected loss of any policy that chooses from ``all_actions``."""
    return _mean_at_start(Values(all_actions).j, case, physics)


def expected_loss(case: Case, policy: Policy, physics: str = "islands") -> float:
    """J^π of a policy that keeps no memory."""
    return _mean_at_start(Values(lambda obs: [policy(obs)]).j, case, physics)


def exact_q_values(case: Case, base: Policy | None = None, physics: str = "islands") -> dict[str, float]:
    """Each first action's expected loss when ``base`` follows it, or else the optimal policy."""
    values, starts = Values(all_actions if base is None else lambda obs: [base(obs)]), _starts(case, physics)
    actions = all_actions(starts[0][1])
    return {str(action): sum(chance * values.q(obs, action) for chance, obs in starts) for action in actions}


def exact_rollout(base: Policy, physics: str | None = None) -> Policy:
    """Rollout over all actions, with exact Q-values. By default it foresees the physics of its run."""
    require_physics(physics)
    values = Values(lambda obs: [base(obs)])

    def exact_rollout(obs: Observation) -> Action:
        obs = replace(obs, physics=physics or obs.physics)
        return min([base(obs), *all_actions(obs)], key=lambda action: values.q(obs, action))

    return exact_rollout


def all_actions(obs: Observation) -> Iterator[Action]:
    """Every joint order that keeps some crew at work, or waits for a road or a shift.

    Mobile units move only at events.
    """
    crews, faults, names = obs.free_crews, obs.open_faults, obs.model.names
    units = np.flatnonzero(obs.parked & obs.event)
    sites = range(obs.model.depots, len(names["site"]))
    moves = [[None, *(names["site"][site] for site in sites if site != obs.state.unit_at[u])] for u in units]
    if (len(faults) + 1) ** len(crews) * prod(map(len, moves)) > MAX_STATES:
        raise ValueError(f"over {MAX_STATES:,} actions: too large to solve exactly")
    may_wait = not (crews and faults) or obs.busy.any() or obs.period < end_of_waiting(obs)
    for targets in product([*faults, None], repeat=len(crews)):
        jobs = {crew: fault for crew, fault in zip(crews, targets, strict=True) if fault}
        if len(set(jobs.values())) == len(jobs) and (jobs or may_wait):
            for goals in product(*moves):
                yield Action(
                    jobs, {names["unit"][u]: bus for u, bus in zip(units, goals, strict=True) if bus}
                )


def _period(obs: Observation, action: Action) -> tuple[State, float]:
    """The next state, and the period's loss."""
    if obs.physics == "islands":
        return transition(obs, action)
    state = depart(obs, action)
    now = conditions(obs, state, action, ~obs.repaired)
    step = Step(action, state, now, _power_flow("distflow", obs.model.grid)(now), obs.event, 0.0)
    return elapse(obs.model, state, step.dispatch.store_kw), step.loss(obs.model.grid)


def _outcomes(obs: Observation, state: State) -> Iterator[tuple[float, Observation]]:
    """Every observation that can follow ``obs`` in the next ``state``, with its probability."""
    model, t, mean = obs.model, state.period, forecast(obs.model)
    repairs = [[(1.0, time)] for time in obs.repair]
    for f in np.flatnonzero((model.learned(state) <= t) & (obs.repair == 0)):
        repairs[f] = [(p, model.repair_least[f] + k) for k, p in enumerate(model.repair_odds[f])]
    roads = [[(1.0, period)] for period in obs.opens]
    for k, (first, last) in enumerate(model.opens_range.tolist()):
        if obs.opens[k] == NEVER and t >= first:  # each of the remaining periods is equally likely
            roads[k] = [(1 / (last - t + 1), t), (1 - 1 / (last - t + 1), NEVER)]
    for outcome in product(*repairs, *roads):
        if chance := prod(float(p) for p, _ in outcome):
            repair, opens = np.split(np.array([value for _, value in outcome], np.int64), [len(repairs)])
            yield chance, reveal(model, state, replace(mean, repair=repair, opens=opens), physics=obs.physics)


def _starts(case: Case, physics: str) -> list[tuple[float, Observation]]:
    """The possible first observations. There are several only if a closed road may be open in period 0."""
    require_physics(physics or "")
    if any(fault.discovered for fault in case.faults):
        raise ValueError("exact values need every fault to be known from period 0")
    model = build_model(case)
    all_closed = replace(forecast(model), opens=np.full(len(model.closures), NEVER))
    return list(_outcomes(reveal(model, model.start, all_closed, physics=physics), model.start))


def _mean_at_start(value: Callable[[Observation], float], case: Case, physics: str) -> float:
    return sum(chance * value(obs) for chance, obs in _starts(case, physics))
