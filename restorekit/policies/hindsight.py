"""The best schedule found with perfect information: a benchmark for any online policy."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.policies.fixed_routes import FixedRoutes
from restorekit.policies.foresight import excess_under
from restorekit.policies.plan_search.plans import first_plan, improve, limits_bind
from restorekit.policies.plan_search.policy import SWEPT_FAULTS, PlanSearch
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.model import Model
from restorekit.sim.observation import Observation, reveal
from restorekit.sim.restoration import simulate
from restorekit.sim.result import Result
from restorekit.sim.scenarios import Scenario, truth
from restorekit.sim.transition import Idling

ROUNDS = ((16, 0.8, 0.015), (8, 0.2, 0.001))  # plans, share of the evaluations, first temperature
FULL_BUDGET_FAULTS = 20  # with fewer faults, the budget falls with the square of their number
MANY_FAULTS = 24  # with more faults, the budget falls because each evaluation takes longer
FINALISTS = 2  # schedules that are played under the run's own physics

loss = attrgetter("economic_loss")


def hindsight(
    case: Case,
    seed: int = 0,
    physics: str = "distflow",
    evaluations: int = 3_000_000,
    bound_seconds: float = 10,
) -> Result:
    """Find a good schedule with knowledge of the true repair times, faults and weather.

    Crews must still wait until a fault is discovered. The search is a heuristic, but its schedule never
    loses more than ``Priority()``, ``Rollout()`` or ``PlanSearch()``.

    Parameters
    ----------
    case : Case
        The network, the storm and the fleet.
    seed : int
        Fixes the truth, as in ``simulate``.
    physics : {"distflow", "islands"}
        The physics of the run.
    evaluations : int
        The most plans that the search tries.
    bound_seconds : float
        The time in which the mixed-integer program tries to prove a lower bound. 0 skips the proof.

    Returns
    -------
    Result
        The best run that was found. No schedule loses less than its ``lower_bound``. Its ``optimal``
        is true only if the loss equals that bound.

    Examples
    --------
    >>> import restorekit as rk
    >>> best = rk.hindsight(rk.load_case("tiny"), physics="islands")
    >>> best.economic_loss, best.optimal
    (38800.0, True)
    """
    require_whole("evaluations", evaluations, 0, 10**9)
    best = simulate(case, Priority(), seed, physics)
    model, true, bound = best.model, truth(best.model, seed), None
    plans = _search(reveal(model, model.start, true), true, evaluations, seed, physics)
    drafts = [run for plan in plans for run in _played(case, plan, seed)]
    if bound_seconds:
        from restorekit.mip.bound import lower_bound

        known = min([best, *drafts], key=loss)
        bulk = int((known.periods.loss.cumsum() < 0.999 * loss(known)).sum()) + 1
        bound, routes = lower_bound(model, true, loss(known), bound_seconds, bulk=bulk)
        if routes:
            drafts += _played(case, FixedRoutes(**routes), seed)
    best = replace(_best_of(drafts, best), lower_bound=bound)
    if best.steps and not best.optimal:
        rollout = Rollout(scenarios=1) if _certain(model) else Rollout()  # equal, but faster
        online = [simulate(case, policy, seed, physics) for policy in (rollout, PlanSearch())]
        best = _best_of(online, min(best, *online, key=loss))
    return replace(best, policy="hindsight", lower_bound=bound)


def _search(obs: Observation, true: Scenario, evaluations: int, seed: int, physics: str) -> list[FixedRoutes]:
    """Good plans, all different. Search by islands, and again with the power flow if the limits bind."""
    if not (faults := int((~obs.repaired).sum())):
        return []

    def anneal(starts: list[FixedRoutes], budget: float, physics: str) -> list[FixedRoutes]:
        plans = starts * ROUNDS[0][0]
        for count, share, heat in ROUNDS:
            ranked = improve(obs, plans[:count], true[None], int(budget * share), heat, seed, physics)
            plans = [plan for plan, _ in ranked]
        return plans

    budget = evaluations * min((faults / FULL_BUDGET_FAULTS) ** 2, 1, MANY_FAULTS / faults)
    plans = anneal([first_plan(obs, true)], budget, "islands")
    if physics == "distflow" and limits_bind(obs, plans[0], true[None]):
        budget *= min(1, SWEPT_FAULTS / faults) ** 3 / 10
        plans = anneal([first_plan(obs, true, physics), plans[0]], budget, physics)
    return [plan for k, plan in enumerate(plans) if plan not in plans[:k]]


def _played(case: Case, plan: FixedRoutes, seed: int) -> list[Result]:
    """The run of a plan under island physics. There is none if a route outlasts its crew's last shift."""
    try:
        return [simulate(case, plan, seed, "islands")]
    except Idling:
        return []


def _certain(model: Model) -> bool:
    """Whether all of a planner's scenarios are the same."""
    repairs, roads = any(len(odds) > 1 for odds in model.repair_odds), np.diff(model.opens_range).any()
    return not (model.case.load_error or model.case.sun_error or repairs or roads)


def _best_of(runs: list[Result], best: Result) -> Result:
    """The ``best`` run so far, unless the routes of another run lose less with optimal use of storage."""
    excess, drafts = excess_under(best.physics, best.model), [_with_best_storage(run) for run in runs]

    def estimate(draft: Result) -> float:
        rates = [excess(step.conditions) for step in draft.steps] if excess else []
        return loss(draft) + sum(rates) * draft.case.hours

    for draft in sorted(drafts, key=estimate)[:FINALISTS]:
        if loss(draft) < loss(best) - 1e-6:  # limits only add to the loss
            best = min(best, draft.replay(best.physics), key=loss)
    return best


def _with_best_storage(run: Result) -> Result:
    """The same routes under island physics, with the best storage set-points for the whole run."""
    if not run.model.names["store"]:
        return run
    from restorekit.mip.storage import best_setpoints

    setpoints = best_setpoints(run.model, [step.conditions for step in run.steps])
    steps = [
        replace(step, action=replace(step.action, storage=kw))
        for step, kw in zip(run.steps, setpoints, strict=True)
    ]
    return replace(run, steps=tuple(steps)).replay("islands")
