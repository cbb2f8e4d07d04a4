import csv
import datetime
import io
import re
import unicodedata

import pytest
from case_samples import VILLAGE, complaints, edit, village_folder, workbook

from restorekit import load_case
from restorekit.case.parts import Curve


@pytest.fixture
def folder(tmp_path):
    return village_folder(tmp_path)


def rows_of(path):
    return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))


def text_of(rows, separator=",", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, **dialect).writerows(rows)
    return out.getvalue()


def commas(rows):
    return [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]


SPELLINGS = {
    "semicolons": lambda rows: text_of(rows, ";"),
    "semicolons and decimal commas": lambda rows: text_of(commas(rows), ";"),
    "tabs": lambda rows: text_of(rows, "\t"),
    "tabs and decimal commas": lambda rows: text_of(commas(rows), "\t"),
    "quoted decimal commas": lambda rows: text_of(commas(rows)),
    "everything quoted": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL),
    "old Mac line ends": lambda rows: text_of(rows, lineterminator="\r"),
    "no last line end": lambda rows: text_of(rows).rstrip(),
    "Excel's sep line": lambda rows: "sep=;\n" + text_of(rows, ";"),
    "spoken headers": lambda rows: text_of([[c.replace("_", " ").title() for c in rows[0]], *rows[1:]]),
    "padded capitals": lambda rows: text_of([[f" {c.upper()} " for c in rows[0]], *rows[1:]]),
    "padded cells": lambda rows: text_of([[f" {c}\u00a0" for c in row] for row in rows]),
    "empty rows": lambda rows: text_of(r for row in rows for r in ([], row, [""] * len(row))),
    "empty columns": lambda rows: text_of(["", *row, "", ""] for row in rows),
    "a title": lambda rows: "Storm of March, as found\n\n" + text_of(rows),
    "a title over semicolons": lambda rows: "Sturm, März, Nord;;\n" + text_of(commas(rows), ";"),
    "columns reversed": lambda rows: text_of(row[::-1] for row in rows),
    "pandas' index": lambda rows: text_of([i if i >= 0 else "", *row] for i, row in enumerate(rows, -1)),
    "numpy's header": lambda rows: "# " + text_of(rows),
    "fenced as in Markdown": lambda rows: f"```csv\n{text_of(rows)}" + "```" * (len(rows[0]) > 1),
    "notes": lambda rows: text_of([[*rows[0], "Notes", "# name"], *([*r, "a, b", 1] for r in rows[1:])]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.filterwarnings("error")
def test_each_ordinary_spelling_gives_the_same_case(folder, spelling):
    for path in folder.glob("*.csv"):
        path.write_bytes(SPELLINGS[spelling](rows_of(path)).encode())
    assert load_case(folder) == VILLAGE


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_each_ordinary_encoding_gives_the_same_case(folder, encoding):
    for path in folder.iterdir():
        path.write_text(path.read_text("utf-8-sig"), encoding, newline="\r\n")
    assert load_case(folder) == VILLAGE


@pytest.mark.parametrize(
    "name", ["Подстанция".encode("cp1251"), "变电站".encode("gbk"), "é".encode() + b"\xe9"]
)
def test_another_code_page_is_refused_rather_than_garbled(folder, name):
    (folder / "crews.csv").write_bytes(b"name,depot\n" + name + b",North")
    assert complaints(folder) == [
        "crews.csv: not text in UTF-8, UTF-16 or Windows-1252; save it again in UTF-8"
    ]


def test_names_that_look_the_same_are_the_same(folder):
    edit(folder / "loads.csv", "Café Müller", unicodedata.normalize("NFD", "Café Müller"))
    edit(folder / "access_points.csv", "Café Müller", "Café\u00a0Müller")
    assert load_case(folder) == VILLAGE


def test_words_may_be_in_any_case_and_blanks_spelled_out(folder):
    edit(folder / "lines.csv", ",,closed", ",inf,Closed")
    edit(folder / "lines.csv", "5000,,", "5000,none,")
    edit(folder / "faults.csv", "4,,2", "4.0,NA,2\n# F3 was a false alarm")
    edit(folder / "batteries.csv", "0.8,0.1", "80%,10 %")
    edit(folder / "loads.csv", "19.99", "$19.99")
    edit(folder / "case.toml", 'metric = "euclidean"', 'Metric = "Euclidean"')
    assert load_case(folder) == VILLAGE


@pytest.mark.parametrize(
    ("text", "kw"),
    [
        ("bus,kw\n7,1.250", 1.25),
        ("bus;kw\n7;1,250", 1.25),
        ('bus,kw,price\n7,"1,250",5.5', 1250),
        ("bus;kw;price\n7;1.250;5,5", 1250),
        ("bus;kw;price\n7;1.250;5.5", 1.25),
        ("bus;kw\n7;1.250,5", 1250.5),
        ("bus;kw\n7;1 250,5", 1250.5),
        ("bus;kw\n7;1'250.5", 1250.5),
        ('bus,kw\n7,"1,250,000"', 1_250_000),
        ("bus;kw\n7;1,25E+03", 1250),
        ("bus\tkw\n7\t0,250", 0.25),
    ],
)
def test_a_number_is_read_by_the_decimal_mark_of_its_table(folder, text, kw):
    (folder / "loads.csv").write_text(text)
    assert load_case(folder).loads[0].kw == kw


@pytest.mark.parametrize(
    "text",
    [
        'bus,kw\n7,"1,250"',
        "bus;kw\n7;1.250",
        "bus\tkw\n7\t1,250",
        'bus,kw,price\n7,1.250,"5,5"',
        "bus;kw;price\n7;1,250;5.5",
        "bus;kw;kvar;price\n7;1.250;0.5;5,5",
    ],
)
def test_a_number_with_two_readings_is_refused(folder, text):
    (folder / "loads.csv").write_text(text)
    (line,) = complaints(folder)
    assert line.startswith("loads.csv, row 2: kw") and line.endswith("1.25 or 1250; write 1.2500 or 1250")


def test_files_saved_alike_settle_each_others_decimal_mark(folder):
    (folder / "depots.csv").write_text("name;x\nNorth;2.125\nSouth;4")
    (folder / "loads.csv").write_text("bus;kw\n7;80.5")
    assert load_case(folder).depots[0].x == 2.125


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("loads", "19.99", "19,99", "row 3: '99' is in a column with no header"),
        ("loads", "80.5", "", "row 3: kw is empty"),
        ("loads", "80.5", "8_0", "row 3: kw is '8_0', which is not a number"),
        ("loads", "80.5", "nan", "row 3: kw is 'nan', which is not a number"),
        ("loads", "Café", '"Café', "row 3: a quotation mark is never closed"),
        ("loads", "price", "KW", "row 1: two columns are named"),
        (
            "loads",
            "kvar",
            "colour",
            "row 1: unknown column 'colour'; use one of bus, kw, kvar, price, or start",
        ),
        ("loads", "bus,", "buss,", "row 1: unknown column 'buss'; did you mean 'bus'?"),
        ("loads", ",kw,", ",# kw,", "row 1: there is no column 'kw'"),
        ("loads", "bus,kw,kvar,price\n", "", "row 1: no header"),
        ("loads", "bus,", "7,1,0,5\nbus,", "row 1: data above the header; move row 2 to the top"),
        ("lines", "T1,grid,007", "T1,grid,07", "row 2: to_bus '07' is not among the buses; did you mean"),
        ("depots", "-3\n", "-3\nTotal,6,0.5", "row 4: a row of totals"),
        ("loads", "0,8\n", "0,8\nGrand total,1630.5", "row 5: a row of totals"),
        ("faults", "2,6,3", "2,6,2.5", "row 2: repair is 2.5; write a whole number"),
        ("curves", "sun,06:00,0.25,0.3\n", "", "row 6: the steps of curve 'sun' are uneven at 12:00"),
        ("curves", "load,00:00", "load,01:00", "row 2: the steps of curve 'load' are uneven at 01:00"),
        ("curves", "0.25,0.3", "0.25,", "row 6: actual is empty"),
        ("curves", "0.25", "-0.25", "row 6: forecast is -0.25"),
        ("curves", "06:00", "dawn", "row 6: time is 'dawn'; write a time of day"),
    ],
)
def test_a_mistake_in_a_table_is_named_once_with_its_row(folder, file, old, new, words):
    edit(folder / f"{file}.csv", old, new)
    (line,) = complaints(folder)
    assert line.startswith(f"{file}.csv, {words}")


def test_dropped_leading_zeros_are_explained(folder):
    edit(folder / "buses.csv", "NA,", "0042,0,0\nNA,")
    edit(folder / "loads.csv", "NA,", "42,")
    assert "did you mean '0042'? A spreadsheet drops leading zeros" in complaints(folder)[0]


def test_a_table_beyond_its_limit_is_refused_before_its_rows_are_checked(folder):
    (folder / "faults.csv").write_text("name,line\n" + "F,nowhere\n" * 2001)
    assert complaints(folder) == [
        "faults.csv: 2,001 rows are more than the limit of 2,000; use a smaller case"
    ]


def test_a_curve_that_one_row_misspells_is_pointed_out(folder):
    edit(folder / "curves.csv", "sun,00:00", "Sun,00:00")
    assert "Is 'Sun' the same curve?" in complaints(folder)[0]


def test_the_steps_of_a_curve_may_come_in_any_order_and_spelling(folder):
    (folder / "curves.csv").write_text(
        "name,time,forecast\nsun,6:00:00 PM,3\nsun,12:00 AM,0\nsun,12,2\nsun,6:00,1"
    )
    assert load_case(folder).curves == (Curve("sun", (0, 1, 2, 3)),)


@pytest.mark.filterwarnings("error")
def test_workbooks_give_the_same_case(folder):
    def typed(cell):
        if re.fullmatch(r"\d\d:\d\d", cell):
            return datetime.time.fromisoformat(cell)
        return float(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell or None

    for path in list(folder.glob("*.csv")):
        rows = [["A title"], [], *([typed(cell) for cell in row] for row in rows_of(path))]
        workbook(path.with_suffix(".xlsx"), Cover=[["Read me"]], Data=rows)
    assert load_case(folder) == VILLAGE


def test_a_workbook_is_read_as_it_is_shown(folder):
    book = workbook(folder / "loads.xlsx", Sheet=[["bus", "kw", "price"], [7, 1, 12], [7, 2]])
    book.active["A2"].number_format = "000"
    book.active.merge_cells("C2:C3")
    book.save(folder / "loads.xlsx")
    assert load_case(folder).loads == (("007", 1, 0, 12), ("7", 2, 0, 12))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["7", 1, "=B2*2"], "price is a formula with no saved value"),
        (["7", "#DIV/0!"], "kw is the spreadsheet error #DIV/0!"),
        ([datetime.date(2026, 3, 1), 1], "bus has become the date 2026-03-01"),
    ],
)
def test_a_cell_that_a_spreadsheet_spoilt_is_named(folder, row, words):
    workbook(folder / "loads.xlsx", Sheet=[["bus", "kw", "price"], [], row])
    (line,) = complaints(folder)
    assert line.startswith(f"loads.xlsx, row 3: {words}")


def test_of_two_likely_sheets_only_one_named_for_the_table_is_taken(folder):
    old, new = [["bus", "kw"], ["7", 1]], [["bus", "kw"], ["7", 2]]
    workbook(folder / "loads.xlsx", May=old, June=new)
    assert "the sheets 'May' and 'June' could each be the table" in complaints(folder)[0]
    workbook(folder / "loads.xlsx", May=old, Loads=new)
    with pytest.warns(UserWarning, match="sheet 'May' is not read, only 'Loads'"):
        assert load_case(folder).loads[0].kw == 2
