"""The rule for switches: connect all that can be connected, and open one line on each loop."""

from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from restorekit.case.arrays import Bools, Ints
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
        self.substations = [source for source in grid.case.sources if source.kind == "substation"]
        self.feeds = np.array([grid.case.bus_index[source.bus] for source in self.substations], int)

    def radial(self, broken: Bools) -> Bools:
        """Which lines are closed. Substations are kept apart wherever a switch allows it."""
        closed = self.healthy(broken)
        lines = self.lines[closed[self.lines]]
        closed[lines] = self.forest(lines)[0] | ~self.switched[lines]
        return closed

    def forest(self, lines: Ints) -> tuple[Bools, Ints]:
        """Close each line in turn, unless it would make a loop or join two substations.

        Returns which of them closed, and each section's tree. Those with a substation count as one.
        """
        joined = DisjointSet(range(self.section.max() + 1))
        for a, b in pairwise(self.section[self.feeds].tolist()):
            joined.merge(a, b)
        closed = [joined.merge(a, b) for a, b in self.section[self.grid.line_ends[lines]].tolist()]
        return np.array(closed, bool), np.array([joined[s] for s in range(len(joined))])

    def healthy(self, broken: Bools) -> Bools:
        """Which lines have no broken fault."""
        healthy = np.ones(len(self.switched), bool)
        healthy[self.grid.fault_line[broken]] = False
        return healthy

    def pieces(self, broken: Bools) -> Ints:
        """For each bus, the piece of network that it is in when every switch is open."""
        return components(len(self.section), self.grid.line_ends[self.healthy(broken) & ~self.switched])

    def rulers(self, broken: Bools) -> Ints:
        """For each substation, the one that sets its voltage: the first that no switch parts it from."""
        pieces = self.pieces(broken)[self.feeds].tolist()
        return np.array([pieces.index(piece) for piece in pieces], int)
