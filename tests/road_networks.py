"""Road networks: small ones with OSMnx's conventions, and a storm on the real roads of Shelby County."""

import warnings
from collections import Counter
from itertools import pairwise
from math import dist

import networkx as nx
import pandas as pd

import restorekit as rk
from restorekit.case.travel import crew_places
from restorekit.networks import read_network
from restorekit.networks.roads import with_roads


def street_grid(side, step=1.0, corner=(0.0, 0.0), seconds=60.0, **attributes):
    """A square grid of two-way streets. The node in column i and row j is named ``i * side + j``."""
    graph = nx.MultiDiGraph(**attributes)
    for i in range(side):
        for j in range(side):
            graph.add_node(i * side + j, x=corner[0] + i * step, y=corner[1] + j * step)
    for (i, j), (k, m) in nx.grid_2d_graph(side, side).to_directed().edges:
        graph.add_edge(i * side + j, k * side + m, travel_time=seconds, oneway=False)
    return graph


def shelby_roads(data):
    """The main roads of Shelby County, in projected metres. ``data`` is the folder of outside data."""
    graph = nx.MultiDiGraph()
    for name, x, y, *_ in pd.read_csv(data / "roads" / "nodes.csv", sep="\t").itertuples(index=False):
        graph.add_node(name, x=x, y=y)
    links = pd.read_csv(data / "roads" / "links.csv", sep="\t")
    for a, b, minutes in links[["Init node", "Term node", "Free Flow Time"]].itertuples(index=False):
        graph.add_edge(a, b, travel_time=60 * minutes)
    return graph


def shelby(data, faults=24, closures=5, seed=0):
    """A storm on Shelby County's power network and roads. Run it under island physics.

    The closed roads are those that most trips from a depot to a fault would use, with no junction in
    common. Each opens after 2 to 8 hours.
    """
    with warnings.catch_warnings(action="ignore"):  # the power network is meshed, and is made radial
        network = with_roads(read_network(data / "roads" / "power.json"), shelby_roads(data))
        case = rk.storm(network, faults, crews=4, generators=2, seed=seed)
    graph = nx.DiGraph()
    for i, road in enumerate(case.roads):
        for ends in [road[:2]] if road.one_way else [road[:2], road[1::-1]]:
            graph.add_edge(*ends, weight=road.minutes, row=i)
    nearest = [min(case.junctions, key=lambda j: dist(j[1:], p[1:])).name for p in crew_places(case)]
    use = Counter(
        graph.edges[ends]["row"]
        for depot in nearest[: len(case.depots)]
        for fault in nearest[len(case.depots) :]
        for ends in pairwise(nx.dijkstra_path(graph, depot, fault))
    )
    roads, touched = list(case.roads), set()
    for i, _ in use.most_common():
        if len(touched) < 2 * closures and touched.isdisjoint(roads[i][:2]):
            touched.update(roads[i][:2])
            roads[i] = roads[i]._replace(opens_min=8, opens_max=32)
    return case.replace(roads=roads)
