"""Hand a Pyomo model to HiGHS once, and solve it again and again.

Pyomo's own link to HiGHS captures the whole process's output, which can deadlock in a thread.
This one passes the model's matrix straight to the solver.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from math import isfinite
from typing import Any

import highspy
import numpy as np

from restorekit.grid.matrix import Matrix
from restorekit.grid.outcome import Outcome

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


class Highs:
    """A model inside HiGHS. Each call starts from the values that the variables hold."""

    def __init__(self, model: Any) -> None:
        self.matrix, self.highs = matrix, highs = Matrix(model), highspy.Highs()
        highs.silent()
        for option, value in OPTIONS.items():
            highs.setOptionValue(option, value)  # an older HiGHS ignores those it lacks
        highs.HandleUserInterrupt = True
        highs.addVars(len(matrix.variables), *matrix.bounds())
        rows = matrix.rows
        highs.addRows(
            rows.shape[0], matrix.lower, matrix.upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )

    def __call__(self, time_limit: float, gap: float = 0.0) -> Outcome:
        highs, matrix = self.highs, self.matrix
        (lower, upper), (cost, constant, maximise) = matrix.bounds(), matrix.objective()
        every = np.arange(len(cost), dtype=np.int32)
        integer = matrix.integer & (lower < upper)  # with none left open, HiGHS reuses its last basis
        highs.changeColsBounds(len(every), every, lower, upper)
        highs.changeColsIntegrality(len(every), every, integer.astype(np.uint8))
        highs.changeColsCost(len(every), every, cost)
        highs.changeObjectiveOffset(constant)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize)
        # The limit of an LP counts the time of all earlier solves too.
        highs.setOptionValue("time_limit", float(time_limit + (0 if integer.any() else highs.getRunTime())))
        highs.setOptionValue("mip_rel_gap", float(gap))
        if integer.any():
            values = np.clip(np.array([v.value for v in matrix.variables], float), lower, upper)
            if len(known := every[~np.isnan(values)]):
                highs.setSolution(len(known), known, values[known])
        self._run()

        status, info = STATUS.get(highs.getModelStatus().name, "failed"), highs.getInfo()
        bound = info.mip_dual_bound if integer.any() and isfinite(info.mip_dual_bound) else None
        feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status != "optimal" and not (status == "time limit" and feasible):
            return Outcome(status, None, bound if status == "time limit" else None)
        matrix.load(highs.getSolution().col_value)
        objective = info.objective_function_value
        return Outcome(status, objective, objective if bound is None and status == "optimal" else bound)

    def _run(self) -> None:
        """Solve in a thread, so that this one can hear an interrupt, stop HiGHS and wait for it."""
        with ThreadPoolExecutor(1, "highs") as thread:
            try:
                job = thread.submit(self.highs.run)
                while not job.done():
                    wait([job], timeout=0.1)
            except BaseException:
                self.highs.cancelSolve()
                raise
        job.result()
