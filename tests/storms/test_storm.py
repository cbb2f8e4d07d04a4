import hashlib
from math import inf

import numpy as np
import pytest

from restorekit import Case, CaseError, load_case, storm
from restorekit.case.errors import NetworkWarning
from restorekit.case.parts import Bus, Line, Load, Source, Trip
from restorekit.case.travel import crew_places, travel_times
from restorekit.grid.intact import intact_problems
from restorekit.networks.synthetic import synthetic_feeder


@pytest.fixture(scope="module")
def feeder():
    return synthetic_feeder(600, seed=1)


def test_a_storm_has_what_was_asked_for_and_saves_all_of_it(feeder, tmp_path):
    case = storm(feeder, 12, 5, 2, storage=1, turbines=3, late=4, depots=2, access_points=7, repair=(1, 3))
    assert [len(part) for part in (case.faults, case.crews, case.depots, case.access_points)] == [12, 5, 2, 7]
    assert [(unit.name, unit.kwh < inf) for unit in case.units] == [("MEG1", 0), ("MEG2", 0), ("MES1", 1)]
    assert [source.kind for source in case.sources].count("turbine") == 3
    assert sum(fault.discovered > 0 for fault in case.faults) == 4
    assert {fault[2:5] for fault in case.faults} == {(1, 3, None)}
    assert {crew.depot for crew in case.crews} == {"D1", "D2"}
    assert load_case(case.save(tmp_path / "case")) == case


def test_the_seed_alone_fixes_the_faults(feeder):
    faults = storm(feeder, 10, seed=3).faults
    assert faults == storm(feeder, 10, crews=7, turbines=2, seed=3).faults != storm(feeder, 10, seed=4).faults


def test_trips_take_about_four_to_six_periods(feeder):
    times = travel_times(storm(feeder, 40), "crew")
    assert 4 <= times[times > 0].mean() <= 6


def test_only_wires_break_while_there_are_enough():
    case = load_case("ieee123")
    assert all(fault.line.startswith("L") for fault in storm(case, 100).faults)
    assert len({fault.line for fault in storm(case, len(case.lines)).faults}) == len(case.lines)


def test_a_case_keeps_all_but_its_faults():
    case = load_case("ieee123")
    other = storm(case.replace(trips=[Trip("crew", "D1", "F1", 9)]), seed=5)
    assert case.faults != other.faults == storm("ieee123", seed=5).faults
    assert other.replace(faults=case.faults) == case


@pytest.mark.parametrize("wind", [None, 50])
def test_a_network_with_no_line_gets_no_fault(wind):
    assert storm(Case(buses=[Bus("D1")]), faults=0, wind=wind, turbines=2).faults == ()


def test_wind_breaks_lines_near_its_track_and_more_as_it_rises(feeder):
    track = [(0, -1), (0, 9)]  # the western edge of a feeder 3 km wide
    light, strong = (storm(feeder, wind=wind, track=track) for wind in (45, 55))
    assert set() < {fault.line for fault in light.faults} < {fault.line for fault in strong.faults}
    assert max(x for _, x, _ in crew_places(strong)[len(strong.depots) :]) < 1.5
    assert len(storm(feeder, 5, wind=40).faults) == 5
    with pytest.warns(NetworkWarning, match="broke no line"):
        storm(feeder, wind=5)


def test_half_of_the_lines_fail_in_the_median_wind():
    buses = [Bus(str(i), i) for i in range(1001)]
    lines = [Line(f"L{i}", str(i), str(i + 1)) for i in range(1000)]
    case = storm(Case(buses=buses, lines=lines), wind=60, track=[(0, 0), (1000, 0)])
    assert len(case.faults) == pytest.approx(500, abs=50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"faults": -1}, "faults must be a whole number"),
        ({"faults": 2.5}, "faults must be a whole number"),
        ({"faults": 1000}, "the network has 602"),
        ({"crews": 0}, "crews must be a whole number from 1"),
        ({"seed": "a"}, "seed must be"),
        ({"faults": 2, "late": 3}, "late must be a whole number from 0 to 2"),
        ({"repair": (5, 2)}, "the longest repair"),
        ({"repair": 5}, "repair must be"),
        ({"wind": float("nan")}, "wind must be"),
        ({"track": [(0, 0), (1, 1)]}, "needs a wind"),
        ({"wind": 40, "track": [(0, 0)]}, "two or more"),
        ({"speed": 0}, "speed must be"),
    ],
)
def test_a_bad_argument_is_named(feeder, arguments, message):
    with pytest.raises(CaseError, match=message):
        storm(feeder, **arguments)


def test_a_network_that_cannot_serve_its_load_is_told_from_storm_damage():
    case = Case(
        buses=[Bus("a"), Bus("b", 1), Bus("c", 2)],
        lines=[Line("L", "a", "b")],
        loads=[Load("b", 130), Load("c", 20)],
        sources=[Source("grid", "a", "substation", 100)],
    )
    with pytest.warns(NetworkWarning) as caught:
        storm(case, 1)
    path, power = (str(warning.message) for warning in caught)
    assert "20.0 kW of load has no path to a source (at bus c)" in path
    assert "30.0 kW of load cannot be served" in power


def test_the_synthetic_generator_never_changes():
    """Stored cases name a feeder by its size and seed."""
    case = synthetic_feeder(8500, 0)
    text = repr(
        [[tuple(part) for part in table] for table in (case.buses, case.lines, case.loads, case.sources)]
    )
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "38521fac3f12eab6"


@pytest.mark.parametrize("buses", [2, 3, 7, 50, 1001])
def test_a_synthetic_feeder_is_a_tree_with_ties_that_serves_its_load(buses):
    case = synthetic_feeder(buses, seed=buses)
    assert len(case.buses) == 1 + sum(line.switch != "open" for line in case.lines) == buses
    assert len(np.unique([bus[1:3] for bus in case.buses], axis=0)) == buses
    assert intact_problems(case) == []
