"""Solve a Pyomo model with HiGHS, again and again.

Pyomo's own link to HiGHS captures the whole process's output, which can deadlock in a thread.
This one passes the model's matrix straight to the solver.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from math import isfinite, nan
from pathlib import Path
from tempfile import TemporaryDirectory
from time import time
from typing import Any

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.solvers import highs_job
from restorekit.solvers.matrix import Matrix
from restorekit.solvers.outcome import Outcome
from restorekit.solvers.process import run_program

LARGE = 10_000  # coefficients of a MIP, beyond which HiGHS can be deaf to an interrupt for seconds


class Highs:
    """A model for HiGHS. Each call starts from the values that the variables hold."""

    def __init__(self, model: Any) -> None:
        self.matrix = matrix = Matrix(model)
        self._rows: dict[str, Any] = {
            "low": matrix.lower,
            "high": matrix.upper,
            "columns": len(matrix.integer),
        }
        self._rows |= {part: getattr(matrix.rows, part) for part in ("indptr", "indices", "data")}
        self._highs = highs_job.load_rows(self._rows)

    def __call__(self, time_limit: float, gap: float = 0.0) -> Outcome:
        began, (lower, upper) = time(), self.matrix.bounds()
        start = np.clip(self._values(), lower, upper)
        given = self.matrix.integer & (lower < upper) & ~np.isnan(start)
        first = Outcome("time limit")
        # HiGHS could complete a partial start itself, but would take the whole time limit again for that.
        if given.any() and np.isnan(start).any():
            held = np.where(given, start.round(), lower), np.where(given, start.round(), upper)
            first = self._solve(*held, start[:0], began + 0.8 * time_limit, max(gap, 0.01))
            start = start[:0] if first.objective is None else self._values()
        outcome = self._solve(lower, upper, start if given.any() else start[:0], began + time_limit, gap)
        if outcome.status == "time limit" and outcome.objective is None:
            return Outcome(outcome.status, first.objective, outcome.bound)
        return outcome

    def _values(self) -> Floats:
        return np.array([variable.value for variable in self.matrix.variables], float)

    def _solve(self, lower: Floats, upper: Floats, start: Floats, deadline: float, gap: float) -> Outcome:
        integer = self.matrix.integer & (lower < upper)  # with none left open, HiGHS reuses its last basis
        job: dict[str, Any] = dict(
            zip(("cost", "constant", "maximise"), self.matrix.objective(), strict=True)
        )
        job.update(lower=lower, upper=upper, integer=integer, start=start, deadline=deadline, gap=gap)
        answer = (
            self._in_process(job) if integer.any() and self.matrix.rows.nnz > LARGE else self._in_thread(job)
        )
        objective, bound = (float(x) if isfinite(x) else None for x in (answer["objective"], answer["bound"]))
        if objective is not None:
            self.matrix.load(map(float, answer["x"]))
        return Outcome(str(answer["status"]), objective, bound)

    def _in_thread(self, job: dict[str, Any]) -> dict[str, Any]:
        """This thread stays free to hear an interrupt, stop HiGHS and wait for it."""
        with ThreadPoolExecutor(1, "highs") as thread:
            try:
                running = thread.submit(highs_job.run_job, self._highs, job)
                while not running.done():
                    wait([running], timeout=0.1)
            except BaseException:
                self._highs.cancelSolve()
                self._highs = highs_job.load_rows(self._rows)  # the old one would stop every later solve
                raise
        return running.result()

    def _in_process(self, job: dict[str, Any]) -> dict[str, Any]:
        """A process of its own can be killed at once."""
        with TemporaryDirectory() as folder:
            np.savez(Path(folder, "job.npz"), **self._rows, **job)
            command = [sys.executable, "-m", highs_job.__name__, folder]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            log = run_program(command, environment, max(job["deadline"] - time(), 0))
            if log is None or not Path(folder, "answer.npz").exists():
                return {"status": "time limit" if log is None else "failed", "objective": nan, "bound": nan}
            with np.load(Path(folder, "answer.npz")) as answer:
                return dict(answer)
