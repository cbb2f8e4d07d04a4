"""When a solver fails, its reason reaches the user, and nothing that it returned counts as an answer."""

import pytest
from small_cases import chain

import restorekit as rk
from restorekit.case.parts import Battery
from restorekit.mip import formulate, program, storage
from restorekit.solvers.job import Outcome

FAILED = Outcome("failed", None, 1e9, reason="out of memory")
BASE_LOSS = 3 * 3_500 + 5 * 500


@pytest.fixture
def failing(monkeypatch):
    for module in (program, storage):
        monkeypatch.setattr(module, "open_solver", lambda *_: lambda *_: FAILED)


def test_a_solution_gives_the_reason_and_no_bound(failing):
    with pytest.warns(UserWarning, match="out of memory"):
        solution = formulate(chain()).solve()
    assert (solution.status, solution.objective, solution.bound) == ("failed", None, None)
    assert "out of memory" in repr(solution)
    with pytest.raises(ValueError, match="out of memory"):
        rk.FixedRoutes(**solution.routes)


@pytest.mark.parametrize("policy", [rk.MPC(), rk.TwoStage(scenarios=1)], ids=["MPC", "TwoStage"])
def test_a_policy_falls_back_and_records_the_reason(failing, policy):
    with pytest.warns(UserWarning, match="out of memory"):
        result = rk.simulate(chain(), policy, physics="islands")
    first = result.decisions.loc[0]
    assert (first.status, first.solver_failure, first.fallback) == ("failed", "out of memory", True)
    assert result.economic_loss == BASE_LOSS


@pytest.mark.slow
def test_hindsight_claims_no_bound_and_leaves_storage_to_its_rule(failing):
    with pytest.warns(UserWarning, match="out of memory") as said:
        best = rk.hindsight(chain(batteries=[Battery("ES", "A", 40, 90)]), physics="islands")
    assert (best.lower_bound, best.optimal) == (None, False)
    assert any("storage" in str(warning.message) for warning in said)


def test_a_schedule_that_was_found_before_the_failure_is_kept(monkeypatch):
    open_solver = program.open_solver

    def fails_once_the_start_is_released(model, name):
        solve = open_solver(model, name)
        return lambda seconds, gap: solve(seconds, gap) if gap == 0.01 else FAILED

    monkeypatch.setattr(program, "open_solver", fails_once_the_start_is_released)
    with pytest.warns(UserWarning, match="out of memory"):
        solution = formulate(chain()).solve("glpk")
    assert (solution.status, solution.objective, solution.bound) == ("failed", BASE_LOSS, None)
    assert solution.routes["crews"] == {"RC1": ["F1", "F2"]}
