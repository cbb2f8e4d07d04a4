from math import inf, nan

import numpy as np
import pytest
from case_samples import VILLAGE

from restorekit import Case, CaseError
from restorekit.case import limits
from restorekit.case.parts import Bus, Crew, Curve, Depot, Fault, Line, Load, Trip


def refusal(**changes):
    with pytest.raises(CaseError) as caught:
        VILLAGE.replace(**{"trips": VILLAGE.trips, **changes})
    return caught.value


@pytest.mark.parametrize(
    ("table", "row", "change", "words"),
    [
        ("buses", 0, {"x": nan}, "x is nan; write a number"),
        ("buses", 0, {"y": 10**400}, "beyond the limit"),
        ("buses", 0, {"kv": 0}, "kv is 0; write a number above 0"),
        ("buses", 0, {"v_min": 1.2}, "v_min (1.2) is above v_max (1.05)"),
        ("lines", 0, {"to_bus": "grid"}, "from bus 'grid' to itself"),
        ("lines", 0, {"to_bus": "gird"}, "did you mean 'grid'?"),
        ("lines", 0, {"to_bus": 7}, "to_bus is 7, which is not text"),
        ("lines", 0, {"r_ohm": -1.0}, "r_ohm is -1; write a number, 0 or more"),
        ("lines", 0, {"max_kva": -inf}, "max_kva is -inf"),
        ("lines", 0, {"switch": "opne"}, "did you mean 'open'?"),
        ("lines", 0, {"name": ""}, "name is empty"),
        ("lines", 0, {"name": "a\0"}, "control character"),
        ("lines", 4, {"name": "T1"}, "'T1' is listed twice"),
        ("loads", 1, {"kw": -5}, "kw is -5"),
        ("loads", 1, {"kw": inf}, "kw is inf"),
        ("loads", 1, {"kw": "80"}, "kw is '80'"),
        ("loads", 1, {"kw": True}, "kw is True"),
        ("loads", 1, {"kw": None}, "kw is None"),
        ("loads", 1, {"price": -0.5}, "price is -0.5"),
        ("sources", 1, {"kind": "wind"}, "use one of substation, turbine, pv, capacitor"),
        ("sources", 2, {"curve": "son"}, "did you mean 'sun'?"),
        ("sources", 2, {"kw": inf}, "no kw to scale"),
        ("batteries", 0, {"charge_efficiency": 0.0}, "above 0 and up to 1"),
        ("batteries", 0, {"initial": 80}, "a share from 0 to 1"),
        ("batteries", 0, {"reserve": 0.9}, "reserve (0.9) is above initial (0.8)"),
        ("units", 1, {"discharge_efficiency": 1.01}, "above 0 and up to 1"),
        ("units", 0, {"depot": "West"}, "depot 'West' is not among the depots"),
        ("crews", 0, {"depot": "north"}, "did you mean 'North'?"),
        ("faults", 1, {"line": "nowhere"}, "not among the lines"),
        ("faults", 1, {"repair_min": 0}, "periods from 1 to 10,000"),
        ("faults", 1, {"repair_min": 1.5}, "repair_min is 1.5; write a whole number"),
        ("faults", 1, {"repair_max": 4.0}, "repair_max is 4.0; write a whole number"),
        ("faults", 1, {"repair_min": 5}, "repair_min (5) is above repair_max (4)"),
        ("faults", 1, {"repair": 5}, "repair (5) is above repair_max (4)"),
        ("faults", 0, {"repair": 1}, "repair_min (2) is above repair (1)"),
        ("faults", 1, {"discovered": -1}, "discovered is -1"),
        ("faults", 1, {"discovered": 10_001}, "periods from 0 to 10,000"),
        ("curves", 0, {"forecast": (1.0, -0.1)}, "forecast at step 1 is -0.1"),
        ("curves", 0, {"forecast": ()}, "forecast has 0 steps"),
        ("curves", 0, {"forecast": np.ones(3)}, "give a tuple"),
        ("curves", 0, {"actual": (1.0,)}, "give both the same steps"),
        ("curves", 0, {"name": "Load"}, "name it 'load'"),
        ("trips", 0, {"fleet": "crews"}, "did you mean 'crew'?"),
        ("trips", 0, {"destination": "7"}, "not among the depots and faults"),
        ("trips", 1, {"destination": "F1"}, "not among the depots and access points"),
        ("trips", 0, {"destination": "North"}, "to itself"),
        ("trips", 0, {"periods": -3}, "periods is -3"),
    ],
)
def test_a_bad_value_is_reported_once_with_its_row(table, row, change, words):
    rows = list(getattr(VILLAGE, table))
    rows[row] = rows[row]._replace(**change)
    (problem,) = refusal(**{table: rows}).problems
    assert (problem.table, problem.row) == (table, row)
    assert words in problem.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"period_minutes": 7}, "does not divide a day"),
        ({"period_minutes": 0}, "period_minutes is 0"),
        ({"period_minutes": 7.5}, "whole number of minutes"),
        ({"start_hour": 24}, "from 0 to below 24"),
        ({"speed": 0}, "speed is 0"),
        ({"speed": 1e-4}, "over the limit of 10,000"),
        ({"metric": "euclid"}, "did you mean 'euclidean'?"),
        ({"sun_error": 1.5}, "share from 0 to 1"),
        ({"load_error": nan}, "share from 0 to 1"),
        ({"repair_shape": 0}, "from 0.1 to 100"),
        ({"name": None}, "not text"),
        ({"crews": []}, "faults but no crew"),
        ({"buses": []}, "there is no bus"),
        ({"loads": [("7", 5.0)]}, "use restorekit.case.parts.Load"),
        ({"loads": Load("7", 5.0)}, "give a list of Load records"),
        ({"loads": None}, "give a list of Load records"),
        ({"access_points": [*VILLAGE.access_points, "7"]}, "'7' is listed twice"),
        ({"depots": [*VILLAGE.depots, Depot("F2")]}, "'F2' is also among the faults"),
        ({"depots": [*VILLAGE.depots, Depot("7")]}, "'7' is also among the access points"),
        ({"trips": [Trip("crew", "F1", "F2", 1)] * 2}, "listed twice"),
        (
            {"lines": [*VILLAGE.lines, Line("similar", "007", "grid")]},
            "lines[6]: the line from '007' to 'grid' closes",
        ),
        ({"faults": [Fault("F", "L1")] * (limits.MAX_FAULTS + 1)}, "more than the limit of 2,000"),
        ({"buses": [Bus("a")] * (limits.MAX_BUSES + 1)}, "more than the limit of 500,000"),
    ],
)
def test_a_bad_setting_or_table_is_reported_once(changes, words):
    (problem,) = refusal(**changes).problems
    assert words in str(problem)


def test_every_problem_is_reported_together():
    error = refusal(speed=-1, loads=[Load("nowhere", -1.0)], crews=[Crew("A", "North"), Crew("A", "South")])
    assert sorted(problem.table for problem in error.problems) == ["crews", "loads", "loads", "speed"]


def test_a_mistake_on_every_row_is_counted_rather_than_listed():
    error = refusal(loads=[Load("7", -1.0)] * 1050)
    assert len(error.problems) == 51
    assert "1,000 more rows like this" in str(error)


@pytest.mark.parametrize(
    "changes",
    [
        {"faults": [*VILLAGE.faults, Fault("again", "L1")]},
        {"buses": [*VILLAGE.buses, Bus("stray")]},
        {"sources": [], "curves": []},
        {"faults": [], "crews": [], "units": [], "depots": []},
        {"faults": [Fault("F1", "tie", np.int64(1), np.int32(3), np.int64(2))], "speed": np.float32(2)},
        {"loads": [Load(np.str_("7"), np.float64(0), -3)], "curves": [Curve("sun", (np.float64(1), 0))]},
    ],
)
def test_unusual_but_sound_cases_are_allowed(changes):
    case = VILLAGE.replace(**changes)
    assert all(getattr(case, key) == (tuple(v) if isinstance(v, list) else v) for key, v in changes.items())


def test_a_listed_trip_excuses_a_distance_beyond_the_limit():
    far = {
        "buses": [Bus("a"), Bus("b")],
        "lines": [Line("L", "a", "b")],
        "depots": [Depot("D", 20_000.0)],
        "crews": [Crew("C", "D")],
        "faults": [Fault("F", "L")],
    }
    with pytest.raises(CaseError, match="20,000 periods from 'D' to 'F'"):
        Case(**far)
    assert Case(**far, trips=[Trip("crew", "D", "F", 2)]).trips[0].periods == 2
