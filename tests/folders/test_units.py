"""Units in cells, headers and settings. The village has periods of 30 minutes, and starts at 06:30."""

import datetime

import pytest
from case_samples import VILLAGE, complaints, edit, loaded, village_folder, workbook

from restorekit import load_case

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def folder(tmp_path):
    return village_folder(tmp_path)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("loads.csv", "1250,400.5", "1.25 MW,0.4005Mvar"),
        ("loads.csv", "1250", '"1,250 kW"'),
        ("loads.csv", "80.5", "80500 W"),
        ("loads.csv", "19.99", "$19990/MWh"),
        ("loads.csv", "19.99", "1999 ¢/kWh"),
        ("loads.csv", "19.99", "19.99 USD per kWh"),
        ("lines.csv", "0.05,0.8,5000", "50 mΩ,0.8 ohm,5 MVA"),
        ("buses.csv", "33,0.95,1.05", "33000 V,95%,1.05 p.u."),
        ("batteries.csv", "200", "0.2 MWh"),
        ("faults.csv", "2,6,3", "60 min,3 h,1.5 hours"),
        ("faults.csv", "2,6,3", "1:00,6 periods,1 h 30 min"),
        ("faults.csv", ",,2", ",,7:30 AM"),
        ("faults.csv", ",,2", ",,1h"),
        ("trips.csv", "F1,3", "F1,90 minutes"),
        ("curves.csv", "16:00", "4 p.m."),
        ("curves.csv", "16:00", "16h00"),
        ("case.toml", "= 30", '= "0.5 h"'),
        ("case.toml", "= 30", '= "30 min"'),
        ("case.toml", "period_minutes = 30", "period_hours = 0.5"),
        ("case.toml", "6.5", '"6:30 AM"'),
        ("case.toml", "6.5", "06:30:00"),
        ("case.toml", "= 0.3", '= "30%"'),
    ],
)
def test_a_unit_in_a_cell_is_converted(folder, file, old, new):
    edit(folder / file, old, new)
    assert load_case(folder) == VILLAGE


@pytest.mark.parametrize(
    ("table", "text", "field", "value"),
    [
        ("loads", "bus,MW\n7,1.1", "kw", 1100),
        ("loads", "bus,kw (MW)\n7,1.1", "kw", 1100),
        ("loads", "bus;Power in MW\n7;1,1", "kw", 1100),
        ("loads", "bus,p_mw,q_mvar\n7,2,0.3", "kvar", 300),
        ("loads", "bus,MW\n7,500 kW", "kw", 500),
        ("loads", "bus,kw,Price ($/MWh)\n7,1,9000", "price", 9),
        ("batteries", "name,bus,kw,Capacity [MWh]\nB,7,500,2", "kwh", 2000),
        ("batteries", "name,bus,kw,kwh,initial (%)\nB,7,1,2,80", "initial", 0.8),
        ("batteries", "name,bus,kw,kwh,initial (%)\nB,7,1,2,80%", "initial", 0.8),
        ("faults", "name,line,repair (h)\nF1,L1,2", "repair", 4),
        ("faults", "name,line,repair_max (min)\nF1,L1,150", "repair_max", 5),
        ("faults", "name,line,repair (min),repair (max)\nF1,L1,3,4", "repair_min", 3),
        ("trips", "fleet,origin,destination,minutes\ncrew,North,F1,120", "periods", 4),
        ("curves", "name,time (min),forecast (%)\nsun,0,10\nsun,720,85", "forecast", (0.1, 0.85)),
    ],
)
def test_a_unit_in_a_header_is_converted(folder, table, text, field, value):
    (folder / f"{table}.csv").write_text(text)
    assert getattr(getattr(load_case(folder), table)[0], field) == value


def test_ratings_in_mva(folder):
    for old, new in (("max_kva", "max_mva"), ("5000", "5"), ("1200", "1.2"), ("800", "0.8")):
        edit(folder / "lines.csv", old, new)
    assert load_case(folder) == VILLAGE


def test_a_workbooks_percentages_and_durations_are_read_as_they_are_shown(folder):
    book = workbook(folder / "curves.xlsx", Sheet=[["name", "time", "forecast (%)"], ["sun", 0, 1.8]])
    book.active["C2"].number_format = "0%"
    book.save(folder / "curves.xlsx")
    workbook(folder / "faults.xlsx", Sheet=[["name", "line", "repair"], ["F1", "L1", datetime.time(2, 30)]])
    case = load_case(folder)
    assert (case.curves[0].forecast, case.faults[0].repair) == ((1.8,), 5)


@pytest.mark.parametrize(
    ("file", "old", "new", "advice"),
    [
        ("faults.csv", "2,6,3", "2,6,80 min", "makes 2.67 periods of 30 minutes; write 2 or 3 periods"),
        ("faults.csv", "2,6,3", "10 min,6,3", "makes 0.333 periods of 30 minutes; write 1 periods"),
        ("faults.csv", "2,6,3", "2,6,8:00 AM", "a time of day; write a number, in periods of 30 minutes"),
        ("faults.csv", ",,2", ",,08:00", "3 periods for that time of day, or 16 for that long after 06:30"),
        ("faults.csv", ",,2", ",,1:00 AM", "before the start at 06:30; write 0, or 37 periods for the next"),
        ("faults.csv", "repair_max", "repair_most_h", "'repair_max'? It is in periods of 30 minutes"),
        ("loads.csv", "80.5", "80 kVA", "convert it to kW"),
        ("loads.csv", "80.5", "80%", "convert it to kW"),
        ("loads.csv", "80.5", "80-90 kW", "not a number; write one, in kW"),
        ("loads.csv", "kvar", "kvar_pu", "'kvar'? It is in kvar"),
        ("lines.csv", "5000", "400 A", "convert it to kVA, or 1.732 × kV × amperes"),
        ("lines.csv", "0.05", "5%", "convert it to ohms"),
        ("lines.csv", "r_ohm", "r_ohm_per_km", "'r_ohm'? It is in ohms for the whole line"),
        ("depots.csv", "name,x", "name,x (km)", "'x'? It is in the map's unit of length"),
        ("case.toml", "2.5", '"30 km/h"', "if x and y are in that unit of length, write 15,"),
        ("case.toml", "speed", "speed_kmh", "the units of x and y for each period of 30 minutes"),
    ],
)
def test_what_cannot_be_converted_is_refused_with_advice_that_keeps_its_value(folder, file, old, new, advice):
    edit(folder / file, old, new)
    (line,) = complaints(folder)
    assert advice in line


def test_advice_on_a_number_with_two_readings_keeps_its_unit(folder):
    (folder / "loads.csv").write_text("bus;kw\n7;1.250 MW")
    assert complaints(folder)[0].endswith("write 1.2500 MW or 1250 MW")


def test_a_row_of_units_is_not_just_to_be_deleted(folder):
    (folder / "loads.csv").write_text("bus,kw\n,MW\n7,1")
    (line,) = complaints(folder)
    assert line.startswith("loads.csv, row 2: a row of units; put each in the header, as in 'kw (MW)'")


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("loads", "Peak loads in MW\nbus,kw\n7,1", "row 1: the unit 'MW' is not read here"),
        ("loads", "bus,kw\n# all (MW)\n7,1", "row 2: the unit 'MW' is not read here"),
        ("faults", "name,line,Repair (min)\nF1,L1,5", "'Repair (min)' is read as the minimum, in periods"),
        ("batteries", "name,bus,kw,kwh,initial (%)\nB,7,1,2,0.8", "headed %, but 0.8 is read as 80%"),
    ],
)
def test_a_unit_that_may_be_meant_otherwise_is_named(folder, table, text, words):
    (folder / f"{table}.csv").write_text(text)
    _, (warning,) = loaded(folder)
    assert words in warning
