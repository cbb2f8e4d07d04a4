import io
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from brute_force import least_loss, small_case
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Battery, Crew, Fault, Line, Trip, Unit
from restorekit.mip import formulate, pools, program

both_formulations = pytest.mark.parametrize("formulation", ["zones", "paper"])

pytestmark = pytest.mark.slow


def replayed(case, solution, physics="islands"):
    return rk.simulate(case, rk.FixedRoutes(**solution.routes), physics=physics).economic_loss


def cents(dollars):
    return pytest.approx(dollars, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_both_formulations_on_both_solvers_match_brute_force_and_the_simulator(seed):
    case = small_case(seed)
    best = least_loss(case)
    for formulation in ("zones", "paper"):
        for solver in ("highs", "glpk"):
            solution = formulate(case, formulation).solve(solver)
            assert solution.status == "optimal"
            assert [solution.objective, solution.bound, replayed(case, solution)] == cents([best] * 3)


@pytest.mark.parametrize("seed", range(8))
def test_zones_match_brute_force_with_late_faults_and_larger_fleets(seed):
    case = small_case(seed, faults=4, crews=2 + seed % 2, units=2 - seed % 2, late=True)
    solution = formulate(case).solve()
    assert [solution.objective, replayed(case, solution)] == cents([least_loss(case)] * 2)


def test_a_network_with_too_many_paths_to_list_has_the_same_optimum(monkeypatch):
    monkeypatch.setattr(pools, "PATHS_PER_ZONE", 0)
    assert formulate(small_case(1)).solve().objective == cents(least_loss(small_case(1)))


@both_formulations
@pytest.mark.parametrize(
    "changes",
    [
        {"faults": []},
        {"faults": [], "crews": []},
        {"crews": [Crew(f"RC{i}", "D") for i in range(3)]},
        {"faults": [Fault("F1", "SA", 2, 2, discovered=3), Fault("F2", "BC", 3, 3)]},
        {"faults": [Fault("F1", "AB", 1, 1), Fault("F2", "AB", 2, 2)]},
        {"sources": []},
        {"units": [Unit("MEG", "D", 150)]},
        {"units": [Unit("MEG", "D", 150)], "access_points": ["A", "C"], "speed": 1e12},
        {"units": [Unit("MEG", "D", 150)], "access_points": ["A", "C"], "trips": [Trip("unit", "A", "C", 0)]},
    ],
)
def test_the_edges_match_brute_force(formulation, changes):
    case = chain(**changes)
    solution = formulate(case, formulation).solve()
    best = least_loss(case) if case.faults else 0
    assert [solution.objective, replayed(case, solution)] == cents([best] * 2)


@both_formulations
@pytest.mark.parametrize("seed", range(6))
def test_the_default_start_is_a_whole_schedule(formulation, seed, monkeypatch):
    def held_to_its_start(model, solver, open_solver=program.open_solver):
        started = [v for v in model.component_data_objects(pyo.Var) if v.value is not None]
        for variable in started:
            variable.bounds = variable.value, variable.value
        return open_solver(model, solver) if started else pytest.fail("the solver got no start")

    monkeypatch.setattr(program, "open_solver", held_to_its_start)
    case = small_case(seed, faults=5, late=True)
    solution = formulate(case, formulation).solve()
    assert solution.objective == cents(replayed(case, solution))


def test_glpk_keeps_its_start_if_it_finds_nothing_better_in_time(monkeypatch):
    def stops_early(model, solver, open_solver=program.open_solver):
        solve = open_solver(model, solver)

        def solve_or_give_up(seconds, gap):
            outcome = solve(seconds, gap)
            return outcome if gap == 0.01 else replace(outcome, status="time limit", objective=1e9)

        return solve_or_give_up

    monkeypatch.setattr(program, "open_solver", stops_early)
    solution = formulate(chain()).solve("glpk", start={"crews": {"RC1": ["F2", "F1"]}})
    assert (solution.routes["crews"], solution.objective) == ({"RC1": ["F2", "F1"]}, cents(10 * 3_500))


def test_building_stops_at_a_deadline():
    with pytest.raises(TimeoutError):
        program.Program(replace(formulate(chain()).problem, deadline=0))


def test_only_the_papers_formulation_sees_a_line_limit():
    # $3,500 an hour for 3 hours, then 5 hours of C's $500 and, behind the limit, half of A's $1,000.
    case = chain(lines=[Line("SA", "S", "A", max_kva=150), *chain().lines[1:]])
    solution = formulate(case, "paper").solve()
    assert [solution.objective, replayed(case, solution, "distflow")] == cents([15_500] * 2)
    assert formulate(case, "zones").solve().objective == cents(13_000)


@both_formulations
def test_storage_goes_to_the_dearest_load_less_its_losses_and_its_reserve(formulation):
    battery = Battery("ES", "A", 40, 100, reserve=0.2, discharge_efficiency=0.9)
    solution = formulate(chain(batteries=[battery]), formulation).solve()
    assert solution.objective == cents(13_000 - 80 * 0.9 * 20)
    assert sum(solution.storage[t]["ES"] for t in range(3)) == pytest.approx(72)


@both_formulations
def test_mobile_storage_charges_on_the_grid_and_carries_the_energy_to_an_island(formulation):
    truck = Unit("truck", "D", 50, kwh=100, initial=0, charge_efficiency=1, discharge_efficiency=0.8)
    case = chain(units=[truck], access_points=["S", "C"], faults=[Fault("F2", "BC", 5, 5)])
    # C is out for 8 hours. The truck reaches S in 1, charges for 2, drives for 3 and has 2 left at C.
    solution = formulate(case, formulation).solve()
    assert solution.objective == cents(8 * 500 - 80 * 5)
    assert solution.routes["units"] == {"truck": [(0, "S"), (3, "C")]}


@both_formulations
def test_a_user_can_print_the_model_add_a_constraint_and_solve_it(formulation):
    program = formulate(chain(), formulation)
    m, text = program.model, io.StringIO()
    m.pprint(text)
    assert "one_visit" in text.getvalue()
    assert program.solve().routes["crews"] == {"RC1": ["F1", "F2"]}
    m.mine = pyo.Constraint(expr=m.done["F2"] <= m.done["F1"])
    solution = program.solve(start={"crews": {"RC1": ["F1", "F2"]}})
    assert solution.routes["crews"] == {"RC1": ["F2", "F1"]}
    assert solution.objective == cents(10 * 3_500)
    m.impossible = pyo.Constraint(expr=m.done["F1"] <= 2)
    with pytest.raises(ValueError, match="no schedule .infeasible"):
        _ = program.solve().routes


@both_formulations
@pytest.mark.parametrize("seed", [1, 5, 7])
def test_a_model_of_an_observation_starts_from_crews_and_units_under_way(formulation, seed):
    case = small_case(seed).replace(speed=1.5)
    solution, run = formulate(case).solve(), rk.Restoration(case, physics="islands")
    lost = run.step(rk.FixedRoutes(**solution.routes)(run.observe()))
    assert lost + formulate(run.observe(), formulation).solve().objective == cents(least_loss(case))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: formulate(chain(), "gurobi"), "formulation must be 'zones' or 'paper'"),
        (lambda: formulate(chain(), horizon=0), "horizon must be a whole number"),
        (lambda: formulate("tiny"), "expected a Case or an Observation"),
        (lambda: formulate(chain()).solve(time_limit=float("inf")), "time_limit must be a number above 0"),
        (lambda: formulate(chain()).solve(gap=5), "gap must be a share"),
        (lambda: formulate(chain()).solve(start={"crews": {"RC1": ["F9"]}}), "'F9', which is no open fault"),
        (lambda: formulate(random_case(0, faults=200), "paper"), "or use formulation='zones'"),
        (lambda: formulate(random_case(0, faults=200)), "200 faults in each of .* give it a shorter horizon"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
