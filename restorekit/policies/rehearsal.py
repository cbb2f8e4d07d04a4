"""For MPC and TwoStage: following a solver's routes, simulating a plan, and the base policy as fallback."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress, islice

from restorekit.case.errors import warn
from restorekit.case.limits import MAX_PERIODS
from restorekit.mip.problem import Routes, TooLarge, in_time
from restorekit.mip.program import Solution
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import NEVER
from restorekit.sim.storage import live_islands
from restorekit.sim.transition import Excess, depart, play

NO_SOLUTION = Solution("time limit", None, None, None, 0.0)


@dataclass(frozen=True)
class Plan:
    """Orders for the periods before ``end``. ``storage`` holds each store's kW, by period."""

    routes: Routes
    storage: Mapping[int, Mapping[str, float]]
    end: int

    def act(self, obs: Observation, base: Policy) -> Action:
        """The plan's orders. After the plan has ended, the orders of the ``base`` policy."""
        if obs.period >= self.end:
            return fall_back(obs, base)
        action = follow(obs, self.routes, base)
        return replace(action, storage=_setpoints(obs, action, self.storage.get(obs.period, {})))


def follow(obs: Observation, routes: Routes, base: Policy) -> Action:
    """The orders that ``routes`` give now.

    For crews at the end of their routes, the ``base`` policy chooses among the faults that are not
    reserved. A route reserves its faults until its crew has left for good. If every crew will leave for
    good, nothing is reserved, because an idle crew could mean that some fault is never repaired.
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
    if obs.model.on_duty_from(MAX_PERIODS).min(initial=NEVER) < NEVER:
        for crew in compress(names["crew"], obs.model.on_duty_from(obs.period) < NEVER):
            reserved = [names["fault"].index(fault) for fault in ahead.get(crew, ())]
            state.arrive[reserved] = NEVER - 1  # the base policy sees them as taken
    rest = replace(obs, state=state)
    extra = base(rest).crews if rest.free_crews and rest.open_faults else {}
    return Action({**crews, **extra}, units, notes={"fallback": True} if extra else {})


def fall_back(obs: Observation, base: Policy) -> Action:
    """The base policy's action, noted as a fallback if it orders anything."""
    action = base(obs)
    return replace(action, notes={"fallback": True} if action.crews or action.units else {})


def asked_once(base: Policy, obs: Observation) -> Policy:
    """The base policy, but it remembers its answer to ``obs``, which is slow when many crews are free."""
    answer = cache(lambda: base(obs))
    return lambda seen: answer() if seen.state is obs.state else base(seen)


def give_up(policy: str, error: Exception, then: str) -> None:
    """Say that a model could not be built, and why."""
    why = error if isinstance(error, TooLarge) else "building it would take longer than time_limit allows"
    warn(f"{policy} built no model, so its base policy decides {then}: {why}")


def rehearse(
    obs: Observation,
    policy: Policy,
    future: Scenario,
    deadline: float,
    end: int = MAX_PERIODS,
    excess: Excess | None = None,
) -> tuple[float, Routes]:
    """What a policy would lose before period ``end`` if ``future`` came true, and its routes."""
    loss, names = 0.0, obs.model.names
    routes: Routes = {"crews": {c: [] for c in names["crew"]}, "units": {u: [] for u in names["unit"]}}
    periods = islice(play(obs, policy, future, excess=excess), end - obs.period)
    for period in in_time(periods, deadline):
        for crew, fault in period.action.crews.items():
            routes["crews"][crew].append(fault)
        for unit, site in period.action.units.items():
            routes["units"][unit].append((period.obs.period, site))
        loss += period.loss
    return loss, routes


def _setpoints(obs: Observation, action: Action, planned: Mapping[str, float]) -> dict[str, float]:
    """The plan's set-points for stores in islands that lack power. The rest follow their rule."""
    grid, state = obs.model.grid, depart(obs, action)
    islands, buses = live_islands(obs, state), grid.store_buses(obs.model.unit_buses(state))
    return {
        store: max(planned[store], 0.0)
        for store, bus in zip(obs.model.names["store"], buses, strict=True)
        if store in planned and bus >= 0 and islands.surplus(islands.of[grid.zone[bus]]) < -1e-6
    }
