import pytest
from small_cases import chain, random_case

import restorekit as rk
from restorekit.cli.study import EXPERIMENTS
from restorekit.sim.model import build_model
from restorekit.sim.scenarios import forecast, truth
from restorekit.studies import paper
from restorekit.studies.paper import pinned, told, unsure

OPTIONS = {"executor": "serial", "physics": "islands", "progress": False}


@pytest.mark.parametrize("start_hour", [0.0, 8.0, 13.4])
def test_a_pinned_case_keeps_its_storm_and_its_forecast_under_any_seed(start_hour):
    case = random_case(5).replace(start_hour=start_hour)
    before, after = build_model(case), build_model(pinned(case, 3))
    for old, new in ((truth(before, 3), truth(after, 9)), (forecast(before), forecast(after))):
        assert all((getattr(old, part) == getattr(new, part)).all() for part in ("repair", "load", "sun"))


def test_planners_who_know_more_or_less_meet_the_same_storm():
    case = random_case(6, late=True)
    plain = rk.simulate(case, rk.Priority(), 2, "islands")
    knowing = told(case, 2, "islands", damage=True, weather=True)
    for result in (knowing, unsure(case, 2, "islands", level="high", scenarios=2)):
        assert result.repair.tolist() == plain.repair.tolist()
        assert result.periods.demand_kw[:4].tolist() == plain.periods.demand_kw[:4].tolist()
    assert knowing.q_values.stderr.max() == pytest.approx(0, abs=1e-6)  # all of its scenarios are the truth


def test_the_command_line_offers_every_experiment():
    assert list(paper.EXPERIMENTS) == EXPERIMENTS


@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.slow
def test_every_experiment_runs_and_tabulates(name):
    # Two faults and no uncertainty, so that every method must find the best of the two orders.
    setup = paper.Setup(chain(), chain(), seeds=2, solver_seeds=1, options=OPTIONS)
    findings = paper.EXPERIMENTS[name](setup)
    assert findings.runs.error.isna().all()
    assert ("MPC" in set(findings.runs.policy)) == (name in ("methods", "seeds", "large"))
    assert findings.runs.economic_loss.min() == pytest.approx(13_000)
    assert "13,000" in str(findings)
