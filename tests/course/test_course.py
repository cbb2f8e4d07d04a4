"""The course beyond what nbval sees: its checks, its solutions, and what its files hold."""

import re
from importlib import import_module
from pathlib import Path

import nbformat
import numpy as np
import pytest

import restorekit as rk

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
LESSONS = sorted(NOTEBOOKS.glob("*.ipynb"))
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)

MISTAKES = {  # that a student might make
    "0.1": [["F1", "F2", "F3"], ["F3", "F2", "F1"], ["F2", "F3"]],
    "0.2": [6000, 44800],
    "0.3": [1, 3],
    "1.1": [38800, 39200],
    "1.2": [lambda supply, loads: 0, lambda supply, loads: 5 * max(0, sum(kw for kw, _ in loads) - supply)],
    "1.3": [9, 11, -1],
    "2.1": [0.9297, 0.9649],  # no square root; the drop of magnitudes in place of squares
    "2.2": [
        lambda buses, closed: len(closed) < len(buses),
        lambda buses, closed: len(closed) == len(buses) - 1,
    ],
    "2.3": [0.95, 0.96],
    "3.1": [0, 4000 / 4.77, 4400 / 3.77],
    "3.2": [
        lambda gain, travel, repair: gain / (travel + repair),
        lambda gain, travel, repair: gain / (travel + 3 * repair),
    ],
    "3.3": [rk.Priority("efficiency"), rk.Priority("distance"), lambda obs: rk.Action({"RC1": "F1"})],
    "4.1": [38800, 44800],
    "4.2": [lambda costs: costs.mean(axis=1).argmin(), lambda costs: 0],
    "4.3": [lambda obs, action, base, scenario, periods: 5200 * periods],
    "5.1": [16, 64],
    "5.2": [lambda costs, z: [0, costs.mean(axis=1).argmin()], lambda costs, z: list(range(len(costs)))],
    "5.3": [lambda costs, n: costs[:, n:].mean(axis=1).min() - costs[:, :n].mean(axis=1).min()],
    "6.1": [lambda m: m.done["F3"] <= 5, lambda m: m.done["F1"] <= 6, lambda m: m.h["F3", 6] == 1],
    "6.2": [8, 10],
    "6.3": [lambda times: 1, lambda times: times.mean(axis=0).max() - times.max(axis=1).mean()],
    "7.1": [lambda a, b: (a - b).mean() + np.array([-1.96, 1.96]) * (a - b).std(ddof=1) / len(a) ** 0.5],
    "7.2": [lambda q: np.unravel_index(q.argmin(), q.shape), lambda q: (q[:, 0].argmin(), q[0].argmin())],
    "7.3": [0, 739],
    "8.1": [
        lambda case, critical: case,
        lambda case, critical: case.replace(loads=[d._replace(price=50) for d in case.loads]),
    ],
    "8.2": [("mill", "shops"), ("school", "hospital"), ("substation", "hospital")],
    "8.3": [2000, 1900],
}


@pytest.fixture
def verdict(monkeypatch, capsys):
    monkeypatch.syspath_prepend(NOTEBOOKS)

    def verdict(exercise, answer):
        import_module("checks").check(exercise, answer)
        return capsys.readouterr().out

    return verdict


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def exercises(path):
    """Each exercise's stored text, by its number. A cell that nbval does not compare does not count."""
    return {
        number: "".join(output.get("text", "") for output in cell.outputs)
        for cell in code_cells(path)
        for number in re.findall(r'^check\("(.*?)"', cell.source, re.MULTILINE)
        if not cell.metadata.get("tags")
    }


@pytest.mark.parametrize("exercise", MISTAKES)
def test_a_check_rejects_mistakes_and_nonsense(verdict, exercise):
    for answer in (*MISTAKES[exercise], None, "no idea", lambda *arguments: None):
        assert verdict(exercise, answer).startswith("✗")


def test_every_exercise_is_tried_with_mistakes():
    assert [number for path in LESSONS for number in exercises(path)] == list(MISTAKES)


def test_an_unknown_exercise_is_an_error(verdict):
    with pytest.raises(ValueError, match="no exercise '9.9'"):
        verdict("9.9", 1)


@each_lesson
def test_a_lesson_leaves_three_exercises_open_and_its_solutions_pass(path):
    asked, solved = exercises(path), exercises(NOTEBOOKS / "solutions" / path.name)
    assert len(asked) >= 3 and list(asked) == list(solved)
    assert all("is not answered yet" in text for text in asked.values())
    assert all(f"✓ Exercise {number} is correct." in text for number, text in solved.items())


@each_lesson
def test_a_lesson_has_a_widget_and_can_be_read_on_a_git_host(path):
    cells, text = code_cells(path), path.read_text(encoding="utf-8")
    assert any("widgets.interact" in cell.source or "rk.Explorer" in cell.source for cell in cells)
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.outputs)
    assert "application/vnd." not in text and path.stat().st_size < 500_000  # no widget state or plotly


@each_lesson
def test_every_cell_was_run_so_that_nbval_compares_it(path):
    for book in path, NOTEBOOKS / "solutions" / path.name:
        counts = [cell.execution_count for cell in code_cells(book)]
        assert counts == list(range(1, len(counts) + 1)), "run tests/course/refresh.py"
