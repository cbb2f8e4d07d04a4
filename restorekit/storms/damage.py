"""Which lines a storm breaks: a given number at random, or those that fail in the wind along a track."""

from collections.abc import Sequence
from math import cos, log, pi, sin
from random import Random
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.parts import Fragility
from restorekit.networks.defaults import positions

Track = Sequence[tuple[float, float]]

DEFAULT_CURVE = Fragility("", 60.0)  # for a line with no row in the table of fragility
SWATH = 0.25  # the wind falls to 61% of its peak this far from the track, as a share of the network's width


def exposure(case: Case) -> Floats:
    """Each line's length over the mean length. Transformers, regulators, bare switches and ties have none."""
    ends, xy, kv = case.line_ends, positions(case), np.array([bus.kv for bus in case.buses])
    wire = np.array([line.ratio == 1 and line.switch != "open" for line in case.lines], bool)
    wire &= kv[ends[:, 0]] == kv[ends[:, 1]]
    has_impedance = np.array([bool(line.r_ohm or line.x_ohm) for line in case.lines], bool)
    length = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    for weight in (wire * length * has_impedance, wire * length, wire * 1.0):  # some cases lack either
        if weight.any():
            return np.asarray(weight / weight[weight > 0].mean())
    return np.zeros(len(ends))


def random_track(case: Case, random: Random) -> Track:
    """A straight track, in any direction, through a bus and right across the network."""
    xy = positions(case)
    (x, y), angle = xy[int(random.random() * len(xy))].tolist(), pi * random.random()
    dx, dy = _width(xy) * cos(angle), _width(xy) * sin(angle)
    return [(x - dx, y - dy), (x + dx, y + dy)]


def wind_hazard(case: Case, wind: float, track: Track, curves: Sequence[Fragility] = ()) -> Floats:
    """Each line's hazard h in a wind that peaks on the track. The line fails with probability 1 - exp(-h).

    A line of mean length in a wind w fails with probability Φ(ln(w / median) / spread).
    A line twice as long counts as two such lines. ``curves`` gives some lines their own median and spread.
    """
    xy, points, length = positions(case), np.array(track, float), exposure(case)
    middles = xy[case.line_ends].mean(axis=1)
    distance = np.min([_distance(middles, a, b) for a, b in zip(points, points[1:], strict=False)], axis=0)
    log_wind = log(wind) - (distance / (SWATH * _width(xy))) ** 2 / 2
    log_median, spread = (np.full(len(length), x) for x in (log(DEFAULT_CURVE.median), DEFAULT_CURVE.spread))
    for curve in curves:
        i = case.line_index[curve.line]
        log_median[i], spread[i] = log(curve.median), curve.spread
        length[i] = length[i] or 1.0  # a transformer or a tie fails only if it has its own curve
    return np.asarray(-log_ndtr((log_median - log_wind) / spread) * length)


def strengths(case: Case, random: Random) -> Floats:
    """A random strength for each line. It has an exponential distribution with mean 1."""
    return np.array([-log(1 - random.random()) for _ in case.lines])


def broken_lines(case: Case, strength: Floats, hazard: Floats, count: int | None) -> list[str]:
    """The first ``count`` lines to fail or, with no count, all lines that fail before the storm is over.

    A line fails at the time strength / hazard, and the storm ends at time 1.
    """
    time = strength / np.maximum(hazard, 1e-300)  # lines with no hazard fail last
    first = np.argsort(time, kind="stable")[: (time < 1).sum() if count is None else count]
    return [case.lines[i].name for i in sorted(first)]


def _width(xy: Floats) -> float:
    return float(np.hypot(*np.ptp(xy, axis=0))) or 1.0


def _distance(points: Any, a: Any, b: Any) -> Any:
    """The distance from each point to the segment between a and b."""
    along = np.clip((points - a) @ (b - a) / ((b - a) @ (b - a) or 1.0), 0, 1)
    return np.hypot(*(points - a - along[:, None] * (b - a)).T)
