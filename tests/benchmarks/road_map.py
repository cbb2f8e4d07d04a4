"""The time and size of the map of a run on a street grid of 20,000 junctions, with 60 faults."""

from itertools import product
from time import process_time

import numpy as np

import restorekit as rk
from restorekit.case.parts import Junction, Road

SIDE = 142


def on_streets(case):
    """The case on a square grid of streets. A river runs through the middle, with five closed bridges."""
    xy = np.array([(bus.x, bus.y) for bus in case.buses])
    xs, ys = np.linspace(xy.min(axis=0), xy.max(axis=0), SIDE).T
    rng, roads = np.random.default_rng(0), []
    for i, j in product(range(SIDE), range(SIDE - 1)):
        roads.append(Road(f"{i} {j}", f"{i} {j + 1}", rng.uniform(0.2, 0.6)))
        if j != SIDE // 2 or i == 0:
            roads.append(Road(f"{j} {i}", f"{j + 1} {i}", rng.uniform(0.2, 0.6)))
        elif i % 28 == 0:
            roads.append(Road(f"{j} {i}", f"{j + 1} {i}", 1, opens_min=10, opens_max=40))
    junctions = [Junction(f"{i} {j}", xs[i], ys[j]) for i, j in product(range(SIDE), repeat=2)]
    return case.replace(junctions=junctions, roads=roads)


if __name__ == "__main__":
    result = rk.simulate(on_streets(rk.storm("ieee123", faults=60)), rk.Priority(), physics="islands")
    result.plot_curves()  # load plotly
    for name, period in (("one period", 20), (f"all {len(result.steps)} periods", None)):
        start = process_time()
        size = len(result.plot_map(period).to_json())
        print(f"{name}: {process_time() - start:.1f} CPU s, {size / 1e6:.1f} MB")
