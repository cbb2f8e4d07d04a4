"""The textbook's rollout is held to hand calculations and to brute force, and the engine is held to it."""

from functools import partial
from itertools import combinations_with_replacement, permutations

import pytest
from brute_force import least_loss
from paper_cases import on_random_cases, paper_case
from pytest import approx
from small_cases import chain

import restorekit as rk
from restorekit.case.parts import Battery, Crew, Curve, Fault, Job, Junction, Road, Shift, Unit
from restorekit.textbook import rollout as book


def quickest(gain, travel, repair):
    return -(travel + repair)


def in_the_book(action):
    return book.Action(dict(action.crews), dict(action.units), dict(action.spend_by))


def replay(result):
    """The textbook's policy that gives the orders of one of the engine's runs."""
    return lambda state: in_the_book(result.steps[state.t].action)


def following(routes):
    def policy(state):
        ahead = {crew: [f for f in routes[crew] if f in state.open_faults] for crew in state.free_crews}
        return book.Action({crew: faults[0] for crew, faults in ahead.items() if faults})

    return policy


def test_the_losses_on_tiny_are_those_found_by_hand():
    # In the order F1, F2, F3 the repairs end at hours 3, 7 and 12; in the order F3, F1, F2 at 3, 6 and 10.
    shops, mill, hospital = 60 * 10 + 40 * 5, 80 * 5, 200 * 20
    tiny = rk.load_case("tiny")
    assert book.simulate(tiny, following({"RC1": ["F1", "F2", "F3"]})) == 38_800
    assert book.simulate(tiny, book.rollout_policy()) == 3 * mill + 7 * hospital + 12 * shops == 38_800
    assert book.simulate(tiny, book.base_policy) == 3 * shops + 6 * mill + 10 * hospital == 44_800


def test_a_battery_spreads_its_energy_over_the_outage_and_serves_the_highest_price_first():
    # The crew needs 1 + 2 hours, while a typical job takes 0.5 + 2. So B gets 40, 24 and 14.4 kW.
    case = chain(faults=[Fault("F1", "SA", 2, 2)], batteries=[Battery("B1", "C", 100, 100, 1, 0, 1, 1)])
    assert book.simulate(case, book.base_policy) == approx(3 * 3500 - 20 * (40 + 24 + 14.4))
    assert book.simulate(case, book.rollout_policy()) == approx(3 * 3500 - 20 * 100)


def test_a_tie_goes_to_less_travel_and_then_to_the_order_of_the_case():
    case = chain(faults=[Fault("far", "BC", 1, 1), Fault("near", "SA", 1, 1), Fault("also near", "SA", 1, 1)])
    state = book.observe(case, book.start(case), book.true_scenario(case, 0))
    choices = book.crew_choices(state, lambda gain, travel, repair: 0)
    assert [jobs["RC1"] for jobs in choices] == ["near", "also near", "far"]


def test_a_policy_sees_no_hidden_fault_and_no_repair_time_before_a_crew_arrives():
    case, seen = chain(faults=[Fault("F1", "SA", 1, 9, 4), Fault("F2", "BC", 1, 9, 2, discovered=2)]), []
    book.simulate(case, lambda state: seen.append(state) or book.base_policy(state))
    assert [len(state.case.faults) for state in seen[:3]] == [1, 1, 2]
    assert [state.repair_end for state in seen[:2]] == [{}, {"F1": 5}]
    assert {fault.repair for state in seen for fault in state.case.faults} == {None}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shifts": [Shift("RC1", 2)]}, "no shifts"),
        ({"junctions": [Junction("a", 0, 0), Junction("b", 3, 0)], "roads": [Road("a", "b", 9)]}, "no roads"),
        ({"jobs": [Job("F1", "RC1")]}, "no jobs"),
        ({"units": [Unit("M", "D", 50, kwh=100)], "access_points": ["A"]}, "no mobile storage"),
        (
            {
                "faults": [Fault(f"F{i}", "SA") for i in range(10)],
                "crews": [Crew(f"RC{i}", "D") for i in range(4)],
            },
            "5,040 choices",
        ),
    ],
)
def test_a_case_beyond_the_paper_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        book.simulate(chain(**changes), book.base_policy)


def test_rollout_improves_a_base_policy_of_your_own():
    def last_fault_first(state):
        return book.Action(dict(zip(state.free_crews, state.open_faults[::-1], strict=False)))

    tiny = rk.load_case("tiny")
    improved = partial(book.decide, base=last_fault_first, rule=book.efficiency, actions=3, scenarios=10)
    assert book.simulate(tiny, improved) == 38_800 < book.simulate(tiny, last_fault_first)
    with pytest.raises((TypeError, ValueError), match="actions"):
        book.rollout_policy(quickest)


def test_an_impossible_order_is_refused():
    with pytest.raises(ValueError, match="cannot send RC1 to F1"):
        book.simulate(chain(), lambda state: book.Action({"RC1": "F1"}))
    with pytest.raises(ValueError, match="cannot send M to C"):
        book.simulate(
            chain(units=[Unit("M", "D", 50)], access_points=["A"]), lambda _: book.Action({}, {"M": "C"})
        )


@on_random_cases(4)
def test_the_best_routes_lose_what_brute_force_finds_and_rollout_lies_between_them_and_its_base(seed):
    case = paper_case(seed, faults=3, units=0, storage=False, late=False, certain=True)
    faults, crews, losses = [f.name for f in case.faults], [crew.name for crew in case.crews], []
    for order in permutations(faults):
        for cuts in combinations_with_replacement(range(4), len(crews) - 1):
            routes = {crew: order[a:b] for crew, a, b in zip(crews, (0, *cuts), (*cuts, 3), strict=True)}
            losses.append(book.simulate(case, following(routes)))
    assert min(losses) == approx(least_loss(case))
    rollout = book.simulate(case, book.rollout_policy(scenarios=1))
    assert min(losses) - 1e-6 <= rollout <= book.simulate(case, book.base_policy) + 1e-6


@on_random_cases(12)
def test_priority_gives_the_orders_and_the_losses_of_the_base_policy(seed):
    case, rule = paper_case(seed), quickest if seed % 3 == 2 else book.efficiency
    result = rk.simulate(case, rk.Priority(rule if rule is quickest else "efficiency"), seed, "islands")
    orders = []

    def policy(state):
        orders.append(book.base_policy(state, rule))
        return orders[-1]

    losses = [loss for _, loss in book.play(case, book.start(case), policy, book.true_scenario(case, seed))]
    assert orders == [in_the_book(step.action) for step in result.steps]
    assert losses == approx(result.periods.loss.tolist(), abs=1e-6)


@pytest.mark.slow
@on_random_cases(5)
def test_the_plain_and_the_compiled_rollouts_give_the_textbook_q_values_and_loss(seed):
    """On purpose, the engine's default adds a stage that may hold the generators: ``hold=False`` drops it."""
    case = paper_case(seed)
    plain, compiled = (
        rk.simulate(case, rk.Rollout(actions=4, scenarios=2, compiled=way, hold=False), seed, "islands")
        for way in (False, True)
    )
    q_values = []

    def policy(state):
        futures = book.sample_scenarios(state, 2)
        for trial in plain.steps[state.t].action.trials:
            q_values.append(book.q_value(state, in_the_book(trial.action), book.base_policy, futures))
        return replay(plain)(state)

    assert book.simulate(case, policy, seed) == approx(plain.economic_loss)
    assert plain.q_values.q.tolist() == approx(q_values)
    assert compiled.q_values.q.tolist() == approx(q_values)
    assert book.simulate(case, book.rollout_policy(4, 2), seed) == approx(plain.economic_loss)


@pytest.mark.slow
@on_random_cases(5)
def test_the_plan_evaluator_expects_what_its_plan_loses_in_the_textbook(seed):
    """On purpose, the evaluator leaves out storage and may average the weather between two events.

    It also adds a few cents for the generators' trips, to decide ties.
    """
    case = paper_case(seed, storage=False, late=False, certain=True)
    case = case.replace(curves=[Curve("load", (0.8,)), Curve("sun", (0.5,))])
    result = rk.simulate(case, rk.PlanSearch(evaluations=0), physics="islands")
    assert result.decisions.expected_loss[0] == approx(book.simulate(case, replay(result)), abs=0.1)


def test_a_new_rule_is_one_function():
    nearest = partial(book.base_policy, rule=lambda gain, travel, repair: -travel)
    case = rk.load_case("case33")
    expected = rk.simulate(case, rk.Priority("distance"), 3, "islands").economic_loss
    assert book.simulate(case, nearest, 3) == approx(expected)
