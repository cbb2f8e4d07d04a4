"""The input and the output of a solver, and how to run a solver as a separate program."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from shutil import rmtree
from subprocess import PIPE, STDOUT, Popen, TimeoutExpired
from tempfile import gettempdir
from typing import Any
from uuid import uuid4

from numpy.typing import ArrayLike

from restorekit.case.arrays import Bools, Floats, Ints

GRACE = 5  # seconds past its own limit after which a solver is killed
NO_OPTIMUM = "infeasible or unbounded"  # ``solve_job`` finds out which, for HiGHS and GLPK


@dataclass(frozen=True, eq=False)
class Job:
    """Minimise  cost · x + constant  such that  low ≤ rows · x ≤ high  and  lower ≤ x ≤ upper.

    A job holds everything that the solver is given, so its outcome never depends on what was solved before.
    """

    rows: Any  # a sparse matrix, in compressed rows
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    constant: float = 0.0
    maximise: bool = False
    time_limit: float = inf  # seconds
    gap: float = 0.0  # the share of the objective that a MIP may leave unproven
    start: Floats | None = None  # a solution for HiGHS to improve on, with NaN for unknown values
    basis: Any = None  # the basis of a similar linear program, for HiGHS to start from
    presolve: bool = True  # on a few dense rows, presolve takes longer than the solve

    @property
    def undecided(self) -> Bools:
        """The integer variables that their bounds do not fix. With none, the job is a linear program."""
        return self.integer & (self.lower < self.upper)

    def within(self, columns: Ints | Bools, lower: ArrayLike, upper: ArrayLike) -> "Job":
        """The same job with other bounds on some variables."""
        job = replace(self, lower=self.lower.copy(), upper=self.upper.copy())
        job.lower[columns], job.upper[columns] = lower, upper
        return job


@dataclass(frozen=True)
class Outcome:
    """How a solve ended: "optimal" (within the gap), "time limit", "infeasible", "unbounded" or "failed".

    ``objective`` and ``x`` are None if no solution was found, and ``bound`` is None if the solver proved
    no bound. If the solver failed, ``reason`` gives its own explanation.
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    x: Any = field(default=None, repr=False, compare=False)
    basis: Any = field(default=None, repr=False, compare=False)
    reason: str = field(default="", compare=False)

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better solution might still save."""
        if self.objective is None or self.bound is None:
            return None
        return abs(self.objective - self.bound) / max(abs(self.objective), 1.0)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder for a solver's files, which is removed afterwards.

    On Windows, ``tempfile`` retries almost for ever in a folder that denies writing. This fails at once.
    """
    folder = Path(gettempdir(), f"restorekit-{uuid4().hex}")
    folder.mkdir(mode=0o700)
    try:
        yield folder
    finally:
        rmtree(folder, ignore_errors=True)


def crashed(solver: str, log: str) -> Outcome:
    """The outcome of a program that gave no answer. The end of its log says why."""
    ending = "; ".join(line.strip() for line in log.strip().splitlines()[-3:])
    return Outcome("failed", reason=f"{solver} stopped without an answer: {ending or 'it printed nothing'}")


def run_program(command: list[str], environment: dict[str, str], seconds: float) -> str | None:
    """What the program printed, or None if it ran too long. It is always stopped before this returns."""
    with Popen(command, env=environment, text=True, stdout=PIPE, stderr=STDOUT) as process:
        try:
            return process.communicate(timeout=min(seconds, 10**6) + GRACE)[0]
        except TimeoutExpired:
            return None
        finally:
            process.kill()
            process.wait()
