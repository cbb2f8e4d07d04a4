"""Put routes, a network in each period and storage together into the program of the paper's equation (6)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf
from numbers import Real
from time import perf_counter

import pyomo.environ as pyo

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.mip.flows import TripRouting
from restorekit.mip.paper import PaperRouting
from restorekit.mip.pools import Pools
from restorekit.mip.power_flow import PowerFlow
from restorekit.mip.problem import TIE, Problem, Routes, whole_problem
from restorekit.mip.shared_constraints import one_visit, periods, stored_energy
from restorekit.mip.trips import Graph, every_trip
from restorekit.sim.model import build_model
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import truth
from restorekit.sim.state import initial_state
from restorekit.solvers.choice import open_solver

FORMULATIONS = ("zones", "paper")


@dataclass(frozen=True)
class Solution:
    """The end of a solve. ``status`` is "optimal", "time limit", "infeasible" or "failed".

    ``objective`` is None if no schedule was found. ``storage`` holds the kW that each store gives,
    by period. ``improved`` is False if the solver handed back the start that it was given.
    """

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    _routes: Routes | None = None
    storage: Mapping[int, Mapping[str, float]] | None = None
    improved: bool = True

    def __repr__(self) -> str:
        found = "no schedule" if self.objective is None else f"objective ${self.objective:,.2f}"
        proof = "" if self.bound is None else f", bound ${self.bound:,.2f}"
        return f"<Solution: {self.status}, {found}{proof}, {self.seconds:.1f} s>"

    @property
    def notes(self) -> dict[str, float | str | bool | None]:
        """The report that a policy attaches to its action."""
        return {"status": self.status, "objective": self.objective, "bound": self.bound, "gap": self.gap}

    @property
    def routes(self) -> Routes:
        """The schedule, for ``FixedRoutes(**solution.routes)``."""
        if self._routes is None:
            cure = "relax the added constraints" if self.status == "infeasible" else "allow more time"
            raise ValueError(f"the solver found no schedule ({self.status}); {cure}")
        return self._routes


class Program:
    """A restoration as a Pyomo ``model``, to read, to change and to solve.

    Both formulations have ``done[fault]``, ``visited[fault]``, ``parked[unit, site, period]``,
    ``loss``, and the network of each period in ``step[scenario, period]``.
    """

    def __init__(self, problem: Problem, formulation: str = "zones", trips: Graph | None = None) -> None:
        require_formulation(formulation)
        self.problem, self.model = problem, pyo.ConcreteModel(f"restoration ({formulation})")
        m = self.model
        if formulation == "paper":
            self._routing: PaperRouting | TripRouting = PaperRouting(m, problem)
            grid: PowerFlow | Pools = PowerFlow(problem)
        else:
            self._routing, grid = TripRouting(m, problem, trips or every_trip(problem)), Pools(problem)
        one_visit(m, problem)
        periods(m, problem, grid)
        stored_energy(m, problem)
        left = sum(1 - visited for visited in m.visited.values())
        nudges = problem.backlog_price * left + problem.haste * sum(m.done.values()) + TIE * m.moves
        self._cost = m.loss + nudges
        m.objective = pyo.Objective(expr=self._cost)

    def solve(
        self,
        solver: str | None = None,
        time_limit: float = 60,
        gap: float = 1e-6,
        start: Routes | None = None,
    ) -> Solution:
        """Solve the model as it now stands, to a relative ``gap``. HiGHS can ``start`` from some routes."""
        require_seconds(time_limit)
        if not isinstance(gap, Real) or not 0 <= gap < 1:
            raise ValueError(f"gap must be a share from 0 to below 1, such as 0.01, not {gap!r}")
        began, m, names = perf_counter(), self.model, self.problem.model.names
        given = None if start is None else self._start_from(start)
        solve = open_solver(m, solver)
        outcome = solve(max(time_limit - (perf_counter() - began), 0.0), gap)
        if outcome.bound is not None and m.objective.active and m.objective.expr is self._cost:
            outcome = replace(outcome, bound=max(outcome.bound, 0.0))  # HiGHS starts far below zero
        report = outcome.status, outcome.objective, outcome.bound, outcome.gap, perf_counter() - began
        if outcome.objective is None:
            return Solution(*report)
        steps = [step for step in self.problem.steps if step.scenario == 0]
        blocks = [m.step[0, t] for _, t, length in steps for _ in range(length)]
        storage = {
            t: {store: float(pyo.value(b.gives[k] - b.takes[k])) for k, store in enumerate(names["store"])}
            for t, b in zip(range(self.problem.state.period, self.problem.end), blocks, strict=False)
        }
        routes = self.problem.named(*self._routing.routes())
        return Solution(*report, routes, storage, routes != given)

    def _start_from(self, start: Routes) -> Routes:
        """Write routes into the variables, and return what the model made of them."""
        names = self.problem.model.names
        routes: Routes = {"crews": {}, "units": {}, **start}
        known = [names["fault"][f] for f in self.problem.open_faults]
        wrong = [f for route in routes["crews"].values() for f in route if f not in known]
        wrong += [site for legs in routes["units"].values() for _, site in legs if site not in names["site"]]
        if wrong:
            raise ValueError(f"the start names {wrong[0]!r}, which is no open fault or site of this model")
        variables = list(self.model.component_data_objects(pyo.Var))
        fixed = [(variable, variable.value) for variable in variables if variable.fixed]
        for variable in variables:
            variable.value = None  # the solver works out whatever follows from the routes
        self._routing.start_from(*self.problem.numbered(routes))
        given = self.problem.named(*self._routing.routes())
        for variable, value in fixed:
            variable.value = value
        return given


def formulate(
    source: Case | Observation, formulation: str = "zones", horizon: int | None = None, seed: int = 0
) -> Program:
    """The deterministic MIP of a case or of an observation.

    Parameters
    ----------
    source
        A case is solved with perfect information on the storm that ``seed`` fixes, though no crew
        leaves for a fault before its discovery. An observation is solved on its mean forecast.
    formulation
        "paper" for LinDistFlow and the paper's routing, or "zones" for island physics on a graph
        of trips, which is far faster.
    horizon
        For how many periods to plan departures, as MPC does. The default is the whole restoration.
    """
    if isinstance(source, Observation):
        problem = whole_problem(source.model, source.state, source.forecast())
    elif isinstance(source, Case):
        require_whole("seed", seed, 0)
        model = build_model(source)
        problem = whole_problem(model, initial_state(model), truth(model, seed))
    else:
        raise TypeError(
            f"expected a Case or an Observation, not {source!r}; get one from restorekit.load_case"
        )
    if horizon is not None:
        require_whole("horizon", horizon, 1)
        problem = problem.ahead(horizon)
    return Program(problem, formulation)


def attempt(
    build: Callable[[], Program], solver: str | None, deadline: float, gap: float, start: Routes
) -> Solution:
    """Build a program and solve it by ``deadline``, a reading of ``perf_counter``."""
    program = build() if perf_counter() < deadline else None
    if program is None or (left := deadline - perf_counter()) <= 0:
        return Solution("time limit", None, None, None, 0.0)
    return program.solve(solver, left, gap, start)


def require_formulation(name: object) -> None:
    """Raise a ValueError unless ``name`` is that of a formulation."""
    if name not in FORMULATIONS:
        raise ValueError(f"formulation must be 'zones' or 'paper', not {name!r}")


def require_seconds(time_limit: object) -> None:
    """Raise a ValueError unless ``time_limit`` is a finite number above zero."""
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not 0 < float(time_limit) < inf:
        raise ValueError(f"time_limit must be a finite number of seconds above 0, not {time_limit!r}")
