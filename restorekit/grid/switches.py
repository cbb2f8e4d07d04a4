"""The rule for switches: connect all that can be connected, and open one line on each loop."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from restorekit.case.arrays import Bools
from restorekit.grid.zones import Grid, components


class Switches:
    """The lines that can be open (faulted or switched), and the sections of network between them."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        # Kruskal's order: lines without a switch first and ties last, so ties close only when needed.
        rank = np.array([("", "closed", "open").index(line.switch) for line in grid.case.lines], int)
        lines = np.union1d(np.flatnonzero(rank), grid.fault_line)
        self.lines = lines[np.argsort(rank[lines], kind="stable")]
        self.switched = rank > 0
        self.section = components(len(grid.zone), np.delete(grid.line_ends, self.lines, axis=0))

    def radial(self, broken: Bools) -> Bools:
        """Which lines are closed. Substations are kept apart wherever a switch allows it."""
        grid, case = self.grid, self.grid.case
        closed = np.ones(len(case.lines), bool)
        closed[grid.fault_line[broken]] = False
        joined = DisjointSet(range(self.section.max() + 1))
        feeds = [self.section[case.bus_index[s.bus]] for s in case.sources if s.kind == "substation"]
        for section in feeds[1:]:
            joined.merge(feeds[0], section)
        for line in self.lines[closed[self.lines]]:
            closed[line] = joined.merge(*self.section[grid.line_ends[line]]) or not self.switched[line]
        return closed
