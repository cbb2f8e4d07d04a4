"""Search the switches for the radial topology that serves the most: branch and bound, within a budget.

A *branch* is all the topologies in which some lines ``must`` be closed and only some ``may`` be. With
the undecided switches half closed, one linear program bounds the worth of them all. A solver could do
the branching, but no limit on its nodes bounds the work at its root, which takes seconds on large grids.
"""

from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.program import ROUNDING, Program
from restorekit.grid.switches import Switches

SWITCHING = 1e-3  # dollars that switches must save to be worth moving


class Search:
    """The best topology so far for a posed program: its ``closed`` lines, and its solution ``x``."""

    def __init__(self, switches: Switches, healthy: Bools, program: Program) -> None:
        self.switches, self.healthy, self.program = switches, healthy, program
        self.closed = self.fixed = healthy & ~switches.switched
        self.x: Floats | None = None
        self._offered: set[bytes] = set()
        self._threshold = switches.grid.prices.min(initial=SWITCHING / switches.grid.case.hours)
        self._threshold *= switches.grid.case.hours

    def short_of(self, worth: float) -> bool:
        """Whether so much worth would be a gain on the best so far."""
        return worth * (1 - 2 * ROUNDING) > self.program.worth(self.x) + self._threshold

    def offer(self, closed: Bools) -> None:
        """Keep a topology if it serves more than the best so far."""
        if closed.tobytes() not in self._offered:
            self._offered.add(closed.tobytes())
            x = self.program.solve(closed)
            if self.short_of(self.program.worth(x)):
                self.closed, self.x = closed, x

    def branch_and_bound(self, budget: int) -> float:
        """Split the most promising branch on its busiest switch, until ``budget`` programs are solved.

        Returns the dollars that a branch which is left might still gain.
        """
        program, order, relaxed = self.program, count(), 0
        # The first branch is solved from cold, so that the search never depends on earlier periods.
        branches: list[Any] = [(-program.ceiling, 0, self.fixed, self.healthy, None)]
        while branches and self.short_of(bound := -branches[0][0]):
            _, _, must, may, basis = heappop(branches)
            may = self._without_loops(must, may)
            undecided = np.flatnonzero(may & ~must)
            if len(undecided) == 0:
                self.offer(must)
                continue
            if relaxed + len(self._offered) >= budget:
                return bound - program.worth(self.x)
            outcome, relaxed = program.relax(must, may, basis), relaxed + 1
            if outcome.status not in ("optimal", "infeasible"):  # then the bound of the larger branch stands
                kva = np.zeros(len(may))
            elif self.short_of(bound := min(bound, program.worth(outcome.x))):
                kva = program.kva(outcome.x)
            else:
                continue
            self.offer(self._nearest(must, may, kva))
            busiest = np.arange(len(may)) == undecided[kva[undecided].argmax()]
            heappush(branches, (-bound, -next(order), must, may & ~busiest, outcome.basis))
            heappush(branches, (-bound, -next(order), must | busiest, may, outcome.basis))
        return 0.0

    def _without_loops(self, must: Bools, may: Bools) -> Bools:
        """``may``, less the switches that would now close a loop or join two substations."""
        switches = self.switches
        tree = switches.forest(switches.lines[must[switches.lines]])[1]
        a, b = tree[switches.section[switches.grid.line_ends.T]]
        return must | (may & (a != b))

    def _nearest(self, must: Bools, may: Bools, kva: Floats) -> Bools:
        """The topology of a branch that is most like the best so far. Busy lines make up what it lacks."""
        lines = self.switches.lines[may[self.switches.lines]]
        lines = lines[np.lexsort((-kva[lines], ~self.closed[lines], ~must[lines]))]
        closed = must.copy()
        closed[lines] |= self.switches.forest(lines)[0]
        return closed
