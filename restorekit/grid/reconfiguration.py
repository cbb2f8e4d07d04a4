"""Search the switches for the radial topology that serves the most value: branch and bound, with a budget.

A *branch* is the set of topologies in which some lines ``must`` be closed and only some lines ``may`` be.
One linear program, in which the undecided switches can be partly closed, gives an upper bound for the
whole branch. A MIP solver could do the branching. But a limit on its nodes does not limit its work at
the root node, which takes seconds on a large grid.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.program import Program, Solution

if TYPE_CHECKING:
    from restorekit.grid.relaxation import Relaxation

SWITCHING = 1e-3  # switches move only if that saves this many dollars, or else a whole kW
ROUNDING = 2e-9  # a solver's relative error in the value served


class SwitchSearch:
    """The ``best`` solution so far, for the period that has been posed to a program."""

    def __init__(self, program: Program) -> None:
        self.program, self.switches, grid = program, program.net.switches, program.net.grid
        self.healthy = self.switches.healthy(program.now.broken)
        self.fixed = self.healthy & ~self.switches.switched
        self.best: Solution | None = None
        self.worth = -inf  # of the best solution
        self._offered: set[bytes] = set()
        self._least_gain = (grid.prices * grid.case.hours).min(initial=SWITCHING)

    def short_of(self, worth: float) -> bool:
        """Whether serving this value would be an improvement on the best solution so far."""
        return worth * (1 - ROUNDING) > self.worth + self._least_gain

    def offer(self, closed: Bools) -> None:
        """Solve a topology, and keep it if it serves more than the best one so far."""
        if closed.tobytes() not in self._offered:
            self._offered.add(closed.tobytes())
            solution = self.program.solve(closed)
            if solution and self.short_of(solution.worth):
                self.best, self.worth = solution, solution.worth

    def branch_and_bound(self, relaxation: "Callable[[], Relaxation]", budget: int) -> float:
        """Split the branch with the highest bound at its most loaded switch, for up to ``budget`` programs.

        Returns the most dollars that an unexplored branch might still save.
        """
        order, relaxed = count(), 0
        # The first branch starts with no basis, so that the search does not depend on earlier periods.
        branches: list[Any] = [(-self.program.ceiling, 0, self.fixed, self.healthy, None)]
        while branches and self.short_of(bound := -branches[0][0]):
            _, _, must, may, basis = heappop(branches)
            may = self._without_loops(must, may)
            undecided = np.flatnonzero(may & ~must)
            if len(undecided) == 0:
                self.offer(must)
                continue
            if relaxed + len(self._offered) >= budget:
                return bound - self.worth
            if not relaxed and not self.short_of(relaxation().bound(must, may)):
                break  # this first bound often proves the best topology so far optimal
            outcome, relaxed = relaxation().solve(must, may, basis), relaxed + 1
            kva = np.zeros(len(may))  # if the solver fails, the branch keeps its parent's bound
            if outcome.status == "optimal" and outcome.objective is not None:
                bound, kva = min(bound, outcome.objective), relaxation().kva(outcome.x)
            if outcome.status == "infeasible" or not self.short_of(bound):
                continue
            self.offer(self._nearest(must, may, kva))
            busiest = np.arange(len(may)) == undecided[kva[undecided].argmax()]
            heappush(branches, (-bound, -next(order), must, may & ~busiest, outcome.basis))
            heappush(branches, (-bound, -next(order), must | busiest, may, outcome.basis))
        return 0.0

    def _without_loops(self, must: Bools, may: Bools) -> Bools:
        """``may``, without the switches that would now close a loop or join two substations."""
        switches = self.switches
        tree = switches.forest(switches.lines[must[switches.lines]])[1]
        a, b = tree[switches.section[switches.grid.line_ends.T]]
        return must | (may & (a != b))

    def _nearest(self, must: Bools, may: Bools, kva: Floats) -> Bools:
        """The topology in a branch that is most like the best so far, completed by the most loaded lines."""
        lines = self.switches.lines[may[self.switches.lines]]
        best = self.best.closed if self.best else self.fixed
        lines = lines[np.lexsort((-kva[lines], ~best[lines], ~must[lines]))]
        closed = must.copy()
        closed[lines] |= self.switches.forest(lines)[0]
        return closed
