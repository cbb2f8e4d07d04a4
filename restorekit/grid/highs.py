"""Hand a Pyomo model to HiGHS once, and solve it again and again.

Pyomo's own link to HiGHS captures the whole process's output, which can deadlock in a thread.
This one passes the model's matrix straight to the solver.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from math import inf, isfinite
from typing import Any

import highspy
import numpy as np
from pyomo.environ import Constraint, Objective, Var, maximize
from pyomo.repn import generate_standard_repn

from restorekit.grid.solvers import Outcome

STATUS = {"kOptimal": "optimal", "kModelEmpty": "optimal", "kTimeLimit": "time limit"}
STATUS |= {"kInfeasible": "infeasible", "kUnboundedOrInfeasible": "infeasible"}


class Highs:
    """A model inside HiGHS. Each call reads the variables' bounds and the objective afresh."""

    def __init__(self, model: Any) -> None:
        self.model, self.highs = model, highspy.Highs()
        self.highs.silent()
        self.highs.HandleUserInterrupt = True
        self.variables = [v for v in model.component_data_objects(Var) if not v.fixed]
        self.column = {id(v): i for i, v in enumerate(self.variables)}
        self.integer = np.array([v.is_integer() for v in self.variables], bool)
        self.highs.addVars(len(self.variables), *self._bounds())
        lower, upper, starts, factors = [], [], [], []
        columns: list[int] = []
        for constraint in model.component_data_objects(Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = _linear(body, constraint)
            lower.append(-inf if low is None else low - terms.constant)
            upper.append(inf if high is None else high - terms.constant)
            starts.append(len(columns))
            columns += [self.column[id(v)] for v in terms.linear_vars]
            factors += terms.linear_coefs
        self.highs.addRows(len(starts), lower, upper, len(columns), starts, columns, factors)

    def __call__(self, time_limit: float, gap: float = 0.0) -> Outcome:
        highs, every = self.highs, np.arange(len(self.variables), dtype=np.int32)
        lower, upper = self._bounds()
        integer = self.integer & (lower < upper)  # with none left open, HiGHS reuses its last basis
        highs.changeColsBounds(len(every), every, lower, upper)
        highs.changeColsIntegrality(len(every), every, integer.astype(np.uint8))
        self._set_objective(every)
        # The limit of an LP counts the time of all earlier solves too.
        highs.setOptionValue("time_limit", float(time_limit + (0 if integer.any() else highs.getRunTime())))
        highs.setOptionValue("mip_rel_gap", float(gap))
        start = [i for i in np.flatnonzero(integer) if self.variables[i].value is not None]
        if start:
            values = np.clip([round(self.variables[i].value) for i in start], lower[start], upper[start])
            highs.setSolution(len(start), np.array(start, np.int32), values)
        self._run()

        status, info = STATUS.get(highs.getModelStatus().name, "failed"), highs.getInfo()
        bound = info.mip_dual_bound if integer.any() and isfinite(info.mip_dual_bound) else None
        if status != "optimal" and (status != "time limit" or info.primal_solution_status != 2):
            return Outcome(status, None, bound if status == "time limit" else None)
        for variable, value in zip(self.variables, highs.getSolution().col_value, strict=True):
            variable.set_value(value, skip_validation=True)
        objective = info.objective_function_value
        return Outcome(status, objective, objective if bound is None and status == "optimal" else bound)

    def _bounds(self) -> tuple[Any, Any]:
        lower, upper = np.array([v.bounds for v in self.variables], float).reshape(-1, 2).T  # None is NaN
        return np.where(np.isnan(lower), -inf, lower), np.where(np.isnan(upper), inf, upper)

    def _set_objective(self, every: Any) -> None:
        objective = next(self.model.component_data_objects(Objective, active=True))
        terms, cost = _linear(objective.expr, objective), np.zeros(len(every))
        cost[[self.column[id(v)] for v in terms.linear_vars]] = terms.linear_coefs
        self.highs.changeColsCost(len(every), every, cost)
        self.highs.changeObjectiveOffset(terms.constant)
        sense = highspy.ObjSense.kMaximize if objective.sense == maximize else highspy.ObjSense.kMinimize
        self.highs.changeObjectiveSense(sense)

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


def _linear(expression: Any, owner: Any) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise ValueError(f"{owner.name} is not linear, so HiGHS cannot solve the model")
    return terms
