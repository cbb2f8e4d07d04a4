"""One solve by HiGHS on plain arrays. Run as a program, it reads and writes them in a folder."""

import sys
from collections.abc import Mapping
from math import nan
from pathlib import Path
from time import time
from typing import Any

import highspy
import numpy as np

STATUS = {"kOptimal": "optimal", "kTimeLimit": "time limit"}
STATUS |= {"kInfeasible": "infeasible", "kUnboundedOrInfeasible": "infeasible"}

# These models have weak relaxations and shallow trees, so branching early beats polishing the root.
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


def load_rows(rows: Mapping[str, Any]) -> Any:
    """A new HiGHS that holds the constraints  low ≤ A x ≤ high,  with A in compressed rows."""
    highs, size = highspy.Highs(), int(rows["columns"])
    highs.silent()
    highs.HandleUserInterrupt = True
    for option, value in OPTIONS.items():
        highs.setOptionValue(option, value)  # an older HiGHS ignores those it lacks
    highs.addVars(size, np.zeros(size), np.zeros(size))
    low, data = rows["low"], rows["data"]
    highs.addRows(len(low), low, rows["high"], len(data), rows["indptr"][:-1], rows["indices"], data)
    return highs


def run_job(highs: Any, job: Mapping[str, Any]) -> dict[str, Any]:
    """Solve with the job's bounds, costs and start. The objective or the bound is NaN if there is none."""
    integer, every = job["integer"], np.arange(len(job["cost"]), dtype=np.int32)
    highs.changeColsBounds(len(every), every, job["lower"], job["upper"])
    highs.changeColsIntegrality(len(every), every, integer.astype(np.uint8))
    highs.changeColsCost(len(every), every, job["cost"])
    highs.changeObjectiveOffset(float(job["constant"]))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if job["maximise"] else highspy.ObjSense.kMinimize)
    earlier = 0 if integer.any() else highs.getRunTime()  # the limit of an LP counts earlier solves too
    highs.setOptionValue("time_limit", max(float(job["deadline"]) - time(), 0.0) + earlier)
    highs.setOptionValue("mip_rel_gap", float(job["gap"]))
    if integer.any() and len(job["start"]):
        highs.setSolution(len(every), every, job["start"])
    highs.run()
    if highs.getModelStatus().name not in STATUS:  # the last basis can mislead it
        highs.clearSolver()
        highs.run()

    status, info = STATUS.get(highs.getModelStatus().name, "failed"), highs.getInfo()
    feasible = status == "time limit" and info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = info.objective_function_value if status == "optimal" or feasible else nan
    if integer.any() and status in ("optimal", "time limit"):
        bound = info.mip_dual_bound
    else:
        bound = objective if status == "optimal" else nan
    return {"status": status, "objective": objective, "bound": bound, "x": highs.getSolution().col_value}


if __name__ == "__main__":
    with np.load(Path(sys.argv[1], "job.npz")) as arrays:
        np.savez(Path(sys.argv[1], "answer.npz"), **run_job(load_rows(arrays), arrays))
