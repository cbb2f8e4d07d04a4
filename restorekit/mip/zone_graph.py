"""The graph that the compact formulation works on: zones as nodes, and faults as the edges between them."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from restorekit.case.arrays import Bools
from restorekit.grid.islands import find_islands
from restorekit.grid.zones import Grid

PATHS_PER_ZONE = 8  # in a network with more loops than this allows, no paths are listed


class Arc(NamedTuple):
    """A fault, crossed from one zone into another."""

    fault: int
    origin: int
    zone: int


class ZoneGraph:
    """Zones, merged across the faults that are already repaired. The *main* one has the most firm supply."""

    def __init__(self, grid: Grid, repaired: Bools) -> None:
        islands = find_islands(grid, repaired, 1, np.zeros(len(grid.curves)))
        self.of = np.unique(islands.of, return_inverse=True)[1]  # [the grid's zones] the merged zone of each
        self.merge = 1.0 * np.equal.outer(np.arange(self.of.max() + 1), self.of)  # sums over merged zones
        self.main = int((self.merge @ grid.firm).argmax())
        edges = [(a, b, f) for f, (a, b) in enumerate(self.of[grid.fault_ends].tolist()) if a != b]
        self._graph = nx.empty_graph(len(self.merge), nx.MultiGraph)
        self._graph.add_edges_from(edges)
        self.arcs = [arc for a, b, f in edges for arc in (Arc(f, a, b), Arc(f, b, a))]
        self.beyond = {arc: self._beyond(arc) for arc in self.arcs}
        self.paths = self._paths()

    def _beyond(self, arc: Arc) -> Bools:
        """The zones that power can go on to after crossing ``arc``."""
        without = nx.restricted_view(self._graph, [arc.origin], [])
        return np.isin(np.arange(len(self.merge)), list(nx.node_connected_component(without, arc.zone)))

    def _paths(self) -> list[tuple[int, Arc]]:
        """Each way from the main zone, as a shorter path (-1 for none) and one more arc."""
        paths: list[tuple[int, Arc]] = []
        queue = [(-1, self.main, {self.main})]
        while queue and len(paths) <= PATHS_PER_ZONE * len(self.merge):
            before, here, passed = queue.pop()
            for _, zone, f in self._graph.edges(here, keys=True):
                if zone not in passed:
                    queue.append((len(paths), zone, passed | {zone}))
                    paths.append((before, Arc(f, here, zone)))
        return [] if queue else paths
