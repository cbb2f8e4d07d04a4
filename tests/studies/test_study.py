import threading
import warnings
from dataclasses import dataclass
from functools import partial

import pytest
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault, Trip
from restorekit.case.what_if import with_uncertainty

study = partial(rk.study, executor="serial", physics="islands", progress=False)


def loss(case, policy, seed):
    return rk.simulate(case, policy, seed, "islands").economic_loss


def test_each_row_is_what_simulate_gives():
    case, policies = random_case(1), {"near": rk.Priority("distance"), "rollout": rk.Rollout(scenarios=3)}
    runs = study(case, policies, [7, 2])
    assert list(zip(runs.policy, runs.seed, strict=True)) == [(p, s) for p in policies for s in (7, 2)]
    for row in runs.itertuples():
        result = rk.simulate(case, policies[row.policy], row.seed, "islands")
        assert row.economic_loss == result.economic_loss
        assert row.energy_not_served_kwh == result.energy_not_served_kwh
        assert row.weighted_outage_hours == result.weighted_outage_hours
        assert row.periods == len(result.steps)
    assert runs.error.isna().all()


def test_physics_is_distflow_unless_asked():
    case = chain(lines=[line._replace(max_kva=150) for line in chain().lines])
    [limited] = rk.study(case, rk.Priority(), 1, "serial", progress=False).economic_loss
    assert limited == rk.simulate(case, rk.Priority()).economic_loss > loss(case, rk.Priority(), 0)


def test_a_list_is_labelled_by_its_policies_and_a_number_counts_seeds():
    rules = [rk.Priority(lambda gain, travel, repair: gain), rk.Priority(lambda gain, travel, repair: -gain)]
    runs = study(chain(), rules, 2)
    assert runs.policy.unique().tolist() == ["Priority(<lambda>)", "Priority(<lambda>) (2)"]
    assert runs.seed.tolist() == [0, 1, 0, 1]


def test_settings_change_the_case_and_the_policies_that_have_them():
    case = random_case(2)
    settings = {"crews": [1, 3], "actions": [1, 4], "base": ["load"], "uncertainty": "high", "policy_seed": 5}
    runs = study(case, {"base": rk.Priority(), "rollout": rk.Rollout(scenarios=2)}, 1, settings=settings)
    assert len(runs) == 8
    for row in runs.itertuples():
        base = rk.Priority("load")
        policy = base if row.policy == "base" else rk.Rollout(base, row.actions, 2, seed=5)
        assert row.economic_loss == loss(with_uncertainty(case, "high").replace(crews=row.crews), policy, 0)


def test_a_rule_as_a_setting_keeps_the_other_options_of_the_base_policy():
    case, busy = random_case(5, faults=9), rk.Priority("load", busy_crews=True)
    runs = study(case, rk.Priority(busy_crews=True), 1, settings={"base": ["load"]})
    assert runs.economic_loss[0] == loss(case, busy, 0) != loss(case, rk.Priority("load"), 0)


def test_a_policys_own_physics_has_a_column_of_its_own():
    @dataclass
    class Foreseeing:
        physics: str | None = None

        def __call__(self, obs):
            return rk.Priority(lambda g, travel, r: -travel if self.physics == obs.physics else travel)(obs)

    runs = study(chain(), Foreseeing(), 1, settings={"policy_physics": ["islands", "distflow"]})
    assert runs[["policy_physics", "physics", "economic_loss"]].values.tolist() == [
        ["islands", "islands", 13_000],
        ["distflow", "islands", 35_000],
    ]


def test_a_policy_without_a_setting_runs_once_for_all_of_its_values():
    policies = {"base": rk.Priority(), "rollout": rk.Rollout(scenarios=1)}
    seconds = study(chain(), policies, 1, settings={"actions": [1, 2, 3]}).groupby("policy").seconds.nunique()
    assert seconds.to_dict() == {"base": 1, "rollout": 3}


@pytest.mark.slow
def test_hindsight_stands_as_a_policy_and_takes_settings():
    case = random_case(3)
    runs = study(case, [rk.hindsight], [4], settings={"evaluations": 2000, "time_limit": 0})
    assert runs.policy.tolist() == ["hindsight"]
    assert runs.economic_loss[0] == rk.hindsight(case, 4, "islands", 2000, 0).economic_loss
    assert runs.decision_seconds.isna().all()


def test_a_function_of_a_case_and_a_seed_gets_its_settings():
    def own(case, seed, physics, sign=0, bound_seconds=0):
        rule = rk.Priority(lambda gain, travel, repair: sign * bound_seconds * travel)
        return rk.simulate(case, rule, seed, physics)

    runs = study(chain(), own, 1, settings={"sign": [-1, 1], "time_limit": 1})
    assert runs.economic_loss.tolist() == [13_000, 35_000]


def test_a_rule_with_a_parameter_of_its_own_can_be_a_setting():
    def far(gain, travel, repair, sign=1):
        return sign * travel

    runs = study(chain(), rk.Priority(), 1, settings={"base": [far, partial(far, sign=-1)]})
    assert runs[["base", "economic_loss"]].values.tolist() == [["far", 35_000], ["far(sign=-1)", 13_000]]


def test_several_cases_meet_the_same_policies():
    cases = {"two faults": chain(), "one": chain(faults=chain().faults[:1])}
    runs = study(cases, rk.Priority(), 2)
    assert runs.set_index("case").economic_loss.to_dict() == {
        n: loss(c, rk.Priority(), 0) for n, c in cases.items()
    }


def test_fixed_repair_times_are_pointed_out_and_can_be_redrawn():
    case = chain(faults=[Fault("F1", "SA", 1, 9, repair=2)])
    with pytest.warns(UserWarning, match="fixes its repair times"):
        assert study(case, rk.Priority(), 5).periods.nunique() == 1
    assert study(case, rk.Priority(), 5, redraw=True).periods.nunique() > 1


def test_a_setting_without_effect_is_pointed_out():
    trips = [Trip("crew", *ends, 2) for ends in (("D", "F1"), ("D", "F2"), ("F1", "F2"))]
    with pytest.warns(UserWarning) as said:
        study(
            chain(trips=trips), rk.Priority(), 1, settings={"speed": [1, 9], "crews": [1, 2], "base": "load"}
        )
    assert [str(w.message).split()[2] for w in said if "had no effect" in str(w.message)] == ["speed"]


def test_a_misspelt_solver_is_pointed_out_even_where_none_is_needed():
    with pytest.warns(UserWarning, match="higs.*the study goes on"):
        assert study(chain(), rk.Priority(), 1, solver="higs").economic_loss[0] == 13_000


def test_a_failed_run_shows_its_error_and_loses_no_other():
    with pytest.warns(UserWarning, match="2 of 4 runs failed.*ZeroDivisionError"):
        runs = study(chain(), {"broken": lambda obs: 1 / 0, "base": rk.Priority()}, 2)
    assert runs.error[:2].tolist() == ["ZeroDivisionError: division by zero"] * 2
    assert runs.economic_loss.isna().tolist() == [True, True, False, False]


def test_a_policy_with_state_starts_each_run_afresh():
    @dataclass
    class Tiring:
        calls: int = 0

        def __call__(self, obs):
            assert self.calls == obs.period
            self.calls += 1
            return rk.Priority()(obs)

    assert study(chain(), [Tiring()], 3).error.isna().all()


def test_a_policy_that_cannot_be_copied_still_runs_serially():
    lock = threading.Lock()
    with warnings.catch_warnings(action="error"):
        runs = study(chain(), {"locked": partial(lambda held, obs: rk.Priority()(obs), lock)}, 1)
    assert runs.economic_loss[0] == loss(chain(), rk.Priority(), 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": 0}, "number of seeds"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"seeds": [-1]}, "a seed must be"),
        ({"seeds": range(10**12)}, "100,000 runs"),
        ({"policies": []}, "at least one policy"),
        ({"policies": [rk.Rollout]}, "expected a policy"),
        ({"policies": "rollout"}, "expected a policy"),
        ({"settings": {"horizon": [3]}}, "setting 'horizon'"),
        ({"settings": {"actions": []}}, "at least one value"),
        ({"settings": {"actions": [4, 0]}}, "actions must be"),
        ({"settings": {"uncertainty": ["wild"]}}, "level of uncertainty"),
        ({"physics": "ac"}, "physics must be"),
        ({"executor": "dask"}, "executor must be"),
        ({"executor": 0}, "number of processes"),
        ({"case": 3}, "expected a Case"),
    ],
)
def test_a_bad_design_is_refused_before_any_run(arguments, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=message):
        study(**{"case": chain(), "policies": [rk.Rollout()], "seeds": 1} | arguments, store=tmp_path / "s")
    assert not (tmp_path / "s").exists()
