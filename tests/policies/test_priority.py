from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Crew, Depot, Fault, Load, Unit
from restorekit.grid.islands import lost_value, pool
from restorekit.grid.period import Conditions
from restorekit.policies.priority.beam import best_sets
from restorekit.policies.priority.policy import crew_search, efficiency


def start(case):
    return rk.Restoration(case, physics="islands").observe()


def index_by_physics(obs, pairs):
    def loss(mended):
        broken = ~np.isin(np.arange(len(obs.taken)), mended)
        return lost_value(
            pool(obs.model.grid, Conditions(broken, obs.load, obs.sun, *[np.zeros(0, int)] * 2))[0]
        )

    times = [obs.model.crew_travel[obs.state.crew_at[c], f] + obs.model.mean_repair[f] for c, f in pairs]
    return (loss([]) - loss([f for _, f in pairs])) / np.mean(times)


@given(seed=st.integers(0, 999), crews=st.integers(1, 3))
def test_the_joint_choice_has_the_highest_index_of_all(seed, crews):
    obs = start(random_case(seed, crews=crews, units=0, storage=False))
    chosen = [(int(c[2:]) - 1, int(f[1:]) - 1) for c, f in rk.Priority()(obs).crews.items()]
    best = max(index_by_physics(obs, list(enumerate(faults))) for faults in permutations(range(5), crews))
    assert index_by_physics(obs, chosen) == pytest.approx(best, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("rule", "first"),
    [("distance", "F1"), ("efficiency", "F2"), ("load", "F3"), (lambda gain, travel, repair: travel, "F3")],
)
def test_each_rule_has_its_own_favourite(rule, first):
    lines = [line._replace(from_bus="S") for line in chain().lines]
    faults = [Fault("F1", "SA", 1, 1), Fault("F2", "AB", 1, 1), Fault("F3", "BC", 9, 9)]
    loads = [Load("A", 1), Load("B", 100), Load("C", 200)]
    case = chain(lines=lines, faults=faults, loads=loads, speed=0.5)
    assert rk.Priority(rule)(start(case)).crews == {"RC1": first}


def test_candidates_find_a_chain_that_gains_only_at_its_end():
    case = random_case(0, faults=8, units=0, storage=False)
    obs = start(case.replace(crews=3))
    found = best_sets(crew_search(obs, [0, 1, 2], efficiency, "islands"), list(range(8)), 10)
    best = max(index_by_physics(obs, list(enumerate(faults))) for faults in permutations(range(8), 3))
    assert index_by_physics(obs, found[0]) == pytest.approx(best)
    assert len({frozenset(f for _, f in pairs) for pairs in found}) == 10


def test_a_unit_moves_only_for_a_strict_gain_and_a_held_one_only_when_useless():
    faults = [Fault("F1", "BC", 2, 2), Fault("F2", "SA", 9, 9), Fault("F3", "AB", 9, 9)]
    loads = [Load("A", 50, 0, 10), Load("B", 25, 0, 18), Load("C", 25, 0, 18)]
    case = chain(units=[Unit("MEG1", "D", 50)], access_points=["A", "B"], faults=faults, loads=loads)

    def policy(obs):
        return rk.Action(rk.FixedRoutes({"RC1": ["F2", "F3"]})(obs).crews, rk.Priority()(obs).units)

    moves = {}
    for hold in (False, True):
        run = rk.Restoration(case, physics="islands")
        assert rk.Priority()(run.observe()).units == {"MEG1": "A"}
        run.step(rk.Action({"RC1": "F1"}, {"MEG1": "A"}, hold={"MEG1": hold}))
        moves[hold] = run.play(policy).moves[["bus", "depart"]].values.tolist()
    assert moves == {False: [["A", 0], ["B", 5]], True: [["A", 0], ["B", 16]]}


def test_with_busy_crews_a_free_crew_leaves_a_fault_to_one_who_is_nearer():
    faults = [Fault("F1", "BC", 5, 5), Fault("F2", "BC", 1, 1), Fault("F3", "SA", 1, 1)]
    run = rk.Restoration(
        chain(faults=faults, crews=[Crew("RC1", "D"), Crew("RC2", "D")], depots=[Depot("D", 2)]),
        physics="islands",
    )
    run.step(rk.Action({"RC1": "F1"}))
    assert rk.Priority("distance")(run.observe()).crews == {"RC2": "F2"}
    assert rk.Priority("distance", busy_crews=True)(run.observe()).crews == {"RC2": "F3"}


def test_unknown_rules_and_impossible_routes_are_explained():
    with pytest.raises(ValueError, match="efficiency"):
        rk.Priority("fastest")
    with pytest.raises(ValueError, match="once"):
        rk.FixedRoutes({"RC1": ["F1"], "RC2": ["F1"]})
    with pytest.raises(ValueError, match="'RC7'"):
        rk.simulate(chain(), rk.FixedRoutes({"RC7": ["F1"]}), physics="islands")
