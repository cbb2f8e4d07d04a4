"""The two-stage stochastic program: one set of routes, and a dispatch for each scenario.

The first stage is the trips of crews and mobile units. A crew's node holds its finishing time in every
scenario. So the second stage (``Program.model.step[scenario, period]``) decides only the dispatch of power.
"""

from dataclasses import replace
from math import ceil
from time import perf_counter

import numpy as np

from restorekit.mip.problem import TIE, Problem, Routes, TooLarge
from restorekit.mip.program import Solution, attempt
from restorekit.mip.route_pool import RouteSearch, finish_times
from restorekit.mip.trips import every_trip, nearest_first, trips_along
from restorekit.sim.state import NEVER

STEPS = 100  # about this many periods are modelled, over all scenarios together
WHOLE = 3_000  # up to this many trips, the program contains every route
ROUNDS = 3  # a larger program alternates between local search and the solver, at most this often
ROUND_SECONDS = 45  # a shorter round would be spent on building its model
PLANS = 6  # the number of local optima that a round adds to the pool


def solve_two_stage(problem: Problem, start: Routes, solver: str | None, seed: int) -> tuple[Solution, bool]:
    """The best solution by the deadline, and whether its bound covers every route or only a pool."""
    rng, (tours, legs) = np.random.default_rng(seed), problem.numbered(start)
    if finish_times(problem, tours).max() >= NEVER:  # in some scenario, a route outlasts a crew's last shift
        tours = nearest_first(problem)
    fits = int(finish_times(problem, tours).max())
    fits = fits if fits < NEVER else problem.end
    problem = replace(sampled(problem, max(problem.end, fits)), haste=TIE)
    try:
        trips, rounds = every_trip(problem, WHOLE), 1
    except TooLarge:
        trips, rounds = None, int(np.clip((problem.deadline - perf_counter()) // ROUND_SECONDS, 1, ROUNDS))
        problem = sampled(problem, min(problem.end, fits + ceil(problem.model.job)))
        # With sampled periods, many plans tie. Prefer one that ends early, in case a fault is found late.
        problem = replace(problem, haste=problem.fault_share / 100)

    solutions: list[Solution] = []
    for left in range(rounds, 0, -1):
        now = perf_counter()
        ends = now + (problem.deadline - now) / left
        search = RouteSearch(sampled(problem, problem.end, 2 * STEPS), legs)
        plans = search.good_plans(tours, rng, now + 0.3 * (ends - now), 0 if trips else 5 * PLANS)
        pool = trips or trips_along(problem, (route for plan in plans[:PLANS] for route in enumerate(plan)))
        start, gap = problem.named(plans[0], legs), 1e-6 if trips else 1e-3
        try:
            solutions.insert(0, attempt(replace(problem, deadline=ends), "zones", solver, gap, start, pool))
        except TimeoutError:
            if not solutions:
                raise
        best = min(solutions, key=lambda it: np.inf if it.objective is None else it.objective)
        tours, legs = problem.numbered(start if best.objective is None else best.routes)
    return best, trips is not None


def sampled(problem: Problem, end: int, steps: int = STEPS) -> Problem:
    """The problem until ``end``, in about ``steps`` steps over all its scenarios."""
    periods = end - problem.state.period
    return problem.until(end, min(periods, ceil(periods * len(problem.scenarios) / steps)))
