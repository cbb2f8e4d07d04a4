"""Let the compact formulation foresee the network's limits, although it has no model of the network.

The *excess* is the loss that voltages and line ratings add to that of the islands. It depends on which
faults are repaired and where the units are parked, so in each step it is a polynomial in those variables:

    excess ≥ Σ dollars × Π factors,    a factor being repaired[fault] or parked[fleet, site]

The polynomial is fitted to the power flow of random schedules that resemble the solver's starting routes.
"""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.case.arrays import Floats, Ints
from restorekit.grid.period import Conditions
from restorekit.mip.problem import Factor, Legs, Polynomial, Problem, Step, Tours, in_time
from restorekit.mip.trips import take_turns
from restorekit.sim.transition import Excess

SCHEDULES = 128  # the number of random schedules
KEEP = 0.5  # the chance that a drawn schedule keeps any one trip of the start
TERMS = 24  # the most terms in one polynomial
CLOSE = 0.002  # a fit stops once its mean error is this share of the largest excess


def with_excess(problem: Problem, excess: Excess, tours: Tours, legs: Legs) -> Problem:
    """The problem with a polynomial for each step. ``tours`` and ``legs`` are the start."""
    rng = np.random.default_rng(0)
    draws = [
        (_draw_repairs(problem, tours, rng), _draw_sites(problem, legs, rng))
        for _ in in_time(range(SCHEDULES), problem.deadline)
    ]
    done, sites = map(np.array, zip(*draws, strict=True))
    steps = enumerate(problem.steps)
    return replace(
        problem, excess={step: _polynomial(problem, excess, step, done, sites[:, k]) for k, step in steps}
    )


def add_excess(b: Any, polynomial: Polynomial, factors: dict[Factor, Any]) -> None:
    """product ≤ each factor, if the term saves dollars;  product ≥ Σ factors − (their number − 1), if not."""
    b.product = pyo.Var(range(len(polynomial)), domain=pyo.NonNegativeReals)
    b.excess, b.fitted = pyo.Var(domain=pyo.NonNegativeReals), pyo.ConstraintList()
    terms = list(zip(polynomial.items(), b.product.values(), strict=True))
    for (term, dollars), product in terms:
        values = [factors.get(factor, 0) for factor in term]
        if dollars > 0:
            b.fitted.add(product >= sum(values) - len(values) + 1)
        else:
            for value in (*values, 1):
                b.fitted.add(product <= value)
    b.fitted.add(b.excess >= sum(dollars * product for (_, dollars), product in terms))


def when_repaired(polynomial: Polynomial) -> float:
    """The excess with every fault repaired, and no unit parked."""
    terms = polynomial.items()
    return max(0.0, sum(dollars * prod(isinstance(f, int) for f in term) for term, dollars in terms))


def fit(x: Floats, y: Floats) -> dict[tuple[int, ...], float]:
    """Least squares on products of the columns of ``x``, by forward selection.

    Each round takes the product that explains the most of what is left, among those that are one column
    longer than a term already taken.
    """
    terms: list[tuple[int, ...]] = [()]
    taken = np.ones((len(y), 1))
    while len(terms) < TERMS:
        basis = np.linalg.qr(taken)[0]
        left = y - basis @ (basis.T @ y)
        if np.abs(left).mean() <= CLOSE * y.max():
            break
        products = (taken[:, :, None] * x[:, None, :]).reshape(len(y), -1)
        new = products.sum(axis=0) - ((basis.T @ products) ** 2).sum(axis=0)  # squared length off the basis
        explained = (left @ products) ** 2 / np.where(new > 1e-6, new, np.inf)
        if explained.max(initial=0) < 1e-6:
            break
        best = int(np.argmax(explained >= explained.max() * (1 - 1e-9)))  # rounding must not decide a tie
        terms.append((*terms[best // x.shape[1]], best % x.shape[1]))
        taken = np.column_stack([taken, products[:, best]])
    return dict(zip(terms, np.linalg.lstsq(taken, y)[0].round(6).tolist(), strict=True))


def _polynomial(problem: Problem, excess: Excess, step: Step, done: Ints, sites: Ints) -> Polynomial:
    """Compute the excess of each distinct state that the schedules have in one step, and fit it."""
    model, weather = problem.model, problem.scenarios[step.scenario].weather(step.period)
    states = np.unique(np.hstack([done <= step.period, sites]), axis=0)
    repaired, sites = np.hsplit(states, [done.shape[1]])
    idle = np.zeros(len(problem.state.energy))
    rates = [
        excess(Conditions(row == 0, *weather, model.site_bus[at], idle))
        for row, at in in_time(zip(repaired, sites, strict=True), problem.deadline)
    ]
    if max(rates) < 1e-3:
        return {}
    columns: dict[Factor, Any] = {f: repaired[:, f] for f in problem.open_faults}
    for fleet, at in zip(problem.fleet, sites.T, strict=True):
        for site in np.unique(at[at >= model.depots]).tolist():
            columns[fleet, site] = columns.get((fleet, site), False) | (at == site)
    factors, x = list(columns), np.array([*columns.values()], float).reshape(-1, len(states)).T
    fitted = fit(x, np.array(rates) * model.case.hours)
    return {tuple(factors[k] for k in term): dollars for term, dollars in fitted.items()}


def _draw_repairs(problem: Problem, tours: Tours, rng: np.random.Generator) -> Ints:
    """[faults] when each is repaired, if each crew in turn keeps to its tour or takes a fault at random."""

    def choose(crew: int, _: int, left: list[int]) -> int:
        f = next((f for f in tours[crew] if f in left), None)
        return left[rng.integers(len(left))] if f is None or rng.random() > KEEP else f

    return take_turns(problem, choose)[1]


def _draw_sites(problem: Problem, legs: Legs, rng: np.random.Generator) -> Ints:
    """[steps, units] where each is parked, if it keeps to its legs or leaves for a site at random."""
    sites = range(len(problem.model.site_bus))
    drawn = [way if rng.random() < KEEP else [(problem.state.period, int(rng.choice(sites)))] for way in legs]
    return problem.sites(drawn)
