"""The transition s_{t+1} = f(s_t, a_t, ξ_t), and the one loop that plays a policy through a scenario.

The transition has two halves. First the orders are given (``depart``), then the period passes
(``elapse``). A crew that leaves in period t with travel time T and repair time R arrives at t+T.
From t+T+R the line carries power and the crew is free. A mobile unit that leaves in period t
supplies power from t+T.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from math import isnan
from numbers import Real
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.islands import Islands, lost_value, pool
from restorekit.grid.period import Conditions
from restorekit.sim.action import Action, require_action
from restorekit.sim.model import Model
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import NEVER, State
from restorekit.sim.storage import energy_after, setpoints

# The loss that voltage and line limits add to the loss of island physics, in dollars an hour.
Excess = Callable[[Conditions], float]


class Idling(RuntimeError):
    """A policy has stopped sending crews, so its run would never end."""


class Period(NamedTuple):
    """One period of a simulated future."""

    obs: Observation  # at its start
    action: Action
    state: State  # just after the orders
    conditions: Conditions
    islands: Islands  # their supply includes the storage
    loss: float  # dollars
    after: Observation  # at the start of the next period


def depart(obs: Observation, action: Action) -> State:
    """The state just after the orders are given. An order that cannot be carried out is a ValueError."""
    require_action(action)
    model, state, now = obs.model, obs.state, obs.period
    crew_at, arrive, spend_by = state.crew_at.copy(), state.arrive.copy(), state.spend_by.copy()
    unit_at, unit_ready, held = state.unit_at.copy(), state.unit_ready.copy(), state.held.copy()
    for crew, fault in action.crews.items():
        c, f = _find(obs, "crew", crew), _find(obs, "fault", fault)
        _require(obs, obs.free[c], f"crew {crew!r} is {'still busy' if obs.busy[c] else 'off duty'}")
        _require(obs, arrive[f] == NEVER, f"fault {fault!r} already has a crew")
        arrive[f], crew_at[c] = now + obs.crew_trips(crew_at[c])[f], model.depots + f
    for unit, site in action.units.items():
        u, to = _find(obs, "unit", unit), _find(obs, "site", site)
        _require(obs, obs.parked[u], f"unit {unit!r} is on the road until period {unit_ready[u]}")
        if to != unit_at[u]:
            unit_ready[u], unit_at[u] = now + obs.unit_trips(unit_at[u])[to], to
    for unit, hold in action.hold.items():
        held[_find(obs, "unit", unit)] = hold
    for store, value in (*action.storage.items(), *action.spend_by.items()):
        _find(obs, "store", store)
        _require(
            obs, isinstance(value, Real) and not isnan(value), f"{value!r} for {store!r} is not a number"
        )
    for store, period in action.spend_by.items():
        spend_by[_find(obs, "store", store)] = min(max(period, 0), NEVER)
    return State(now, crew_at, arrive, unit_at, unit_ready, held, state.energy, spend_by)


def conditions(obs: Observation, state: State, action: Action, broken: Bools) -> Conditions:
    """The input of the power flow, in the ``state`` just after the orders."""
    return Conditions(broken, obs.load, obs.sun, obs.model.unit_buses(state), setpoints(obs, state, action))


def elapse(model: Model, state: State, store_kw: Floats) -> State:
    """The state one period later."""
    return replace(state, period=state.period + 1, energy=energy_after(model, state.energy, store_kw))


def transition(obs: Observation, action: Action, excess: Excess | None = None) -> tuple[State, float]:
    """Simulate one whole period as a planner does, under island physics.

    Parameters
    ----------
    obs, action
        The observation at the start of the period, and the orders.
    excess : callable, optional
        Adds the loss that voltage and line limits cause, for example ``Sweep(grid).excess``.

    Returns
    -------
    state : State
        The state at the start of the next period.
    loss : float
        The period's loss in dollars.
    """
    _, _, loss, state = _supply(obs, depart(obs, action), action, excess)
    return state, loss


def play(
    obs: Observation,
    policy: Policy,
    scenario: Scenario,
    first: Action | None = None,
    excess: Excess | None = None,
) -> Iterator[Period]:
    """Follow ``policy`` until the last known repair ends, as if ``scenario`` were true.

    If ``first`` is given, it replaces the policy's action in the first period. The policy works on a
    copy of the run's memory, so the real run is not changed. Every planner simulates with this loop.
    """
    start, obs = obs.period, replace(obs, memory=deepcopy(obs.memory))
    while not obs.repaired.all():
        action = first if first and obs.period == start else policy(obs)
        state = depart(obs, action)
        if not action.crews:
            refuse_idling(obs, since=start)
        now, islands, loss, next_state = _supply(obs, state, action, excess)
        after = reveal(obs.model, next_state, scenario, memory=obs.memory, physics=obs.physics)
        yield Period(obs, action, state, now, islands, loss, after)
        obs = after


def _supply(
    obs: Observation, state: State, action: Action, excess: Excess | None
) -> tuple[Conditions, Islands, float, State]:
    """Serve the loads for one period after the orders. The last two results are the loss and next state."""
    now = conditions(obs, state, action, ~obs.repaired)
    islands, store_kw = pool(obs.model.grid, now)
    loss = lost_value(islands) + (excess(now) if excess else 0.0)
    return now, islands, loss * obs.case.hours, elapse(obs.model, state, store_kw)


def end_of_waiting(obs: Observation, since: int = 0) -> int:
    """The last period that it can pay to wait for, if no crew is sent before it.

    By then all jobs have ended, all roads are open, and each crew that has a shift left has been on duty.
    """
    last_work = int((obs.state.arrive + obs.repair)[obs.taken].max(initial=since))
    periods = np.append(obs.model.on_duty_from(last_work), obs.model.opens_range[obs.closed, 1])
    return int(periods[periods < NEVER].max(initial=last_work))


def refuse_idling(obs: Observation, since: int = 0) -> None:
    """Stop a policy that has sent no crew for a day after period ``since``, although faults are open."""
    patience = max(96, 1440 // obs.case.period_minutes)
    if (
        obs.period <= since + patience
        or obs.taken.all()
        or obs.period <= end_of_waiting(obs, since) + patience
    ):
        return
    faults = ", ".join(obs.open_faults)
    if obs.model.on_duty_from(obs.period).min() >= NEVER:
        raise Idling(f"the last shift has ended, but the policy has sent no crew to {faults}; add a shift")
    raise Idling(
        f"the policy has left every crew idle for {patience} periods; "
        f"the run cannot end until it sends one to {faults}"
    )


def _find(obs: Observation, kind: str, name: str) -> int:
    names = obs.model.names[kind]
    if name not in names:
        _require(obs, False, f"no {kind} {name!r} is known; choose from {names}")
    return names.index(name)


def _require(obs: Observation, holds: object, cause: str) -> None:
    if not holds:
        raise ValueError(f"illegal action in period {obs.period}: {cause}")
