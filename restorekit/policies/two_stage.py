"""Two-stage stochastic programming: fix every route at the start, and dispatch power as things turn out."""

from dataclasses import dataclass, field, replace
from time import perf_counter

from restorekit.case.checks.arguments import require_policy, require_positive, require_whole
from restorekit.case.limits import MAX_SCENARIOS
from restorekit.mip.problem import Routes, TooLarge, whole_problem
from restorekit.mip.program import require_room
from restorekit.mip.stochastic import sampled, solve_two_stage
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rehearsal import NO_SOLUTION, asked_once, fall_back, follow, give_up, rehearse
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.solvers.choice import require_solver


@dataclass(frozen=True)
class TwoStage:
    """Two-stage stochastic programming, the paper's benchmark that plans all routes once.

    It chooses the routes with the least mean loss over sampled scenarios, and never changes them.
    A fault that is found later goes to the first crew that finishes its route.

    Parameters
    ----------
    scenarios : int
        The number of sampled scenarios of repair times, sun, load and road openings.
    solver : str
        "highs", "glpk", or any other solver that Pyomo can find.
    time_limit : float
        The most seconds for the plan, including the time to build the models.
    seed : int
        Fixes the scenarios. The truth has its own seed, in ``simulate``.
    base : policy
        Gives the solver its starting routes. It runs the restoration if the solver finds no plan.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.TwoStage(scenarios=3), physics="islands")
    >>> result.repairs.fault.tolist(), result.decisions.status[0]
    (['F1', 'F2', 'F3'], 'optimal')
    """

    scenarios: int = 10
    solver: str | None = "highs"
    time_limit: float = 60
    seed: int = 0
    base: Policy = field(default=Priority(), repr=False)

    def __post_init__(self) -> None:
        require_whole("scenarios", self.scenarios, 1, MAX_SCENARIOS)
        require_whole("seed", self.seed, 0)
        require_positive("time_limit", self.time_limit)
        require_solver(self.solver)
        require_policy("base", self.base)

    def __call__(self, obs: Observation) -> Action:
        base = asked_once(self.base, obs)
        if "two-stage" not in obs.memory:
            if obs.repaired.all():  # the first fault has not been found yet
                return Action()
            obs.memory["two-stage"] = self._plan(obs, base)
        planned, routes, notes = obs.memory["two-stage"]
        action = fall_back(obs, base) if routes is None else follow(obs, routes, base)
        if planned == obs.period:
            return replace(action, notes=notes)
        return action if routes is None else replace(action, notes={})  # a late fault is no fallback

    def _plan(self, obs: Observation, base: Policy) -> tuple[int, Routes | None, dict]:
        """The period of the plan, its routes (None if there are none) and its notes."""
        deadline = perf_counter() + self.time_limit
        futures = obs.scenarios(self.scenarios, self.seed, stratified=True)
        problem = replace(whole_problem(obs.model, obs.state, futures), deadline=deadline)
        try:
            require_room(sampled(problem, problem.end))
            _, start = rehearse(obs, base, obs.forecast(), deadline - self.time_limit / 2)
            solution, whole = solve_two_stage(problem, start, self.solver, self.seed)
        except (TimeoutError, TooLarge) as error:
            give_up("TwoStage", error, "throughout")
            solution, whole = NO_SOLUTION, False
        found, covers = solution.objective is not None, "all routes" if whole else "a pool of routes"
        notes = solution.notes | {"bound_covers": covers, "fallback": not found}
        return obs.period, solution.routes if found else None, notes
