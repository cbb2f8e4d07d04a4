import pyomo.environ as pyo
import pytest

import restorekit as rk
from restorekit.solvers.choice import open_solver


def test_a_model_with_no_integers_is_solved():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 9))
    model.limit = pyo.Constraint(expr=model.x + model.y <= 5)
    model.objective = pyo.Objective(expr=-2 * model.x - model.y)
    outcome = open_solver(model, "glpk")(10)
    assert (outcome.status, outcome.objective, model.x.value, model.y.value) == ("optimal", -8, 3, 2)


def test_mpc_runs_to_the_end():
    result = rk.simulate(rk.load_case("tiny"), rk.MPC(solver="glpk"), physics="islands")
    assert (result.economic_loss, result.fallbacks) == (pytest.approx(38_800), 0)
