"""Where depots, access points and turbines go, and how fast the fleet drives."""

from random import Random

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist

from restorekit.case.case import Case
from restorekit.networks.defaults import rounded
from restorekit.storms.damage import exposure, positions

MEAN_TRIP = 4.5  # periods, before each trip is rounded up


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


def typical_speed(case: Case) -> float:
    """The speed at which a trip between two buses takes ``MEAN_TRIP`` periods on average."""
    sample = positions(case)[:: 1 + len(case.buses) // 500]
    distances = pdist(sample, "cityblock" if case.metric == "manhattan" else "euclidean")
    return rounded(distances.mean() / MEAN_TRIP) if distances.any() else 1.0


def _centres(points: NDArray[np.float64], count: int) -> list[NDArray[np.float64]]:
    """Cut the points across their longer side, again and again, into ``count`` equal groups."""
    if count <= 1:
        return [points.mean(axis=0)] if count else []
    points = points[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
    cut = len(points) * (count // 2) // count
    return _centres(points[:cut], count // 2) + _centres(points[cut:], count - count // 2)
