"""Where crews and mobile units can be, and the periods that they need from one place to another."""

import numpy as np
from scipy.spatial.distance import cdist

from restorekit.case.arrays import Ints
from restorekit.case.contents import Contents

Place = tuple[str, float, float]  # name, x, y


def crew_places(case: Contents) -> list[Place]:
    """The depots, then the faults."""
    places: list[Place] = list(case.depots)
    for fault in case.faults:
        line = case.lines[case.line_index[fault.line]]
        a, b = (case.buses[case.bus_index[bus]] for bus in (line.from_bus, line.to_bus))
        places.append((fault.name, (a.x + b.x) / 2, (a.y + b.y) / 2))
    return places


def unit_places(case: Contents) -> list[Place]:
    """The depots, then the access points."""
    buses = (case.buses[case.bus_index[name]] for name in case.access_points)
    return [*case.depots, *((bus.name, bus.x, bus.y) for bus in buses)]


def travel_times(case: Contents, fleet: str) -> Ints:
    """Whole periods between any two places of the "crew" or the "unit" fleet."""
    places = crew_places(case) if fleet == "crew" else unit_places(case)
    points = np.array([place[1:] for place in places], float).reshape(-1, 2)
    distance = cdist(points, points, "cityblock" if case.metric == "manhattan" else "euclidean")
    periods = np.ceil(distance / case.speed - 1e-9).astype(np.int64)
    index = {place[0]: i for i, place in enumerate(places)}
    listed = [(index[t.origin], index[t.destination], t.periods) for t in case.trips if t.fleet == fleet]
    for i, j, time in listed:
        periods[j, i] = time
    for i, j, time in listed:  # a listed direction wins over the way back of another row
        periods[i, j] = time
    return periods
