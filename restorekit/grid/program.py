"""The optimal power flow with its switches set, as a linear program. A period changes only its bounds."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.case.arrays import Bools, Floats
from restorekit.grid import constraints
from restorekit.grid.network import Network
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.preferences import preference
from restorekit.grid.zones import components
from restorekit.solvers.choice import solve_job
from restorekit.solvers.job import Job, Outcome
from restorekit.solvers.matrix import Matrix

WEIGHT = 1e5  # of the loss of one kW at the lowest price, in units of preference
ROUNDING = 1e-9  # the share of the worth that a solver may miss


class Program:
    """``pose`` a period, ``solve`` it on some topologies, and ``read`` the best solution.

    A solution ``x`` is an array, in which ``at[name]`` are the positions of a variable of the model.
    """

    def __init__(self, net: Network, solver: str | None) -> None:
        self.net, self.solver, m = net, solver, pyo.ConcreteModel("one period")
        constraints.add_power_flow(m, net)
        m.closed.domain = pyo.UnitInterval
        m.worth = pyo.Var()  # the loss is the value of all demand, less this
        m.worth_served = pyo.Constraint(expr=m.worth == constraints.served_value(m, net))
        m.preference = pyo.Expression(expr=preference(m, net))
        m.objective = pyo.Objective(expr=-m.worth)

        self._matrix = matrix = Matrix(m)
        self.at = {v.name: matrix.columns(v.values()) for v in m.component_objects(pyo.Var)}
        self._blank = replace(matrix.job(), start=None)
        self.size = self._blank.rows.nnz
        lowest = min(net.grid.prices[net.grid.prices > 0], default=1.0) * net.grid.case.hours
        self._tidy_cost = self._blank.cost * WEIGHT / lowest + matrix.cost(m.preference)[0]
        self._bases: dict[bytes, Any] = {}  # of the latest topologies, which the next period may use again
        self._kind = np.array([port.kind for port in net.ports], str)
        ports = np.array([(port.part, port.bus, port.unit) for port in net.ports], int)
        self._part, self._bus, self._unit = ports.reshape(-1, 3).T

    def pose(self, now: Conditions, ideal: Dispatch) -> None:
        """Set the demand, the sun, the units and the set-points. The islands serve the ``ideal``."""
        at, net, grid, is_store = self.at, self.net, self.net.grid, self._kind == "store"
        job = self._blank.within(at["v"][net.switches.feeds], net.held(now.broken), net.held(now.broken))
        job.upper[at["served"]], job.upper[at["fair"]] = now.load, now.load * ideal.served
        sources = at["give"][: len(grid.case.sources)]
        job.upper[sources] = np.minimum(job.upper[sources], grid.available_kw(now.sun))
        setpoint = now.setpoint[self._part[is_store]]
        job.upper[at["give"][is_store]], job.upper[at["take"]] = setpoint.clip(0), (-setpoint).clip(0)
        away = (self._unit >= 0) & (np.append(now.unit_bus, -1)[self._unit] != self._bus)
        self._job = job.within(np.r_[at["give"][away], at["kvar"][away], at["take"][away[is_store]]], 0, 0)
        self._now, self._ideal = now, ideal
        self.failure = ""  # the reason, if the solver has failed on a topology, which may have been the best
        worth = grid.prices[grid.load_level] * grid.load_kw * now.load * grid.case.hours
        self.ceiling = float(worth @ ideal.served)

    def solve(self, closed: Bools) -> Floats | None:
        """The solution that serves the most worth and, of all such, the one that an operator prefers.

        One program that weighs the two nearly always finds it, and a second on the worth alone checks that.
        """
        job, key = self._switched(closed, closed), closed.tobytes()
        basis = self._bases.pop(key, None) or next(reversed(self._bases.values()), None)
        tidy = self._run(replace(job, cost=self._tidy_cost), basis)
        self._bases = dict([*self._bases.items(), (key, tidy.basis or basis)][-16:])
        if self.worth(tidy.x) >= self.ceiling * (1 - ROUNDING):
            return tidy.x
        most = self._run(job, tidy.basis)
        if most.status not in ("optimal", "infeasible"):
            self.failure = most.reason or f"the solver ended with the status {most.status!r}"
        least = self.worth(most.x) * (1 - ROUNDING)
        if self.worth(tidy.x) < least:
            job = job.within(self.at["worth"], least, inf)
            tidy = self._run(replace(job, cost=self._tidy_cost), tidy.basis)
        return most.x if tidy.x is None else tidy.x

    def relax(self, must: Bools, may: Bools, basis: Any) -> Outcome:
        """Serve the most worth when the lines that ``may`` be closed, but need not, can be half closed."""
        return self._run(self._switched(must, may), basis)

    def worth(self, x: Floats | None) -> float:
        """The value of the load that a solution serves, in dollars."""
        return -inf if x is None else float(x[self.at["worth"][0]])

    def kva(self, x: Floats) -> Floats:
        """What each line carries in a solution."""
        return np.hypot(x[self.at["p"]], x[self.at["q"]])

    def read(self, closed: Bools, x: Floats) -> Dispatch:
        """The dispatch in a solution. An island is dead if no port can supply it."""
        grid, at, now = self.net.grid, self.at, self._now
        island = components(len(grid.zone), grid.line_ends[closed])
        live = np.isin(island, island[self._bus[self._job.upper[at["give"]] > 0]]) & x.any()
        kw, kvar = x[at["give"]], x[at["kvar"]] * live[self._bus]
        kw[self._kind == "store"] -= x[at["take"]]
        served = (x[at["served"]] / now.load).clip(0, 1) if now.load else np.ones(len(grid.load_kw))
        served = np.where(abs(served - self._ideal.served) < ROUNDING, self._ideal.served, served)
        carries = closed & live[grid.line_ends[:, 0]]
        return Dispatch(
            served * live[grid.load_bus],
            closed,
            *self._by_part(kw),
            *self._by_part(kvar),
            line_kw=x[at["p"]] * carries,
            line_kvar=x[at["q"]] * carries,
            voltage=np.where(live, np.sqrt(x[at["v"]].clip(0)), np.nan),
        )

    def blackout(self, closed: Bools) -> Dispatch:
        """The dispatch in which nothing runs, which needs no solver."""
        return self.read(closed, np.zeros(len(self._job.cost)))

    def _by_part(self, power: Floats) -> tuple[Floats, Floats, Floats]:
        """The power of the ports, summed for each source, each mobile generator and each store."""
        grid = self.net.grid

        def total(ports: Bools, parts: int) -> Floats:
            return np.bincount(self._part[ports], power[ports], parts).astype(float)

        generators, stores = self._kind == "generator", self._kind == "store"
        return (
            total(~generators & ~stores, len(grid.case.sources)),
            total(generators, len(grid.case.units)),
            total(stores, len(grid.stores.kw)),
        )

    def _switched(self, must: Bools, may: Bools) -> Job:
        lines = self.net.switches.lines
        return self._job.within(self.at["closed"], must[lines], may[lines])

    def _run(self, job: Job, basis: Any) -> Outcome:
        return solve_job(replace(job, basis=basis), self._matrix, self.solver)
