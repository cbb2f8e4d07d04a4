"""Every planner obeys shifts and roads, by a referee that shares no rules with the package.

``tests/benchmarks/real_storm.py`` runs the same checks on many more cases.
"""

from dataclasses import replace

import pytest
from pytest import approx
from referee import PLANNERS, Referee, orders_before_an_opening, real_storm
from small_cases import chain

import restorekit as rk
from restorekit.case.parts import Junction, Road, Shift

pytestmark = pytest.mark.slow


def flooded_chain():
    """F1 lies at the depot. The road to F2 takes an hour from period 4 to 9, and the detour takes three."""
    junctions = [Junction("west", 0.5, 0), Junction("east", 2.5, 0)]
    roads = [Road("west", "east", 60, False, 4, 9, 4), Road("west", "east", 180)]
    depots = [chain().depots[0]._replace(x=0.5)]
    return chain(junctions=junctions, roads=roads, depots=depots, shifts=[Shift("RC1", 1, 3, 4)])


def test_the_referee_finds_the_optimum_of_a_hand_calculation():
    # F1 takes from 1 to 3. The crew rests until 5, when the road is open, so F2 is done at 5 + 1 + 3.
    referee = Referee(flooded_chain(), {"F1": 2, "F2": 3}, {0: 4})
    assert [referee.trip("crew", "F1", "F2", t) for t in (3, 4)] == [3, 1]
    assert referee.optimum() == 3 * 3_500 + 6 * 500


@pytest.mark.parametrize(
    "other_rules",
    [{"shifts": [Shift("RC1", 2)]}, {"roads": [Road("west", "east", 120)]}, {"loads": chain().loads[:2]}],
    ids=["shifts", "roads", "loads"],
)
def test_the_referee_rejects_a_run_under_other_rules(other_rules):
    result = rk.simulate(flooded_chain(), rk.Priority(), physics="islands")
    referee = Referee.of(result)
    referee.check(result)
    with pytest.raises(AssertionError):
        Referee(replace(result.case, **other_rules), referee.repair, referee.opens).check(result)


@pytest.mark.parametrize("planner", PLANNERS)
def test_the_referee_accepts_each_planners_run(planner):
    seed = list(PLANNERS).index(planner)
    result = PLANNERS[planner](real_storm(seed, faults=3), seed)
    Referee.of(result).check(result)


@pytest.mark.parametrize("seed", range(3))
def test_with_known_opening_times_hindsight_proves_the_optimum(seed):
    best = PLANNERS["hindsight"](real_storm(seed, faults=3, known=True), seed)
    optimum = Referee.of(best).optimum()
    assert (best.lower_bound, best.economic_loss) == (approx(optimum, abs=0.01), approx(optimum, abs=0.01))


@pytest.mark.parametrize("planner", ["Rollout", "PlanSearch", "MPC", "TwoStage"])
def test_a_true_opening_time_changes_no_order_before_it(planner):
    early, late = orders_before_an_opening(flooded_chain(), lambda case: PLANNERS[planner](case, 0))
    assert early == late
    assert sum(len(action.crews) for action in early) == 2
