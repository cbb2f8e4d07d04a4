"""Promising routes for a stochastic program that is too large to hold them all.

A *plan* is a list of faults for each crew. A local search moves from plan to plan, and the routes
that it meets make up a pool. The solver then combines them freely, and plans the mobile units.
"""

from collections.abc import Iterator
from itertools import combinations, islice, product
from time import perf_counter

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.grid.zones import components
from restorekit.mip.problem import Legs, Problem, Tours

Plan = tuple[tuple[int, ...], ...]

BATCH = 60  # neighbours that are evaluated together; the search moves to the best one if it is better
CELLS = 1_000_000  # the most numbers in a batch or in a list of neighbours, to stay quick on a large storm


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
    done = problem.done.copy()
    for crew, route in enumerate(plan):
        place, free = int(problem.state.crew_at[crew]), problem.free[:, crew]
        for f in route:
            done[:, f] = free = problem.job(crew, place, free, f)[1]
            place = problem.model.depots + f
    return done


class RouteSearch:
    """Evaluates plans as the program does, but without storage, and with fixed trips for the units."""

    def __init__(self, problem: Problem, legs: Legs) -> None:
        model, grid = problem.model, problem.model.grid
        self.problem = problem
        self.scenario, self.period, self.length = np.array(problem.steps).T
        day = self.scenario, self.period % problem.scenarios.load.shape[1]
        self.load = problem.scenarios.load[day]
        self.supply = grid.firm + problem.scenarios.sun[day] @ grid.variable.T  # [steps, zones]
        for zone, kw in zip(model.site_zone[problem.sites(legs)].T, grid.generator_kw, strict=True):
            self.supply[zone >= 0, zone[zone >= 0]] += kw
        self.batch = int(np.clip(CELLS // self.supply.size, 1, BATCH))
        self.most_neighbours = min(20_000, CELLS // (len(model.case.faults) + len(model.case.crews)))

    def losses(self, plans: list[Plan]) -> Floats:
        """The expected loss of each plan, or infinity if it can overrun the horizon."""
        problem, grid = self.problem, self.problem.model.grid
        done = np.array([finish_times(problem, plan) for plan in plans])
        repaired = (done[:, self.scenario] <= self.period[:, None]).reshape(-1, done.shape[2])
        # One graph holds a copy of the zones for each plan and step.
        copy, fault = np.nonzero(repaired)
        zones = len(grid.firm)
        island = components(zones * len(repaired), grid.fault_ends[fault] + zones * copy[:, None])

        def by_island(kw: Floats) -> np.ndarray:
            return np.bincount(island, np.tile(kw.ravel(), len(plans)))

        left = by_island(self.supply)
        lost = np.zeros(len(left))
        for price, nominal in zip(grid.prices, grid.demand.T, strict=True):
            demand = by_island(np.outer(self.load, nominal))
            served = np.minimum(left, demand)
            left, lost = left - served, lost + price * (demand - served)
        copy_of = np.zeros(len(lost), np.int64)
        copy_of[island] = np.arange(len(island)) // zones
        running = ~repaired.all(axis=1)
        rate = (np.bincount(copy_of, lost) * running).reshape(len(plans), -1)
        loss = rate @ self.length * grid.case.hours / len(problem.scenarios)
        loss += problem.haste * done[:, :, problem.open_faults].mean(axis=1).sum(axis=1)
        return np.where(done.max(axis=(1, 2)) <= problem.end, loss, np.inf)

    def descend(self, plan: Plan, rng: np.random.Generator, deadline: float) -> tuple[float, Plan]:
        """Improve a plan until no neighbour is better or the time is up. Returns the loss and the plan."""
        loss, gaining = self.losses([plan])[0], True
        while gaining:
            near, gaining = list(islice(neighbours(plan), self.most_neighbours)), False
            near = [near[i] for i in rng.permutation(len(near))]
            for first in range(0, len(near), self.batch):
                if perf_counter() > deadline:
                    break
                losses = self.losses(near[first : first + self.batch])
                if gaining := losses.min() < loss - 1e-6:
                    loss, plan = losses.min(), near[first + int(losses.argmin())]
                    break
        return float(loss), plan

    def good_plans(self, start: Tours, rng: np.random.Generator, deadline: float, tries: int) -> list[Plan]:
        """Local optima, best first. Each of the ``tries`` restarts from a random change of the best plan."""
        found = {self.descend(tuple(map(tuple, start)), rng, deadline)}
        for _ in range(tries):
            if perf_counter() > deadline:
                break
            plan = min(found)[1]
            for _ in range(3):
                near = list(islice(neighbours(plan), self.most_neighbours))
                plan = near[rng.integers(len(near))]
            found.add(self.descend(plan, rng, deadline))
        return [plan for _, plan in sorted(found)]
