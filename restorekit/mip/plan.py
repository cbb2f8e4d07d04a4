"""Carry out a solver's routes, and write a policy's choices down as routes for a solver to start from."""

from dataclasses import replace

from restorekit.mip.problem import Routes
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.state import NEVER
from restorekit.sim.transition import depart, transition


def follow(obs: Observation, routes: Routes, base: Policy) -> tuple[Action, bool]:
    """The orders that ``routes`` give now, and whether the ``base`` policy had to add any.

    It adds them for crews at the end of their routes, from the faults that are on no route.
    """
    names, waiting = obs.model.names, set(obs.open_faults)
    ahead = {crew: [f for f in route if f in waiting] for crew, route in routes["crews"].items()}
    crews = {crew: ahead[crew][0] for crew in obs.free_crews if ahead.get(crew)}
    units = {}
    for u, unit in enumerate(names["unit"]):
        due = [site for t, site in routes["units"].get(unit, ()) if t <= obs.period]
        if due and obs.parked[u] and due[-1] != names["site"][obs.state.unit_at[u]]:
            units[unit] = due[-1]
    state = depart(obs, Action(crews))
    for fault in (fault for route in ahead.values() for fault in route):
        state.arrive[names["fault"].index(fault)] = NEVER - 1  # as good as taken
    rest = replace(obs, state=state)
    extra = base(rest).crews if rest.free_crews and rest.open_faults else {}
    return Action({**crews, **extra}, units), bool(extra)


def rehearse(obs: Observation, policy: Policy, end: int) -> Routes:
    """What a policy would do before period ``end`` if the mean forecast came true."""
    future, names = obs.forecast(), obs.model.names
    routes: Routes = {"crews": {c: [] for c in names["crew"]}, "units": {u: [] for u in names["unit"]}}
    obs = replace(obs, memory={})
    while obs.period < end and not obs.repaired.all():
        action = policy(obs)
        for crew, fault in action.crews.items():
            routes["crews"][crew].append(fault)
        for unit, site in action.units.items():
            routes["units"][unit].append((obs.period, site))
        obs = reveal(obs.model, transition(obs, action)[0], future, memory=obs.memory)
    return routes


def fall_back(obs: Observation, base: Policy, notes: dict) -> Action:
    """The base policy's action, counted as a fallback if there was anything to decide."""
    action = base(obs)
    return replace(action, notes=notes | {"fallback": True} if notes or action.crews or action.units else {})


def require_base(base: object) -> None:
    """Raise a TypeError unless ``base`` is a policy."""
    if not callable(base) or isinstance(base, type):
        raise TypeError(f"base must be a policy, such as Priority('efficiency'), not {base!r}")
