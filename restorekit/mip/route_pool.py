"""Promising routes for a stochastic program that is too large to hold them all.

A *plan* is a list of faults for each crew. A local search moves from plan to plan, and the routes
that it meets make up a pool. The solver then combines them freely, and plans the mobile units.
"""

from collections.abc import Iterator
from itertools import combinations, islice, product
from time import perf_counter

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.mip.problem import Legs, Problem, Tours

Plan = tuple[tuple[int, ...], ...]

BATCH = 60  # neighbours that are valued together; the best of them is taken if it gains


def neighbours(plan: Plan) -> Iterator[Plan]:
    """Move one fault, swap two, or exchange the ends of two routes."""

    def changed(routes: dict[int, tuple[int, ...]], old: Plan = plan) -> Plan:
        return tuple(routes.get(c, route) for c, route in enumerate(old))

    for c, route in enumerate(plan):
        for i, f in enumerate(route):
            without = changed({c: route[:i] + route[i + 1 :]})
            for d, other in enumerate(without):
                yield from (changed({d: (*other[:j], f, *other[j:])}, without) for j in range(len(other) + 1))
    for (c, a), (d, b) in combinations(enumerate(plan), 2):
        for i, j in product(range(len(a) + 1), range(len(b) + 1)):
            yield changed({c: a[:i] + b[j:], d: b[:j] + a[i:]})
            if i < len(a) and j < len(b):
                yield changed({c: (*a[:i], b[j], *a[i + 1 :]), d: (*b[:j], a[i], *b[j + 1 :])})


def finish_times(problem: Problem, plan: Tours) -> Ints:
    """[scenarios, faults] the period from which each fault is repaired."""
    model, done = problem.model, problem.done.copy()
    for crew, route in enumerate(map(list, plan)):
        places = [problem.state.crew_at[crew], *(model.depots + f for f in route)][:-1]
        jobs = model.crew_travel[places, route] + problem.scenarios.repair[:, route]
        done[:, route] = problem.free[:, [crew]] + jobs.cumsum(axis=1)
    return done


class RouteSearch:
    """Values plans as the program does, but without storage and with the units' legs held as given."""

    def __init__(self, problem: Problem, legs: Legs) -> None:
        model, grid, state = problem.model, problem.model.grid, problem.state
        self.problem = problem
        self.scenario, self.period, self.length = np.array(problem.steps).T
        day = self.scenario, self.period % problem.scenarios.load.shape[1]
        self.load = problem.scenarios.load[day]
        self.supply = grid.firm + problem.scenarios.sun[day] @ grid.variable.T  # [steps, zones]
        for u, way in enumerate(legs):
            site, since = state.unit_at[u], state.unit_ready[u]
            for leave, to in [*way, (problem.end, site)]:
                if model.site_zone[site] >= 0:
                    there = (since <= self.period) & (self.period < leave)
                    self.supply[there, model.site_zone[site]] += grid.generator_kw[u]
                site, since = to, leave + model.unit_travel[site, to]

    def losses(self, plans: list[Plan]) -> Floats:
        """The expected loss of each plan, or infinity if it can overrun the horizon."""
        problem, grid = self.problem, self.problem.model.grid
        done = np.array([finish_times(problem, plan) for plan in plans])
        mended = (done[:, self.scenario] <= self.period[:, None]).reshape(-1, done.shape[2])
        island = np.tile(np.arange(len(grid.firm), dtype=np.int16)[:, None], len(mended))  # [zones, cases]
        for (a, b), joined in zip(grid.fault_ends, mended.T, strict=True):
            island += (island == island[b]) * ((island[a] - island[b]) * joined)
        keys = (island.T + len(grid.firm) * np.arange(len(mended))[:, None]).ravel()

        def by_island(kw: Floats) -> np.ndarray:
            return np.bincount(keys, np.tile(kw.ravel(), len(plans)), len(keys))

        left, lost = by_island(self.supply), np.zeros(len(keys))
        for price, nominal in zip(grid.prices, grid.demand.T, strict=True):
            demand = by_island(np.outer(self.load, nominal))
            served = np.minimum(left, demand)
            left, lost = left - served, lost + price * (demand - served)
        running = ~mended.all(axis=1)
        rate = (lost.reshape(len(mended), -1).sum(axis=1) * running).reshape(len(plans), -1)
        loss = rate @ self.length * grid.case.hours / len(problem.scenarios)
        loss += problem.haste * done[:, :, problem.open_faults].mean(axis=1).sum(axis=1)
        return np.where(done.max(axis=(1, 2)) <= problem.end, loss, np.inf)

    def descend(self, plan: Plan, rng: np.random.Generator, deadline: float) -> tuple[float, Plan]:
        """Take gaining moves until there is none, or no time. Returns the loss and the plan."""
        loss, gaining = self.losses([plan])[0], True
        while gaining:
            near, gaining = list(islice(neighbours(plan), 20_000)), False
            near = [near[i] for i in rng.permutation(len(near))]
            for first in range(0, len(near), BATCH):
                if perf_counter() > deadline:
                    break
                losses = self.losses(near[first : first + BATCH])
                if gaining := losses.min() < loss - 1e-6:
                    loss, plan = losses.min(), near[first + int(losses.argmin())]
                    break
        return float(loss), plan

    def good_plans(self, start: Tours, rng: np.random.Generator, deadline: float, tries: int) -> list[Plan]:
        """Local optima, best first: the one below ``start``, and others after a shake of the best so far."""
        found = {self.descend(tuple(map(tuple, start)), rng, deadline)}
        for _ in range(tries):
            if perf_counter() > deadline:
                break
            plan = min(found)[1]
            for _ in range(3):
                near = list(islice(neighbours(plan), 20_000))
                plan = near[rng.integers(len(near))]
            found.add(self.descend(plan, rng, deadline))
        return [plan for _, plan in sorted(found)]
