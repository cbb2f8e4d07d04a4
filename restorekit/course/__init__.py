"""The checks of the lessons' exercises: call ``check("1.2", answer)``. These files contain the answers."""

from collections.abc import Callable
from typing import Any

from restorekit.course import grids, plans, resilience, rollouts, values
from restorekit.course.verdicts import Unanswered, Wrong

__all__ = ["check"]


def check(exercise: str, answer: Any) -> None:
    """Say whether an answer is right, and give a hint if it is not.

    Parameters
    ----------
    exercise
        The number of the exercise, such as "1.2".
    answer
        A value or a function, as the exercise asks. ``...`` means that it is not answered yet.

    Examples
    --------
    >>> check("5.1", 16)
    ✗ Exercise 5.1 is not right yet. Solve σ / √N = difference / 2 for N.
    """
    judge = _judge(exercise)
    try:
        if answer is ...:
            raise Unanswered
        judge(answer)
    except Unanswered:
        print(f"Exercise {exercise} is not answered yet: replace the ... and run the cell again.")
    except Wrong as hint:
        print(f"✗ Exercise {exercise} is not right yet. {hint}")
    else:
        print(f"✓ Exercise {exercise} is correct.")


def _judge(exercise: str) -> Callable[[Any], None]:
    name = "exercise_" + str(exercise).replace(".", "_")
    for module in grids, rollouts, plans, resilience, values:
        if judge := getattr(module, name, None):
            return judge
    raise ValueError(f"there is no exercise {exercise!r}; give its number, such as '1.2'")
