"""No file, sheet, row or digit that a person meant is lost in silence."""

import pytest
from case_samples import FORMAT_1, VILLAGE, complaints, edit, loaded, village_folder, workbook
from openpyxl.styles import Font

from restorekit import load_case
from restorekit.case.parts import Crew

FAULTS = [["name", "line"], ["F1", "L1"]]


@pytest.fixture
def folder(tmp_path):
    return village_folder(tmp_path)


@pytest.mark.parametrize(
    "name",
    ["faults (1).csv", "faults.ods", "faults.csv.xlsx", "faults - Copy.csv", "Faults.xls", "faults.json"]
    + ["faults.csv.gz", "new faults.txt", "faults", "storm.csv", "storm.txt", "storm.dat"],
)
def test_a_file_beside_the_table_that_it_may_replace_is_named(folder, name):
    (folder / name).write_bytes((FORMAT_1 / "faults.csv").read_bytes())
    case, (warning,) = loaded(folder)
    assert case == VILLAGE
    assert warning.startswith(f"{name}: not read, since the faults come from faults.csv")


@pytest.mark.parametrize("name", ["survey.csv", "survey.ods", "case (1).toml", "case.toml.txt"])
def test_any_other_file_that_looks_meant_is_named(folder, name):
    (folder / name).write_text("who,when\nAnn,May")
    case, (warning,) = loaded(folder)
    assert case == VILLAGE and warning.startswith(f"{name}: not read")


def test_a_workbook_with_its_default_name_is_named_with_what_it_holds(folder):
    (folder / "batteries.csv").unlink()
    workbook(folder / "Book1.xlsx", Sheet1=[["name", "bus", "kw", "kwh"], ["B", 7, 1, 2]])
    _, (warning,) = loaded(folder)
    assert warning.startswith("Book1.xlsx: not read") and "save it as batteries.csv" in warning


def test_the_warning_points_at_the_users_line_and_comes_with_an_error_too(folder):
    (folder / "survey.csv").write_text("who,when")
    edit(folder / "loads.csv", "80.5", "lots")
    with pytest.warns(UserWarning, match="survey.csv") as caught, pytest.raises(ValueError, match="lots"):
        load_case(folder)
    assert caught[0].filename == __file__


def test_a_folder_that_hides_behind_a_bundled_case_is_named(folder, monkeypatch):
    (folder / "case.toml").unlink()
    monkeypatch.chdir(folder.rename(folder.with_name("tiny")).parent)
    with pytest.warns(UserWarning, match="tiny has no case.toml"):
        assert load_case("tiny").name == "tiny"


@pytest.mark.parametrize("rows", [[["F2", "L2"]], [["bus", "kw"], [7, 1]], [["bus"], [7]], FAULTS])
def test_a_second_sheet_is_named_unless_it_is_prose_or_set_aside(folder, rows):
    workbook(
        folder / "faults.xlsx", Faults=FAULTS, More=rows, _Old=rows, About=[["Our"], ["storm"]], Empty=[]
    )
    case, (warning,) = loaded(folder)
    assert len(case.faults) == 1 and warning.startswith("faults.xlsx: sheet 'More' is not read")


def test_a_row_that_is_struck_out_is_named(folder):
    book = workbook(folder / "faults.xlsx", Faults=[*FAULTS, ["F2", "L2"]])
    book.active["A3"].font = Font(strike=True)
    book.save(folder / "faults.xlsx")
    _, (warning,) = loaded(folder)
    assert warning.startswith("faults.xlsx, row 3: struck out, but read")


@pytest.mark.parametrize("mark", ["# ", "## ", "// ", "% ", "! ", "-- "])
@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("faults", "F6,L2,2,8,,0"),
        ("faults", "seen by Ann, Bob, Cy, Di, Ed, Flo, and Gus"),
        ("loads", "7,1,500,5,9"),
        ("access_points", "NA"),
        ("curves", "load,04:00,0.5,"),
    ],
)
def test_a_row_that_is_commented_out_is_skipped(folder, table, row, mark):
    path = folder / f"{table}.csv"
    path.write_text(f"{mark}{row}\n{path.read_text('utf-8-sig')}{mark}{row}\n", "utf-8")
    assert loaded(folder) == (VILLAGE, [])


@pytest.mark.parametrize(
    ("table", "row"), [("faults", "#F6,L2"), ("loads", "#7,10"), ("access_points", "#NA")]
)
def test_a_comment_with_no_space_is_skipped_with_a_warning(folder, table, row):
    with open(folder / f"{table}.csv", "a") as file:
        file.write(row)
    case, (warning,) = loaded(folder)
    assert case == VILLAGE and "is skipped as a comment" in warning


def test_names_that_start_like_a_comment_stay_names(folder):
    """Release 0.1.0 wrote them as they are."""
    for table in ("depots", "crews", "units", "trips"):
        edit(folder / f"{table}.csv", "North", "# North")
    edit(folder / "crews.csv", "RC1", "#1,South\n#Blue")
    case, (warning,) = loaded(folder)
    assert case.crews[:2] == (Crew("#1", "South"), Crew("#Blue", "# North"))
    assert warning.startswith("crews.csv, row 3: '#Blue' is read as a name")
    assert loaded(case.save(folder, overwrite=True)) == (case, [])


def test_a_spreadsheets_error_is_no_comment(folder):
    edit(folder / "loads.csv", "NA,", "#REF!,")
    assert "'#REF!' is not among the buses" in complaints(folder)[0]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("MEG2,South,1,500", "split 1,500 into two cells, so that kw is 1, and the row has 4 cells for 9"),
        ("MEG2,South,50,000", "for one number, write 50000"),
        ("MEG2,South,1,500,300,,,,,", "for one number, write 1500"),
        ("MEG2,South,2000,1,500", "split 1,500 into two cells, so that kvar is 1"),
        ("MEG2,South,1,500,300,,1,0,0.95,0.95", "take the commas out of numbers"),
    ],
)
def test_a_number_that_a_comma_has_split_is_refused(folder, row, words):
    edit(folder / "units.csv", "MES1", f"{row}\nMES1")
    assert any(line.startswith("units.csv, row 3") and words in line for line in complaints(folder))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,depot,kw,kvar\nMEG2,South,1,500", "write 1500; for two, write 1.0,500"),
        ("name,depot,kw,notes\nMEG2,South,1,500", "write 1500"),
        ("name,depot,kw,kvar\nMEG1,North,400,\nMEG2,South,62,5,", "write 62.5"),
    ],
)
def test_a_number_that_a_comma_may_have_split_is_named(folder, text, words):
    (folder / "units.csv").write_text(text)
    _, (warning,) = loaded(folder)
    assert words in warning


@pytest.mark.parametrize("row", ["MEG2,South,400,300", "MES2,South,50,100,400", "MEG2,South,1.0,500"])
def test_a_short_row_of_fair_numbers_gives_no_warning(folder, row):
    edit(folder / "units.csv", "MES1", f"{row}\nMES1")
    case, warnings = loaded(folder)
    assert (case.units[1].kw, warnings) == (float(row.split(",")[2]), [])


@pytest.mark.parametrize(
    "text",
    [",North,F1,F2\nNorth,0,1,2\nF1,1,0,3\nF2,2,3,0", "origin;F1;F2\nF1;0;3\nF2;3;0", "0,1,2\n1,0,3\n2,3,0"],
)
def test_a_matrix_of_travel_times_is_explained(folder, text):
    (folder / "trips.csv").write_text(text)
    (line,) = complaints(folder)
    assert "this is a matrix" in line and "fleet,origin,destination,periods" in line
