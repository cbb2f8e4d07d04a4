"""The two-stage stochastic program: one set of routes, and a dispatch for each scenario.

The first stage is the trips of crews and mobile units. A crew's node holds its finishing time in
every scenario, so the second stage (``Program.model.step[scenario, period]``) needs no decision
about time, only about power.
"""

from dataclasses import replace
from functools import partial
from math import ceil
from time import perf_counter

import numpy as np

from restorekit.mip.problem import TIE, Problem, Routes
from restorekit.mip.program import Program, attempt
from restorekit.mip.route_pool import Plan, RouteSearch, finish_times
from restorekit.mip.solution import Solution
from restorekit.mip.trips import TooLarge, every_trip, trips_along

STEPS = 100  # about so many periods are modelled, over all scenarios together
WHOLE = 3_000  # up to so many trips, the program holds every route
ROUNDS = 3  # of search and solve, for a program that does not
ROUND_SECONDS = 45  # a shorter round would be spent on building its model
PLANS = 6  # local optima that a round adds to the pool


def solve_two_stage(
    problem: Problem, start: Routes, solver: str | None, deadline: float, seed: int
) -> tuple[Solution, bool]:
    """The best solution by ``deadline``, and whether its bound covers every route or only a pool."""
    rng, names = np.random.default_rng(seed), problem.model.names
    fits = int(finish_times(problem, _plan(problem, start)).max())
    problem = replace(_sampled(problem, max(problem.end, fits)), haste=TIE)
    try:
        trips, rounds = every_trip(problem, WHOLE), 1
    except TooLarge:
        trips, rounds = None, int(np.clip((deadline - perf_counter()) // ROUND_SECONDS, 1, ROUNDS))
        problem = _sampled(problem, min(problem.end, fits + ceil(problem.model.job)))
        # Sampled periods leave many plans tied, and the one that ends early can take on a late fault.
        problem = replace(problem, haste=problem.fault_share / 100)

    best = None
    for left in range(rounds, 0, -1):
        now = perf_counter()
        share = (deadline - now) / left
        search = RouteSearch(_sampled(problem, problem.end, 2 * STEPS), start)
        plans = search.good_plans(_plan(problem, start), rng, now + 0.3 * share, 0 if trips else 5 * PLANS)
        crews = {
            crew: [names["fault"][f] for f in route]
            for crew, route in zip(names["crew"], plans[0], strict=True)
        }
        pool = trips or trips_along(problem, (route for plan in plans[:PLANS] for route in enumerate(plan)))
        build = partial(Program, problem, trips=pool)
        solution = attempt(build, solver, now + share, 1e-6 if trips else 1e-3, start | {"crews": crews})
        if best is None or _cost(solution) <= _cost(best):
            best = solution
        start = start | {"crews": crews} if best.objective is None else best.routes
    assert best is not None
    return best, trips is not None


def _sampled(problem: Problem, end: int, steps: int = STEPS) -> Problem:
    periods = end - problem.state.period
    return problem.until(end, min(periods, ceil(periods * len(problem.scenarios) / steps)))


def _plan(problem: Problem, routes: Routes) -> Plan:
    names = problem.model.names
    return tuple(tuple(map(names["fault"].index, routes["crews"][crew])) for crew in names["crew"])


def _cost(solution: Solution) -> float:
    return np.inf if solution.objective is None else solution.objective
