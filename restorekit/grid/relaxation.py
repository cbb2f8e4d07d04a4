"""An upper bound on the value that any topology can serve: the Pyomo model with fractional switches."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.constraints import add_power_flow, served_value
from restorekit.grid.program import Program
from restorekit.solvers.choice import solve_job
from restorekit.solvers.job import Outcome
from restorekit.solvers.matrix import Matrix


class Relaxation:
    """The linear relaxation of whatever period has been posed to ``program``."""

    def __init__(self, program: Program) -> None:
        self.program, m = program, pyo.ConcreteModel("one period")
        add_power_flow(m, program.net)
        m.closed.domain = pyo.UnitInterval
        m.worth = pyo.Objective(expr=served_value(m, program.net), sense=pyo.maximize)
        matrix = Matrix(m)
        self._at = {v.name: matrix.columns(v.values()) for v in m.component_objects(pyo.Var)}
        self._blank = replace(matrix.job(), start=None)
        self._basis = None  # of the latest call of ``bound``

    def bound(self, must: Bools, may: Bools) -> float:
        """Only the objective of ``solve``, or infinity if the solver fails.

        It starts from the previous call's basis, which is much faster. Unlike the solution, the objective
        does not depend on that start.
        """
        outcome = self.solve(must, may, self._basis)
        self._basis = outcome.basis or self._basis
        return outcome.objective if outcome.status == "optimal" and outcome.objective is not None else np.inf

    def solve(self, must: Bools, may: Bools, basis: Any) -> Outcome:
        """Serve the most value. A line that ``may`` be closed, but does not have to, can be partly closed."""
        program, at, switches = self.program, self._at, self.program.net.switches
        give, take, kvar_given, kvar_taken = program.port_limits
        job = self._blank.within(at["closed"], must[switches.lines], may[switches.lines])
        job.lower[at["v"][switches.feeds]] = job.upper[at["v"][switches.feeds]] = program.held
        job.upper[at["served"]] = program.now.load
        job.upper[at["give"]], job.upper[at["take"]] = give, take[program.kind == "store"]
        job.lower[at["kvar"]], job.upper[at["kvar"]] = -kvar_taken, kvar_given
        return solve_job(replace(job, basis=basis), program.solver)

    def kva(self, x: Floats) -> Floats:
        """The apparent power on each line in a solution."""
        return np.hypot(x[self._at["p"]], x[self._at["q"]])
