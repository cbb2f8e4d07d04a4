"""What a log says about the present. In ``chain``, F1 is one period from the depot and two from F2."""

import pytest
from small_cases import chain, real_storm
from storm_logs import log_of, situation_by_log

import restorekit as rk
from restorekit.case.parts import Battery, Crew, Fault, Job, Junction, Position, Road, Shift, Unit

CASE = chain(crews=[Crew("RC1", "D"), Crew("RC2", "D")], units=[Unit("G", "D", 50)], access_points=("A", "C"))
# The direct road from the depot to F1 takes one period, and the detour takes four.
MAP = {
    "junctions": [Junction("yard", -0.5, 0), Junction("a-1", 0.5, 0), Junction("hill top", 0, 9)],
    "roads": [Road("yard", "a-1", 60), Road("yard", "hill top", 120), Road("hill top", "a-1", 120)],
    "speed": 9.0,
}
ROADS = CASE.replace(**MAP)

pytestmark = pytest.mark.filterwarnings("error")


def jobs(log, now, case=CASE):
    return list(rk.situation(case, log, now).jobs)


def test_a_trip_takes_the_models_time_unless_the_log_says_otherwise():
    sent = (0, "sent", "RC1", "F2")
    assert jobs([sent], 1) == [Job("F2", "RC1", 2)]
    assert jobs([(*sent, 5)], 1) == [Job("F2", "RC1", 4)]
    assert jobs([sent, (1, "arrived", "RC1", "F2")], 1) == [Job("F2", "RC1", 0)]
    assert jobs([sent, (6, "arrived", "RC1", "F2")], 7) == [Job("F2", "RC1", -1)]
    assert jobs([sent, (1, "sent", "RC1", "F2")], 1) == [Job("F2", "RC1", 2)]


def test_steps_may_be_missing():
    assert jobs([(2, "repaired", "", "F1")], 3) == [Job("F1", "", -1, -1)]
    assert jobs([(0, "sent", "RC2", "F2"), (2, "repaired", "", "F2")], 3) == [Job("F2", "RC2", -1, -1)]
    log = [(2, "arrived", "RC1", "F1"), (2, "repaired", "RC1", "F2")]
    assert jobs(log, 3) == [Job("F2", "RC1", -1, -1), Job("F1", "RC1", -1)]


def test_a_crew_may_be_redirected_before_it_arrives():
    log = [(0, "sent", "RC1", "F2"), (1, "sent", "RC2", "F2"), (2, "sent", "RC1", "F1")]
    assert jobs(log, 2) == [Job("F1", "RC1", 1), Job("F2", "RC2", 2)]
    with pytest.warns(
        UserWarning, match="rows 1, 2: RC1 goes on to F1, but the repair of F2 is not reported"
    ):
        assert jobs([log[0], (5, "sent", "RC1", "F1")], 5) == [Job("F1", "RC1", 2)]


def test_an_estimate_holds_until_it_is_updated_or_has_passed():
    log = [(1, "arrived", "RC1", "F1", 2), (4, "arrived", "RC1", "F1", 3)]
    assert [jobs(log[:1], now) for now in (2, 3)] == [[Job("F1", "RC1", -1, 1)], [Job("F1", "RC1", -2)]]
    assert jobs(log, 4) == [Job("F1", "RC1", -3, 3)]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ((1, "arrived", "RC1", "F1"), (2, "arrived", "RC1", "F2"), "a crew cannot be in two places"),
        ((1, "arrived", "RC1", "F1"), (2, "repaired", "RC1", "F2"), "a crew cannot be in two places"),
        ((1, "sent", "RC1", "F1"), (1, "sent", "RC1", "F2"), "RC1 cannot be in two places"),
        ((1, "arrived", "G", "A"), (1, "arrived", "G", "C"), "G cannot be in two places, A and C, at 09:00"),
        ((3, "arrived", "RC1", "F1"), (2, "repaired", "", "F1"), "RC1 is reported at F1 after its repair"),
        ((1, "repaired", "", "F1"), (2, "found", "F1", "SA"), "F1 is found after its repair"),
        ((1, "sent", "RC1", "F1"), (2, "sent", "RC2", "F1"), "RC1 and RC2 share F1"),
        ((1, "arrived", "RC1", "F1"), (2, "repaired", "RC2", "F1"), "RC1 and RC2 share F1"),
    ],
)
def test_a_contradiction_names_its_rows(first, second, cause):
    with pytest.raises(rk.CaseError, match=f"the log, rows 1, 3: {cause}"):
        jobs([first, (0, "found", "F3", "AB"), second], 4)


def test_a_repair_of_the_wrong_fault_suggests_the_crews_own_fault():
    wrong = (3, "repaired", "RC1", "F2")
    with pytest.raises(rk.CaseError, match=r"or did row 2 mean F1\?$"):
        jobs([(1, "arrived", "RC1", "F1"), wrong], 4)
    with pytest.warns(UserWarning, match=r"or did row 2 mean F1\?$"):
        jobs([(0, "sent", "RC1", "F1"), wrong], 4)
    with pytest.warns(UserWarning, match=r"rows 2, 3: F2 is repaired twice; did row 3 mean F1\?$"):
        jobs([(1, "arrived", "RC1", "F1"), (2, "repaired", "RC2", "F2"), wrong], 4)


@pytest.mark.parametrize("row", [("arrived", "RC1", "F1"), ("sent", "RC1", "F1"), ("found", "F1", "SA")])
def test_an_estimate_far_beyond_the_longest_repair_is_used_with_a_warning(row):
    with pytest.warns(UserWarning, match="row 1: .* 45 hours .* case takes 3 hours.* write 45 min"):
        now = rk.situation(CASE, [(1, *row, 45)], 1)
    assert len(rk.simulate(now, rk.Priority(), physics="islands").steps) >= 45
    for quiet in ([(1, *row, 6)], [(1, *row, 45), (2, *row, 1)], [(1, *row, 45), (2, "repaired", "", "F1")]):
        rk.situation(CASE, quiet, 2)


def test_a_second_fault_on_a_broken_line_is_kept_with_a_warning():
    first, second = (1, "found", "F3", "AB"), (3, "found", "F4", "A - B")
    with pytest.warns(UserWarning, match="rows 1, 2: F4 is found on line AB, where F3 .* delete row 2"):
        assert len(rk.situation(CASE, [first, second], 4).faults) == 4
    with pytest.warns(UserWarning, match="row 1: F4 is found on line SA, where F1"):
        rk.situation(CASE, [(3, "found", "F4", "SA")], 4)
    assert len(rk.situation(CASE, [first, first, (2, "repaired", "", "F3"), second], 4).faults) == 4


def test_a_crew_that_is_off_duty_is_sent_with_a_warning():
    case = CASE.replace(shifts=[Shift("RC2", 2, 4)])  # from 10:00 to 12:00
    for time in ("09:00", "12:00"):
        with pytest.warns(UserWarning, match=f"row 1: RC2 is sent to F1 at {time}, when it is off duty"):
            assert jobs([(time, "sent", "RC2", "F1")], "13:00", case)[0][:2] == ("F1", "RC2")
    for time in ("09:55", "11:55"):
        assert jobs([(time, "sent", "RC2", "F1")], "13:00", case)


def test_a_found_fault_is_new_or_was_undiscovered():
    case = CASE.replace(faults=[Fault("F1", "SA", 3, 5), Fault("F2", "BC", 1, 9, 7, discovered=6)])
    now = rk.situation(case, [(1, "found", "F2", "BC"), (1, "found", "tree", "AB", 6)], 1)
    assert now.faults[1:] == (Fault("F2", "BC", 1, 9, 7), Fault("tree", "AB", 3, 5))
    assert rk.Restoration(now, physics="islands").observe().model.mean_repair[2] == 6


def test_the_truth_is_kept_unless_the_log_contradicts_it():
    case = CASE.replace(faults=[Fault("F1", "SA", 1, 9, 3), Fault("F2", "BC", 1, 9, 5)])
    now = rk.situation(case, [(1, "arrived", "RC1", "F1"), (1, "arrived", "RC2", "F2")], 4)
    assert [fault.repair for fault in now.faults] == [None, 5]


def test_a_trip_uses_the_roads_as_they_were_known_when_it_began():
    closed, sent = (1, "closed", "", "A-1 - yard", 8), (2, "sent", "RC1", "F1")
    assert jobs([closed, (0, "sent", "RC1", "F1")], 2, ROADS)[0].arrive == 1 - 2
    assert jobs([closed, sent, (3, "opened", "", ("yard", "a-1"))], 3, ROADS)[0].arrive == 6 - 3
    assert jobs([closed, sent, (2, "opened", "", "yard to a-1")], 3, ROADS)[0].arrive == 3 - 3
    assert jobs([(*closed[:4], 2), sent], 2, ROADS)[0].arrive == 4 - 2  # it waits for the road


def test_a_roads_true_opening_is_not_knowledge():
    case = ROADS.replace(roads=[Road("yard", "a-1", 60, False, 1, 9, 1), *ROADS.roads[1:]])
    now = rk.situation(case, [(2, "sent", "RC1", "F1")], 2)
    assert (now.jobs[0].arrive, now.roads[0][4:]) == (4, (1, 7, None))


def test_a_logged_closure_that_outlasts_its_estimate_opens_within_the_hour():
    log, case = [("09:00", "closed", "", "yard - a-1", 2)], chain(**MAP, period_minutes=15)
    assert [rk.situation(case, log, now).roads[0][4:6] for now in ("10:00", "13:00")] == [(4, 4), (1, 4)]
    with pytest.raises(rk.CaseError, match="row 1: a closed road needs an estimate"):
        rk.situation(case, [log[0][:4]], "10:00")


def test_a_unit_is_where_the_log_says_even_before_it_was_expected():
    case = CASE.replace(shifts=[Shift("G", 9)])
    now = rk.situation(case, [(2, "sent", "G", "bus C"), (2, "arrived", "G", "A")], 3)
    assert (now.positions, now.shifts) == ((Position("G", "C", 1),), ())


def test_a_battery_has_followed_the_storage_rule():
    battery = Battery("B1", "A", 10, 100, charge_efficiency=0.5, discharge_efficiency=1)
    now = rk.situation(chain(batteries=[battery]), [(3, "repaired", "", "F1")], 5)
    assert now.batteries[0].initial == pytest.approx((100 - 3 * 10 + 2 * 5) / 100)


def test_a_situation_saves_and_loads(tmp_path):
    log = [(0, "sent", "G", "A"), (1, "closed", "", "yard - a-1", 8), (2, "arrived", "RC1", "F1", 2)]
    now = rk.situation(ROADS, log, 3)
    assert rk.load_case(now.save(tmp_path)) == now


def test_a_log_may_be_applied_to_a_situation_whole_or_only_its_new_rows():
    old = [
        ("08:00", "found", "F1", "SA"),
        ("08:00", "sent", "RC1", "F2"),
        ("09:00", "sent", "RC1", "F1"),
        ("09:00", "sent", "G", "C"),
    ]
    old += [
        ("12:00", "repaired", "RC1", "F1"),
        ("13:00", "found", "F3", "AB"),
        ("13:00", "sent", "RC1", "F3"),
    ]
    new = [
        ("13:30", "repaired", "", "F2"),
        ("15:00", "arrived", "RC1", "F3", 2),
    ]  # the first is reported late
    earlier, later = rk.situation(CASE, old, "14:00"), rk.situation(CASE, old + new, "15:00")
    assert rk.situation(earlier, new, "15:00") == rk.situation(earlier, old + new, "15:00") == later


@pytest.mark.parametrize("seed", range(2, 12, 3))
def test_the_log_of_a_run_gives_the_same_orders_and_energy(seed):
    case = real_storm(seed, faults=4, units=seed % 4).replace(sun_error=0.0, load_error=0.0)
    run, policy = rk.Restoration(case, seed, "islands"), rk.Priority()
    while not run.done:
        action = policy(obs := run.observe())
        if action.crews:
            advice = rk.advise(situation_by_log(run), policy, physics="islands")
            assert advice.action.crews == action.crews
            assert advice.obs.state.energy == pytest.approx(obs.state.energy)
        run.step(action)
    assert len(rk.situation(case, log_of(run), run.period).repaired) == 4
