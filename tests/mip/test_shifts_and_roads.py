"""The multi-period models with shifts, mutual aid, roads, and a start in the middle of a storm."""

import pytest
from pytest import approx
from referee import Referee, real_storm
from small_cases import chain

import restorekit as rk
from restorekit.case.parts import Crew, Depot, Fault, Job, Junction, Position, Road, Shift, Unit
from restorekit.mip import formulate

pytestmark = pytest.mark.slow
planners = pytest.mark.parametrize(
    "policy",
    [rk.MPC(), rk.MPC(formulation="paper"), rk.TwoStage(scenarios=2)],
    ids=["MPC", "paper", "TwoStage"],
)
TWO_CREWS = [Crew("Aid", "D"), Crew("RC1", "D")]


def run(case, policy):
    return rk.simulate(case, policy, physics="islands")


@pytest.mark.parametrize(("formulation", "seed"), [("zones", 1), ("zones", 2), ("zones", 3), ("paper", 4)])
def test_with_known_opening_times_the_objective_is_the_optimum_and_the_loss_of_its_routes(formulation, seed):
    case = real_storm(seed, faults=3, known=True).replace(trips=())
    solution = formulate(case, formulation).solve()
    result = run(case, rk.FixedRoutes(**solution.routes))
    assert solution.objective == approx(result.economic_loss, abs=0.01)
    assert solution.objective == approx(Referee.of(result).optimum(), abs=0.01)


@planners
def test_a_crew_that_comes_later_gets_no_urgent_work(policy):
    # RC1 repairs F1 by period 3, and could finish F2 by 8. The aid could do so only by 4 + 3 + 3.
    result = run(chain(crews=TWO_CREWS, shifts=[Shift("Aid", 4)]), policy)
    assert result.repairs.crew.tolist() == ["RC1", "RC1"]
    assert (result.economic_loss, result.fallbacks) == (3 * 3_500 + 5 * 500, 0)


@planners
def test_a_plan_leaves_a_fault_to_aid_that_will_finish_it_sooner(policy):
    # RC1 is free in period 3 and would finish F2 by 8. The aid comes to F2 itself in period 4.
    depots, crews = [*chain().depots, Depot("E", 2.5)], [Crew("Aid", "E"), Crew("RC1", "D")]
    result = run(chain(depots=depots, crews=crews, shifts=[Shift("Aid", 4)]), policy)
    assert result.economic_loss == 3 * 3_500 + 4 * 500


def test_the_route_of_a_crew_that_has_left_for_good_goes_to_another_crew():
    # The one scenario lets the aid repair both faults, but F1 really takes so long that its shift ends.
    faults = [Fault("F1", "SA", 1, 9, 9), Fault("F2", "BC", 1, 1)]
    case = chain(crews=TWO_CREWS, faults=faults, shifts=[Shift("Aid", 0, 9), Shift("RC1", 20)])
    assert run(case, rk.TwoStage(scenarios=1)).repairs.crew.tolist() == ["Aid", "RC1"]


def test_the_lower_bound_allows_for_a_crew_that_waits_to_see_a_road_open():
    # Leaving at once means the detour of 5 hours. Leaving in period 1 means 1 hour.
    junctions = [Junction("west", -0.5, 0), Junction("east", 0.5, 0)]
    roads = [Road("west", "east", 60, False, 1, 9, 1), Road("west", "east", 300)]
    case = chain(faults=[Fault("F1", "SA", 2, 2)], junctions=junctions, roads=roads)
    assert formulate(case).solve().objective == approx((5 + 2) * 3_500)
    assert rk.hindsight(case, physics="islands").lower_bound == approx((1 + 1 + 2) * 3_500)


@planners
@pytest.mark.parametrize("last_fault_taken", [False, True])
def test_a_plan_starts_from_a_situation(policy, last_fault_taken):
    # F0 is repaired, and F1 will be in period 2. F2 is done in period 7, or in 4 if it has a crew already.
    faults, jobs = [Fault("F0", "AB", 1, 1), *chain().faults], [Job("F0", "", -3, -2), Job("F1", "RC1", 0, 2)]
    case = chain(
        faults=faults,
        crews=TWO_CREWS[not last_fault_taken :],
        jobs=jobs + [Job("F2", "Aid", 1, 4)] * last_fault_taken,
        units=[Unit("MEG", "D", 100)],
        access_points=["A", "C"],
        positions=[Position("MEG", "A", 1)],
    )
    # The generator saves $2,000 at A in period 1. It then serves C from period 4.
    optimum = 3_500 + 1_500 + 2 * 500
    assert run(case, policy).economic_loss == approx(optimum)
    assert formulate(case).solve().objective == approx(optimum, abs=0.01)
