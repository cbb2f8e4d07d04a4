"""The best schedule found with perfect information: a yardstick for any online policy."""

from dataclasses import replace

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.policies.plan_search.plans import first_plan, improve
from restorekit.policies.priority.policy import Priority
from restorekit.sim.observation import reveal
from restorekit.sim.restoration import simulate
from restorekit.sim.result import Result
from restorekit.sim.scenarios import truth
from restorekit.sim.state import initial_state

ROUNDS = ((16, 0.8, 0.015), (8, 0.2, 0.001))  # plans, share of the evaluations, first temperature


def hindsight(
    case: Case,
    seed: int = 0,
    physics: str = "distflow",
    evaluations: int = 3_000_000,
    bound_seconds: float = 10,
) -> Result:
    """Plan with the true repair times, faults and weather of the storm that ``seed`` fixes.

    Crews still wait for a fault's discovery. The search is a heuristic, so the result's
    ``lower_bound`` holds what the MIP could prove in ``bound_seconds`` (0 skips it), and its
    ``optimal`` is true only if that bound meets the loss.
    """
    require_whole("evaluations", evaluations, 0, 10**9)
    best = simulate(case, Priority(), seed, "islands")
    model, true = best.model, truth(best.model, seed)
    if case.faults:
        obs = reveal(model, initial_state(model), true)
        budget = min(evaluations, evaluations * len(case.faults) ** 2 // 400)
        plans = [first_plan(obs, true)] * ROUNDS[0][0]
        for count, share, heat in ROUNDS:
            ranked = improve(obs, plans[:count], true[None], int(budget * share), heat, seed)
            plans = [plan for plan, _ in ranked]
        # The search leaves batteries out, so the simulator has the last word.
        runs = [simulate(case, plan, seed, "islands") for plan in plans]
        best = min([*runs, best], key=lambda run: run.economic_loss)
    bound = None
    if bound_seconds:
        from restorekit.mip.bound import lower_bound

        bound = lower_bound(model, true, best.economic_loss, bound_seconds)
    return replace(
        best if physics == "islands" else best.replay(physics), policy="hindsight", lower_bound=bound
    )
