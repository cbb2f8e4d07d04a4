"""What a file's coordinates mean: which are placeholders, and whether they are longitude and latitude.

Files do not state this, so the lengths of the lines are the evidence. In this module, ``xy`` holds a row
for each bus (NaN if unknown), ``ends`` the two buses of each line, and ``km`` each line's length (or NaN).
"""

from math import cos, inf, log, radians

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from restorekit.case.arrays import Bools, Floats, Ints

KM_PER_DEGREE = 111.195
MAX_SPAN = 3.0  # degrees; a feeder's map is never wider


def project(degrees: Floats, projection: tuple[float, ...]) -> Floats:
    """Convert rows of (longitude, latitude) to the x and y of a case with this ``Case.projection``."""
    return (degrees - projection[:2]) * projection[2:]


def projection_of(degrees: Floats) -> tuple[float, ...]:
    """The projection to kilometres east and north of the south-west corner of these points."""
    west, south = np.nanmin(degrees, axis=0).tolist()
    return west, south, KM_PER_DEGREE * cos(radians(np.nanmean(degrees[:, 1]))), KM_PER_DEGREE


def lengths(xy: Floats, ends: Ints) -> Floats:
    """The straight distance between the two ends of each line."""
    return np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)


def placeholders(xy: Floats, ends: Ints, km: Floats) -> list[int]:
    """The buses whose coordinates, such as (0, 0) or (-1, -1), stand for "unknown".

    A point is suspect if x equals y, or if it is very far from the others. Buses at such a point keep it
    only if a line of a believable length leads to another point.
    """
    far = _is_far(xy)
    suspect, drawn = far | (xy[:, 0] == xy[:, 1]), lengths(xy, ends)
    trusted = ~suspect[ends].any(axis=1) & (drawn > 0)
    measured = trusted & (km > 0)
    # A believable line is at most 3 times as long, or as stretched, as the worst of the trusted lines.
    stretch = (drawn[measured] / km[measured]).max() if measured.any() else np.nan
    limit = 3 * np.where(km * stretch > 0, km * stretch, drawn[trusted].max(initial=0))
    too_long = drawn > limit.clip(3 * np.median(drawn[trusted])) if trusted.any() else far[ends].any(axis=1)
    believed = set(ends[(drawn > 0) & ~too_long].flat)
    doubted = {*ends[(drawn > 0) & too_long].flat, *np.flatnonzero(far)}
    groups = DisjointSet(np.flatnonzero(suspect).tolist())  # connected buses at one point go together
    for a, b in ends[(drawn == 0) & suspect[ends[:, 0]]].tolist():
        groups.merge(a, b)
    unknown = [group for group in groups.subsets() if group & doubted and not group & believed]
    return sorted(bus for group in unknown for bus in group)


def _is_far(xy: Floats) -> Bools:
    """Whether each bus lies beyond a gap: 20 times further from the middle than all points inside the gap."""
    points = np.unique(xy[np.isfinite(xy[:, 0])], axis=0)
    if len(points) < 3:
        return np.zeros(len(xy), bool)
    middle = np.median(points, axis=0)
    radii = np.sort(np.hypot(*(points - middle).T))[len(points) // 2 :]
    inside = radii[:-1][radii[1:] > 20 * radii[:-1]]
    return np.hypot(*(xy - middle).T) > inside.min(initial=inf)


def is_latitude_first(xy: Floats, ends: Ints, km: Floats) -> bool:
    """Whether the points are (latitude, longitude): the other order is impossible, or fits clearly worse."""
    if not is_longitude_latitude(xy[:, ::-1], ends, km):
        return False
    if np.nanmax(np.abs(xy[:, 1])) > 90:
        return True
    given, swapped = _misfit(xy, ends, km), _misfit(xy[:, ::-1], ends, km)
    return swapped < min(0.1, given / 2, given - 0.015)


def is_longitude_latitude(xy: Floats, ends: Ints, km: Floats) -> bool:
    """Drawings also have small numbers, but a map lies far from its origin or fits the lines' lengths."""
    span = (np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0)).max()
    if (np.abs(xy) > (180, 90)).any() or span > MAX_SPAN:
        return False
    drawn = lengths(project(xy, projection_of(xy)), ends)
    both = np.isfinite(km + drawn)
    return bool(np.nanmax(np.abs(xy)) > 20 * span or 0 < drawn[both].sum() < 3 * km[both].sum())


def _misfit(degrees: Floats, ends: Ints, km: Floats) -> float:
    """How badly a map fits the lines' lengths: 0 is perfect, and 0.1 is an error of about 10%.

    Lines bend, so a line may be from 1 to 3 times as long as the distance between its ends. The wrong
    order breaks these limits, because it stretches east-west distances and shrinks north-south distances.
    """
    drawn = lengths(project(degrees, projection_of(degrees)), ends)
    both = (drawn > 0) & (km > 0)
    if not both.any():
        return inf
    bend = np.log(km[both] / drawn[both])
    return float(np.average(np.abs(bend - bend.clip(0, log(3))), weights=km[both]))
