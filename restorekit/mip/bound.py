"""A proven lower bound on the loss of any schedule, to show how far from the best a policy can be."""

from contextlib import suppress
from dataclasses import replace
from math import ceil
from time import perf_counter

from restorekit.mip.problem import Problem, Routes, TooLarge, whole_problem
from restorekit.mip.program import BUILD, Program, Solution
from restorekit.mip.trips import every_trip
from restorekit.sim.model import Model
from restorekit.sim.scenarios import Scenario
from restorekit.solvers.choice import require_solver

EASY = 10_000  # a model with about this many trips solves in seconds
ROUNDING = 1e-7  # the share of a solver's bound that may be due to its arithmetic


def lower_bound(
    model: Model, truth: Scenario, upper: float, time_limit: float, solver: str | None = None, bulk: int = 0
) -> tuple[float | None, Routes | None]:
    """A loss that no schedule can beat, or None if the time proves nothing; and the MIP's optimal routes.

    The MIP is a relaxation: lines have no limits, storage is dispatched freely, and vehicles know when
    each road will open. For a large storm, it counts only the loss before a horizon, and tries longer and
    longer horizons while the time lasts. The routes are None unless it solves the whole restoration.

    ``upper`` is the loss of a known schedule, and only tells when to stop. That schedule has had nearly all
    its loss by period ``bulk``, so the horizons before that period get little of the time.
    """
    require_solver(solver)
    if not model.case.faults:
        return 0.0, None
    deadline, best, routes = perf_counter() + time_limit, None, None
    trips = len(model.case.faults) ** 2 + len(model.case.units) * len(model.site_bus) ** 2
    with suppress(TimeoutError, TooLarge):
        whole = whole_problem(_with_foresight(model, truth), model.start, truth)
        horizon = whole.end if trips * whole.end <= EASY else ceil(model.job)
        while True:
            began, cut = perf_counter(), whole if horizon >= whole.end else whole.cut(horizon)
            cut = replace(cut, tight=True, deadline=began + BUILD * (deadline - began))
            early = horizon < min(bulk, whole.end)
            solution = _solve(cut, began + (deadline - began) / (6 if early else 1), solver)
            if horizon >= whole.end and solution.status == "optimal":
                routes = solution.routes
            if solution.bound is None or (best and solution.bound < best * (1 - ROUNDING)):
                if not early:
                    break
                bulk = horizon  # even this horizon needs all the time
                continue
            best, now = solution.bound, perf_counter()
            if horizon >= whole.end or best >= upper or deadline - now < now - began:
                break
            horizon = bulk if early and 2 * horizon >= bulk else ceil(1.5 * horizon)
    return None if best is None else max(best - ROUNDING * (1 + best), 0.0), routes


def _solve(problem: Problem, deadline: float, solver: str | None) -> Solution:
    program = Program(problem, trips=every_trip(problem, 100_000))
    program.model.objective.expr = program.model.loss
    return program.solve(solver, max(deadline - perf_counter(), 1e-3), gap=0)


def _with_foresight(model: Model, truth: Scenario) -> Model:
    """Let vehicles choose routes with the true opening times. Then no crew can gain by leaving later."""
    crews, units = (
        roads._replace(latest=truth.opens[roads.closure]) for roads in (model.crew_roads, model.unit_roads)
    )
    return replace(model, crew_roads=crews, unit_roads=units)
