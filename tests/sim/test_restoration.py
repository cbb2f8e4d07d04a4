import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Battery, Crew, Depot, Fault, Line, Load, Source, Unit

BOTH = pytest.mark.parametrize("physics", ["islands", "distflow"])
IN_ORDER = rk.FixedRoutes({"RC1": ["F1", "F2"]})


@BOTH
def test_timing_and_indices_match_a_hand_calculation(physics):
    result = rk.simulate(chain(), IN_ORDER, physics=physics)
    assert result.repairs.values.tolist() == [["RC1", "F1", 0, 1, 3], ["RC1", "F2", 3, 5, 8]]
    assert result.periods.served_kw.tolist() == pytest.approx([0] * 3 + [200] * 5)
    assert result.economic_loss == pytest.approx(3 * 3000 + 8 * 500)
    assert result.energy_not_served_kwh == pytest.approx(3 * 200 + 8 * 100)
    assert result.weighted_outage_hours == pytest.approx((10 * 3 + 20 * 3 + 5 * 8) / 35)


@BOTH
def test_a_generator_supplies_the_dearest_load_once_it_has_arrived(physics):
    case = chain(units=[Unit("MEG1", "D", 50)], access_points=["A"])
    result = rk.simulate(case, rk.FixedRoutes(IN_ORDER.crews, {"MEG1": [(0, "A")]}), physics=physics)
    assert result.moves.values.tolist() == [["MEG1", "A", 0, 2]]
    assert result.periods.loss[:3].tolist() == pytest.approx([3500, 3500, 2500])
    assert result.weighted_outage_hours == pytest.approx((10 * 3 + 20 * 2.5 + 5 * 8) / 35)


def test_a_hidden_fault_costs_load_at_once_but_is_visited_only_when_found():
    case = chain(faults=[Fault("F1", "BC", 1, 1, discovered=4)])
    run = rk.Restoration(case, physics="islands")
    assert run.observe().case.faults == ()
    with pytest.raises(ValueError, match="no fault 'F1' is known"):
        run.step(rk.Action({"RC1": "F1"}))
    result = run.play(rk.Rollout())
    assert result.repairs.values.tolist() == [["RC1", "F1", 4, 7, 8]]
    assert result.economic_loss == 8 * 500


def test_a_repair_time_is_revealed_on_arrival():
    run = rk.Restoration(chain(faults=[Fault("F1", "BC", 1, 9, repair=7)]), physics="islands")
    run.step(rk.Action({"RC1": "F1"}))
    seen = []
    for _ in range(3):
        seen.append((run.observe().repair[0], run.observe().event))
        run.step(rk.Action())
    assert seen == [(0, False), (0, False), (7, True)]
    assert run.observe().case.faults[0].repair is None


def test_a_line_with_two_faults_works_when_both_are_repaired():
    case = chain(faults=[Fault("F1", "BC", 1, 1), Fault("F2", "BC", 2, 2)])
    assert rk.simulate(case, IN_ORDER, physics="islands").periods.loss.tolist() == [500] * 6


@BOTH
@given(seed=st.integers(0, 5))
def test_stored_energy_balances_and_keeps_its_limits(physics, seed):
    result = rk.simulate(random_case(seed, units=2, late=True), rk.Priority(), seed, physics)
    parts = [*result.case.batteries, result.case.units[1]]
    for step, after in zip(result.steps, result.steps[1:], strict=False):
        now = step.dispatch
        for s, part in enumerate(parts):
            kw = now.store_kw[s]
            drawn = kw / part.discharge_efficiency if kw > 0 else kw * part.charge_efficiency
            assert after.state.energy[s] == pytest.approx(step.state.energy[s] - drawn / 4)
            assert part.kwh * part.reserve - 1e-6 <= after.state.energy[s] <= part.kwh + 1e-6
            assert abs(kw) <= part.kw + 1e-6
        served = now.served @ result.model.grid.load_kw * step.conditions.load
        assert now.source_kw.sum() + now.unit_kw.sum() + now.store_kw.sum() == pytest.approx(served, abs=1e-4)


def test_storage_spreads_its_energy_then_charges_on_a_surplus():
    run = rk.Restoration(chain(batteries=[Battery("B1", "A", 50, 90, 1, 0, 1, 1)]), physics="islands")
    run.step(rk.Action({"RC1": "F1"}, spend_by={"B1": 3}))
    kw = [step.dispatch.store_kw[0] for step in run.play(IN_ORDER).steps]
    assert kw == pytest.approx([30, 30, 30, -50, -40, 0, 0, 0])


def test_a_set_point_overrides_the_rule_within_the_rating():
    run = rk.Restoration(chain(batteries=[Battery("B1", "A", 50, 90)]), physics="islands")
    assert run.step(rk.Action(storage={"B1": 0})) == 3500
    assert run.step(rk.Action(storage={"B1": 999})) == 3500 - 50 * 20


EDGES = {
    "no faults": ({"faults": []}, 0),
    "no faults and no fleet": ({"faults": [], "crews": [], "depots": []}, 0),
    "more crews than faults": ({"crews": [Crew(f"RC{i}", "D") for i in range(5)]}, 3 * 3000 + 6 * 500),
    "no source": ({"sources": []}, 8 * 3500),
    "no load": ({"loads": []}, 0),
    "free load": ({"loads": [Load("C", 10, 0, 0)]}, 0),
    "zero travel": ({"speed": 1e12}, 2 * 3000 + 5 * 500),
    "a unit with nowhere to go": ({"units": [Unit("MEG1", "D", 50)]}, 13000),
    "a capacitor gives no power": (
        {"sources": [Source("grid", "S", "substation"), Source("cap", "C", "capacitor", kvar=50)]},
        13000,
    ),
    "a fault on a tie": (
        {"lines": [*chain().lines, Line("tie", "S", "C", switch="open")], "faults": [Fault("F1", "tie")]},
        0,
    ),
    "a tie that feeds around a fault": (
        {"lines": [*chain().lines, Line("tie", "S", "C", switch="open")]},
        3 * 3000,
    ),
}


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize("policy", [rk.Priority(), rk.Rollout(scenarios=2), rk.PlanSearch()], ids=repr)
def test_edges_give_the_hand_calculated_loss(edge, policy, physics):
    changes, loss = EDGES[edge]
    result = rk.simulate(chain(**changes), policy, physics=physics)
    assert result.economic_loss == pytest.approx(loss, abs=1e-3)
    assert len(result.repairs) == len(result.case.faults)
    assert np.isfinite(
        [result.weighted_outage_hours, result.decisions.seconds.sum(), len(result.q_values)]
    ).all()


def test_faults_with_no_crew_are_refused():
    with pytest.raises(rk.CaseError, match="no crew"):
        chain(crews=[])


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (rk.Action({"RC1": "F2"}), "'RC1' is still busy"),
        (rk.Action({"RC2": "F1"}), "'F1' already has a crew"),
        (rk.Action({"RC9": "F2"}), "no crew 'RC9'"),
        (rk.Action(units={"MEG1": "A"}), "on the road until period 4"),
        (rk.Action(units={"MEG1": "B"}), "no site 'B'"),
        (rk.Action(storage={"B1": float("nan")}), "not a number"),
    ],
)
def test_an_illegal_action_names_its_cause_and_changes_nothing(action, cause):
    fleet = {"crews": [Crew("RC1", "D"), Crew("RC2", "D")], "units": [Unit("MEG1", "D", 50)]}
    case = chain(**fleet, access_points=["A", "C"], batteries=[Battery("B1", "A", 5, 9)])
    run = rk.Restoration(case, physics="islands")
    run.step(rk.Action({"RC1": "F1"}, {"MEG1": "C"}))
    with pytest.raises(ValueError, match=cause):
        run.step(action)
    assert (run.period, run.observe().free_crews) == (1, ["RC2"])


@pytest.mark.parametrize("wrap", [lambda idle: idle, lambda idle: rk.Rollout(idle, scenarios=1)])
def test_a_policy_that_idles_for_ever_is_stopped(wrap):
    with pytest.raises(RuntimeError, match="idle.*F2"):
        rk.simulate(chain(), wrap(lambda obs: rk.Action()), physics="islands")


def test_wrong_arguments_are_explained():
    with pytest.raises(TypeError, match="must return"):
        rk.simulate(chain(), lambda obs: None, physics="islands")
    with pytest.raises(ValueError, match="physics must be"):
        rk.simulate(chain(), rk.Priority(), physics="ac")
    with pytest.raises(ValueError, match="seed must be"):
        rk.simulate(chain(), rk.Priority(), seed=-1)
    with pytest.raises(TypeError, match="load_case"):
        rk.simulate("tiny", rk.Priority())


def test_a_copy_forks_the_future_and_leaves_the_original_alone():
    run = rk.Restoration(chain(depots=[Depot("D", -0.5)]), physics="islands")
    run.step(rk.Action())
    fork = run.copy()
    assert fork.play(rk.FixedRoutes({"RC1": ["F2", "F1"]})).economic_loss == 11 * 3500
    assert run.play(IN_ORDER).economic_loss == 3500 + 13000
