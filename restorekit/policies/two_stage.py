"""Two-stage stochastic programming: fix every route at the start, and dispatch power as things turn out."""

from dataclasses import dataclass, field, replace
from time import perf_counter

from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_PERIODS, MAX_SCENARIOS
from restorekit.mip.plan import fall_back, follow, rehearse, require_base
from restorekit.mip.problem import whole_problem
from restorekit.mip.program import require_seconds
from restorekit.mip.stochastic import solve_two_stage
from restorekit.policies.priority.policy import Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.solvers.choice import require_solver


@dataclass(frozen=True)
class TwoStage:
    """The paper's benchmark that plans once. A fault found later goes to the first crew to finish its route.

    Parameters
    ----------
    scenarios
        How many futures of repair time, sun and load the routes are chosen against.
    solver
        "highs", "glpk", or any solver that Pyomo knows.
    time_limit
        Seconds for the one plan, building the models included.
    seed
        Fixes the scenarios.
    base
        Gives the solver its start, and runs the restoration if the solver finds no plan in time.
    """

    scenarios: int = 10
    solver: str | None = "highs"
    time_limit: float = 60
    seed: int = 0
    base: Policy = field(default=Priority(), repr=False)

    def __post_init__(self) -> None:
        require_whole("scenarios", self.scenarios, 1, MAX_SCENARIOS)
        require_whole("seed", self.seed, 0)
        require_seconds(self.time_limit)
        require_solver(self.solver)
        require_base(self.base)

    def __call__(self, obs: Observation) -> Action:
        if "two-stage" not in obs.memory:
            if not obs.open_faults:
                return Action()
            obs.memory["two-stage"] = self._plan(obs)
        planned, routes, notes = obs.memory["two-stage"]
        notes = dict(notes) if planned == obs.period else {}
        if routes is None:
            return fall_back(obs, self.base, notes)
        return replace(follow(obs, routes, self.base)[0], notes=notes)

    def _plan(self, obs: Observation) -> tuple[int, dict | None, dict]:
        """The period of the plan, its routes (None if there are none) and its notes."""
        deadline = perf_counter() + self.time_limit
        problem = whole_problem(
            obs.model, obs.state, obs.scenarios(self.scenarios, self.seed, stratified=True)
        )
        start = rehearse(obs, self.base, obs.period + MAX_PERIODS)
        solution, whole = solve_two_stage(problem, start, self.solver, deadline, self.seed)
        notes = solution.notes | {
            "bound_covers": "all routes" if whole else "a pool of routes",
            "fallback": False,
        }
        return obs.period, None if solution.objective is None else solution.routes, notes
