"""Crew hours, roads and tables of repair times, against hand calculations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_cases import chain, real_storm

import restorekit as rk
from restorekit.case.parts import Crew, Fault, Junction, RepairTime, Road, Shift, Trip, Unit
from restorekit.case.travel import crew_places, route
from restorekit.policies.exact import expected_loss, optimal_loss
from restorekit.policies.plan_search.plans import first_plan, improve

seeds = st.integers(0, 9999)


def run(case, policy=None, seed=0):
    return rk.simulate(case, policy or rk.Priority(), seed, "islands")


def start(case):
    return rk.Restoration(case, physics="islands").observe()


def flooded(detour_hours=9, **closure):
    """One fault that costs $3,500 an hour, 30 + 20 minutes from the depot over a closed bridge."""
    junctions = [Junction("home", -0.5, 0), Junction("bank", 0, 5), Junction("site", 0.5, 0)]
    roads = [Road("home", "bank", 30), Road("bank", "site", 20, **closure)]
    roads.append(Road("home", "site", 60 * detour_hours))
    return chain(junctions=junctions, roads=roads, faults=[Fault("F1", "SA", 2, 2)])


def test_a_crew_finishes_its_job_after_its_shift_and_then_rests_until_the_next():
    result = run(chain(shifts=[Shift("RC1", 1, 2, every=10)]))
    assert result.repairs[["depart", "done"]].values.tolist() == [[1, 4], [11, 16]]
    assert result.economic_loss == 4 * 3500 + 12 * 500
    assert [t for t, step in enumerate(result.steps) if step.event] == [0, 1, 2, 4, 11, 13]


def test_a_crew_that_is_off_duty_takes_no_order():
    storm = rk.Restoration(chain(shifts=[Shift("RC1", 5)]), physics="islands")
    with pytest.raises(ValueError, match="'RC1' is off duty"):
        storm.step(rk.Action({"RC1": "F1"}))


def test_waiting_days_for_aid_is_not_idling():
    assert run(chain(shifts=[Shift("RC1", 200)])).economic_loss == 200 * 3500 + 13000


def test_a_policy_that_misses_the_last_shift_is_told_so():
    storm = rk.Restoration(chain(shifts=[Shift("RC1", 0, 50)]), physics="islands")
    with pytest.raises(RuntimeError, match="last shift has ended.*F1, F2"):
        storm.play(lambda obs: rk.Action())


def test_a_generator_that_comes_as_aid_leaves_when_it_arrives():
    case = chain(units=[Unit("MEG1", "D", 100)], access_points=["A"], faults=[Fault("F1", "SA", 9, 9)])
    moves = run(case.replace(shifts=[Shift("MEG1", 3)])).moves
    assert moves[["depart", "arrive"]].values.tolist() == [[3, 5]]


@pytest.mark.slow
@pytest.mark.parametrize("policy", [rk.Priority(), rk.Rollout(scenarios=4), rk.Rollout(depth=1)], ids=repr)
def test_a_crew_that_comes_after_the_storm_changes_nothing(policy):
    case = real_storm(3, faults=6, units=2)
    late = case.replace(crews=[*case.crews, Crew("late", "D0")], shifts=[*case.shifts, Shift("late", 900)])
    assert run(late, policy).economic_loss == run(case, policy).economic_loss


@pytest.mark.parametrize(
    ("case", "periods"),
    [
        (flooded(), 1),  # the trip is rounded once, not for each road
        (flooded(opens_min=2, opens_max=4, opens=2), 5),  # it waits for the latest opening, then 20 minutes
        (flooded(3, opens_min=2, opens_max=4, opens=2), 3),  # the detour is faster than that
        (flooded(opens_min=0, opens_max=4, opens=0), 1),
        (flooded(opens_min=2, opens_max=4).replace(trips=[Trip("crew", "D", "F1", 7)]), 7),
    ],
)
def test_a_trip_follows_from_what_is_known_when_it_starts(case, periods):
    assert run(case).repairs.arrive[0] == periods
    assert rk.Rollout(scenarios=1)(start(case)).trials[0].costs[0] == (periods + 2) * 3500


def test_scenarios_open_a_road_only_in_the_rest_of_its_range():
    storm = rk.Restoration(flooded(opens_min=1, opens_max=5, opens=4), physics="islands")
    seen = []
    for _ in range(5):
        seen.append((storm.observe().event, set(storm.observe().scenarios(100).opens[:, 0].tolist())))
        storm.step(rk.Action())
    assert seen[0] == (True, {1, 2, 3, 4, 5}) and seen[3] == (False, {4, 5}) and seen[4] == (True, {4})


def test_exact_values_wait_for_a_road_that_may_open_early():
    """Leaving at once arrives at 5. Waiting until the road opens at 1, 2, 3 or 4 arrives one period later."""
    case = flooded(opens_min=1, opens_max=4)
    assert expected_loss(case, rk.Priority()) == pytest.approx((5 + 2) * 3500)
    assert optimal_loss(case) == pytest.approx((2.5 + 1 + 2) * 3500)
    assert expected_loss(flooded(opens_max=1), rk.Priority()) == pytest.approx((1.5 + 2) * 3500)


def test_a_table_of_repair_times_replaces_the_range():
    case = chain(repair_times=[RepairTime("", 1, 3), RepairTime("", 9, 1), RepairTime("F2", 3, 1)])
    times = start(case).scenarios(400, stratified=True).repair
    assert (times[:, 0] == 1).sum() == 300 and (times[:, 0] == 9).sum() == 100 and (times[:, 1] == 3).all()
    assert expected_loss(case, rk.FixedRoutes({"RC1": ["F1", "F2"]})) == pytest.approx(13000 + 3500)


@given(seeds)
def test_the_route_on_the_map_takes_as_long_as_the_trip(seed):
    case = real_storm(seed)
    obs, places = start(case), crew_places(case)
    at = {junction[1:]: junction.name for junction in case.junctions}
    for f, place in enumerate(places[2:]):
        points = route(case, places[0], place, 0, obs.model.closures)
        time = np.abs(points[1] - points[0]).sum() / case.speed
        for a, b in zip(points[1:-2], points[2:-1], strict=True):
            ends = at[tuple(a)], at[tuple(b)]
            usable = [r for r in case.roads if r[:2] == ends or (r[:2] == ends[::-1] and not r.one_way)]
            time = min(max(time, road.opens_max) + road.minutes / 15 for road in usable)
        assert np.ceil(time + np.abs(points[-1] - points[-2]).sum() / case.speed) == obs.crew_trips(0)[f]


@pytest.mark.slow
@given(seeds, st.booleans(), st.sampled_from([None, 2]))
def test_compiled_and_plain_q_values_agree(seed, busy_crews, depth):
    case = real_storm(seed, faults=3 + seed % 3, crews=1 + seed % 3, units=seed % 3, late=seed % 2)
    base, storm = rk.Priority(busy_crews=busy_crews), rk.Restoration(case, seed, "islands")
    compiled, plain = (rk.Rollout(base, 2, 1, compiled=c, depth=depth) for c in (True, False))
    while not storm.done and storm.period < 6:
        fast, slow = compiled(storm.observe()), plain(storm.observe())
        assert [trial.candidate for trial in fast.trials] == [trial.candidate for trial in slow.trials]
        np.testing.assert_allclose([t.costs for t in fast.trials], [t.costs for t in slow.trials], atol=1e-6)
        storm.step(fast)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_prices_a_plan_as_the_simulator_does(seed):
    case = real_storm(seed, faults=6, units=2, storage=False, certain=True)
    steady = [curve._replace(forecast=(0.7,)) for curve in case.curves]
    roads = [road._replace(opens_min=road.opens_max) for road in case.roads]
    case = case.replace(curves=steady, roads=roads, repair_times=[])
    obs = start(case)
    [(plan, loss)] = improve(obs, [first_plan(obs, obs.forecast())], obs.scenarios(1), 300, 0.01, 0)
    assert run(case, plan).economic_loss == pytest.approx(loss, abs=0.1)
