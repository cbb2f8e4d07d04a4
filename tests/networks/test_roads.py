"""Roads from a networkx graph or a GraphML file."""

import sys
from math import dist

import networkx as nx
import pytest
from pyproj import Transformer
from road_networks import shelby, street_grid

from restorekit import Case, CaseError, load_case, storm
from restorekit.case.errors import NetworkWarning
from restorekit.case.parts import Bus, Depot, Line, Load, Road, Source
from restorekit.cli import main
from restorekit.networks import read_network
from restorekit.networks.roads import with_roads

FEEDER = Case(
    buses=[Bus("a", 0, 0), Bus("b", 1, 0), Bus("c", 1, 1)],
    lines=[Line("L1", "a", "b"), Line("L2", "b", "c")],
    loads=[Load("c", 10)],
    sources=[Source("grid", "a", "substation")],
)
SCRIPT = """new circuit.c basekv=12.47 bus1=a
new line.ab a b length=0.75 units=km
new line.bc b c length=1.12 units=km
new load.c bus1=c kw=10
setbusxy a 8 48
setbusxy b 8.01 48
setbusxy c 8.01 48.01
"""


def two_nodes(kind=nx.MultiGraph, **edge):
    graph = kind([("p", "q", edge)])
    graph.add_nodes_from([("p", {"x": 0, "y": 0}), ("q", {"x": 1, "y": 1})])
    return graph


def as_text(graph, path):
    """Write the graph as OSMnx does: every attribute is a string."""
    graph = graph.copy()
    for values in (*graph.nodes.values(), *graph.edges.values()):
        values.update({key: str(value) for key, value in values.items()})
    nx.write_graphml(graph, path)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("edge", "minutes"),
    [
        ({"travel_time": 90, "length": 1, "speed_kph": 1}, 1.5),
        ({"length": 2000, "speed_kph": 40, "maxspeed": "5"}, 3),
        ({"travel_time": float("nan"), "length": 1609.344, "maxspeed": "30 mph"}, 2),
        ({"length": 2000, "maxspeed": ["30", "50"]}, 3),
    ],
)
def test_a_road_takes_its_travel_time_or_else_its_length_over_its_speed(edge, minutes, tmp_path):
    for source in (graph := two_nodes(**edge), as_text(graph, tmp_path / "roads.graphml")):
        assert with_roads(FEEDER, source).roads == (Road("p", "q", minutes),)


def test_a_speed_that_is_assumed_is_reported():
    with pytest.warns(NetworkWarning, match="driven at 20 km/h: p to q"):
        assert with_roads(FEEDER, two_nodes(length=1000, maxspeed="none")).roads[0].minutes == 3
    with pytest.warns(NetworkWarning, match="at the case's speed"):
        case = with_roads(FEEDER.replace(speed=2**0.5), two_nodes())
    assert case.roads[0].minutes == 15


def test_one_way_parallel_and_dead_end_edges(tmp_path):
    graph = street_grid(2)
    graph.remove_edge(1, 0)
    graph.edges[0, 1, 0]["oneway"] = True
    graph.add_edges_from(
        [(2, 3, {"travel_time": 30}), (0, 2, {"travel_time": 600}), (3, 3, {"travel_time": 9})]
    )
    graph.add_node(4, x=2, y=2)
    graph.add_edge(3, 4, travel_time=60, oneway=True)
    for source in (graph, as_text(graph, tmp_path / "roads.graphml")):
        with pytest.warns(NetworkWarning, match="were left out: 4$"):
            roads = with_roads(FEEDER, source).roads
        assert {road[:4] for road in roads} == {
            ("0", "1", 1, True),
            ("0", "2", 1, False),
            ("1", "3", 1, False),
            ("2", "3", 0.5, True),
            ("3", "2", 1, True),
        }


@pytest.fixture
def mapped(tmp_path):
    """An OpenDSS feeder whose buses are at three corners of a square of 0.01 degrees."""
    (tmp_path / "feeder.dss").write_text(SCRIPT)
    with pytest.warns(NetworkWarning):
        return read_network(tmp_path / "feeder.dss")


def test_roads_land_on_the_map_of_an_imported_feeder_in_any_coordinates(mapped, tmp_path, monkeypatch):
    case = load_case(storm(mapped, 1).save(tmp_path / "case"))
    degrees, utm = (
        street_grid(2, 0.01, (8, 48), crs="epsg:4326"),
        street_grid(2, 0.01, (8, 48), crs="EPSG:32632"),
    )
    for node in utm.nodes.values():
        node["x"], node["y"] = Transformer.from_crs(4326, 32632, always_xy=True).transform(
            node["x"], node["y"]
        )
    own = street_grid(2)
    for node in own.nodes.values():
        node["x"], node["y"] = node["x"] * 0.744, node["y"] * 1.112  # km in 0.01 degrees at 48° north
    for graph in (degrees, street_grid(2, 0.01, (8, 48)), utm, own):
        new = with_roads(case, graph)
        assert all(
            dist(bus[1:3], new.junctions[i][1:]) < 0.001 for bus, i in zip(case.buses, (0, 2, 3), strict=True)
        )
        assert new.speed == 5  # 20 km/h
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(CaseError, match="install pyproj"):
        with_roads(case, utm)


def test_the_legs_get_half_the_speed_of_the_roads_unless_the_user_chose_a_speed():
    graph = street_grid(2, seconds=90)  # 10 units in a period
    assert with_roads(FEEDER, graph).speed == with_roads(storm(FEEDER, 1), graph).speed == 5
    assert with_roads(storm(FEEDER, 1, speed=3), graph).speed == 3
    assert with_roads(FEEDER.replace(depots=[Depot("D")]), graph).speed == 1


def test_buses_that_the_roads_do_not_cover_are_named():
    with pytest.warns(
        NetworkWarning, match=r"2 of 3 buses are far from every junction, up to 1.131 .*: c, b\."
    ):
        with_roads(FEEDER, street_grid(3, 0.1))


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (3, "not of type int"),
        ("absent.graphml", "absent.graphml: no such file"),
        (__file__, "not a GraphML file"),
        (nx.Graph(), "no edges"),
        (nx.path_graph(2), "needs the numbers x and y; see 0, 1"),
        (two_nodes(travel_time=-1), "from p to q has travel_time=-1"),
        (two_nodes(length="far"), "length='far'"),
        (two_nodes(nx.DiGraph, travel_time=1), "no round trip"),
        (street_grid(2, 0.01, (8, 48), crs="epsg:4326"), "does not say where on Earth"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_a_bad_graph_is_explained(graph, message):
    with pytest.raises(CaseError, match=message):
        with_roads(FEEDER, graph)


@pytest.mark.slow
def test_the_command_line_adds_roads(mapped, tmp_path):
    roads = as_text(street_grid(2, 0.01, (8, 48), crs="epsg:4326"), tmp_path / "roads.graphml")
    assert not main(["new", str(tmp_path / "feeder.dss"), str(tmp_path / "case"), "--roads", str(roads)])
    assert load_case(tmp_path / "case").junctions == with_roads(mapped, roads).junctions != ()


@pytest.mark.slow
def test_the_roads_of_shelby_county_are_read_whole(data):
    case = shelby(data)
    assert (len(case.junctions), sum(2 - road.one_way for road in case.roads)) == (484, 1552)
    assert (len(case.faults), sum(road.opens_max > 0 for road in case.roads)) == (24, 5)
