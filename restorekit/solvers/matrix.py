"""A linear Pyomo model as the arrays that a solver reads.

Pyomo's ``LinearStandardFormCompiler`` drops the variables that no constraint uses, and splits each
range into two rows.
"""

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np
from pyomo.environ import (
    ConcreteModel,
    Constraint,
    ConstraintList,
    Integers,
    Objective,
    Reals,
    Var,
    maximize,
    minimize,
)
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from restorekit.case.arrays import Floats, Ints
from restorekit.solvers.job import Job

HUGE = 1e9  # a row with a larger coefficient is scaled down to it: HiGHS rejects 1e15


class Matrix:
    """A column for each variable of ``model`` that is not fixed, and a row for each of its constraints."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.variables = [v for v in model.component_data_objects(Var) if not v.fixed]
        self._column = {id(v): i for i, v in enumerate(self.variables)}
        starts, columns, factors, sides = [0], [], [], []
        for constraint in model.component_data_objects(Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = _linear(body, constraint)
            scale = HUGE / max([HUGE, *map(abs, terms.linear_coefs)])
            limits = -inf if low is None else low, inf if high is None else high
            sides.append([(limit - terms.constant) * scale for limit in limits])
            columns += [self._column[id(v)] for v in terms.linear_vars]
            factors += [factor * scale for factor in terms.linear_coefs]
            starts.append(len(columns))
        self._rows = csr_array((factors, columns, starts), (len(sides), len(self.variables)), float)
        self._low, self._high = np.array(sides, float).reshape(-1, 2).T

    def job(self) -> Job:
        """The model with its present bounds and objective, starting from the values that it holds."""
        objective = next(self.model.component_data_objects(Objective, active=True))
        lower, upper = np.array([v.bounds for v in self.variables], float).reshape(-1, 2).T  # None is NaN
        terms, cost = _linear(objective.expr, objective), np.zeros(len(self.variables))
        cost[self.columns(terms.linear_vars)] = terms.linear_coefs
        integer = np.array([v.is_integer() for v in self.variables], bool)
        # GLPK refuses an integer variable whose bound is not a whole number.
        lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-5), np.floor(upper[integer] + 1e-5)
        return Job(
            self._rows,
            self._low,
            self._high,
            np.where(np.isnan(lower), -inf, lower),
            np.where(np.isnan(upper), inf, upper),
            integer,
            cost,
            float(terms.constant),
            maximise=objective.sense == maximize,
            start=np.array([v.value for v in self.variables], float),
        )

    def columns(self, variables: Iterable[Any]) -> Ints:
        """The positions of some variables in a job's arrays."""
        return np.array([self._column[id(v)] for v in variables], int)

    def load(self, x: Floats) -> None:
        """Put a solution into the model."""
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def _linear(expression: Any, owner: Any) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise ValueError(f"{owner.name} is not linear, so neither HiGHS nor GLPK can solve the model")
    return terms


def model_of(job: Job) -> Any:
    """A job as a Pyomo model with the variables ``x``, for a solver that only Pyomo can run."""
    m, rows = ConcreteModel(), job.rows
    m.x = Var(
        range(len(job.cost)),
        domain=lambda _, j: Integers if job.integer[j] else Reals,
        bounds=lambda _, j: (float(job.lower[j]), float(job.upper[j])),
    )

    def weighted(columns: Ints, factors: Floats) -> Any:
        return sum(factor * m.x[j] for j, factor in zip(columns.tolist(), factors.tolist(), strict=True))

    m.rows = ConstraintList()
    for low, high, start, end in zip(job.low, job.high, rows.indptr, rows.indptr[1:], strict=False):
        m.rows.add(
            (float(low), 0 * m.x[0] + weighted(rows.indices[start:end], rows.data[start:end]), float(high))
        )
    cost = job.constant + weighted(np.arange(len(job.cost)), job.cost)
    m.objective = Objective(expr=cost, sense=maximize if job.maximise else minimize)
    return m
