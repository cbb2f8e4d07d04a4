"""A linear Pyomo model as the arrays that a solver reads."""

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np
from pyomo.environ import Constraint, Objective, Var, maximize
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from restorekit.case.arrays import Floats


class Matrix:
    """lower ≤ rows · x ≤ upper. The rows are read once; bounds and objective whenever they are asked for."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.variables = [v for v in model.component_data_objects(Var) if not v.fixed]
        self.integer = np.array([v.is_integer() for v in self.variables], bool)
        self._column = {id(v): i for i, v in enumerate(self.variables)}
        self.lower: list[float] = []
        self.upper: list[float] = []
        starts, columns, factors = [0], [], []
        for constraint in model.component_data_objects(Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = _linear(body, constraint)
            self.lower.append(-inf if low is None else float(low - terms.constant))
            self.upper.append(inf if high is None else float(high - terms.constant))
            columns += [self._column[id(v)] for v in terms.linear_vars]
            factors += terms.linear_coefs
            starts.append(len(columns))
        self.rows = csr_array((factors, columns, starts), (len(self.lower), len(self.variables)), float)

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each variable."""
        lower, upper = np.array([v.bounds for v in self.variables], float).reshape(-1, 2).T  # None is NaN
        return np.where(np.isnan(lower), -inf, lower), np.where(np.isnan(upper), inf, upper)

    def objective(self) -> tuple[Floats, float, bool]:
        """The cost of each variable, the constant term, and whether to maximise."""
        objective = next(self.model.component_data_objects(Objective, active=True))
        terms, cost = _linear(objective.expr, objective), np.zeros(len(self.variables))
        cost[[self._column[id(v)] for v in terms.linear_vars]] = terms.linear_coefs
        return cost, float(terms.constant), objective.sense == maximize

    def load(self, values: Iterable[float]) -> None:
        """Put a solution into the model."""
        for variable, value in zip(self.variables, values, strict=True):
            variable.set_value(value, skip_validation=True)


def _linear(expression: Any, owner: Any) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise ValueError(f"{owner.name} is not linear, so neither HiGHS nor GLPK can solve the model")
    return terms
