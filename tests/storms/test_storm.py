import hashlib
from math import e, inf

import numpy as np
import pytest

from restorekit import Case, CaseError, Priority, load_case, simulate, storm
from restorekit.case.errors import NetworkWarning
from restorekit.case.parts import Bus, Fragility, Job, Line, Load, Position, RepairTime, Source, Trip, Unit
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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["ieee123", "river"])
def test_a_case_keeps_all_but_its_faults(name):
    case = load_case(name)
    case = case.replace(
        units=[Unit("MES1", case.depots[0].name, 50, kwh=100), *case.units],
        fragility=[Fragility(case.lines[9].name, 70)],
    )
    other = storm(case, wind=55, seed=5)
    assert case.faults != other.faults
    assert other.replace(faults=case.faults) == case


def test_released_calls_keep_their_faults():
    """The values are those of the release 1cab537."""
    calls = {"faults": 3}, {"wind": 52}, {"faults": 3, "wind": 52}
    found = [
        [(f.name, f.line, f.discovered) for f in storm("case33", late=2, seed=2, **c).faults] for c in calls
    ]
    assert found == [
        [("F1", "L10", 0), ("F2", "L20", 7), ("F3", "L27", 8)],
        [("F1", "L3", 0), ("F2", "L5", 2), ("F3", "L8", 8), ("F4", "L21", 0), ("F5", "L25", 0)],
        [("F1", "L3", 0), ("F2", "L8", 7), ("F3", "L25", 8)],
    ]


def test_a_case_keeps_its_ranges_of_repair_times_unless_others_are_given():
    assert {fault[2:4] for fault in storm("tiny", 4).faults} == {(1, 3)}
    case = load_case("case33")
    case = case.replace(faults=[f._replace(repair_min=i, repair_max=9) for i, f in enumerate(case.faults, 1)])
    old, new = ({f.line: f[2:4] for f in one.faults} for one in (case, storm(case, 32)))
    assert old.items() <= new.items() and set(new.values()) == set(old.values())
    quick = storm("river", repair=(1, 2))
    assert {fault[2:4] for fault in quick.faults} == {(1, 2)} and not quick.repair_times


def test_rows_that_name_a_fault_follow_its_line_or_are_dropped_with_a_warning():
    case = load_case("case33")
    depot, site = case.depots[0].name, case.access_points[0]
    trips = [Trip("crew", depot, f.name, 30 + i) for i, f in enumerate(case.faults)]
    times = [RepairTime(f.name, 30 + i, 1) for i, f in enumerate(case.faults)]
    case = case.replace(trips=[*trips, Trip("unit", depot, site, 9)], repair_times=times)
    with pytest.warns(NetworkWarning) as caught:
        new = storm(case, 16, seed=1)
    assert ["crew trips" in str(caught[0].message), "repair times" in str(caught[1].message)] == [True, True]
    periods = {f.line: 30 + i for i, f in enumerate(case.faults)}
    expected = {f.name: periods[f.line] for f in new.faults if f.line in periods}
    assert 0 < len(expected) < len(periods) and new.trips[0] == case.trips[-1]
    assert (
        {t.destination: t.periods for t in new.trips[1:]} == dict(r[:2] for r in new.repair_times) == expected
    )
    with pytest.warns(NetworkWarning):
        assert storm(case, 16, seed=1, depots=3).trips == ()


def test_a_situation_gives_a_fresh_storm():
    case = load_case("river")
    now = case.replace(elapsed=9, jobs=[Job("F1", "RC1", -3)], positions=[Position("MEG1", "Green")])
    assert storm(now.replace(islands_changed=False), 5) == storm(case, 5)


def test_a_path_may_start_at_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    load_case("tiny").save(tmp_path / "mine")
    assert storm("~/mine", 2) == storm("~/mine/case.toml", 2) == storm("tiny", 2)


@pytest.mark.parametrize("faults", [None, 6])
def test_hardening_one_line_changes_no_other_fault(faults):
    case = load_case("case33").replace(fragility=[Fragility("L20", 20), Fragility("L30", 20)])
    for seed in range(8):
        before = storm(case, faults, wind=58, late=2, seed=seed)
        first = before.faults[0]
        hardened = case.replace(
            fragility=[*(f for f in case.fragility if f[0] != first.line), Fragility(first.line, 999)]
        )
        after = storm(hardened, faults, wind=58, late=2, seed=seed)
        assert first.line not in {fault.line for fault in after.faults}
        assert len(after.faults) == (faults or len(before.faults) - 1)
        if faults:  # another line breaks instead, and it may change names with the other weak lines
            kept = {fault for fault in before.faults[1:] if fault.line not in ("L20", "L30")}
            assert kept <= set(after.faults) and sum(f.discovered > 0 for f in after.faults) == 2
        else:
            assert after.faults == before.faults[1:]


def test_hardening_one_line_changes_no_other_true_repair_time():
    case = load_case("case33")
    before = storm(case, wind=58, seed=3)
    after = storm(case.replace(fragility=[Fragility(before.faults[0].line, 999)]), wind=58, seed=3)
    runs = [
        simulate(one, Priority(), physics="islands").repairs.set_index("fault") for one in (before, after)
    ]
    old, new = (dict(run.done - run.arrive) for run in runs)
    assert len(new) > 2 and new == {name: time for name, time in old.items() if name != "F1"}


def test_fragility_without_a_wind_is_reported():
    with pytest.warns(NetworkWarning, match="no effect without a wind"):
        storm(load_case("case33").replace(fragility=[Fragility("L1", 70)]), 2)


def test_a_light_wind_may_break_fewer_lines_than_are_to_be_found_late():
    assert all(fault.discovered for fault in storm("case33", wind=55, late=30).faults)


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


@pytest.mark.parametrize(
    ("curve", "share"), [(None, 0.5), ((60 / e**0.1, 0.1), 0.841), ((60 * e**0.5, 0.5), 0.159)]
)
def test_lines_fail_as_often_as_their_curve_says(curve, share):
    """The shares are those of a normal distribution below its mean, and one standard deviation from it."""
    buses = [Bus(str(i), i) for i in range(1001)]
    lines = [Line(f"L{i}", str(i), str(i + 1)) for i in range(1000)]
    case = Case(buses=buses, lines=lines, fragility=[Fragility(line.name, *curve) for line in lines if curve])
    assert len(storm(case, wind=60, track=[(0, 0), (1000, 0)]).faults) == pytest.approx(1000 * share, abs=45)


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
