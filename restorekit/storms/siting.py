"""Where depots, access points and turbines go."""

from random import Random

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.networks.defaults import positions
from restorekit.storms.damage import exposure


def primary_buses(case: Case) -> list[int]:
    """The buses that can take a generator: on lines of 1 kV or more, where the network has such lines."""
    substations = {case.bus_index[source.bus] for source in case.sources if source.kind == "substation"}
    on_lines = sorted(set(case.line_ends[exposure(case) > 0].ravel().tolist()) - substations)
    return [i for i in on_lines if case.buses[i].kv >= 1] or on_lines or list(range(len(case.buses)))


def central_buses(case: Case, count: int) -> list[int]:
    """Up to ``count`` primary buses, each central to one of as many districts with equal numbers of loads."""
    xy, free = positions(case), np.array(primary_buses(case))
    customers = xy[sorted({case.bus_index[load.bus] for load in case.loads})]
    count = min(count, len(free))
    chosen = []
    for centre in _centres(customers if len(customers) >= count else xy[free], count):
        nearest = int(np.argmin(np.abs(xy[free] - centre).sum(axis=1)))
        chosen.append(int(free[nearest]))
        free = np.delete(free, nearest)
    return chosen


def random_buses(case: Case, count: int, random: Random) -> list[int]:
    """``count`` primary buses at random, all different while there are enough."""
    buses = sorted(primary_buses(case), key=lambda _: random.random())
    return [buses[i % len(buses)] for i in range(count)]


def _centres(points: Floats, count: int) -> list[Floats]:
    """The centres of ``count`` equal groups, made by cutting the points across their longer side."""
    if count <= 1:
        return [points.mean(axis=0)] if count else []
    points = points[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
    cut = len(points) * (count // 2) // count
    return _centres(points[:cut], count // 2) + _centres(points[cut:], count - count // 2)
