"""Exact dynamic programming for tiny cases, where every future can be listed.

Repair times are whole numbers with the probabilities of the case. Load and sun follow their forecasts,
and stores follow the storage rule. With ``physics="distflow"``, each period is priced by the optimal
power flow, as in a run. Let J be the expected loss from a state on:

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
from restorekit.sim.state import State
from restorekit.sim.step import Step
from restorekit.sim.transition import conditions, depart, elapse, refuse_idling, transition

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
        parts = (*vars(obs.state).values(), obs.repair)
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
        arrived, mean = (state.arrive <= state.period) & (obs.repair == 0), forecast(obs.model)
        for chance, repair in _repair_times(obs, np.flatnonzero(arrived)):
            future = replace(mean, repair=repair)
            loss += chance * self.j(reveal(obs.model, state, future, physics=obs.physics))
        return loss


def optimal_loss(case: Case, physics: str = "islands") -> float:
    """J*: the least expected loss of any policy that chooses from ``all_actions``."""
    return Values(all_actions).j(_start(case, physics))


def expected_loss(case: Case, policy: Policy, physics: str = "islands") -> float:
    """J^π of a policy that keeps no memory."""
    return Values(lambda obs: [policy(obs)]).j(_start(case, physics))


def exact_q_values(case: Case, base: Policy | None = None, physics: str = "islands") -> dict[str, float]:
    """Each first action's expected loss when ``base`` follows it, or else the optimal policy."""
    values, obs = Values(all_actions if base is None else lambda obs: [base(obs)]), _start(case, physics)
    return {str(action): values.q(obs, action) for action in all_actions(obs)}


def exact_rollout(base: Policy, physics: str | None = None) -> Policy:
    """Rollout over all actions, with exact Q-values. By default it foresees the physics of its run."""
    require_physics(physics)
    values = Values(lambda obs: [base(obs)])

    def exact_rollout(obs: Observation) -> Action:
        obs = replace(obs, physics=physics or obs.physics)
        return min([base(obs), *all_actions(obs)], key=lambda action: values.q(obs, action))

    return exact_rollout


def all_actions(obs: Observation) -> Iterator[Action]:
    """Every joint order that keeps some crew at work. Mobile units move only at events."""
    crews, faults, names = obs.free_crews, obs.open_faults, obs.model.names
    units = np.flatnonzero(obs.parked & obs.event)
    sites = range(obs.model.depots, len(names["site"]))
    moves = [[None, *(names["site"][site] for site in sites if site != obs.state.unit_at[u])] for u in units]
    if (len(faults) + 1) ** len(crews) * prod(map(len, moves)) > MAX_STATES:
        raise ValueError(f"over {MAX_STATES:,} actions: too large to solve exactly")
    for targets in product([*faults, None], repeat=len(crews)):
        jobs = {crew: fault for crew, fault in zip(crews, targets, strict=True) if fault}
        if len(set(jobs.values())) == len(jobs) and (jobs or not faults or not obs.free.all()):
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


def _repair_times(obs: Observation, faults: Iterable[int]) -> Iterator[tuple[float, np.ndarray]]:
    """Every way that the repair times of some faults can turn out, with its probability."""
    odds = {f: list(enumerate(obs.model.repair_odds[f], obs.case.faults[f].repair_min)) for f in faults}
    for outcome in product(*odds.values()):
        repair = obs.repair.copy()
        repair[list(odds)] = [time for time, _ in outcome]
        yield prod(float(chance) for _, chance in outcome), repair


def _start(case: Case, physics: str) -> Observation:
    require_physics(physics or "")
    if any(fault.discovered for fault in case.faults):
        raise ValueError("exact values need every fault to be known from period 0")
    model = build_model(case)
    return reveal(model, model.start, forecast(model), physics=physics)
