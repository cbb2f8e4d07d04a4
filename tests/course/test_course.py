"""The course beyond what nbval sees: its solutions, its timetable, and what its files hold."""

import csv
import re
import subprocess
import sys
from datetime import datetime
from functools import cache
from itertools import pairwise

import nbformat
import pytest
from course.answers import RIGHT, WRONG
from course.lessons import LESSONS, NOTEBOOKS, code_cells, exercise_of, session, solutions_of

from restorekit.course.figures import diagram
from restorekit.course.outages import real_storm

each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


@cache
def read(path):
    return nbformat.read(path, 4)


def prose(path):
    return "\n".join(cell.source for cell in read(path).cells if cell.cell_type == "markdown")


def exercises(path):
    """Each exercise's stored text, by its number. A cell that nbval does not compare does not count."""
    return {
        exercise_of(cell): "".join(output.get("text", "") for output in cell.outputs)
        for cell in code_cells(read(path))
        if exercise_of(cell) and not cell.metadata.get("tags")
    }


def headings(path):
    return re.findall(r"^(#+) (.*)", prose(path), re.MULTILINE)


def statements(path):
    """The text of each exercise."""
    texts = [cell.source.lstrip("# ") for cell in read(path).cells]
    return [text for text in texts if re.match(r"Exercise \d", text)]


def test_every_exercise_is_tried_with_right_and_wrong_answers():
    assert [number for path in LESSONS for number in exercises(path)] == list(RIGHT) == list(WRONG)


def test_the_exercises_of_the_released_lessons_still_have_checks():
    assert {f"{lesson}.{k}" for lesson in range(14) for k in (1, 2, 3)} <= set(RIGHT)


@each_lesson
def test_a_lesson_has_one_title_nested_headings_and_further_reading(path):
    assert ("##", "Further reading") in headings(path)
    for book in path, solutions_of(path):
        levels = [len(marks) for marks, _ in headings(book)]
        assert levels[0] == 1 and levels.count(1) == 1
        assert all(inner <= outer + 1 for outer, inner in pairwise(levels))


@each_lesson
def test_a_lesson_needs_no_file_beside_it(path):
    beside = {file.stem for file in NOTEBOOKS.iterdir()} | {"marking"}
    for book in path, solutions_of(path):
        code = "\n".join(cell.source for cell in code_cells(read(book)))
        assert beside.isdisjoint(re.findall(r"^\s*(?:from|import) (\w+)", code, re.MULTILINE))
        assert "sys.path" not in code


@pytest.mark.slow
def test_a_released_lesson_still_finds_its_checks():
    command = [sys.executable, "-B", "-X", "utf8", "-c", "from checks import check; check('5.1', 256)"]
    assert "is correct" in subprocess.check_output(command, cwd=NOTEBOOKS, encoding="utf-8")


@each_lesson
def test_a_lesson_leaves_three_exercises_open_and_its_solutions_pass(path):
    asked, solved = exercises(path), exercises(solutions_of(path))
    assert len(asked) >= 3 and list(asked) == list(solved)
    assert statements(path) == statements(solutions_of(path))
    assert all("is not answered yet" in text for text in asked.values())
    assert all(f"✓ Exercise {number} is correct." in text for number, text in solved.items())


def test_a_solution_runs_after_the_users_own_solve_and_before_the_names_are_forgotten():
    sources = [cell.source for _, cell in session(read(LESSONS[2]), read(solutions_of(LESSONS[2])))]
    steps = "appsi_highs", "planning_limit = ...", "for planning_limit in", "%reset"
    order = [next(k for k, source in enumerate(sources) if step in source) for step in steps]
    assert order == sorted(order)


@each_lesson
def test_a_lesson_has_a_widget_and_can_be_read_on_a_git_host(path):
    cells, text = code_cells(read(path)), path.read_text(encoding="utf-8")
    assert any("widgets.interact" in cell.source or "rk.Explorer" in cell.source for cell in cells)
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.outputs)
    assert "application/vnd." not in text and path.stat().st_size < 500_000  # no widget state or plotly


@each_lesson
def test_every_cell_was_run_so_that_nbval_compares_it(path):
    for book in path, solutions_of(path):
        counts = [cell.execution_count for cell in code_cells(read(book))]
        assert counts == list(range(1, len(counts) + 1)), "run tests/course/refresh.py"


def test_the_teachers_page_gives_each_lessons_own_length_and_no_class_is_over_90_minutes():
    page = (NOTEBOOKS.parent / "docs" / "teachers.md").read_text("utf-8")
    minutes = [int(re.search(r"takes about (\d+) minutes", prose(path))[1]) for path in LESSONS]
    assert re.findall(r"notebooks/(\S+)\) \| (\d+) \|", page) == [
        (path.name, str(length)) for path, length in zip(LESSONS, minutes, strict=True)
    ]
    classes = re.findall(r"\| ([\d, ]+): [^|]*\((\d+)\) (?=\|)", page)
    assert len(classes) >= 10
    for lessons, total in classes:
        assert sum(minutes[int(k)] for k in lessons.split(",")) == int(total) <= 90


def test_the_real_storm_has_the_facts_of_its_source(data):
    with open(data / "outages" / "lgeku_2022-07-06_storm.csv", encoding="utf-8") as file:
        source = list(csv.DictReader(file))
    table, noon = real_storm(), datetime.fromisoformat("2022-07-06T12:00Z")
    for ours, theirs in {
        "start": "start",
        "last_seen": "last_seen",
        "end": "gone",
        "estimate": "first_etr",
    }.items():
        hours = {
            k: (datetime.fromisoformat(row[theirs]) - noon).total_seconds() / 3600
            for k, row in enumerate(source)
            if row[theirs]
        }
        assert table[ours].dropna().to_dict() == pytest.approx(hours, abs=0.0051)
    assert table.customers.tolist() == [int(row["customers"]) for row in source]
    assert table.planned.tolist() == [row["cause"] == "Scheduled maintenance" for row in source]


def test_a_diagram_shows_its_labels_as_text():
    figure = diagram("", {1: (0, 0, "<b>a\nb"), 2: (1, 0, "$5 to $7")}, [(1, 2, "x < y", False)])
    texts = [note.text for note in figure.layout.annotations if note.text]
    assert texts == ["x &lt; y", "&lt;b&gt;a<br>b", "&#36;5 to &#36;7"]
