"""Which lines a storm breaks: so many at random, or those that fail under a track of wind."""

from collections.abc import Sequence
from math import cos, log, pi, sin
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from restorekit.case.case import Case

Track = Sequence[tuple[float, float]]

MEDIAN_FAILURE_WIND = 60.0  # m/s at which half of the lines of mean length fail
FRAGILITY_SPREAD = 0.25  # standard deviation of the logarithm of that wind
SWATH = 0.25  # the wind falls to 61% of its peak this far from the track, as a share of the network's width


def positions(case: Case) -> NDArray[np.float64]:
    """The x and y of each bus."""
    return np.array([(bus.x, bus.y) for bus in case.buses], float)


def exposure(case: Case) -> NDArray[np.float64]:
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


def wind_hazard(case: Case, wind: float, track: Track) -> NDArray[np.float64]:
    """Each line's hazard h in a wind that peaks on the track. It fails with probability 1 - exp(-h).

    A line of mean length in a wind w fails with probability Φ(ln(w / median) / spread).
    A line twice as long is two such lines.
    """
    xy, points = positions(case), np.array(track, float)
    middles = xy[case.line_ends].mean(axis=1)
    distance = np.min([_distance(middles, a, b) for a, b in zip(points, points[1:], strict=False)], axis=0)
    log_wind = log(wind) - (distance / (SWATH * _width(xy))) ** 2 / 2
    return np.asarray(-log_ndtr((log(MEDIAN_FAILURE_WIND) - log_wind) / FRAGILITY_SPREAD) * exposure(case))


def broken_lines(hazard: NDArray[np.float64], count: int | None, random: Random) -> list[int]:
    """The first ``count`` lines to fail or, with no count, all that fail before the storm is over.

    Each line fails after an exponential time whose rate is its hazard, and the storm lasts 1.
    """
    wear = np.array([-log(1 - random.random()) for _ in hazard])
    time = wear / np.maximum(hazard, 1e-300)  # sheltered lines go last
    return sorted(np.argsort(time, kind="stable")[: (time < 1).sum() if count is None else count].tolist())


def _width(xy: NDArray[np.float64]) -> float:
    return float(np.hypot(*np.ptp(xy, axis=0))) or 1.0


def _distance(points: Any, a: Any, b: Any) -> Any:
    """From each point to the segment between a and b."""
    along = np.clip((points - a) @ (b - a) / ((b - a) @ (b - a) or 1.0), 0, 1)
    return np.hypot(*(points - a - along[:, None] * (b - a)).T)
