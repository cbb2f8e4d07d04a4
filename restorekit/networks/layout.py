"""Positions for buses: longitude and latitude become kilometres, and missing positions are made up."""

from collections.abc import Iterator, Sequence
from math import cos, nan, sin

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.parts import Bus, Line
from restorekit.networks import geography
from restorekit.networks.radial import Note

GOLDEN_ANGLE = 2.39996  # successive turns by this angle never point the same way


def place_buses(
    buses: Sequence[Bus], lines: Sequence[Line], km: dict[str, float], roots: Sequence[str], note: Note
) -> tuple[list[Bus], tuple[float, ...]]:
    """The buses, each with a position, and the ``Case.projection`` (empty if they are not from a map)."""
    index = {bus.name: i for i, bus in enumerate(buses)}
    xy = np.array([(bus.x, bus.y) for bus in buses], float)
    ends = np.array([(index[line.from_bus], index[line.to_bus]) for line in lines], int).reshape(-1, 2)
    stated = np.array([km.get(line.name, nan) for line in lines], float)
    neighbours: list[list[int]] = [[] for _ in buses]
    for line, (a, b) in zip(lines, ends.tolist(), strict=True):
        if line.switch != "open":
            neighbours[a].append(b)
            neighbours[b].append(a)
    xy[~np.isfinite(xy).all(axis=1)] = nan
    for i in geography.placeholders(xy, ends, stated):
        message = "coordinates that are far from the neighbours' were taken as placeholders, at bus"
        note(message, f"{buses[i].name} ({xy[i, 0]:g}, {xy[i, 1]:g})")
        xy[i] = nan
    known, projection = np.isfinite(xy[:, 0]), tuple[float, ...]()
    if len(np.unique(xy[known], axis=0)) < max(2, len(buses) / 10):  # too few to draw a map
        note("the network was laid out as a tree, because coordinates are missing", f"{len(buses):,} buses")
        xy = _tree(neighbours, [index[root] for root in roots])
    else:
        if geography.is_latitude_first(xy, ends, stated):
            note(
                "the numbers fit a map only in this order, so coordinates were read as",
                "(latitude, longitude)",
            )
            xy = xy[:, ::-1]
        if geography.is_longitude_latitude(xy, ends, stated):
            projection = geography.projection_of(xy)
            xy = geography.project(xy, projection)
        for i in np.flatnonzero(~known).tolist():
            note("buses with no coordinates were put beside their neighbours", buses[i].name)
        _fill(xy, neighbours, geography.lengths(xy, ends))
    for a, b in ends[stated == 0]:
        if not known[a]:  # so that no storm breaks a line of zero length
            xy[a] = xy[b]
    placed = [bus._replace(x=x, y=y) for bus, (x, y) in zip(buses, xy.round(6).tolist(), strict=True)]
    return placed, projection


def _outward(neighbours: list[list[int]], starts: list[int], seen: set[int]) -> Iterator[tuple[int, int]]:
    """A breadth-first search: each bus that is not yet in ``seen``, after the neighbour that leads to it."""
    queue = list(starts)
    seen.update(starts)
    for bus in queue:
        for other in neighbours[bus]:
            if other not in seen:
                seen.add(other)
                queue.append(other)
                yield bus, other


def _fill(xy: Floats, neighbours: list[list[int]], lengths: Floats) -> None:
    """Put each bus with no position a short step from a neighbour that has one."""
    step = 0.3 * np.median(lengths[lengths > 0]) if (lengths > 0).any() else 0.0
    for bus, other in _outward(neighbours, np.flatnonzero(np.isfinite(xy[:, 0])).tolist(), set()):
        xy[other] = xy[bus] + (step * cos(GOLDEN_ANGLE * other), step * sin(GOLDEN_ANGLE * other))
    placed = np.isfinite(xy[:, 0])
    xy[~placed] = xy[placed].mean(axis=0)


def _tree(neighbours: list[list[int]], roots: list[int]) -> Floats:
    """Feeders run from left to right, with a row for each branch. networkx needs Graphviz for this."""
    n, seen = len(neighbours), set[int]()
    children: list[list[int]] = [[] for _ in range(n)]
    depth, size, order = [0] * n, [1] * n, []
    for root in (root for root in (*roots, *range(n)) if root not in seen):
        order.append(root)
        for bus, other in _outward(neighbours, [root], seen):
            depth[other] = depth[bus] + 1
            children[bus].append(other)
            order.append(other)
    for bus in reversed(order):
        size[bus] = sum(size[child] for child in children[bus]) or 1  # in rows
    top, rows = [0] * n, 0
    for bus in order:
        if depth[bus] == 0:
            top[bus], rows = rows, rows + size[bus]
        row = top[bus]
        for child in children[bus]:
            top[child], row = row, row + size[child]
    height = min(2.0, 0.7 * (max(depth) + 1) / rows)  # of a row, so that the whole is wider than it is high
    return np.column_stack([depth, (rows - np.array(top) - np.array(size) / 2) * height])
