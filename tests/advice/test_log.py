"""Logs as people type them. In ``chain`` a period is an hour, and period 0 starts at 08:00."""

import random
import re
import warnings
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from small_cases import chain

import restorekit as rk
from restorekit.case.parts import Crew, Fault, Job

CASE = chain(crews=[Crew("RC1", "D"), Crew("RC2", "D")])
HEADER = ("time", "event", "who", "where", "hours")
LOG = [
    ("08:00", "sent", "RC1", "F1", None),
    ("09:00", "arrived", "RC1", "F1", None),
    ("11:00", "repaired", "RC1", "F1", None),
    ("11:00", "sent", "RC1", "F2", None),
    ("12:00", "found", "F3", "AB", None),
    ("13:00", "arrived", "RC1", "F2", 2.5),
]
JOBS = (Job("F1", "RC1", -5, -3), Job("F2", "RC1", -1, 2))  # at 14:00

pytestmark = pytest.mark.filterwarnings("error")


def repaired_in(when, now, case=CASE):
    """The period of the case in which a repair at that time ended, and the period of now."""
    situation = rk.situation(case, [(when, "repaired", "", "F1")], now)
    return situation.jobs[0].done + situation.elapsed, situation.elapsed


def test_rows_may_come_in_any_order_and_be_repeated():
    for seed in range(10):
        rows = random.Random(seed).sample(LOG * 2, 12)
        assert rk.situation(CASE, rows, "14:00").jobs == JOBS


def test_a_dataframe_a_csv_file_and_a_workbook_give_the_same_situation(tmp_path):
    table, book = pd.DataFrame(LOG, columns=HEADER), Workbook()
    table.rename(columns=str.title).to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    book.active.append(HEADER)
    for clock, *cells in LOG:
        book.active.append([datetime.combine(date(2025, 10, 3), time.fromisoformat(clock)), *cells])
    book.save(tmp_path / "b.xlsx")
    for log in (table, table.set_index("time"), tmp_path / "a.csv", str(tmp_path / "b.xlsx")):
        assert rk.situation(CASE, log, "14:00") == rk.situation(CASE, LOG, "14:00")


def test_names_may_be_typed_loosely():
    log = [(3, "REPAIRED", "rc 1", " f1"), (3, "Sent", "Rc1", "line BC"), (4, "Found", "F3", "B to A")]
    now = rk.situation(CASE, log, 4)
    assert [job[:2] for job in now.jobs] == [("F1", "RC1"), ("F2", "RC1")]
    assert now.faults[-1][:2] == ("F3", "AB")


@pytest.mark.parametrize(
    "when",
    [
        *(
            "14:00",
            "14:00:00",
            "2 pm",
            "2:00 PM",
            "14.00",
            "14h00",
            "14:00 h",
            "13:40",
            "14:20",
            "day 1 14:00",
        ),
        *("14:00 Day 1", "2025-10-03 14:00", "2025-10-03T14:00:00+02:00", "Fri 3 Oct 2025, 14:00", "6", 6),
        *("October 3rd 2 PM", "10/3/2025 14:00", "03.10.25 14:00", 6.0, np.int64(6), time(14)),
        *(datetime(2025, 10, 3, 14), pd.Timestamp("2025-10-03 14:00"), np.datetime64("2025-10-03T14:00")),
    ],
    ids=repr,
)
def test_the_usual_spellings_of_a_time(when):
    assert repaired_in(when, "17:00") == (6, 9)


@pytest.mark.parametrize(
    ("when", "now", "periods"),
    [
        ("14:50", "14:55", (6, 6)),  # now lies in period 6, and no report is rounded past it
        ("23:00", "02:00", (15, 18)),
        ("01:00", "02:00", (17, 18)),
        ("15:00", "day 2 14:00", (7, 30)),  # 15:00 has only come once
        ("day 2 09:00", "day 3 08:00", (25, 48)),
        ("day 1 07:00", "09:00", (-1, 1)),
        ("2025-12-31 09:00", datetime(2026, 1, 2, 9), (1, 49)),
        ("12/10/2025 09:00", "13/10/2025 09:00", (1, 25)),  # there is no 13th month
        ("10/12/2025 09:00", "10/13/2025 09:00", (1, 25)),
    ],
)
def test_storms_that_pass_midnight(when, now, periods):
    assert repaired_in(when, now) == periods


def test_dates_may_have_a_column_of_their_own():
    log = pd.DataFrame({"date": pd.to_datetime(["2025-10-03", "2025-10-04"]), "time": "09:00"})
    now = rk.situation(CASE, log.assign(event="repaired", where=["F1", "F2"]), "2025-10-04 10:00")
    assert [job.done for job in now.jobs] == [-25, -1]


@pytest.mark.parametrize(
    ("when", "now", "message"),
    [
        ("09:00", "day 2 14:00", "row 1: 09:00 could mean two days; write day 1 09:00 or day 2 09:00"),
        ("07:30", "14:00", "row 1: 07:30 is either before .* write day 1 07:30 or day 2 07:30"),
        ("day 2 09:00", "14:00", "time: 14:00 could mean two days.* day 1 14:00 or day 2 14:00"),
        ("03/10/2025 09:00", "04/10/2025 09:00", "whether the day or the month comes first"),
        ("2025-10-03T09:00Z", "2025-10-03T14:00+02:00", "differ in time zone"),
        ("3 Oct 09:00", "2025-10-03 14:00", "all or none of them a year"),
        (0, "day 1 07:00", "before the case starts, at 08:00"),
        *((when, "14:00", "row 1: .* is not a time") for when in (9.5, "0900", "", True, timedelta(hours=2))),
        (0, None, "time: .* is not a time"),
    ],
)
def test_a_doubtful_time_is_refused(when, now, message):
    with pytest.raises(rk.CaseError, match=message):
        repaired_in(when, now)


def test_later_rows_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="rows 5, 6: later than 11:00, so not used"):
        assert rk.situation(CASE, LOG, "11:00") == rk.situation(CASE, LOG[:4], "11:00")


@pytest.mark.parametrize(
    ("number", "guess"), [(1450, "14:50"), ("905", "09:05"), (14, "14:00"), (75, "a time")]
)
def test_a_whole_number_among_clock_times_is_refused(number, guess):
    with pytest.raises(rk.CaseError, match=f"^the log, row 7: {number} could be .*; write {guess}"):
        rk.situation(CASE, [*LOG, (number, "sent", "RC2", "F3")], "15:00")
    with pytest.raises(rk.CaseError, match=f"^time: {number} could be .*; write {guess}"):
        rk.situation(CASE, LOG, str(number))


def test_a_log_of_times_without_colons_is_refused():
    with pytest.raises(rk.CaseError, match=r"row 1: 1450 could be .*; write 14:50"):
        repaired_in(1450, "15:00")


def test_a_period_may_stand_among_clock_times_if_it_is_marked():
    assert rk.situation(CASE, [("Period 0", *LOG[0][1:]), *LOG[1:]], 6).jobs == JOBS


def test_the_afternoon_is_suggested_for_a_time_on_the_12_hour_clock():
    with pytest.raises(rk.CaseError, match=r"row 1: [^;]*; did you mean 13:10\? If not, write day 1"):
        repaired_in("1:10", "15:00")
    with pytest.raises(rk.CaseError, match=r"row 1: [^;]*; write day 1"):  # 13:10 has not come yet
        repaired_in("1:10", "12:00")
    with pytest.warns(UserWarning, match="time: 3:00 means 03:00 day 2; did you mean 15:00"):
        assert repaired_in("14:00", "3:00") == (6, 19)


def test_events_may_have_other_names():
    words = ["Dispatched", "on-site", "FIXED", "en route", "reported", "On Scene"]
    log = [(row[0], word, *row[2:]) for row, word in zip(LOG, words, strict=True)]
    log.insert(0, ("13:00", "assigned", "RC2", "F3"))  # before the row that finds F3
    assert rk.situation(CASE, log, "14:00") == rk.situation(
        CASE, [*LOG, ("13:00", "sent", "RC2", "F3")], "14:00"
    )


def test_a_first_date_after_midnight_is_on_day_2_with_a_warning():
    with pytest.warns(UserWarning, match="start at 08:00 on the day before"):
        assert repaired_in("2025-10-03 01:00", "2025-10-03 02:00") == (17, 18)


@pytest.mark.parametrize(("hours", "done"), [(2, 1), ("1,5", 1), ("2:30", 2), ("200 min", 3), ("n/a", None)])
def test_hours_may_have_a_unit(hours, done):
    assert rk.situation(CASE, [(1, "arrived", "RC1", "F1", hours)], 2).jobs[0].done == done


def test_every_unreadable_row_is_named_at_once(tmp_path):
    rows = {
        "9:00,found,F3,AX": "there is no line 'AX'",
        "9:00,sent,RC1,F4": "no fault 'F4' in the case, and no row has found it",
        "9:00,found,F1,AB": "already a fault 'F1', on line 'SA'",
        "9:00,found,,AB": "give the new fault a name",
        "9:00,arived,RC1,F1": "did you mean 'arrived'",
        "9:00,sent,RC9,F1": "no crew or mobile unit 'RC9'",
        "9:00,sent,RC1,AB": "line 'AB' has no faults",
        "9:00,sent,RC1,": "the fault is missing",
        "9:00,closed,,A - B,2": "no road 'A - B'; it has no roads",
        "9:00,arrived,RC1,F1,14:30": "hours is '14:30'",
        "9:00,arrived,RC1,F1,-1": "hours is '-1'",
    }
    (tmp_path / "log.csv").write_text("\n".join([",".join(HEADER), *rows, "9:00,sent,RC2,F3"]))
    with pytest.raises(rk.CaseError) as error:
        rk.situation(CASE, tmp_path / "log.csv", "14:00")
    for number, (line, cause) in enumerate(zip(str(error.value).splitlines(), rows.values(), strict=True), 2):
        assert re.search(f"log.csv, row {number}: .*{cause}", line)


CELLS = [
    *[
        "0",
        "1",
        "3",
        "09:00",
        "sent",
        "arrived",
        "repaired",
        "found",
        "closed",
        "RC1",
        "RC2",
        "F1",
        "F2",
        "F3",
        "AB",
        "D",
        "inf",
        "1e999",
        "#",
        "=1",
        "day",
    ]
]
CELLS += ["", "day 999 09:00", "31 feb 09:00", "9" * 5000, "²", "\n", None, np.nan, -3, 10**30, 0.5, (), b"x"]


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4), st.sampled_from(CELLS)), max_size=3))
def test_a_stray_cell_gives_a_situation_or_a_message(strays):
    log = [list(row) for row in LOG]
    for row, column, cell in strays:
        log[row][column] = cell
    with warnings.catch_warnings(action="ignore"):
        try:
            assert rk.situation(CASE, log, "14:00").start_hour == 14
        except rk.CaseError as error:
            assert re.search(r"\brows? \d", str(error))


def test_what_is_no_log_is_explained(tmp_path):
    with pytest.raises(TypeError, match="a path, a DataFrame or a list of tuples"):
        rk.situation(CASE, None, 0)
    with pytest.raises(rk.CaseError, match=r"row 1: write \(time, event, who, where\)"):
        rk.situation(CASE, LOG[0], 0)
    with pytest.raises(rk.CaseError, match="no such log"):
        rk.situation(CASE, tmp_path / "log.csv", 0)


def test_an_empty_log_only_moves_the_clock():
    case = CASE.replace(faults=[Fault("F1", "SA", discovered=2), Fault("F2", "BC", discovered=5)])
    for log in ([], pd.DataFrame()):
        now = rk.situation(case, log, "11:00")
        assert (now.start_hour, now.jobs, [fault.discovered for fault in now.faults]) == (11, (), [0, 2])
