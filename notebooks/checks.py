"""The exercises' checks. Call ``check("1.2", answer)``. The files in marking/ give answers away."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from marking.verdicts import Unanswered, Wrong


def check(exercise: str, answer: Any) -> None:
    """Say whether an answer is right, and give a hint if it is not."""
    judge = _judge(exercise)
    try:
        judge(_answered(answer))
    except Unanswered:
        print(f"Exercise {exercise} is not answered yet: replace the ... and run the cell again.")
    except Wrong as hint:
        print(f"✗ Exercise {exercise} is not right yet. {hint}")
    else:
        print(f"✓ Exercise {exercise} is correct.")


def _judge(exercise: str) -> Callable[[Any], None]:
    name = "exercise_" + str(exercise).replace(".", "_")
    for module in ("grids", "rollouts", "plans"):
        if judge := getattr(import_module(f"marking.{module}"), name, None):
            return judge
    raise ValueError(f"there is no exercise {exercise!r}; give its number, such as '1.2'")


def _answered(answer: Any) -> Any:
    """The answer, unless it is still ``...``. A function is unanswered as long as it returns that."""

    def given(value: Any) -> Any:
        if value is ...:
            raise Unanswered
        return value

    return (lambda *arguments: given(answer(*arguments))) if callable(answer) else given(answer)
