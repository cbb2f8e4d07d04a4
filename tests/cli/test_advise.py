"""``restorekit advise``."""

import csv

import pytest
from small_cases import chain

from restorekit.case.parts import Crew
from restorekit.cli import main


@pytest.fixture
def folder(tmp_path):
    chain(crews=[Crew("=RC1", "D")]).save(tmp_path)
    (tmp_path / "Log.csv").write_text("time,event,who,where\n9:00,arrived,=RC1,F1\n")
    return tmp_path


def advise(folder, *flags):
    return main(["advise", str(folder), "--physics", "islands", *map(str, flags)])


def test_new_rows_update_the_sheet(folder, capsys):
    assert advise(folder, "--at", "10:00") == 0
    assert "repairing F1  continue  SA    09:00    11:00     F2 (100%)" in capsys.readouterr().out
    with (folder / "Log.csv").open("a") as log:
        log.write("11:00,repaired,,F1\n")
    assert advise(folder, "--at", "day", "1", "11:00") == 0
    assert "free at F1  go to F2  BC    13:00    16:00" in capsys.readouterr().out


@pytest.mark.slow
def test_the_sheet_is_written_as_csv_and_as_a_page(folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    flags = "--at", "10:00", "--csv", out / "a.csv", "--report", out / "a.html"
    assert [advise(folder, *flags), advise(folder, *flags), advise(folder, *flags, "--overwrite")] == [
        0,
        1,
        0,
    ]
    [row] = csv.DictReader((out / "a.csv").read_text("utf-8-sig").splitlines())
    assert (row["who"], row["finishes"]) == ("'=RC1", "11:00")
    assert "<td>repairing F1</td>" in (out / "a.html").read_text("utf-8")


def test_the_log_is_never_replaced(folder, capsys):
    assert advise(folder, "--at", "10:00", "--csv", folder / "Log.csv", "--overwrite") == 1
    assert "is the log" in capsys.readouterr().err and "arrived" in (folder / "Log.csv").read_text()


def test_a_missing_log_and_two_logs_are_explained(folder, capsys):
    (folder / "log.txt").write_text("time,event\n")
    assert advise(folder, "--at", "10:00") == 1 and "choose one with --log" in capsys.readouterr().err
    assert advise("tiny", "--at", "10:00") == 1 and "has no log.csv" in capsys.readouterr().err
