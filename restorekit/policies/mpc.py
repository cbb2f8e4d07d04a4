"""Model predictive control: solve the MIP on the mean forecast, carry out its start, and solve again."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from time import perf_counter

import numpy as np

from restorekit.case.checks.arguments import require_whole
from restorekit.mip.plan import fall_back, follow, rehearse, require_base
from restorekit.mip.problem import TIE, Problem, Routes, whole_problem
from restorekit.mip.program import Program, Solution, attempt, require_formulation, require_seconds
from restorekit.policies.priority.policy import Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.state import unit_buses
from restorekit.sim.storage import live_islands
from restorekit.sim.transition import depart
from restorekit.solvers.choice import require_solver

NEAREST = 12  # within a horizon, a crew goes on from a planned job only to so many of the nearest faults
GAP = 0.005  # a plan that is cut at a horizon is not worth proving more closely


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
        Gives the solver its start, and decides when the solver has found nothing better in time.
    """

    horizon: int = 12
    solver: str | None = "highs"
    time_limit: float = 20
    interval: int = 1
    formulation: str = "zones"
    base: Policy = field(default=Priority(), repr=False)

    def __post_init__(self) -> None:
        require_whole("horizon", self.horizon, 1)
        require_whole("interval", self.interval, 1)
        if self.interval > self.horizon:
            raise ValueError(f"a plan lasts {self.horizon} periods (horizon), so interval cannot be more")
        require_seconds(self.time_limit)
        require_formulation(self.formulation)
        require_solver(self.solver)
        require_base(self.base)

    def __call__(self, obs: Observation) -> Action:
        memory = obs.memory.setdefault("mpc", {"solved": None, "news": True, "routes": None})
        memory["news"] |= obs.event or bool(len(obs.state.energy) or (obs.free_crews and obs.open_faults))
        due = memory["solved"] is None or obs.period >= memory["solved"] + self.interval
        if due and memory["news"] and not obs.repaired.all():
            solution, usable = self._solve(obs, memory["routes"])
            memory.update(solved=obs.period, news=False, notes=solution.notes, storage=solution.storage)
            memory["routes"] = solution.routes if usable else None
        notes = dict(memory["notes"]) if memory["solved"] == obs.period else {}
        if memory["routes"] is None:
            return fall_back(obs, self.base, notes)
        action, helped = follow(obs, memory["routes"], self.base)
        storage = _setpoints(obs, action, memory["storage"].get(obs.period, {}))
        return replace(action, storage=storage, notes=notes | {"fallback": helped} if notes or helped else {})

    def _solve(self, obs: Observation, last: Routes | None) -> tuple[Solution, bool]:
        """One solve, and whether its plan is more than the base policy's, handed back unproven."""
        deadline = perf_counter() + self.time_limit
        problem = whole_problem(obs.model, obs.state, obs.forecast()).ahead(self.horizon)
        problem = replace(problem, haste=TIE)  # a crew that is done early can take on a late fault
        so_far = self.base if last is None else lambda seen: follow(seen, last, self.base)[0]
        start = rehearse(obs, so_far, problem.end)
        if not problem.complete:
            problem = _near_trips(problem, start)
        gap = 1e-6 if problem.complete or problem.stride == 1 else GAP
        solution = attempt(lambda: Program(problem, self.formulation), self.solver, deadline, gap, start)
        if solution.objective is None:
            return solution, False
        return solution, solution.status == "optimal" or last is not None or solution.improved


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


def _setpoints(obs: Observation, action: Action, planned: dict[str, float]) -> dict[str, float]:
    """The plan's set-points for stores in islands that lack power. The rest charge, by their rule."""
    grid, state = obs.model.grid, depart(obs, action)
    islands, buses = live_islands(obs, state), grid.store_buses(unit_buses(obs.model, state))
    return {
        store: max(planned[store], 0.0)
        for store, bus in zip(obs.model.names["store"], buses, strict=True)
        if store in planned and bus >= 0 and islands.surplus(islands.of[grid.zone[bus]]) < -1e-6
    }
