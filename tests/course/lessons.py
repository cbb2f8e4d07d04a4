"""The lessons, and the order in which one kernel runs the cells of a lesson and of its solutions."""

import re
from pathlib import Path

import nbformat

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
LESSONS = sorted(NOTEBOOKS.glob("*.ipynb"))


def solutions_of(path):
    return path.parent / "solutions" / path.name


def code_cells(book):
    return [cell for cell in book.cells if cell.cell_type == "code"]


def exercise_of(cell):
    """The number of the exercise that a cell checks, or None."""
    match = re.search(r'^check\("(.*?)"', cell.source, re.MULTILINE)
    return match and match[1]


def is_compile_notice(output):
    """Whether an output only announces a compilation, which any cell may be the first to need."""
    return output.get("name") == "stderr" and all("compil" in line for line in output["text"].splitlines())


def session(lesson, solutions):
    """Yield (name, cell) for all that a student may run. A new kernel for each part would cost far more.

    First comes the lesson, in which each exercise runs unanswered and then with its solution filled in.
    Then all names are forgotten, and the other cells of the solutions run. Ruff checks that those cells
    define every name that a solution needs in its own notebook.
    """
    answers = {exercise_of(cell): cell for cell in code_cells(solutions) if exercise_of(cell)}
    for count, cell in enumerate(code_cells(lesson), 1):
        yield f"cell {count}", cell
        if exercise := exercise_of(cell):
            yield f"exercise {exercise} filled in", answers.pop(exercise)
    yield "reset", nbformat.v4.new_code_cell("%reset -f", execution_count=1)
    for count, cell in enumerate(code_cells(solutions), 1):
        if not exercise_of(cell):
            yield f"solutions cell {count}", cell
