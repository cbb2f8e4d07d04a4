"""The rules of shifts, roads, repair times and situations. The chain has periods of one hour."""

from functools import cache
from random import Random

import pytest
from case_samples import LATER
from small_cases import chain

from restorekit import CaseError
from restorekit.case import limits
from restorekit.case.parts import Crew, Depot, Fault, Job, Junction, RepairTime, Road, Shift, Trip
from restorekit.case.repair_times import repair_distribution

pytestmark = pytest.mark.filterwarnings("error")

JUNCTIONS = [Junction("W", -0.5, 0), Junction("M", 0.5, 0), Junction("E", 2.5, 0)]


@pytest.mark.parametrize(
    ("table", "row", "change", "words"),
    [
        ("shifts", 1, {"end": 12}, "end (12) is not after start (31)"),
        ("shifts", 0, {"every": 0}, "every is 0"),
        ("shifts", 2, {"every": 48}, "is a mobile unit"),
        ("roads", 0, {"minutes": -1}, "minutes is -1"),
        ("roads", 0, {"one_way": "no"}, "one_way is 'no'; write True or False"),
        ("roads", 0, {"opens": 3}, "opens (3) is above opens_max (0)"),
        ("roads", 0, {"opens_min": 3}, "opens_min (3) is above opens_max (0)"),
        ("repair_times", 2, {"weight": 0}, "weight is 0 in every row"),
        ("repair_times", 2, {"fault": "F9"}, "not among the faults"),
        ("fragility", 1, {"line": "L1"}, "listed twice"),
        ("fragility", 1, {"spread": 0}, "above 0"),
        ("jobs", 1, {"arrive": -7, "done": 3}, "has gone on to 'F3', but 'F1' is not repaired"),
        ("jobs", 1, {"arrive": 4, "done": 4}, "done (4) is not after arrive (4)"),
        ("jobs", 1, {"arrive": 2, "done": 0}, "is repaired, but its crew arrives in period 2"),
        ("jobs", 1, {"fault": "F2"}, "not discovered until period 2"),
        ("deadlines", 0, {"store": "GT"}, "not among the batteries and units"),
    ],
)
def test_a_bad_row_is_reported_once(table, row, change, words):
    rows = list(getattr(LATER, table))
    rows[row] = rows[row]._replace(**change)
    with pytest.raises(CaseError) as caught:
        LATER.replace(**{table: rows})
    (problem,) = caught.value.problems
    assert problem[:2] == (table, row) and words in problem.message


@pytest.mark.parametrize(
    ("roads", "words"),
    [
        ([Road("W", "M", 5)], r"faults\[1\]: no road leads both to and from 'F2': its nearest junction 'E'"),
        ([Road("W", "M", 5), Road("M", "E", 0, True)], r"faults\[1\]: no road leads both to and from 'F2'"),
        ([Road("W", "M", 5, True), Road("M", "E", 5)], r"depots\[0\]: no road leads both to and from 'D'"),
        ([Road("W", "E", 5, opens_max=1)] * (limits.MAX_CLOSURES + 1), r"roads\[500\]: 501 roads are closed"),
    ],
)
def test_roads_that_cannot_be_used_are_refused(roads, words):
    with pytest.raises(CaseError, match=words) as caught:
        chain(junctions=JUNCTIONS, roads=roads)
    assert len(caught.value.problems) == 1


def test_a_one_way_ring_with_a_closed_road_and_a_stray_junction_is_accepted():
    ring = [Road("W", "M", 0, True), Road("M", "E", 5, True, 2, 9), Road("E", "W", 5, True)]
    assert chain(junctions=[*JUNCTIONS, Junction("far", 90, 90)], roads=ring).roads == tuple(ring)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"junctions": JUNCTIONS}, "there is no road"),
        ({"shifts": [Shift("RC1", 0, 48, 24)]}, "'RC1' is never off duty"),
        (
            {"junctions": [j._replace(y=40) for j in JUNCTIONS[:2]], "roads": [Road("W", "M", 5)]},
            "far from",
        ),
        (
            {
                "junctions": JUNCTIONS,
                "roads": [Road("W", "M", 5), Road("M", "E", 5)],
                "trips": [Trip("crew", *pair, 1) for pair in (("D", "F1"), ("D", "F2"), ("F1", "F2"))],
            },
            "the crews do not use the roads",
        ),
    ],
)
def test_a_table_that_is_probably_not_meant_gives_a_warning(changes, words):
    with pytest.warns(UserWarning, match=words):
        chain(**changes)


def test_shifts_must_be_sure_to_finish_the_work():
    # F2 first takes 3 periods of travel and 3 of repair, so the crew must still be on duty in period 6.
    assert chain(shifts=[Shift("RC1", 0, 7)]).shifts
    assert chain(shifts=[Shift("RC1", 0, 1), Shift("RC1", 6, 7)]).shifts
    with pytest.raises(
        CaseError, match=r"shifts\[0\]: .* 6 periods in total, and the work may need 7; repeat"
    ):
        chain(shifts=[Shift("RC1", 0, 6)])
    assert chain(shifts=[Shift("RC1", 0, 6)], jobs=[Job("F1", done=-1)]).shifts
    assert chain(shifts=[Shift("RC1", 0, 1)], crews=[Crew("RC1", "D"), Crew("RC2", "D")]).shifts


def can_get_stuck(faults, duty, spot):
    """Whether some policy that never idles leaves a fault without a crew. Places lie on a line."""
    last = max(map(max, duty))

    @cache
    def stuck(t, crews, left):
        if not left or t > last:
            return bool(left)
        found = [fault for fault in left if fault.discovered <= t]
        ready = [c for c, (free, _) in enumerate(crews) if free <= t and t in duty[c]]
        if not found or not ready:
            return stuck(t + 1, crews, left)
        return any(
            stuck(
                t,
                (*crews[:c], (t + abs(spot[f.line] - crews[c][1]) + r, spot[f.line]), *crews[c + 1 :]),
                left - {f},
            )
            for c in ready
            for f in found
            for r in range(f.repair_min, f.repair_max + 1)
        )

    return stuck(0, ((0, 0),) * len(duty), frozenset(faults))


def test_no_accepted_shifts_can_leave_work_undone():
    random, spot, verdicts = Random(0), {"SA": 1, "AB": 2, "BC": 3}, []
    for _ in range(120):
        crews = [Crew(f"C{c}", "D") for c in range(random.randint(1, 2))]
        shifts = [
            Shift(crew.name, start, start + random.randint(1, 12))
            for crew in crews
            for start in random.sample(range(16), random.randint(1, 2))
        ]
        faults = [
            Fault(f"F{f}", random.choice(list(spot)), 1, random.randint(1, 3), None, random.choice([0, 0, 5]))
            for f in range(random.randint(2, 4))
        ]
        duty = [{t for s in shifts if s.who == crew.name for t in range(s.start, s.end)} for crew in crews]
        try:
            accepted = bool(chain(crews=crews, shifts=shifts, faults=faults))
        except CaseError:
            accepted = False
        verdicts.append((accepted, can_get_stuck(faults, duty, spot)))
    assert (True, True) not in verdicts and (False, True) in verdicts
    assert verdicts.count((True, False)) > 3 * verdicts.count((False, False))  # few safe cases are refused


def test_a_fault_has_its_own_distribution_or_else_the_shared_one():
    rows = [("", 2, 1), ("", 5, 2), ("", 2, 1), ("", 9, 0), ("F2", 30, 7)]
    case = chain(
        repair_times=[RepairTime(*row) for row in rows],
        faults=[Fault("F1", "SA"), Fault("F2", "BC", repair=30)],
    )
    (least, odds), (own_least, own_odds) = (repair_distribution(case, fault) for fault in case.faults)
    assert (least, odds.tolist(), own_least, own_odds.tolist()) == (2, [0.5, 0, 0, 0.5], 30, [1])


def test_a_planner_knows_no_true_opening_and_nothing_of_a_hidden_fault():
    assert "F2" in LATER.repair_tables
    known = LATER.as_known(1)
    assert known.roads[2][4:] == (4, 10, None)
    assert "F2" not in repr(vars(known)) and list(known.repair_tables) == [""]


def test_rows_go_with_the_parts_that_they_describe():
    assert LATER.replace(name="other").jobs == LATER.jobs
    other_crew = LATER.replace(crews=LATER.crews[1:], shifts=())
    assert other_crew.jobs == (Job("F3", "", -6, -2),)  # F3 stays repaired, and F1 is open again
    bare = LATER.replace(faults=(), units=(), batteries=(), lines=LATER.lines[2:], sources=())
    assert (bare.jobs, bare.positions, bare.deadlines) == ((), (), ())
    assert (bare.shifts, bare.repair_times) == (LATER.shifts[:2], LATER.repair_times[:2])
    assert bare.fragility == LATER.fragility[1:]
    assert LATER.replace(depots=[*LATER.depots, Depot("new", 3, 1)], access_points=["7"]).positions == ()
    with pytest.warns(UserWarning, match="jobs: the rows of F3 were dropped"):
        assert not LATER.replace(faults=[*LATER.faults[:2], Fault("F3", "L2")]).repaired
