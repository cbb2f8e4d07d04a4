"""Plan search: keep a route for every crew and unit, improve the routes at each event, and follow them."""

from dataclasses import KW_ONLY, dataclass, replace
from itertools import compress
from math import ceil, inf

from restorekit.case.checks.arguments import require_physics, require_whole
from restorekit.case.limits import MAX_PERIODS, MAX_SCENARIOS
from restorekit.policies.fixed_routes import FixedRoutes
from restorekit.policies.foresight import excess_under
from restorekit.policies.plan_search.plans import first_plan, improve, is_small_and_certain, limits_bind
from restorekit.policies.rollout.futures import outage_ends
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import NEVER
from restorekit.sim.storage import deadline_orders
from restorekit.sim.transition import Idling, Period, play

# Start with many short annealing runs at high temperature, on few scenarios. Then refine the best plans
# with fewer runs at lower temperature, on more scenarios. Each round is given as (number of plans, share
# of the scenarios, share of the evaluations, first temperature as a share of the loss).
ROUNDS = ((16, 1 / 12, 0.76, 0.01), (8, 1 / 4, 0.18, 0.002), (2, 1, 0.06, 0.0005))
FULL_BUDGET_FAULTS = 36  # with fewer faults left, the budget falls with the square of their number
MANY_FAULTS = 100  # with more faults left, the budget falls so that the time stays about the same
SWEPT_FAULTS = 8  # with more faults left, the budget for plans that need the power flow falls further
CHECKS = 4  # the scenarios, besides the forecast, in which the simulator checks a new plan


@dataclass(frozen=True)
class PlanSearch:
    """A policy that searches for whole routes by simulated annealing, and searches again at each event.

    The first plan is the one that ``Priority()`` would follow. The search prices plans approximately,
    so the simulator checks each new plan. The previous plan is kept if it loses less in the forecast and
    in each of a few scenarios. Without uncertainty, the policy therefore never loses more than
    ``Priority()`` under island physics.

    Parameters
    ----------
    seed : int
        Fixes the scenarios and the search. The result is the same on any number of cores.
    evaluations : int
        The most plans that are tried at the start, and when a fault is found. At other events, at most
        a sixth of this number is tried.
    scenarios : int
        The number of scenarios on which the search judges a plan.
    physics : {"distflow", "islands"}, optional
        The physics of the search. By default it is the physics of the run.

    Examples
    --------
    >>> import restorekit as rk
    >>> rk.simulate(rk.load_case("tiny"), rk.PlanSearch(), physics="islands").economic_loss
    38800.0
    """

    seed: int = 0
    evaluations: int = 200_000
    scenarios: int = 48
    _: KW_ONLY
    physics: str | None = None

    def __post_init__(self) -> None:
        require_whole("seed", self.seed, 0)
        require_whole("evaluations", self.evaluations, 0, 10**8)
        require_whole("scenarios", self.scenarios, 1, MAX_SCENARIOS)
        require_physics(self.physics)

    def __repr__(self) -> str:
        settings = f"seed={self.seed}, evaluations={self.evaluations}, scenarios={self.scenarios}"
        foresight = f", physics={self.physics!r}" if self.physics else ""
        return f"PlanSearch({settings}{foresight})"

    def warm_up(self, obs: Observation) -> None:
        """Load or compile the search now, so that this does not count as time of the first decision."""
        crews, units = obs.model.names["crew"], obs.model.names["unit"]
        idle = FixedRoutes(dict.fromkeys(crews, ()), dict.fromkeys(units, ()))
        improve(obs, [_what_is_left(obs, idle)], obs.scenarios(1), 0, 0.0, 0, self.physics or obs.physics)

    def __call__(self, obs: Observation) -> Action:
        if obs.repaired.all():
            return Action()
        known = "plan" in obs.memory
        plan = _what_is_left(obs, obs.memory["plan"]) if known else first_plan(obs, obs.forecast())
        action = _first_step(obs, plan)
        if obs.changed or obs.news or not known:
            plan, action = self._replan(obs, plan, afresh=obs.found or not known)
        obs.memory["plan"] = plan
        return action

    def _replan(self, obs: Observation, old: FixedRoutes, afresh: bool) -> tuple[FixedRoutes, Action]:
        """The plan to follow from now on, and its orders for this period."""
        new, expected = self._search(obs, old, afresh)
        new_orders, old_orders, forecast = _first_step(obs, new), _first_step(obs, old), obs.forecast()
        if len(obs.state.energy) and (periods := _simulate(obs, new, new_orders, forecast, "islands")):
            new_orders = replace(new_orders, spend_by=deadline_orders(obs, outage_ends(periods)))

        def loss(plan: FixedRoutes, orders: Action, scenario: Scenario) -> float:
            periods = _simulate(obs, plan, orders, scenario, self.physics or obs.physics)
            return sum(period.loss for period in periods) if periods else inf

        if new != old or new_orders.spend_by:
            sample, old_losses = obs.scenarios(CHECKS, self.seed, stratified=True), []
            for scenario in [forecast, *(sample[i] for i in range(0 if sample.certain else CHECKS))]:
                old_losses.append(loss(old, old_orders, scenario))
                if loss(new, new_orders, scenario) <= old_losses[-1] + 1e-6:
                    break
            else:
                return old, replace(old_orders, notes={"expected_loss": sum(old_losses) / len(old_losses)})
        return new, replace(new_orders, notes={"expected_loss": expected})

    def _search(self, obs: Observation, plan: FixedRoutes, afresh: bool) -> tuple[FixedRoutes, float]:
        """Search with island physics, which is fast. Use the power flow if limits add loss to a plan."""
        if (self.physics or obs.physics) == "islands":
            return self._anneal(obs, [plan], afresh, "islands")
        starts, sample = [plan], obs.scenarios(2, self.seed, stratified=True)
        if afresh or not limits_bind(obs, plan, sample):
            found, loss = self._anneal(obs, starts, afresh, "islands")
            if not limits_bind(obs, found, sample):
                return found, loss
            starts = [first_plan(obs, obs.forecast(), "distflow"), found, plan]
        return self._anneal(obs, starts, afresh, "distflow")

    def _anneal(
        self, obs: Observation, starts: list[FixedRoutes], afresh: bool, physics: str
    ) -> tuple[FixedRoutes, float]:
        """Run the rounds of the search. The last of the ``starts`` is the current plan."""
        left = int((~obs.repaired).sum())
        budget = self.evaluations * min((left / FULL_BUDGET_FAULTS) ** 2, 1.0, MANY_FAULTS / left)
        if is_small_and_certain(obs, obs.scenarios(2, self.seed, stratified=True)):
            budget *= 4
        if not afresh:  # one event changes only a small part of long routes
            budget /= max(6, left / len(obs.case.crews) / 2)
        if physics == "distflow":
            budget *= min(1, SWEPT_FAULTS / left) ** 3
        plans = (starts * ROUNDS[0][0])[: ROUNDS[0][0] if afresh else 3]
        for count, scenarios, evaluations, heat in ROUNDS:
            futures = obs.scenarios(ceil(self.scenarios * scenarios), self.seed, stratified=True)
            plans = [*plans[: count - 1], starts[-1]]  # the current plan takes part in every round
            ranked = improve(obs, plans, futures, int(budget * evaluations), heat, self.seed, physics)
            plans = [found for found, _ in ranked]
        return ranked[0]


def _first_step(obs: Observation, plan: FixedRoutes) -> Action:
    """The orders that a plan gives now. The plan must hold no job or trip that has begun."""
    return plan(replace(obs, memory={}))


def _simulate(
    obs: Observation, plan: FixedRoutes, first: Action, scenario: Scenario, physics: str
) -> list[Period]:
    """Play a plan in the simulator, with the orders ``first``. The list is empty if it cannot finish."""
    obs = replace(obs, memory={})
    plan(obs)  # the routes note in the memory which trips begin now
    try:
        return list(play(obs, plan, scenario, first, excess_under(physics, obs.model)))
    except Idling:
        return []


def _what_is_left(obs: Observation, plan: FixedRoutes) -> FixedRoutes:
    """Remove the jobs and trips that have begun, and add each new fault to the end of the shortest route.

    The faults of a crew whose last shift has ended count as new. Crews that will stay are preferred.
    """
    waiting, model = obs.open_faults, obs.model
    gone = set(compress(model.names["crew"], model.on_duty_from(obs.period) >= NEVER))
    leaving = set(compress(model.names["crew"], model.on_duty_from(MAX_PERIODS) >= NEVER))
    crews = {
        crew: [fault for fault in route if fault in waiting and crew not in gone]
        for crew, route in plan.crews.items()
    }
    planned = {fault for route in crews.values() for fault in route}
    for fault in waiting:
        if fault not in planned:
            crews[min(crews, key=lambda crew: (crew in gone, crew in leaving, len(crews[crew])))].append(
                fault
            )
    at = [obs.model.names["site"][site] for site in obs.state.unit_at]
    units = {
        unit: legs[1:] if legs and legs[0][1] == site else legs
        for (unit, legs), site in zip(plan.units.items(), at, strict=True)
    }
    return FixedRoutes(crews, units)
