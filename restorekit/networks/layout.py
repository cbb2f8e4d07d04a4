"""Positions for buses: longitude and latitude become kilometres, and missing positions are made up."""

from collections.abc import Sequence
from math import cos, radians, sin
from typing import Any

import numpy as np
from numpy.typing import NDArray

from restorekit.case.parts import Bus, Line
from restorekit.networks.radial import Note

KM_PER_DEGREE = 111.195
GOLDEN_ANGLE = 2.39996  # successive turns by it never point the same way


def place_buses(
    buses: Sequence[Bus], lines: Sequence[Line], km: dict[str, float], roots: Sequence[str], note: Note
) -> tuple[list[Bus], bool]:
    """The buses, each with a position, and whether the positions came from a map and are in kilometres."""
    index = {bus.name: i for i, bus in enumerate(buses)}
    xy = np.array([(bus.x, bus.y) for bus in buses], float)
    ends = np.array([(index[line.from_bus], index[line.to_bus]) for line in lines], int).reshape(-1, 2)
    neighbours: list[list[int]] = [[] for _ in buses]
    for line, (a, b) in zip(lines, ends.tolist(), strict=True):
        if line.switch != "open":
            neighbours[a].append(b)
            neighbours[b].append(a)
    known = np.isfinite(xy).all(axis=1)
    on_map = False
    if len(np.unique(xy[known], axis=0)) < max(2, len(buses) / 10):  # too few to draw or to drive by
        note("the network was laid out as a tree, for want of coordinates at", f"{len(buses):,} buses")
        xy = _tree(neighbours, [index[root] for root in roots])
    else:
        xy[~known] = np.nan
        stated = [km.get(line.name) for line in lines]
        if on_map := _is_longitude_latitude(xy[known], _lengths(_km(xy), ends), stated):
            xy = _km(xy)
        for i in np.flatnonzero(~known).tolist():
            note("buses with no coordinates were put beside their neighbours", buses[i].name)
        _fill(xy, neighbours, _lengths(xy, ends))
    for line, (a, b) in zip(lines, ends, strict=True):
        if km.get(line.name) == 0 and not known[a]:  # no storm breaks a line of no length
            xy[a] = xy[b]
    return [bus._replace(x=x, y=y) for bus, (x, y) in zip(buses, xy.round(6).tolist(), strict=True)], on_map


def _lengths(xy: Any, ends: Any) -> Any:
    return np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)


def _km(degrees: Any) -> Any:
    """Kilometres east and north of the south-west corner."""
    shrink = cos(radians(np.nanmean(degrees[:, 1])))
    return (degrees - np.nanmin(degrees, axis=0)) * KM_PER_DEGREE * (shrink, 1)


def _is_longitude_latitude(xy: Any, km_if_so: Any, km_stated: list[float | None]) -> bool:
    """Drawings have small numbers too, but a map lies far from its origin or fits the lines' lengths."""
    span = np.ptp(xy, axis=0).max()
    if (np.abs(xy) > (180, 90)).any() or span > 3:
        return False
    stated = np.array(km_stated, float)
    both = np.isfinite(stated + km_if_so)
    return bool(np.abs(xy).max() > 20 * span or 0 < km_if_so[both].sum() < 3 * stated[both].sum())


def _fill(xy: NDArray[np.float64], neighbours: list[list[int]], lengths: Any) -> None:
    """Put each bus with no position a short step from a neighbour that has one."""
    step = 0.3 * np.median(lengths[lengths > 0]) if (lengths > 0).any() else 0.0
    placed = np.isfinite(xy[:, 0])
    queue = np.flatnonzero(placed).tolist()
    for bus in queue:
        for other in neighbours[bus]:
            if not placed[other]:
                xy[other] = xy[bus] + (step * cos(GOLDEN_ANGLE * other), step * sin(GOLDEN_ANGLE * other))
                placed[other] = True
                queue.append(other)
    xy[~placed] = xy[placed].mean(axis=0)


def _tree(neighbours: list[list[int]], roots: list[int]) -> NDArray[np.float64]:
    """Feeders run from left to right, a row for each branch. networkx needs Graphviz for this."""
    n = len(neighbours)
    children: list[list[int]] = [[] for _ in range(n)]
    depth, size, order = [-1] * n, [1] * n, []
    for root in (*roots, *range(n)):
        if depth[root] < 0:
            depth[root], queue = 0, [root]
            for bus in queue:
                for other in neighbours[bus]:
                    if depth[other] < 0:
                        depth[other] = depth[bus] + 1
                        children[bus].append(other)
                        queue.append(other)
            order += queue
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
