"""The tables that format 2 added. The village has periods of 30 minutes, and starts at 06:30."""

import datetime
import json

import pytest
from case_samples import (
    FORMAT_1,
    FORMAT_2,
    LATER,
    VILLAGE,
    complaints,
    edit,
    loaded,
    village_folder,
    workbook,
)

from restorekit import load_case
from restorekit.case.parts import Fragility, RepairTime, Shift
from restorekit.folders.json_form import from_dict, to_dict


@pytest.fixture
def folder(tmp_path):
    return village_folder(tmp_path, FORMAT_2)


@pytest.fixture
def older(tmp_path):
    return village_folder(tmp_path)


def lines(folder):
    return {path.name: path.read_bytes().splitlines() for path in folder.iterdir()}


def test_a_folder_of_format_2_keeps_its_meaning_and_its_form(tmp_path):
    assert loaded(FORMAT_2) == (LATER, [])
    assert lines(LATER.save(tmp_path)) == lines(FORMAT_2)
    assert lines(VILLAGE.save(tmp_path, overwrite=True)) == lines(FORMAT_1)
    assert from_dict(json.loads(json.dumps(to_dict(LATER), allow_nan=False))) == LATER


def test_a_case_without_the_new_tables_is_stored_as_the_release_stored_it():
    stored = json.loads(FORMAT_1.with_name("result_format_1.json").read_text("utf-8"))["case"]
    assert json.dumps(to_dict(from_dict(stored))) == json.dumps(stored)


@pytest.mark.parametrize(
    ("row", "periods"),
    [
        ("3,11,48", (3, 11, 48)),
        ("6 h,,", (12, None, None)),
        ("08:00,16:00,24 h", (3, 19, 48)),
        ("8 AM,4:00 p.m.,1 day", (3, 19, 48)),
        ("06:00,18:00,daily", (-1, 23, 48)),  # under way at the start
        ("22:00,06:00,24:00", (31, 47, 48)),  # tonight
        ("22:00,07:00,24h", (-17, 1, 48)),  # since last night
        ("22:00,06:30,", (31, 48, None)),
        ("18:00,24:00,", (23, 35, None)),
        ("06:30,06:30,48 h", (0, 48, 96)),
        ("day 0 22:00,07:00,", (-17, 1, None)),
        ("06:40,07:10,", (1, 2, None)),  # only the period that starts at 07:00
        ("14:00,,", (15, None, None)),
        ("Day 2 06:00,18:00,", (47, 71, None)),
        ("day 1 06:00,day 3 06:00,", (-1, 95, None)),
        ("0,02:00,", (0, 39, None)),
    ],
)
def test_shifts_are_read_in_periods_hours_or_clock_times(older, row, periods):
    (older / "shifts.csv").write_text(f"who,start,end,every\nRC1,{row}")
    assert loaded(older) == (VILLAGE.replace(shifts=[Shift("RC1", *periods)]), [])


def test_shifts_are_read_from_a_workbook_under_other_headers(older):
    night = ["RC1", datetime.time(22), datetime.time(6), datetime.timedelta(hours=24)]
    workbook(older / "Shifts.xlsx", Sheet=[["Crew", "From", "To", "Repeat"], night])
    assert load_case(older).shifts == (Shift("RC1", 31, 47, 48),)


@pytest.mark.parametrize(
    ("table", "text", "first"),
    [
        ("repair_times", "hours;count\n2,7;4", RepairTime("", 5, 4)),
        ("repair_times", "fault,repair time (min),probability (%)\nF2,5,40", RepairTime("F2", 1, 0.4)),
        ("fragility", "line,median (km/h)\nL1,180", Fragility("L1", 50)),
        ("fragility", "line,median,spread\nL1,100 mph,20%", Fragility("L1", 44.704, 0.2)),
    ],
)
def test_units_are_converted(folder, table, text, first):
    (folder / f"{table}.csv").write_text(text)
    assert getattr(load_case(folder), table) == (first,)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("origin,destination,minutes,one_way", "From,To,Travel time (min),Oneway"),
        ("90,True", "1.5 h,yes"),
        ("12.5,False", "750 s,"),
        ("4,10,7", "2 h,11:30 AM,210 min"),
    ],
)
def test_roads_are_read_in_the_usual_spellings(folder, old, new):
    edit(folder / "roads.csv", old, new)
    assert loaded(folder) == (LATER, [])


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("shifts", "RC1", "RC7", "row 2: who 'RC7' is not among the crews and units; did you mean 'RC1'?"),
        ("shifts", "start", "strat", "row 1: unknown column 'strat'; did you mean 'start'?"),
        ("shifts", "MEG1,12,", "MEG1,12,20", "row 4: 'MEG1' is a mobile unit"),
        (
            "shifts",
            "MEG1,12",
            "MEG1,05:00",
            "row 4: start is 05:00, which could be on two days; write day 1",
        ),
        ("shifts", "31,47", "22:00,07:00", "row 3: start is 22:00, which could be on two days; write day 0"),
        ("shifts", "-1,23", "0600,1800", "row 2: start is '0600'; write a clock time such as 06:00"),
        ("shifts", "-1,23", "22:00,30:00", "row 2: end is '30:00'; write a clock time"),
        ("roads", "Mill,Süd", "Mill,Sud", "row 3: destination 'Sud' is not among the junctions"),
        ("roads", "True", "maybe", "row 3: one_way is 'maybe'; write yes or no"),
        (
            "roads",
            "4,10,7",
            "4,14:00,7",
            "row 4: opens_max is '14:00'; write 15 periods for that time of day",
        ),
        ("repair_times", "F2,3", "F2,0", "row 4: periods is 0"),
        ("jobs", "F1,RC1", "F1,", "row 3: 'F1' is not repaired, so its job needs a crew"),
        ("positions", "Café Müller", "NA", "row 2: site 'NA' is not among the depots and access points"),
    ],
)
def test_an_error_names_its_row(folder, table, old, new, words):
    edit(folder / f"{table}.csv", old, new)
    (line,) = complaints(folder)
    assert line.startswith(f"{table}.csv, {words}")


def test_tables_that_are_dropped_into_an_older_folder_apply_and_are_checked(older):
    tables = ("shifts", "junctions", "roads", "repair_times", "fragility")
    for table in tables:
        (older / f"{table}.csv").write_bytes((FORMAT_2 / f"{table}.csv").read_bytes())
    assert loaded(older) == (VILLAGE.replace(**{table: getattr(LATER, table) for table in tables}), [])
    (older / "shifts.csv").write_text("who,start\nRC9,4")
    assert complaints(older)[0].startswith("shifts.csv, row 2: who 'RC9'")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("roads.csv", "name,surface\nMill Road,gravel"),
        ("roads.csv", "origin,destination,minutes\nNorth,F1,20"),
        ("roads.csv", 'a,b\n"never closed'),
        ("roads.xlsx", "not a workbook"),
        ("junctions.csv", "name,x,y\nJ,1,2\nJ,3,4"),
        ("shifts.csv", "name,start,end\nAnn,06:00,18:00"),
        ("shifts.txt", ""),
        ("repair_times.csv", "fault,hours\nF101,2"),
        ("fragility.csv", "line,class\nL1,wood"),
        ("jobs.csv", "fault,crew\nF1,RC1"),
    ],
)
def test_an_older_folder_with_an_unrelated_file_still_opens_and_keeps_it(older, name, text):
    (older / name).write_text(text)
    case, (warning,) = loaded(older)
    assert case == VILLAGE and warning.startswith(f"{name}: not read (")
    case.save(older, overwrite=True)
    assert (older / name).read_text() == text


def test_saving_new_tables_never_overwrites_or_adopts_an_unrelated_file(older):
    (older / "roads.csv").write_text("name,surface")
    with_shifts = VILLAGE.replace(shifts=[Shift("RC1", 4)])
    assert loaded(with_shifts.save(older, overwrite=True))[0] == with_shifts
    with pytest.raises(FileExistsError, match="roads.csv is not a table"):
        LATER.save(older, overwrite=True)
    VILLAGE.save(older, overwrite=True)
    (older / "jobs.csv").write_text("fault,crew\nF1,RC1")
    with pytest.raises(FileExistsError, match="jobs.csv is not a table"):
        with_shifts.save(older, overwrite=True)


def test_a_log_is_left_alone(folder):
    (folder / "log.csv").write_text(log := "time,event,who,where\n09:00,sent,RC1,F1\n")
    assert loaded(LATER.save(folder, overwrite=True)) == (LATER, [])
    assert (folder / "log.csv").read_text() == log
