"""Solve a job with GLPK's program, ``glpsol``.

Pyomo's own interface to it loses the bound, and leaves pip's GLPK running after an interrupt.
"""

import os
import re
import shutil
import sysconfig
from collections.abc import Iterator
from math import inf
from pathlib import Path

import numpy as np

from restorekit.solvers.job import NO_OPTIMUM, Job, Outcome, crashed, run_program, scratch_folder


def find_glpsol() -> tuple[str, dict[str, str]] | None:
    """The program and the environment variables that it needs, even if no virtual environment is active.

    pip installs a launcher. Killing it would leave GLPK running, so the program itself is preferred.
    """
    prefix = Path(sysconfig.get_path("platlib"), "cmeel.prefix")
    if program := shutil.which(prefix / "bin" / "glpsol"):
        libraries = dict.fromkeys(["LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"], str(prefix / "lib"))
        return str(program), os.environ | libraries
    folders = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    return (found, dict(os.environ)) if (found := shutil.which("glpsol", path=folders)) else None


def solve(job: Job) -> Outcome:
    """Solve a job. GLPK takes no start, and its time limit is in whole seconds."""
    program, environment = find_glpsol() or ("glpsol", dict(os.environ))
    seconds = int(min(max(job.time_limit + 0.5, 1), 10**6))
    with scratch_folder() as folder:
        problem, answer = folder / "problem", folder / "answer"
        problem.write_text("\n".join(_problem(job)))
        # --first branches on variables in the order that they were made, which is routes first.
        options = ["--glp", problem, "--write", answer, "--tmlim", seconds, "--mipgap", job.gap, "--first"]
        log = run_program([program, *map(str, options)], environment, seconds)
        if log is None:
            return Outcome("time limit")
        return _outcome(log, answer.read_text() if answer.exists() else "")


def _outcome(log: str, answer: str) -> Outcome:
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE", log):
        return Outcome("infeasible")
    if re.search("HAS (UNBOUNDED|NO DUAL FEASIBLE)", log):
        return Outcome(NO_OPTIMUM)
    late = "TIME LIMIT EXCEEDED" in log
    bounds = re.findall(r"^\+.* [<>]= +(-?[\d.]+e[+-]\d+)", log, re.MULTILINE)
    bound = float(bounds[-1]) if bounds else None
    # The summary is "s mip ROWS COLUMNS STATUS OBJECTIVE", with o for optimal and f for feasible.
    # With no integers it is "s bas ROWS COLUMNS PRIMAL DUAL OBJECTIVE", and columns have a status first.
    lines = [line.split() for line in answer.splitlines()]
    _, kind, *_, found, objective = next((line for line in lines if line[0] == "s"), ["s", "", "u", "0"])
    if kind == "bas":
        found = "o" if "OPTIMAL" in log else "u"
    if not (late or found == "o" or (found == "f" and "MIP GAP TOLERANCE REACHED" in log)):
        return crashed("GLPK", re.split("Time used", log)[0])
    if found not in "of":
        return Outcome("time limit", None, bound)
    x = np.array([line[3 if kind == "bas" else 2] for line in lines if line[0] == "j"], float)
    value = float(objective)
    return Outcome("time limit" if late else "optimal", value, value if found == "o" else bound, x)


def _problem(job: Job) -> Iterator[str]:
    """The job in GLPK's own format, which numbers rows and columns from 1."""
    rows = job.rows.tocoo()
    yield f"p mip {'max' if job.maximise else 'min'} {rows.shape[0]} {rows.shape[1]} {rows.nnz}"
    for i, (low, high) in enumerate(zip(job.low, job.high, strict=True), 1):
        yield f"i {i} {_range(low, high)}"
    for j, (whole, low, high) in enumerate(zip(job.undecided, job.lower, job.upper, strict=True), 1):
        yield f"j {j} {'i' if whole else 'c'} {_range(low, high)}"
    yield from (f"a 0 {j} {factor}" for j, factor in enumerate([job.constant, *job.cost.tolist()]) if factor)
    for i, j, factor in zip(rows.row.tolist(), rows.col.tolist(), rows.data.tolist(), strict=True):
        yield f"a {i + 1} {j + 1} {factor}"
    yield "e o f\n"


def _range(low: float, high: float) -> str:
    if low == -inf:
        return "f" if high == inf else f"u {high}"
    return f"l {low}" if high == inf else f"s {low}" if low == high else f"d {low} {high}"
