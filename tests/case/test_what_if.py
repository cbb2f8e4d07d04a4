import pytest
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Trip
from restorekit.case.travel import travel_times
from restorekit.case.what_if import break_line, mend_line, with_uncertainty


def test_fleets_grow_at_the_emptiest_depot_and_keep_their_storage():
    case = random_case(0, crews=1, units=2)
    grown = case.replace(crews=4, generators=2)
    assert sorted(crew.depot for crew in grown.crews) == ["D0", "D0", "D1", "D1"]
    assert [(unit.name, unit.kw) for unit in grown.units] == [("MEG1", 150), ("MEG3", 150), ("MEG2", 150)]
    assert case.replace(generators=0).units == case.units[1:]


@pytest.mark.parametrize("wrong", [{"crews": -1}, {"crews": 1.5}, {"fautls": []}, {"faults": [("F", "SA")]}])
def test_a_wrong_change_is_a_case_error(wrong):
    with pytest.raises(rk.CaseError):
        chain().replace(**wrong)


def test_listed_trips_replace_distance_and_leave_with_their_fault():
    case = chain(trips=[Trip("crew", "F2", "D", 7)])
    assert travel_times(case, "crew").tolist() == [[0, 1, 7], [1, 0, 2], [7, 2, 0]]
    assert travel_times(break_line(mend_line(case, "BC"), "BC"), "crew")[0].tolist() == [0, 1, 3]


@pytest.mark.parametrize(("metric", "periods"), [("manhattan", 7), ("euclidean", 5)])
def test_both_metrics(metric, periods):
    case = chain(depots=[chain().depots[0]._replace(x=-2.5, y=4)], metric=metric)
    assert travel_times(case, "crew")[0, 1] == periods


def test_a_level_of_uncertainty_keeps_a_fixed_repair_time_in_range():
    case = chain(faults=[chain().faults[0]._replace(repair_max=8, repair=8)])
    ranges = [with_uncertainty(case, level).faults[0][2:5] for level in ("none", "low", "medium", "high")]
    assert ranges == [(8, 8, 8), (6, 8, 8), (2, 8, 8), (1, 10, 8)]
