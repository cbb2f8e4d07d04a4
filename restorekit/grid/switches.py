"""The usual topology: connect everything that can be connected, and leave one switch open on each loop."""

import numpy as np

from restorekit.case.arrays import Bools, Ints
from restorekit.grid.zones import Grid, components

FIXED, SWITCH, TIE = range(3)  # a line with no switch, with a normally closed one, with a normally open one


def spanning_forest(nodes: int, ends: Ints, substations: Ints) -> tuple[Bools, Ints]:
    """Close each edge in turn, unless it would make a loop or join two substations (Kruskal's algorithm).

    Returns which edges were closed, and a number for the tree of each node. All the trees that have
    a substation get the same number. SciPy's ``DisjointSet`` would take five times as long.
    """
    parent, closed = np.arange(nodes), []
    parent[substations] = substations[:1]
    up = parent.tolist()

    def root(node: int) -> int:
        while up[node] != node:
            up[node] = node = up[up[node]]  # skip a step, which shortens later searches
        return node

    for a, b in ends.tolist():
        a, b = root(a), root(b)
        closed.append(a != b)
        up[b] = a
    return np.array(closed, bool), np.array([root(node) for node in range(nodes)])


class Switches:
    """The ``lines`` that can be open, because they have a switch or a fault.

    All other lines are always closed. They join the buses into *sections*.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.kind = np.array([("", "closed", "open").index(line.switch) for line in grid.case.lines], int)
        self.switched = self.kind != FIXED
        lines = np.union1d(np.flatnonzero(self.switched), grid.fault_line)
        self.lines = lines[
            np.argsort(self.kind[lines], kind="stable")
        ]  # ties last: they close only if needed
        self.section = components(len(grid.zone), np.delete(grid.line_ends, self.lines, axis=0))
        self.substations = [source for source in grid.case.sources if source.kind == "substation"]
        self.feeds = np.array([grid.case.bus_index[source.bus] for source in self.substations], int)

    def radial(self, broken: Bools) -> Bools:
        """Which lines are closed in the usual topology. It keeps substations apart if a switch allows it."""
        closed = self.healthy(broken)
        lines = self.lines[closed[self.lines]]
        closed[lines] = self.forest(lines)[0] | ~self.switched[lines]
        return closed

    def forest(self, lines: Ints) -> tuple[Bools, Ints]:
        """The ``spanning_forest`` of some lines: which of them close, and the tree of each section."""
        section = self.section
        return spanning_forest(section.max() + 1, section[self.grid.line_ends[lines]], section[self.feeds])

    def healthy(self, broken: Bools) -> Bools:
        """Which lines have no unrepaired fault."""
        healthy = np.ones(len(self.switched), bool)
        healthy[self.grid.fault_line[broken]] = False
        return healthy

    def pieces(self, broken: Bools) -> Ints:
        """For each bus, a number for the piece of the network that it is in when every switch is open."""
        return components(len(self.section), self.grid.line_ends[self.healthy(broken) & ~self.switched])

    def leaders(self, broken: Bools) -> Ints:
        """For each substation, the one that sets its voltage: the first substation in the same piece."""
        if len(self.feeds) < 2:
            return np.arange(len(self.feeds))
        pieces = self.pieces(broken)[self.feeds].tolist()
        return np.array([pieces.index(piece) for piece in pieces], int)
