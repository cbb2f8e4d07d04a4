"""Model predictive control: solve the MIP on the mean forecast, give its first orders, and solve again."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from math import inf
from time import perf_counter

import numpy as np

from restorekit.case.checks.arguments import require_physics, require_policy, require_positive, require_whole
from restorekit.mip.excess import with_excess
from restorekit.mip.problem import TIE, Problem, Routes, TooLarge, whole_problem
from restorekit.mip.program import Solution, attempt, require_formulation, require_room
from restorekit.policies.foresight import excess_under
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rehearsal import NO_SOLUTION, Plan, asked_once, give_up, rehearse
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.transition import Excess, transition
from restorekit.solvers.choice import require_solver

NEAREST = 12  # after a planned job, a crew may go only to this many of the nearest faults
GAP = 0.005  # a plan that ends at a horizon is approximate, so a closer proof would be wasted
FUTURES = 8  # the number of scenarios in which plans are simulated and compared
JUDGING = 0.2  # the share of the time limit that is kept for this comparison
RETRY = 0.8  # if a model cannot be built, the next attempt waits until this share of the faults is left
NO_PLAN = Plan({}, {}, end=0)  # leaves every decision to the base policy


@dataclass
class _Memory:
    plan: Plan = NO_PLAN
    solved: float = -inf  # the period of the last solve
    notes: dict = field(default_factory=dict)  # the report of that solve
    news: bool = True  # whether anything has happened since then
    most_faults: float = inf  # with more faults than this, no model is built


@dataclass(frozen=True)
class MPC:
    """Model predictive control, the paper's benchmark that solves a mixed-integer program again and again.

    Each solve plans the next ``horizon`` periods on the mean forecast. The policy gives the orders of the
    present period, and solves again when there is news. ``Result.decisions`` reports each solve.

    Parameters
    ----------
    horizon : int
        The number of periods in which each solve plans the departures of crews and mobile units.
    solver : str
        "highs", "glpk", or any other solver that Pyomo can find.
    time_limit : float
        The most seconds for a decision, including the time to build the model.
    interval : int
        The fewest periods between two solves. In between, the policy follows its last plan.
    formulation : {"zones", "paper"}
        "paper" has LinDistFlow and the paper's routing constraints. It suits only small cases.
    base : policy
        Gives the solver its starting routes. It also decides if the solver finds no better plan.
    physics : {"distflow", "islands"}, optional
        The physics that the plans foresee. The default is the physics of the run.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.MPC(horizon=12), physics="islands")
    >>> result.economic_loss, result.decisions.status[0]
    (38800.0, 'optimal')
    """

    horizon: int = 12
    solver: str | None = "highs"
    time_limit: float = 20
    interval: int = 1
    formulation: str = "zones"
    base: Policy = field(default=Priority(), repr=False)
    physics: str | None = None

    def __post_init__(self) -> None:
        require_whole("horizon", self.horizon, 1)
        require_whole("interval", self.interval, 1)
        if self.interval > self.horizon:
            raise ValueError(f"a plan lasts {self.horizon} periods (horizon), so interval cannot be more")
        require_positive("time_limit", self.time_limit)
        require_formulation(self.formulation)
        require_solver(self.solver)
        require_policy("base", self.base)
        require_physics(self.physics)

    def __call__(self, obs: Observation) -> Action:
        memory, broken = obs.memory.setdefault("mpc", _Memory()), (~obs.repaired).sum()
        base = asked_once(self.base, obs)
        memory.news |= obs.event or bool(len(obs.state.energy) or (obs.free_crews and obs.open_faults))
        if memory.news and obs.period >= memory.solved + self.interval and 0 < broken <= memory.most_faults:
            try:
                solution, memory.plan = self._replan(obs, memory.plan, base)
            except (TimeoutError, TooLarge) as error:
                if memory.most_faults == inf:
                    give_up("MPC", error, "until fewer faults are left")
                solution, memory.plan, memory.most_faults = NO_SOLUTION, NO_PLAN, RETRY * broken
            memory.notes = solution.notes | {"fallback": memory.plan is NO_PLAN}
            memory.solved, memory.news = obs.period, False
        action = memory.plan.act(obs, base)
        return replace(action, notes=memory.notes | action.notes) if memory.solved == obs.period else action

    def warm_up(self, obs: Observation) -> None:
        """Load or compile the power flow, so that this does not count against the time limit."""
        transition(obs, Action(), self._excess(obs))

    def _excess(self, obs: Observation) -> Excess | None:
        return excess_under(self.physics or obs.physics, obs.model)

    def _replan(self, obs: Observation, last: Plan, base: Policy) -> tuple[Solution, Plan]:
        """Solve, starting from the rest of the ``last`` plan. Returns the solution and the plan to follow."""
        self.warm_up(obs)
        deadline = perf_counter() + self.time_limit
        problem = whole_problem(obs.model, obs.state, obs.forecast()).ahead(self.horizon)
        # Among equal plans, prefer one that ends early, in case a fault is found late.
        problem = replace(problem, haste=TIE, deadline=deadline - JUDGING * self.time_limit)
        require_room(problem, self.formulation)
        so_far, halfway = partial(last.act, base=base), deadline - self.time_limit / 2
        _, start = rehearse(obs, so_far, obs.forecast(), halfway, problem.end)
        if not problem.complete:
            problem = _near_trips(problem, start)
        if self.formulation == "zones" and (excess := self._excess(obs)):
            problem = with_excess(problem, excess, *problem.numbered(start))
        gap = 1e-6 if problem.stride == 1 else GAP
        solution = attempt(problem, self.formulation, self.solver, gap, start)

        proven, plans = solution.status == "optimal", [last] * (obs.period < last.end) + [NO_PLAN]
        if solution.objective is not None and (proven or solution.improved):
            plans.insert(0, Plan(solution.routes, solution.storage or {}, problem.end))
        if proven and problem.complete and not any(problem.excess.values()):
            return solution, plans[0]
        return solution, self._best(obs, plans, base, deadline)

    def _best(self, obs: Observation, plans: list[Plan], base: Policy, deadline: float) -> Plan:
        """The plan that loses least when it is simulated to the last repair. The first wins a tie.

        The solver's objective can be far off if the model ends at a horizon, approximates the network's
        limits or was stopped early.
        """
        futures, excess = obs.scenarios(FUTURES, stratified=True), self._excess(obs)
        policies, losses = [partial(plan.act, base=base) for plan in plans], np.zeros(len(plans))
        with suppress(TimeoutError):
            for s in range(FUTURES if len(plans) > 1 else 0):
                losses += [rehearse(obs, act, futures[s], deadline, excess=excess)[0] for act in policies]
        return plans[int(losses.round(3).argmin())]


def _near_trips(problem: Problem, start: Routes) -> Problem:
    """Allow any trip from where a crew is now, short trips after that, and the trips of ``start``."""
    model, faults = problem.model, problem.open_faults
    hops = np.zeros(model.crew_travel.shape, bool)
    nearest = np.argsort(model.crew_travel[:, faults], axis=1, kind="stable")[:, : NEAREST + 1]
    np.put_along_axis(hops, np.array(faults, np.int64)[nearest], True, axis=1)
    hops[problem.state.crew_at] = True
    for tour in problem.numbered(start)[0]:
        for before, f in pairwise(tour):
            hops[model.depots + before, f] = True
    return replace(problem, hops=hops)
