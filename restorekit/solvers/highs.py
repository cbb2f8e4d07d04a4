"""Solve a job with HiGHS. When this module is run as a program, it solves a job that is stored in a file.

Pyomo's own interface captures the whole process's output, which can deadlock in a thread. It cannot be
interrupted, takes no basis, and spends longer on passing a large model than HiGHS on solving it.
"""

import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from math import isfinite
from pathlib import Path
from time import time
from typing import Any

import highspy
import numpy as np

from restorekit.solvers.job import NO_OPTIMUM, Job, Outcome, crashed, run_program, scratch_folder

LARGE = 10_000  # coefficients of a MIP, beyond which HiGHS can ignore an interrupt for seconds
STATUS = {
    "kOptimal": "optimal",
    "kTimeLimit": "time limit",
    "kInfeasible": "infeasible",
    "kUnbounded": NO_OPTIMUM,
    "kUnboundedOrInfeasible": NO_OPTIMUM,
}
# These models have weak relaxations and shallow trees, so early branching is faster than more root work.
OPTIONS = {
    "threads": 1,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}
# From a basis, exact edge weights and scaling take longer than the few pivots do.
WARM = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}
# What to try in turn, with no basis, after a numerical failure: the defaults, no presolve, primal simplex.
REMEDIES: list[dict[str, Any]] = [{}, {"presolve": "off"}, {"presolve": "off", "simplex_strategy": 4}]


def solve(job: Job) -> Outcome:
    """Solve a job, from its start or its basis if it has one."""
    deadline, undecided = time() + job.time_limit, job.undecided
    if job.start is None or np.isnan(job.start[undecided]).all():
        return _run(replace(job, start=None), deadline)
    start, first = np.clip(job.start, job.lower, job.upper), Outcome("time limit")
    # HiGHS could complete a partial start itself, but would take the whole time limit again for that.
    if np.isnan(start).any():
        given = undecided & ~np.isnan(start)
        held = job.within(given, start[given].round(), start[given].round())
        first = _run(replace(held, start=None, gap=max(job.gap, 0.01)), time() + 0.8 * job.time_limit)
        start = first.x
    outcome = _run(replace(job, start=start), deadline)
    if outcome.status == "time limit" and outcome.objective is None:
        return replace(outcome, objective=first.objective, x=first.x)
    return outcome


def _run(job: Job, deadline: float) -> Outcome:
    if not job.undecided.any() or job.rows.nnz <= LARGE:
        return _recovering(job, deadline)
    with scratch_folder() as folder:  # a process of its own can be killed at once
        Path(folder, "job").write_bytes(pickle.dumps((replace(job, basis=None), deadline)))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-m", __name__, str(folder)]
        log = run_program(command, environment, max(deadline - time(), 0))
        if log is None or not Path(folder, "outcome").exists():
            return Outcome("time limit") if log is None else crashed("HiGHS", log)
        return pickle.loads(Path(folder, "outcome").read_bytes())


def _recovering(job: Job, deadline: float) -> Outcome:
    # A basis that is not near the answer can take minutes, where a cold start takes a second.
    warm = WARM | {"simplex_iteration_limit": 1000 + job.rows.shape[0] // 10}
    attempts = [(job, warm)] if job.basis is not None else []
    attempts += [] if job.presolve else [(job, {"presolve": "off"})]
    attempts += [(replace(job, basis=None), remedy) for remedy in REMEDIES]
    for number, (attempt, options) in enumerate(attempts, 1):
        options = options | {"time_limit": max(deadline - time(), 0.0)}
        outcome = _attempt(attempt, options, logged=number == len(attempts))
        if outcome.status != "failed":
            break
    return outcome


def _attempt(job: Job, options: dict[str, Any], logged: bool) -> Outcome:
    """Solve once. HiGHS explains an error only in its log, which takes time, so it is optional."""
    highs: Any = highspy.Highs()
    rows, undecided = job.rows, job.undecided
    log: list[str] = []
    highs.setOptionValue("log_to_console" if logged else "output_flag", False)
    if logged:
        highs.cbLogging.subscribe(lambda event: log.append(event.message))
    limits: dict[str, Any] = {"mip_rel_gap": float(job.gap)}
    if not undecided.any():  # stop a simplex method that is cycling
        limits["simplex_iteration_limit"] = 1000 + 20 * sum(rows.shape)
    for option, value in (OPTIONS | limits | options).items():
        highs.setOptionValue(option, value)  # an older HiGHS ignores those it lacks
    sense = highspy.ObjSense.kMaximize if job.maximise else highspy.ObjSense.kMinimize
    status = highs.passModel(
        *(rows.shape[1], rows.shape[0], rows.nnz, int(highspy.MatrixFormat.kRowwise), int(sense)),
        *(job.constant, job.cost, job.lower, job.upper, job.low, job.high),
        *(rows.indptr, rows.indices, rows.data, undecided.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:  # it would go on to solve an empty model, and call that optimal
        return _failed("HiGHS rejected the model", log)
    # A start or a basis that HiGHS refuses costs only time.
    if undecided.any() and job.start is not None:
        highs.setSolution(len(job.start), np.arange(len(job.start), dtype=np.int32), job.start)
    elif job.basis is not None:
        highs.setBasis(job.basis)
    brief = not undecided.any() and rows.nnz <= LARGE
    status, ended = _run_here(highs) if brief else _interruptible_run(highs), highs.getModelStatus()
    if status == highspy.HighsStatus.kError or ended.name not in STATUS:
        return _failed(f"HiGHS ended with the status {highs.modelStatusToString(ended)!r}", log)
    return _outcome(highs, STATUS[ended.name], bool(undecided.any()))


def _failed(what: str, log: list[str]) -> Outcome:
    errors = [" ".join(line.split()[1:]) for line in log if line.startswith("ERROR")]
    return Outcome("failed", reason=": ".join([what, *errors[:1]]))


def _run_here(highs: Any) -> Any:
    """Run in the user's thread, where the user may also run HiGHS, before or after this.

    The first solve in a thread fixes the number of workers, and HiGHS then refuses any other number.
    A reset removes that number.
    """
    highs.resetGlobalScheduler(True)
    try:
        return highs.run()
    finally:
        highs.resetGlobalScheduler(True)


def _interruptible_run(highs: Any) -> Any:
    """Run in a new thread, so that this one can receive an interrupt, stop HiGHS and wait for it."""
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1, "highs") as thread:
        try:
            running = thread.submit(highs.run)
            while not running.done():
                wait([running], timeout=0.1)
        except BaseException:
            highs.cancelSolve()
            raise
    highs.HandleUserInterrupt = False  # its callbacks are a cycle that would keep the memory
    return running.result()


def _outcome(highs: Any, status: str, is_mip: bool) -> Outcome:
    if status in ("infeasible", NO_OPTIMUM):
        return Outcome(status)
    info = highs.getInfo()
    objective = info.objective_function_value
    if is_mip:
        bound = info.mip_dual_bound if isfinite(info.mip_dual_bound) else None
    else:
        bound = objective if status == "optimal" else None
    if status != "optimal" and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Outcome(status, None, bound)
    x = np.array(highs.getSolution().col_value)
    return Outcome(status, objective, bound, x, None if is_mip else highs.getBasis())


if __name__ == "__main__":
    answer = _recovering(*pickle.loads(Path(sys.argv[1], "job").read_bytes()))
    Path(sys.argv[1], "outcome").write_bytes(pickle.dumps(answer))
