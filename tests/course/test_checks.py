"""Each exercise's check accepts right answers in different forms, and rejects plausible wrong ones."""

import numpy as np
import pytest
from course.answers import RIGHT, WRONG

from restorekit.course import check

SLOW = {"2.3", "3.3", "6.1", "7.3"}  # these run a solver or many simulations
each_exercise = pytest.mark.parametrize(
    "exercise", [pytest.param(number, marks=[pytest.mark.slow] * (number in SLOW)) for number in RIGHT]
)


@pytest.fixture
def verdict(capsys):
    def verdict(exercise, answer):
        check(exercise, answer)
        return capsys.readouterr().out

    return verdict


@each_exercise
def test_a_check_accepts_right_answers_in_different_forms(verdict, exercise):
    assert len(RIGHT[exercise]) >= 2
    for answer in RIGHT[exercise]:
        assert verdict(exercise, answer) == f"✓ Exercise {exercise} is correct.\n"


@each_exercise
def test_a_check_rejects_mistakes_and_nonsense(verdict, exercise):
    assert len(WRONG[exercise]) >= 2
    nonsense = None, "no idea", np.nan, [], np.zeros((2, 2)), np.array(-7), {"a": 1}
    for i, answer in enumerate([*WRONG[exercise], *nonsense, lambda *_: None, lambda *_: "text"]):
        assert verdict(exercise, answer).startswith("✗"), i


def test_the_approximate_method_for_a_voltage_is_told_why_it_differs(verdict):
    assert "approximate method" in verdict("2.1", 0.9649)
    assert "approximate method" not in verdict("2.1", 0.9297)


def test_a_function_that_fails_gets_its_input_and_its_line(verdict):
    def lost_per_hour(supply, loads):
        return loads[99]

    text = verdict("1.2", lost_per_hour)
    assert "Given " in text and "IndexError" in text and "`return loads[99]`" in text


def test_a_function_may_change_its_arguments(verdict):
    def underestimate(times):
        planned = times.mean(axis=0).max()
        times.sort(axis=1)
        return times[:, -1].mean() - planned

    assert verdict("6.3", underestimate).startswith("✓")


def test_an_exercise_may_be_named_by_a_number(verdict):
    assert verdict(np.float64(0.3), 2).startswith("✓")


def test_an_unknown_exercise_is_an_error(verdict):
    with pytest.raises(ValueError, match="no exercise '9.9'"):
        verdict("9.9", 1)
