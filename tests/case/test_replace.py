"""What ``replace`` does to the tables and settings that it was not asked to change."""

from itertools import combinations

import pytest
from small_cases import chain

from restorekit.case.checks.unused import idle
from restorekit.case.parts import Crew, Depot, Fault, Junction, RepairTime, Road, Shift, Trip, Unit
from restorekit.case.travel import travel_times

pytestmark = pytest.mark.filterwarnings("error")

LISTED = chain(
    units=[Unit("G", "D", 100)],
    access_points=["B"],
    trips=[Trip("crew", a, b, 7) for a, b in combinations(["D", "F1", "F2"], 2)]
    + [Trip("unit", "D", "B", 9)],
)
F1, F2 = LISTED.faults
ROADS = {"junctions": [Junction("W", 0, 0), Junction("E", 2.5, 0)], "roads": [Road("W", "E", 30)]}


def test_a_fault_on_another_line_is_reached_by_distance():
    with pytest.warns(UserWarning, match="trips: the rows of F2 were dropped"):
        moved = LISTED.replace(faults=[F1, F2._replace(line="AB")])
    assert travel_times(moved, "crew")[0].tolist() == [0, 7, 2]  # from x = -0.5 to x = 1.5
    assert LISTED.replace(faults=moved.faults, trips=LISTED.trips).trips == LISTED.trips


@pytest.mark.parametrize(
    ("changes", "left"),
    [
        ({"depots": [Depot("D", 5)]}, [("F1", "F2")]),
        ({"buses": [bus._replace(y=bus.name == "B" and 3 or 0) for bus in LISTED.buses]}, [("D", "F1")]),
        ({"faults": [F1, F2._replace(name="new")]}, [("D", "F1"), ("D", "B")]),
    ],
)
def test_a_place_that_is_moved_or_renamed_loses_its_trips_with_a_warning(changes, left):
    with pytest.warns(UserWarning, match="were dropped"):
        assert [trip[1:3] for trip in LISTED.replace(**changes).trips] == left


def test_a_place_that_stays_keeps_its_trips():
    buses = [bus._replace(kv=20) for bus in LISTED.buses]
    assert LISTED.replace(faults=[F2, F1._replace(repair_max=9)], buses=buses).trips == LISTED.trips


@pytest.mark.parametrize(
    ("case", "changes", "words"),
    [
        (LISTED, {"speed": 9}, "speed has no effect on the crews and mobile units"),
        (LISTED.replace(trips=LISTED.trips[:3]), {"metric": "euclidean"}, "no effect on the crews, because"),
        (chain(**ROADS), {"speed": 9}, "speed applies only between each place and its nearest junction"),
        (
            LISTED,
            {"period_minutes": 15},
            "faults, trips, speed are counted in periods, so they all last 0.25",
        ),
        (chain(shifts=[Shift("RC1", 2)]), {"start_hour": 3}, "their clock times move"),
        (chain(), {"sun_error": 0.5}, "no source has a curve"),
        (chain(), {"repair_shape": 5}, "every repair time is certain"),
        (
            chain(repair_times=[RepairTime("F2", 4, 1)]),
            {"faults": [Fault("F1", "SA", 1, 9), Fault("F2", "BC", 1, 9)]},
            "no effect on F2, because the table repair_times",
        ),
    ],
)
def test_a_change_that_does_not_do_what_it_seems_to_gives_one_warning(case, changes, words):
    with pytest.warns(UserWarning, match=words) as caught:
        case.replace(**changes).replace(name="later")
    assert len(caught) == 1


def test_a_change_that_has_its_effect_gives_no_warning():
    assert LISTED.replace(speed=2, trips=LISTED.trips[1:3]).speed == 2
    assert chain().replace(period_minutes=30, speed=0.5, faults=[Fault("F1", "SA", 4, 4)]).hours == 0.5


def test_the_check_command_can_say_that_speed_is_idle():
    assert ["speed and metric" in line for line in idle(LISTED)] == [True]


def test_new_crews_copy_the_shifts_of_the_others_in_turn_and_removed_crews_lose_theirs():
    day, night = Shift("RC1", 0, 12, 24), Shift("RC2", 12, 24, 24)
    case = chain(crews=[Crew("RC1", "D"), Crew("RC2", "D")], shifts=[day, night])
    assert case.replace(crews=1).shifts == (day,)
    assert [row[:2] for row in case.replace(crews=5).shifts[2:]] == [("RC3", 0), ("RC4", 12), ("RC5", 0)]
