"""DistFlow physics: one period's dispatch from the LinDistFlow optimal power flow.

Island physics is a relaxation of it. So if the usual topology serves as much as the islands do, it is
optimal, and one linear program settles the period. Only when a limit binds are the switches searched.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.case.errors import warn
from restorekit.case.supply import peak
from restorekit.grid.islands import IslandPhysics
from restorekit.grid.network import network
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.program import Program
from restorekit.grid.reconfiguration import Search
from restorekit.grid.row_order import SortedCase
from restorekit.grid.sweep import Sweep
from restorekit.grid.zones import Grid
from restorekit.solvers import require_solver

WORK = 100_000  # a period's search may solve so many linear programs, over the coefficients of one
ADVICE = "check the lines' impedances and the buses' kv for extreme values, or try another solver"


class DistFlow:
    """Call it with a period's ``Conditions`` to get the ``Dispatch``."""

    def __init__(self, grid: Grid, solver: str | None = None) -> None:
        require_solver(solver)
        self.grid, self.solver, self._sorted = grid, solver, SortedCase(grid.case)
        self.islands = IslandPhysics(self._sorted.grid)
        self._program = Program(network(self._sorted.grid, peak=2.0), solver)
        self._solved: dict[bytes, Dispatch] = {}
        self._estimates: dict[bytes, Bools] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts afresh, since a solver's state cannot be copied."""
        return DistFlow, (self.grid, self.solver)

    def __call__(self, now: Conditions) -> Dispatch:
        if (key := _key(now)) not in self._solved:
            if len(self._solved) >= 256:
                del self._solved[next(iter(self._solved))]
            self._solved[key] = self._sorted.unsort(self._dispatch(self._sorted.sort(now)))
        return self._solved[key]

    def _dispatch(self, now: Conditions) -> Dispatch:
        if now.load > self._program.net.peak:
            self._program = Program(network(self._sorted.grid, 2 * now.load), self.solver)
        program, switches, ideal = self._program, self.islands.switches, self.islands(now)
        program.pose(now, ideal)
        healthy = switches.healthy(now.broken)
        search = Search(switches, healthy, program)

        search.offer(ideal.closed)
        if search.short_of(program.ceiling) and (healthy != ideal.closed).any():
            search.offer(self._estimate(now))
        # A tie may join ends that cannot agree on a voltage. With every switch open, none do.
        for closed in (ideal.closed & switches.radial(now.broken & False), search.fixed):
            if search.x is None:
                search.offer(closed)
        gap = search.branch_and_bound(budget=WORK // program.size)

        if search.x is None:
            failure = program.failure or "the solver called every topology infeasible"
            warn(f"the power flow of a period failed ({failure}), so it counts as a blackout; {ADVICE}")
            return replace(program.blackout(search.fixed), gap=program.ceiling, failure=failure)
        dispatch = program.read(search.closed, search.x)
        if program.failure and search.short_of(program.ceiling):
            warn(f"a power flow failed ({program.failure}), so a period's loss may be too high; {ADVICE}")
            return replace(dispatch, gap=program.ceiling - program.worth(search.x), failure=program.failure)
        return replace(dispatch, gap=gap)

    def _estimate(self, now: Conditions) -> Bools:
        """The sweep's topology at the peak of the load. It stands until a repair ends or a unit moves."""
        dim = np.floor(2 * now.sun) / 2
        hard = replace(now, load=peak(self.grid.case), sun=dim, setpoint=np.zeros(len(now.setpoint)))
        if (key := _key(hard)) not in self._estimates:
            self._estimates[key] = self._sweep.closed(hard)
        return self._estimates[key]

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self._sorted.grid)


def _key(now: Conditions) -> bytes:
    return np.concatenate([now.broken, [now.load], now.sun, now.unit_bus, now.setpoint]).tobytes()
