"""DistFlow physics: one period's dispatch, from the LinDistFlow optimal power flow.

Island physics is a relaxation of this problem. So if the usual topology serves as much value as the
islands do, it is optimal. Other topologies are searched only when a limit binds.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.case.errors import warn
from restorekit.case.supply import peak
from restorekit.grid.islands import IslandPhysics
from restorekit.grid.network import Network, network
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.program import Program
from restorekit.grid.reconfiguration import SwitchSearch
from restorekit.grid.row_order import SortedCase
from restorekit.grid.sweep import Sweep
from restorekit.grid.zones import Grid
from restorekit.solvers import require_solver

if TYPE_CHECKING:
    from restorekit.grid.relaxation import Relaxation

WORK = 100_000  # the linear programs of one period's search may have this many coefficients in total
ADVICE = "check the lines' impedances and the buses' kv for extreme values, or try another solver"


class DistFlow:
    """Call it with a period's ``Conditions`` to get that period's ``Dispatch``."""

    def __init__(self, grid: Grid, solver: str | None = None) -> None:
        require_solver(solver)
        self.grid, self.solver, self._sorted = grid, solver, SortedCase(grid.case)
        self._islands = IslandPhysics(self._sorted.grid)
        self._prepare(peak=2.0)
        self._solved: dict[tuple[bytes, int], Dispatch] = {}
        self._estimates: dict[bytes, Bools] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts empty, because a solver's state cannot be copied."""
        return DistFlow, (self.grid, self.solver)

    def __call__(self, now: Conditions) -> Dispatch:
        return self._remembered(now, WORK)

    def quick(self, now: Conditions) -> Dispatch:
        """The dispatch without branch and bound, which is slow and seldom changes who is served."""
        return self._remembered(now, 0)

    def _remembered(self, now: Conditions, work: int) -> Dispatch:
        if (key := (now.key(), work)) not in self._solved:
            if len(self._solved) >= 256:
                del self._solved[next(iter(self._solved))]
            self._solved[key] = self._sorted.unsort(self._dispatch(self._sorted.sort(now), work))
        return self._solved[key]

    def _prepare(self, peak: float) -> None:
        self._program = Program(network(self._sorted.grid, peak), self.solver)
        self._relaxed: Relaxation | None = None

    def _dispatch(self, now: Conditions, work: int) -> Dispatch:
        if now.load > self._program.net.peak:
            self._prepare(2 * now.load)
        program, ideal = self._program, self._islands(now)
        program.pose(now, ideal)
        search = SwitchSearch(program)
        search.offer(ideal.closed)
        if search.short_of(program.ceiling) and (search.healthy != ideal.closed).any():
            search.offer(self._estimate(now))
        if not search.best:  # the two ends of a tie may have voltage ranges that do not overlap
            search.offer(ideal.closed & search.switches.radial(now.broken & False))
        if not search.best:
            search.offer(search.fixed)
        gap = search.branch_and_bound(self._relaxation, budget=work // _coefficients(program.net))

        if not search.best:
            failure = program.failure or "the solver called every topology infeasible"
            warn(f"the power flow of a period failed ({failure}), so it counts as a blackout; {ADVICE}")
            return replace(program.blackout(search.fixed), gap=program.ceiling, failure=failure)
        if program.failure and search.short_of(program.ceiling):
            warn(f"a power flow failed ({program.failure}), so a period's loss may be too high; {ADVICE}")
            return replace(
                program.read(search.best), gap=program.ceiling - search.worth, failure=program.failure
            )
        return replace(program.read(search.best), gap=gap)

    def _estimate(self, now: Conditions) -> Bools:
        """The topology that branch exchange finds for the peak load and a low estimate of the sun.

        The same topology serves until a repair ends, a unit moves, or the sun changes by half its rating.
        """
        low_sun = np.floor(2 * now.sun) / 2
        worst = replace(now, load=peak(self.grid.case), sun=low_sun, setpoint=np.zeros(len(now.setpoint)))
        if (key := worst.key()) not in self._estimates:
            self._estimates[key] = self._sweep.closed(worst)
        return self._estimates[key]

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self._sorted.grid)

    def _relaxation(self) -> "Relaxation":
        """Most runs never need it, so Pyomo is imported and the model is built on first use."""
        from restorekit.grid.relaxation import Relaxation

        self._relaxed = self._relaxed or Relaxation(self._program)
        return self._relaxed


def _coefficients(net: Network) -> int:
    """Roughly the number of coefficients in the relaxation, which is a measure of the work of solving it."""
    case = net.grid.case
    return 1 + 12 * len(case.lines) + 14 * len(net.switches.lines) + 5 * len(case.loads) + 10 * len(net.ports)
