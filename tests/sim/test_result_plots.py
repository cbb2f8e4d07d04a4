import pytest

import restorekit as rk


@pytest.fixture(scope="module")
def result():
    return rk.simulate(rk.load_case("tiny"), rk.Rollout(scenarios=5))


@pytest.mark.parametrize("method", [name for name in dir(rk.Result) if name.startswith("plot_")])
def test_every_plot_method_draws_something(result, method):
    assert any(trace.x is not None and len(trace.x) for trace in getattr(result, method)().data)
