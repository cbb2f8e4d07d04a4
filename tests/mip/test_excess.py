from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from restorekit.mip.excess import add_excess, fit
from restorekit.solvers import open_solver


def test_the_fit_finds_a_polynomial_from_its_values():
    x = np.array(list(product([0.0, 1.0], repeat=5)))
    y = 900 - 300 * x[:, 0] - 500 * x[:, 1] * x[:, 3] + 200 * x[:, 0] * x[:, 1] * x[:, 3]
    found = {tuple(sorted(term)): dollars for term, dollars in fit(x, y).items() if dollars}
    assert found == {(): 900, (0,): -300, (1, 3): -500, (0, 1, 3): 200}


@pytest.mark.parametrize(("a", "b", "excess"), [(0, 0, 10), (1, 0, 14), (0, 1, 10), (1, 1, 0)])
def test_the_least_excess_that_the_constraints_allow_is_the_polynomial_or_zero(a, b, excess):
    m = pyo.ConcreteModel()
    add_excess(m, {(): 10, (0,): 4, (0, (0, 2)): -20}, {0: a, (0, 2): b})
    m.objective = pyo.Objective(expr=m.excess)
    assert open_solver(m)(10).objective == pytest.approx(excess)
