import numpy as np
import pytest
from case_samples import LATER, VILLAGE
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm, uniform, weibull_min
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault, RepairTime, Trip, Unit
from restorekit.case.travel import travel_times
from restorekit.case.what_if import (
    add_crews,
    add_tie,
    break_line,
    close_road,
    mend_line,
    open_road,
    stage,
    with_repair_times,
    with_uncertainty,
)
from restorekit.sim.model import build_model


def test_fleets_grow_at_the_emptiest_depot_and_keep_their_storage():
    case = random_case(0, crews=1, units=2)
    grown = case.replace(crews=4, generators=2)
    assert sorted(crew.depot for crew in grown.crews) == ["D0", "D0", "D1", "D1"]
    assert [(unit.name, unit.kw) for unit in grown.units] == [("MEG1", 150), ("MEG3", 150), ("MEG2", 150)]
    assert case.replace(generators=0).units == case.units[1:]


@pytest.mark.parametrize(
    "wrong",
    [
        {"crews": -1},
        {"crews": 1.5},
        {"fautls": []},
        {"faults": [("F", "SA")]},
        {"access_points": None},
        {"units": 2, "generators": 1},
    ],
)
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


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bc", "did you mean 'BC'"),
        ("F2", "that fault is on line 'BC'"),
        (3, "by its name, such as .SA."),
        (chain().faults[1], "such as .BC."),
        (["BC"], "give one line"),
    ],
)
@pytest.mark.parametrize("change", [mend_line, break_line])
def test_an_unknown_line_is_refused(change, line, words):
    with pytest.raises(rk.CaseError, match=words):
        change(chain(), line)


def test_mending_a_sound_line_warns_and_changes_nothing():
    with pytest.warns(UserWarning, match="'AB' has no fault"):
        assert mend_line(chain(), "AB") == chain()


def levels(case):
    return [with_uncertainty(case, level) for level in ("none", "low", "medium", "high")]


def mean_repair(case):
    """By scipy's Weibull law, cut to each range."""
    means = []
    for fault in case.faults:
        times = np.arange(fault.repair_min, fault.repair_max + 1)
        edges = np.append(times - 0.5, times[-1] + 0.5)
        mass = np.diff(weibull_min.cdf(edges, case.repair_shape, scale=times.mean()))
        means.append(np.average(times, weights=mass))
    return np.mean(means)


@pytest.mark.parametrize("name", ["tiny", "case33", "ieee123", "info_123.mat"])
def test_the_levels_of_uncertainty_share_their_mean_repair_time(name, request):
    case = rk.load_case(request.getfixturevalue("data") / "paper" / name if "." in name else name)
    means = [mean_repair(level) for level in levels(case)]
    assert max(means) <= 1.03 * min(means)
    assert [build_model(level).mean_repair.mean() for level in levels(case)] == pytest.approx(means)


@given(
    st.lists(st.tuples(st.integers(1, 30), st.integers(0, 40)), min_size=20, max_size=25),
    st.sampled_from([0.5, 2, 8]),
)
@pytest.mark.slow
def test_a_level_keeps_the_mean_of_any_ranges(ranges, shape):
    faults = [Fault(f"F{i}", "SA", least, least + width) for i, (least, width) in enumerate(ranges)]
    case = chain(faults=faults, repair_shape=shape)
    means = [mean_repair(one) for one in (case, *levels(case))]
    assert max(means) <= 1.03 * min(means)


def test_each_level_is_wider_than_the_last_and_medium_is_the_papers_range():
    case = rk.load_case("ieee123")
    widths = [{fault.repair_max - fault.repair_min for fault in level.faults} for level in levels(case)]
    assert widths == [{0}, {2}, {6}, {8, 9}]  # from 1 to 11 would have a mean of 5.15, not 4.44
    assert with_uncertainty(case, "medium").faults == case.faults


def test_a_level_keeps_fixed_repair_times_and_does_not_give_each_one_away():
    case = chain(faults=[Fault(f"F{repair}", "SA", 2, 8, repair) for repair in range(2, 8)])
    none, _, medium, _ = levels(case)
    assert [fault[2:5] for fault in none.faults] == [(repair,) * 3 for repair in range(2, 8)]
    assert medium.faults == case.faults


def test_a_mean_that_whole_periods_cannot_keep_is_named():
    with pytest.warns(UserWarning, match="from 4.44 to 4.00 periods"):
        with_uncertainty(chain(faults=[Fault("F", "SA", 2, 8)]), "none")


def test_a_misspelt_change_or_level_gets_advice():
    with pytest.raises(rk.CaseError, match="no 'generator'; did you mean 'generators'"):
        chain().replace(generator=2)
    with pytest.raises(rk.CaseError, match="use one of none, low, medium, high"):
        with_uncertainty(chain(), ["high"])


@pytest.mark.parametrize("count", range(1, 7))
@pytest.mark.parametrize("times", [(2, 8), (1, 3), (3, 3), (4, 12)])
def test_the_levels_of_a_small_storm_agree_from_three_faults_on_and_else_warn(count, times, recwarn):
    means = [
        mean_repair(one) for one in levels(chain(faults=[Fault(f"F{i}", "SA", *times) for i in range(count)]))
    ]
    assert max(means) <= 1.03 * min(means) or (count < 3 and recwarn.list)


def test_a_level_replaces_a_table_of_repair_times_and_keeps_its_mean():
    case = with_repair_times(rk.load_case("ieee123"), [1, 1, 1, 7])  # a mean of 10 periods
    with pytest.warns(UserWarning, match="replaces the table"):
        none, *others = levels(case)
    assert {fault[2:4] for fault in none.faults} == {(10, 10)} and not none.repair_times
    assert [mean_repair(level) for level in others] == pytest.approx([10] * 3, rel=0.015)


def test_a_distribution_of_hours_becomes_the_probability_of_each_period():
    rows = with_repair_times(chain(), uniform(0, 4)).repair_times  # rounds to 0, 1, 2, 3 or 4 hours
    assert [row[1:] for row in rows] == [(1, 0.375), (2, 0.25), (3, 0.25), (4, 0.125)]
    case = with_repair_times(chain(period_minutes=15), lognorm(0.6, scale=2))
    mean = sum(row.periods * row.weight for row in case.repair_times) / 4
    assert mean == pytest.approx(2 * np.exp(0.18), rel=0.005)


def test_observed_durations_replace_the_shared_rows_only():
    case = chain(repair_times=[RepairTime("", 9, 1), RepairTime("F2", 7, 1)])
    minutes = np.array([5, 70, 170], "timedelta64[m]")
    assert with_repair_times(case, minutes).repair_times == (("", 1, 2), ("", 3, 1), ("F2", 7, 1))
    with pytest.warns(UserWarning, match="1 of the faults fix their true repair time"):
        with_repair_times(VILLAGE, [9])


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (with_repair_times, [[]], "a list of observed hours"),
        (with_repair_times, [["long"]], "a list of observed hours"),
        (with_repair_times, [lognorm], "frozen SciPy distribution"),
        (with_repair_times, [[2, np.nan]], r"hours\[1\] is nan"),
        (with_repair_times, [lognorm(-1)], "an end of the distribution is nan"),
        (close_road, ["Mil", "01", 1], "no junction 'Mil'; did you mean 'Mill'"),
        (close_road, ["Mill", "Mill", 1], "no road joins"),
        (close_road, ["Mill", "01", -1], "hours must be a number from 0"),
        (add_crews, [1, 2, "West"], "no depot 'West'"),
        (stage, ["RC1", "7"], "has already left its depot"),
        (stage, ["MEG1", 7], "no bus 7; did you mean '7'"),
        (add_tie, ["grid", "7"], "at 33 kV and bus '7' at 11 kV"),
    ],
)
def test_a_wrong_argument_is_explained(change, arguments, words):
    with pytest.raises(rk.CaseError, match=words):
        change(LATER, *arguments)


def test_a_road_closes_and_opens_whichever_way_it_is_named():
    assert close_road(LATER, "01", "Süd", (1, 2.2)).roads[2][4:] == (2, 5, None)
    assert open_road(LATER, "01", "Süd").roads == (*LATER.roads[:2], LATER.roads[2][:4] + (0, 0, None))


def test_aid_comes_at_its_hour():
    case = add_crews(LATER, 2, after_hours=5.75, depot="South")
    assert case.crews[2:] == (("AID1", "South"), ("AID2", "South"))
    assert case.shifts == (*LATER.shifts, ("AID1", 12, None, None), ("AID2", 12, None, None))


@pytest.mark.filterwarnings("error")
def test_staging_and_ties_save_what_a_hand_calculation_says():
    def loss(case):
        return rk.simulate(case, rk.Priority(), physics="islands").economic_loss

    # C loses $500 an hour: for 3 hours of travel and 3 of repair, or until the generator gets there.
    case = chain(faults=[Fault("F", "BC", 3, 3)])
    powered = case.replace(units=[Unit("G", "D", 100)], access_points=["C"])
    assert (loss(case), loss(stage(case, "RC1", "B")), loss(add_tie(case, "A", "C"))) == (3000, 2000, 0)
    assert (loss(powered), loss(stage(powered, "G", "C"))) == (2000, 0)
    assert stage(stage(powered, "G", "C"), "G", "C") == stage(powered, "G", "C")


def test_a_staged_unit_has_the_listed_trips_of_its_bus():
    case = stage(VILLAGE, "MEG1", "Café Müller")
    assert case.trips[2:] == (
        ("unit", "at Café Müller", "Café Müller", 0),
        ("unit", "South", "at Café Müller", 2),
    )


def test_a_tie_has_the_networks_ohms_for_its_length():
    case = chain(lines=[line._replace(r_ohm=0.3, x_ohm=0.1) for line in chain().lines])
    assert add_tie(case, "A", "C").lines[-1][3:5] == pytest.approx((0.6, 0.2))


def test_in_a_situation_a_repaired_fault_is_left_alone_and_a_crew_stays_where_it_is():
    assert mend_line(LATER, "L1").jobs == (LATER.jobs[0], ("F1", "RC1", -1, 0))
    with pytest.warns(UserWarning, match="'L4' has no fault"):
        assert mend_line(LATER, "L4") == LATER
    assert mend_line(break_line(LATER, "L4"), "L4") == LATER
    with pytest.warns(UserWarning, match="replaces the table"):
        assert with_uncertainty(LATER, "none").faults[2] == LATER.faults[2]


def test_new_crews_do_not_start_where_a_generator_was_staged():
    from restorekit.case.what_if import stage

    river = rk.load_case("river")
    assert stage(river, "MEG1", "CareHome").replace(crews=6).crews == river.replace(crews=6).crews
