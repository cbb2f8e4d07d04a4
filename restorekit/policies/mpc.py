"""Model predictive control: solve the MIP on the mean forecast, carry out its start, and solve again."""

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

NEAREST = 12  # within a horizon, a crew goes on from a planned job only to so many of the nearest faults
GAP = 0.005  # a plan that is cut at a horizon is not worth proving more closely
FUTURES = 8  # in which plans are rehearsed, to judge them,
JUDGING = 0.2  # in at most this share of the time limit
RETRY = 0.8  # after a model that could not be built, the next waits until this share of the faults is left
NO_PLAN = Plan({}, {}, end=0)  # leaves everything to the base policy


@dataclass
class _Memory:
    plan: Plan = NO_PLAN
    solved: float = -inf  # the period of the last solve,
    notes: dict = field(default_factory=dict)  # and its report
    news: bool = True  # since then
    most_faults: float = inf  # of which a model is worth trying


@dataclass(frozen=True)
class MPC:
    """The paper's receding-horizon benchmark.

    Parameters
    ----------
    horizon
        For how many periods each solve plans the departures of crews and mobile units.
    solver
        "highs", "glpk", or any solver that Pyomo knows.
    time_limit
        Seconds for a decision, building the model included.
    interval
        The fewest periods between solves. In between, the last plan is followed.
    formulation
        "zones", or "paper" for LinDistFlow and the paper's routing (small cases only).
    base
        Gives the solver its start, and decides where the solver's plan is no better than its own.
    physics
        What the plans foresee: "distflow", "islands", or by default the physics of the run.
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
        """Compile the power flow, which no time limit should pay for."""
        transition(obs, Action(), self._excess(obs))

    def _excess(self, obs: Observation) -> Excess | None:
        return excess_under(self.physics or obs.physics, obs.model)

    def _replan(self, obs: Observation, last: Plan, base: Policy) -> tuple[Solution, Plan]:
        """Solve from the rest of the ``last`` plan. Returns the solution, and the plan to follow."""
        self.warm_up(obs)
        deadline = perf_counter() + self.time_limit
        problem = whole_problem(obs.model, obs.state, obs.forecast()).ahead(self.horizon)
        # Haste, since a crew that is done early can take on a late fault.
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
        """The plan that loses least in rehearsals to the last repair, or in a tie the first.

        A model that ends at a horizon, fits the network's limits or is stopped early can be far off.
        """
        futures, excess = obs.scenarios(FUTURES, stratified=True), self._excess(obs)
        policies, losses = [partial(plan.act, base=base) for plan in plans], np.zeros(len(plans))
        with suppress(TimeoutError):
            for s in range(FUTURES if len(plans) > 1 else 0):
                losses += [rehearse(obs, act, futures[s], deadline, excess=excess)[0] for act in policies]
        return plans[int(losses.round(3).argmin())]


def _near_trips(problem: Problem, start: Routes) -> Problem:
    """Allow any trip from where a crew is now, short trips after that, and those of the start."""
    model, faults = problem.model, problem.open_faults
    hops = np.zeros(model.crew_travel.shape, bool)
    nearest = np.argsort(model.crew_travel[:, faults], axis=1, kind="stable")[:, : NEAREST + 1]
    np.put_along_axis(hops, np.array(faults, np.int64)[nearest], True, axis=1)
    hops[problem.state.crew_at] = True
    for tour in problem.numbered(start)[0]:
        for before, f in pairwise(tour):
            hops[model.depots + before, f] = True
    return replace(problem, hops=hops)
