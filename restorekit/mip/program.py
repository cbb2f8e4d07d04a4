"""Put routes, a network in each period and storage together into the program of the paper's equation (6)."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_positive, require_whole
from restorekit.case.errors import warn
from restorekit.mip.flows import TripRouting
from restorekit.mip.paper import PaperRouting
from restorekit.mip.pools import Pools
from restorekit.mip.power_flow import PowerFlow
from restorekit.mip.problem import TIE, Problem, Routes, TooLarge, in_time, whole_problem
from restorekit.mip.storage import stored_energy
from restorekit.mip.trips import Graph, every_trip, nearest_first
from restorekit.sim.model import build_model
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import truth
from restorekit.solvers.choice import open_solver

FORMULATIONS = ("zones", "paper")
LARGEST = 100_000  # the most faults × steps in a model that is worth building
LARGEST_PAPER = 600_000  # the most variables in the paper's formulation
BUILD = 0.5  # the share of the time for building a model; passing it to a solver can take as long again
ADVICE = {"infeasible": "relax the added constraints", "time limit": "allow more time"}


@dataclass(frozen=True)
class Solution:
    """What a solver found.

    ``status`` is "optimal", "time limit", "infeasible", "unbounded" or "failed". If the solver failed,
    ``reason`` gives its explanation. ``objective`` is None if no schedule was found, and ``bound`` is None
    if no bound was proven. ``storage`` holds the kW that each store gives, by period. ``improved`` is False
    if the solver returned the same routes that it started from.
    """

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    _routes: Routes | None = None
    storage: Mapping[int, Mapping[str, float]] | None = None
    improved: bool = True
    reason: str = ""

    def __repr__(self) -> str:
        found = "no schedule" if self.objective is None else f"objective ${self.objective:,.2f}"
        proof = "" if self.bound is None else f", bound ${self.bound:,.2f}"
        why = f" ({self.reason})" if self.reason else ""
        return f"<Solution: {self.status}{why}, {found}{proof}, {self.seconds:.1f} s>"

    @property
    def notes(self) -> dict[str, float | str | bool | None]:
        """The report that a policy attaches to its action."""
        notes = {name: getattr(self, name) for name in ("status", "objective", "bound", "gap")}
        return notes | {"solver_failure": self.reason} if self.reason else notes

    @property
    def routes(self) -> Routes:
        """The schedule, for ``FixedRoutes(**solution.routes)``."""
        if self._routes is None:
            why = self.reason or ADVICE.get(self.status, "check the changes that you made to the model")
            raise ValueError(f"the solver found no schedule ({self.status}); {why}")
        return self._routes


class Program:
    """A restoration as a Pyomo ``model``, to read, to change and to solve.

    Both formulations have ``done[fault]``, ``visited[fault]``, ``parked[unit, site, period]``,
    ``loss``, and the network of each period in ``step[scenario, period]``.
    """

    def __init__(self, problem: Problem, formulation: str = "zones", trips: Graph | None = None) -> None:
        require_formulation(formulation)
        require_room(problem, formulation)
        self.problem, self.model = problem, pyo.ConcreteModel(f"restoration ({formulation})")
        m, self._blank = self.model, True  # until the variables hold a schedule
        if formulation == "paper":
            self._routing: PaperRouting | TripRouting = PaperRouting(m, problem)
            self._grid: PowerFlow | Pools = PowerFlow(problem)
        else:
            self._routing = TripRouting(m, problem, trips or every_trip(problem))
            self._grid = Pools(problem)
        one_visit(m, problem)
        periods(m, problem, self._grid)
        storage(m, problem)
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
        """Solve the model, with any changes that you have made to it.

        Parameters
        ----------
        solver : str, optional
            "highs" (the default), "glpk", or any other solver that Pyomo can find.
        time_limit : float
            The most seconds for the solve.
        gap : float
            Stop when the objective is within this share of the proven bound.
        start : dict, optional
            Routes to start from, in the form of ``Solution.routes``. The default is the last
            solution, or else a quick guess.

        Returns
        -------
        Solution
            The status, the objective, the bound and the routes.
        """
        require_positive("time_limit", time_limit)
        if not isinstance(gap, Real) or not 0 <= gap < 1:
            raise ValueError(f"gap must be a share from 0 to below 1, such as 0.01, not {gap!r}")
        began, m, names = perf_counter(), self.model, self.problem.model.names
        if start is None and self._blank:
            start = self._first_routes(solver, began + time_limit / 3)
        given = None if start is None else self._start_from(start, began + time_limit / 2)
        solve = open_solver(m, solver)
        if start is None or solver in (None, "highs"):
            outcome = solve(max(began + time_limit - perf_counter(), 0.0), gap)
        else:
            outcome = _no_worse_than_start(m, solve, began + time_limit, gap)
        self._blank = outcome.objective is None
        if outcome.status == "failed":
            warn(f"the solver failed on the multi-period model: {outcome.reason}")
            outcome = replace(outcome, bound=None)
        if outcome.bound is not None and m.objective.active and m.objective.expr is self._cost:
            outcome = replace(outcome, bound=max(outcome.bound, 0.0))  # HiGHS starts far below zero
        report = outcome.status, outcome.objective, outcome.bound, outcome.gap, perf_counter() - began
        if outcome.objective is None:
            return Solution(*report, reason=outcome.reason)
        steps = [step for step in self.problem.steps if step.scenario == 0]
        blocks = [m.step[0, t] for _, t, length in steps for _ in range(length)]
        kw = {
            t: {store: float(pyo.value(b.gives[k] - b.takes[k])) for k, store in enumerate(names["store"])}
            for t, b in zip(range(self.problem.state.period, self.problem.end), blocks, strict=False)
        }
        routes = self.problem.named(*self._routing.routes())
        return Solution(*report, routes, kw, routes != given, outcome.reason)

    def _first_routes(self, solver: str | None, deadline: float) -> Routes:
        """The nearest fault first. For the paper's formulation, a solve on zones improves that guess."""
        routes = self.problem.named(nearest_first(self.problem), ())
        if isinstance(self._routing, PaperRouting):
            with suppress(TimeoutError, TooLarge):
                solution = attempt(replace(self.problem, deadline=deadline), "zones", solver, 0.01, routes)
                return routes if solution.objective is None else solution.routes
        return routes

    def _start_from(self, start: Routes, deadline: float) -> Routes:
        """Set the variables to some routes. Returns the part of the routes that the model can represent."""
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
        if isinstance(self._grid, PowerFlow):
            with suppress(TimeoutError):
                self._grid.start_switches(deadline)
        for variable, value in fixed:
            variable.value = value
        return given


def one_visit(m: Any, problem: Problem) -> None:
    """visited = 1 for each fault;  ≤ 1 if the horizon may leave it for later."""
    m.one_visit = pyo.Constraint(
        m.visited.index_set(), rule=lambda _, f: (int(problem.complete), m.visited[f], 1)
    )


def periods(m: Any, problem: Problem, grid: PowerFlow | Pools) -> None:
    """A network for each step, and  loss = Σ periods × (value of demand − worth served),  over scenarios."""
    model, names = problem.model, problem.model.names
    unit, site = ({name: i for i, name in enumerate(names[kind])} for kind in ("unit", "site"))
    parked: dict[int, dict[tuple[int, int], Any]] = defaultdict(dict)
    for (g, i, t), count in m.parked.items():
        if site[i] >= model.depots:
            parked[t][unit[g], site[i]] = count
    nominal = float((model.grid.demand @ model.grid.prices).sum()) * model.case.hours
    m.step = pyo.Block([step[:2] for step in problem.steps])
    for step in in_time(problem.steps, problem.deadline):
        s, t, _ = step
        b, done = m.step[s, t], problem.done[s].tolist()
        repaired = [
            m.repaired[f, s, t] if f in m.visited else int(done[n] <= t) for n, f in enumerate(names["fault"])
        ]
        grid.add(b, step, repaired, parked[t])
        period_loss(b, nominal * problem.scenarios[s].weather(t)[0], grid.residual(step), repaired)
    total = sum(length * m.step[s, t].loss for s, t, length in problem.steps)
    m.loss = pyo.Expression(expr=total / len(problem.scenarios))


def period_loss(b: Any, demand: float, residual: float, repaired: list[Any]) -> None:
    """loss ≥ demand − worth − residual × over,  with over ≤ repaired for every fault.

    The run ends with the last repair, so what even the repaired network cannot serve stops counting then.
    """
    if residual < 1e-9:
        b.loss = pyo.Expression(expr=demand - b.worth)
        return
    b.loss, b.over = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(bounds=(0, 1))
    b.not_over = pyo.Constraint(range(len(repaired)), rule=lambda _, f: b.over <= repaired[f])
    b.counted = pyo.Constraint(expr=b.loss >= demand - b.worth - residual * b.over)


def storage(m: Any, problem: Problem) -> None:
    """In each scenario, the stores carry their energy from one step to the next."""
    stores, hours = problem.model.grid.stores, problem.model.case.hours
    energy = [problem.state.energy.clip(stores.empty, stores.full).tolist()] * len(problem.scenarios)
    for s, t, length in problem.steps:
        stored_energy(m.step[s, t], stores, energy[s], length * hours)
        energy[s] = m.step[s, t].energy


def formulate(
    source: Case | Observation, formulation: str = "zones", horizon: int | None = None, seed: int = 0
) -> Program:
    """Build the deterministic mixed-integer program of a case or of an observation.

    Parameters
    ----------
    source : Case or Observation
        For a case, the program knows the true repair times, weather and road openings. Still, no crew
        leaves for a fault before it is discovered. For an observation, it uses the mean forecast.
    formulation : {"zones", "paper"}
        "paper" has LinDistFlow and the paper's routing constraints. "zones" has island physics and a
        graph of trips, and is much faster.
    horizon : int, optional
        The number of periods in which departures are planned, as in MPC. The default is the whole
        restoration.
    seed : int
        Fixes the truth of a case, as in ``simulate``.

    Returns
    -------
    Program
        Its ``model`` is the Pyomo model, and its ``solve`` method gives a ``Solution``.

    Examples
    --------
    >>> import restorekit as rk
    >>> solution = rk.mip.formulate(rk.load_case("tiny")).solve()
    >>> round(solution.objective), solution.routes["crews"]
    (38800, {'RC1': ['F1', 'F2', 'F3']})
    """
    if isinstance(source, Observation):
        problem = whole_problem(source.model, source.state, source.forecast())
    elif isinstance(source, Case):
        require_whole("seed", seed, 0)
        model = build_model(source)
        problem = whole_problem(model, model.start, truth(model, seed))
    else:
        raise TypeError(
            f"expected a Case or an Observation, not {source!r}; get one from restorekit.load_case"
        )
    if horizon is not None:
        require_whole("horizon", horizon, 1)
        problem = problem.ahead(horizon)
    return Program(problem, formulation)


def attempt(
    problem: Problem,
    formulation: str,
    solver: str | None,
    gap: float,
    start: Routes,
    trips: Graph | None = None,
) -> Solution:
    """Build a program and solve it by the problem's deadline. A TimeoutError says that it was not built."""
    now, deadline = perf_counter(), problem.deadline
    program = Program(replace(problem, deadline=now + BUILD * (deadline - now)), formulation, trips)
    return program.solve(solver, max(deadline - perf_counter(), 1e-3), gap, start)


def require_formulation(name: object) -> None:
    """Raise a ValueError unless ``name`` is that of a formulation."""
    if name not in FORMULATIONS:
        raise ValueError(f"formulation must be 'zones' or 'paper', not {name!r}")


def require_room(problem: Problem, formulation: str = "zones") -> None:
    """Refuse a model that would be too large, before any time is spent on it."""
    case, steps = problem.model.case, len(problem.scenarios) * (len(problem.edges) - 1)
    variables = len(case.crews) * len(problem.open_faults) ** 2
    variables += (len(case.units) * len(problem.model.site_bus) ** 2 + 4 * len(case.buses)) * steps
    if formulation == "paper" and variables > LARGEST_PAPER:
        raise TooLarge(
            f"the paper's formulation would have over {variables:,} variables; "
            "give it a shorter horizon, or use formulation='zones'"
        )
    if problem.broken * steps > LARGEST:
        more = "; give it a shorter horizon" if len(problem.scenarios) == 1 else ", over all its scenarios"
        raise TooLarge(f"the model would have {problem.broken:,} faults in each of {steps:,} periods{more}")


def _no_worse_than_start(m: Any, solve: Callable[..., Any], deadline: float, gap: float) -> Any:
    """For solvers that take no partial start: solve with the start fixed, then freely. Keep the better."""
    variables = list(m.component_data_objects(pyo.Var))
    held = [(v, v.bounds) for v in variables if v.value is not None and v.is_integer()]
    try:
        for variable, bounds in held:
            variable.bounds = (float(np.clip(variable.value, *bounds)),) * 2
        first = solve(max(0.8 * (deadline - perf_counter()), 0.0), 0.01).objective
    finally:
        for variable, bounds in held:
            variable.bounds = bounds
    values, outcome = [v.value for v in variables], solve(max(deadline - perf_counter(), 0.0), gap)
    if first is None or outcome.status not in ("time limit", "failed"):
        return outcome
    sense = next(m.component_data_objects(pyo.Objective, active=True)).sense
    if outcome.objective is not None and sense * outcome.objective < sense * first:
        return outcome
    for variable, value in zip(variables, values, strict=True):
        variable.set_value(value, skip_validation=True)
    return replace(outcome, objective=first)
