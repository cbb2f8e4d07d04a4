import json
import os

import numpy as np
import pytest
from case_samples import FORMAT_1, VILLAGE, complaints, edit, village_folder
from hypothesis import example, given
from hypothesis import strategies as st

from restorekit import Case, CaseError, load_case
from restorekit.case.parts import Bus, Crew, Curve, Depot, Fault, Line, Load
from restorekit.folders.cells import formula_safe, original_text
from restorekit.folders.json_form import from_dict, to_dict
from restorekit.networks.synthetic import synthetic_feeder

AWKWARD = [
    "007",
    "=1+1",
    "'x",
    '<b>&"x',
    "1,5",
    "NA",
    "'=x",
    "-5",
    "@a",
    " x ",
    "\t=x",
    "a\r\nb",
    "#1",
    "bus",
]
AWKWARD += ["name", "'", "' '", "a;b", "变电站", "é", "e\u0301", "1e5", "\ufeffx", "inf", "Total"]


def through_json(case):
    return from_dict(json.loads(json.dumps(to_dict(case), allow_nan=False)))


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def named(names):
    return Case(
        name=names[0],
        description="\n".join(names),
        buses=[Bus(name) for name in names],
        lines=[Line(b, a, b) for a, b in zip(names, names[1:], strict=False)],
        loads=[Load(name, 1.0) for name in names],
        access_points=names,
        depots=[Depot("the depot")],
        crews=[Crew(name, "the depot") for name in names],
        faults=[Fault(name, name) for name in names[1:]],
        curves=[Curve(name, (1.0,)) for name in names],
    )


def test_a_folder_of_format_1_keeps_its_meaning():
    assert load_case(FORMAT_1) == load_case(FORMAT_1 / "case.toml") == VILLAGE


def test_a_case_is_written_as_the_folder_of_format_1(tmp_path):
    def lines(folder):
        return {name: data.splitlines() for name, data in contents(folder).items()}

    assert lines(VILLAGE.save(tmp_path / "new" / "village")) == lines(FORMAT_1)


@pytest.mark.parametrize("name", ["info_123.mat", "info_8500.mat"])
@pytest.mark.slow
def test_the_papers_cases_come_back_equal(data, tmp_path, name):
    case = load_case(data / "paper" / name)
    assert load_case(case.save(tmp_path)) == through_json(case) == case


@pytest.mark.filterwarnings("error", "ignore:curves. nothing uses")
def test_awkward_names_come_back_equal_and_are_never_formulas(tmp_path):
    case = named(AWKWARD)
    assert load_case(case.save(tmp_path)) == through_json(case) == case
    assert "\n'=1+1,0,0," in (tmp_path / "buses.csv").read_text("utf-8")


@given(st.text("'=+-@ \t\r\na"))
@example("' =")
def test_safe_text_starts_no_formula_and_can_be_undone(text):
    cell = formula_safe(text)
    assert not cell.startswith(tuple("=+-@ \t\r\n"))
    assert original_text(cell.strip()) == text


@pytest.mark.filterwarnings("ignore:curves. ", "ignore:.* into two cells")
@given(
    st.lists(st.text("'\"=#%/,;| \n\rx1.é", min_size=1, max_size=4), min_size=1, max_size=5, unique=True),
    st.lists(st.floats(0, 1e12), min_size=1, max_size=7),
)
@pytest.mark.slow
def test_any_names_and_numbers_come_back_equal(tmp_path_factory, names, numbers):
    case = named(names).replace(
        loads=[Load(names[0], x, -x, np.float32(x / 2)) for x in numbers],
        curves=[Curve(names[0], tuple(numbers), tuple(numbers[::-1])), Curve("load", (1,) * 11)],
    )
    assert load_case(case.save(tmp_path_factory.mktemp("any"))) == through_json(case) == case


def test_plain_data_leaves_out_defaults_and_names_its_format():
    data = to_dict(VILLAGE)
    assert through_json(VILLAGE) == VILLAGE
    assert data["format"] == 1
    assert data["lines"]["max_kva"] == [5000, None, 1200, None, None, 800]
    assert to_dict(Case(buses=[Bus("a")]))["buses"] == {"name": ["a"]}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 3}, "upgrade restorekit"),
        ({"format": None}, "format is missing"),
        ({"busses": {}}, "damaged"),
        ({"loads": [1]}, "damaged"),
        ({"loads": {"bus": ["7"], "kw": [1, 2]}}, "damaged"),
        ({"loads": {"bus": ["7"], "kw": [1], "cost": [2]}}, "cost"),
        ({"loads": {"bus": ["7"]}}, "kw is None"),
    ],
)
def test_damaged_plain_data_is_refused(change, words):
    with pytest.raises(CaseError, match=words):
        from_dict(to_dict(VILLAGE) | change)


@pytest.mark.parametrize("name", ["case.toml", "faults.csv", "Loads.xlsx"])
def test_saving_overwrites_nothing_unasked(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(FileExistsError, match=name):
        VILLAGE.save(tmp_path)
    with pytest.raises(FileExistsError, match="is a file"):
        VILLAGE.save(tmp_path / name, overwrite=True)
    assert contents(tmp_path) == {name: b"mine"}


def test_overwriting_leaves_no_old_rows_and_keeps_the_users_files(tmp_path):
    folder = village_folder(tmp_path)
    (folder / "notes.txt").write_text("mine")
    (folder / "tips.txt").write_text("mine")
    (folder / "faults.csv").rename(folder / "faults.tsv")
    small = Case(buses=[Bus("a")])
    assert load_case(small.save(folder, overwrite=True)) == small
    assert contents(folder).keys() == contents(FORMAT_1).keys() | {"notes.txt", "tips.txt", "_faults.tsv"}
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("step", "count"), [("fsync", 5), *(("replace", n) for n in (0, 13, 14, 26, 33, 38))]
)
def test_a_save_that_fails_at_any_step_changes_nothing(tmp_path, monkeypatch, step, count):
    folder, real, calls = village_folder(tmp_path), getattr(os, step), iter(range(100))

    def failing(*args):
        if next(calls) == count:
            raise OSError("the disk is full")
        return real(*args)

    monkeypatch.setattr(os, step, failing)
    with pytest.raises(OSError, match="the disk is full"):
        Case(buses=[Bus("a")]).save(folder, overwrite=True)
    assert contents(folder) == contents(FORMAT_1)


def test_every_mistake_in_a_folder_is_named_at_once_by_file_and_row(tmp_path):
    folder = village_folder(tmp_path)
    edit(folder / "case.toml", "speed", "sped")
    edit(folder / "case.toml", "= 30", "= -30")
    edit(folder / "loads.csv", "bus,kw,kvar,price\n7,1250", "Our loads\n\nbus,kw,kvar,prise\n\n8,lots")
    edit(folder / "faults.csv", ",,2", ",,-2")
    (folder / "batteries.csv").rename(folder / "bateries.csv")
    assert complaints(folder) == [
        "case.toml, line 7: unknown key 'sped'; did you mean 'speed'? "
        "It is in the units of x and y for each period of 15 minutes",
        "loads.csv, row 3: unknown column 'prise'; did you mean 'price'? It is in dollars for a kWh",
        "bateries.csv: not the name of a table; did you mean batteries.csv? "
        "Rename it, or start its name with _ to skip it",
        "case.toml, line 4: period_minutes is -30; "
        "write a whole number of minutes that divides a day, such as 15",
        "loads.csv, row 5: kw is 'lots', which is not a number; write one, in kW",
        "loads.csv, row 5: bus '8' is not among the buses; correct it, or add it there",
        "faults.csv, row 3: discovered is -2; write a whole number of periods from 0 to 10,000",
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 3\nnew_key = 1", "line 1: format 3 is newer"),
        ("format = 1", "", "format is missing; write format = 1"),
        ("2.5", "2,5", "line 7"),
        ("2.5", '"fast"', "line 7: speed is 'fast'"),
        ("speed", "Speed = 1\nspeed", "line 8: speed is set twice"),
        ("speed", "crews = 3\nspeed", "put its rows in crews.csv"),
        ("speed", "network = 3\nspeed", "line 7: network is 3"),
        ("speed", "network = {synthetic = 1000000000}\nspeed", "buses from 2 to 500,000"),
        ("speed", 'network = "lost.json"\nspeed', "lost.json"),
    ],
)
def test_a_mistake_in_the_settings_is_named_once(tmp_path, old, new, words):
    folder = village_folder(tmp_path)
    edit(folder / "case.toml", old, new)
    (line,) = complaints(folder)
    assert line.startswith("case.toml") and words in line


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("buses.csv", "bus.csv", "did you mean buses.csv?"),
        ("faults.csv", "faults (1).csv", "did you mean faults.csv?"),
        ("faults.csv", "faults.csv.txt", "did you mean faults.txt?"),
        ("faults.csv", "village storm faults.csv", "did you mean faults.csv?"),
        ("units.csv", "generators.csv", "did you mean units.csv?"),
        ("loads.csv", "demand.csv", "did you mean loads.csv?"),
        ("faults.csv", "faults.ods", "save it as faults.csv"),
        ("case.toml", "case.toml.txt", "did you mean case.toml?"),
        ("case.toml", "_case.toml", "there is no case.toml"),
        ("buses.csv", "_buses.csv", "there is no bus"),
    ],
)
def test_a_misnamed_file_is_never_skipped_in_silence(tmp_path, old, new, words):
    folder = village_folder(tmp_path)
    (folder / old).rename(folder / new)
    (line,) = complaints(folder)
    assert words in line


def test_a_misnamed_file_beside_an_empty_table_is_noticed(tmp_path):
    VILLAGE.replace(batteries=[]).save(tmp_path)
    (tmp_path / "battery.csv").write_bytes((FORMAT_1 / "batteries.csv").read_bytes())
    assert "did you mean batteries.csv?" in complaints(tmp_path)[0]


@pytest.mark.filterwarnings("error")
def test_two_files_for_one_table_are_ambiguous_but_backups_and_locks_are_not(tmp_path):
    folder = village_folder(tmp_path)
    (folder / "access_points.csv").rename(folder / "Access Points.CSV")
    for name in ("_faults.csv", "~$faults.xlsx", "._faults.csv", "faults.csv~", "README.txt", "map.png"):
        (folder / name).write_text("anything")
    assert load_case(folder) == VILLAGE
    (folder / "faults.xlsx").write_text("anything")
    assert complaints(folder) == ["faults.csv: faults.xlsx holds the faults too; keep only one in the folder"]


def test_a_table_replaces_that_of_a_named_network(tmp_path):
    (tmp_path / "case.toml").write_text("format = 1\nnetwork = {synthetic = 30, seed = 4}\nspeed = 3")
    (tmp_path / "loads.csv").write_text("bus,kw\n2,10")
    expected = synthetic_feeder(30, 4).replace(name=tmp_path.name, speed=3, loads=[Load("2", 10)])
    assert load_case(tmp_path) == expected


@pytest.mark.filterwarnings("ignore:in reading")
@pytest.mark.slow
def test_a_network_may_be_a_pandapower_example_or_a_file_beside_the_settings(tmp_path):
    import pandapower as pp

    (tmp_path / "case.toml").write_text('format = 1\nnetwork = "case33bw"')
    example = load_case(tmp_path)
    pp.to_json(example.net, str(tmp_path / "feeder.json"))
    edit(tmp_path / "case.toml", "case33bw", "feeder.json")
    for case in (example, load_case(tmp_path)):
        assert len(case.buses) == 33
        assert sum(load.kw for load in case.loads) == pytest.approx(3715)  # Baran and Wu's total
