"""The assignments go through nbgrader as docs/teachers.md tells a teacher to do it."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

COURSE = Path(__file__).parents[2] / "docs" / "assignments"
# A plausible mistake for each test: the right code, the wrong code, and all the tests that should then fail.
MISTAKES = {
    "resilience": [
        ("until[customer] = max(end, counted)", "until[customer] = end", {"records-saidi"}),
        ("start <= latest", "start < latest", {"records-long"}),
        ("for path in paths)", "for path in paths[:1])", {"paths-shared", "paths-winds"}),
        ("in winds:", "in [(1, sum(p * np.array(failure) for p, failure in winds))]:", {"paths-winds"}),
        (" + (1 - starts) * durations", "", {"fuel-loss"}),
        ("[0, *durations]", "range(100)", {"fuel-tank"}),
        ("range(len(costs) + 1)", "range(3)", {"portfolio-mean"}),
        ("years[-(len(years) // 5) :].mean()", "years.max()", {"portfolio-tail"}),
    ],
    "dynamic_programming": [
        ("(1 - restored) * value", "1 * value", {"battery-random-length"}),
        ("range(hours)", "range(min(hours, 10))", {"battery-fixed-length"}),
        ("- move[states, policy]", "- move[states, policy].T", {"cycles-policy"}),
        ("< 1e-9", "< 1e-3", {"cycles-optimum"}),
        ("min(crews, len(broken))", "1", {"crews-several"}),
        ("total / (1 - stay)", "total * round(1 / (1 - stay))", {"crews-one", "crews-several"}),
        ("loss(complete(s))", "loss(complete(s[:1]))", {"fortified-ordinary"}),
        ("min([best, *", "min([*", {"fortified-best"}),
        ("for k in range(n)", "for k in range(1)", {"fortified-best"}),
    ],
}


def nbgrader(course, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    done = subprocess.run(command, cwd=course, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr


def read(folder, name):
    return nbformat.read(folder / name / f"{name}.ipynb", 4)


def hand_in(course, student, name, notebook):
    (folder := course / "submitted" / student / name).mkdir(parents=True)
    nbformat.write(notebook, folder / f"{name}.ipynb")


@pytest.mark.slow
def test_nbgrader_gives_the_solutions_all_points_but_the_written_part_and_blanks_none(tmp_path):
    course = shutil.copytree(COURSE, tmp_path / "course")
    nbgrader(course, "generate_assignment", "*")
    for name in MISTAKES:
        notebook = read(course / "release", name)
        assert not [cell for cell in notebook.cells if "HIDDEN" in cell.source or "SOLUTION" in cell.source]
        hand_in(course, "idler", name, notebook)
        for cell, solved in zip(notebook.cells, read(course / "source", name).cells, strict=True):
            if cell.metadata.nbgrader.solution:
                cell.source = solved.source
        hand_in(course, "solver", name, notebook)
    nbgrader(course, "autograde", "*")
    nbgrader(course, "export")
    with open(course / "grades.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    marks = {(row["assignment"], row["student_id"]): float(row["score"]) for row in rows}
    assert marks == {(name, "solver"): 16 for name in MISTAKES} | {(name, "idler"): 0 for name in MISTAKES}
    assert {float(row["max_score"]) for row in rows} == {20}


def failed_tests(name, edit):
    """The points of each test that fails after ``edit`` has changed the cells that hold the solutions."""
    namespace, failed = {}, {}
    for cell in read(COURSE / "source", name).cells:
        about = cell.metadata.nbgrader
        if cell.cell_type == "code":
            try:
                exec(edit(cell) if about.solution else cell.source, namespace)
            except (AssertionError, NameError, TypeError):
                failed[about.grade_id] = about.points
    return failed


@pytest.mark.parametrize(
    ("name", "right", "wrong", "tests"), [(name, *row) for name, rows in MISTAKES.items() for row in rows]
)
def test_a_mistake_costs_only_the_points_of_its_own_tests(name, right, wrong, tests):
    assert set(failed_tests(name, lambda cell: cell.source.replace(right, wrong))) == tests


@pytest.mark.parametrize("name", MISTAKES)
def test_each_question_can_be_answered_alone(name):
    answers = [
        c
        for c in read(COURSE / "source", name).cells
        if c.cell_type == "code" and c.metadata.nbgrader.solution
    ]
    assert len(answers) == 4
    for answer in answers:
        failed = failed_tests(name, lambda cell, only=answer: cell.source * (cell.id == only.id))
        assert sum(failed.values()) == 12
