"""Coordinates in the wrong order, and placeholders for unknown coordinates."""

from math import cos, dist, nan, radians

import pytest
from feeder_files import read_noting

from restorekit.case.parts import Bus, Line
from restorekit.networks.layout import place_buses

KM = [(0, 0), (2, 0), (4, 0), (4, 2), (6, 2), (6, 4), (8, 4)]  # a staircase of lines 2 km long


def in_degrees(longitude, latitude):
    return [(longitude + x / 111.195 / cos(radians(latitude)), latitude + y / 111.195) for x, y in KM]


def placed(points, km=2.0):
    """The positions of a chain of buses, and the notes."""
    buses = [Bus(str(i), *point) for i, point in enumerate(points)]
    lines = [Line(f"L{i}", str(i), str(i + 1)) for i in range(len(points) - 1)]
    notes = []
    buses, _ = place_buses(buses, lines, {line.name: km for line in lines}, ["0"], lambda *n: notes.extend(n))
    return [bus[1:3] for bus in buses], " ".join(notes)


@pytest.mark.parametrize("km", [2.0, 2.4])
@pytest.mark.parametrize("place", [(24.9, 60), (-121, 40), (8, 48), (-80, 40), (151, -34), (-1, 53)])
def test_either_order_of_longitude_and_latitude_gives_the_same_map(place, km):
    for order in (1, -1):
        points, said = placed([point[::order] for point in in_degrees(*place)], km)
        assert max(map(dist, points, KM)) < 0.02
        assert ("(latitude, longitude)" in said) == (order == -1)


@pytest.mark.parametrize("km", [2.0, nan])
@pytest.mark.parametrize("unknown", [[3], [2, 3], [1, 5]])
@pytest.mark.parametrize("placeholder", [(0, 0), (-1, -1), (0, -999)])
def test_a_placeholder_does_not_distort_the_map(placeholder, unknown, km):
    given = [placeholder if i in unknown else point for i, point in enumerate(in_degrees(8, 48))]
    points, said = placed(given, km)
    assert dist(points[-1], KM[-1]) < 0.02 and max(map(dist, points, KM)) < 3.5
    assert said.count("taken as placeholders") == len(unknown)


def test_the_lengths_tell_a_placeholder_from_a_bus_that_is_at_the_origin():
    assert placed(KM) == (KM, "")
    moved = [(x + 10, y + 9) for x, y in KM]
    points, said = placed([*moved[:-1], (0, 0)])
    assert dist(points[-1], moved[-2]) < 2 and "6 (0, 0)" in said


def test_a_far_bus_at_the_end_of_a_long_line_stays():
    buses = [Bus(str(i), x + 1, y) for i, (x, y) in enumerate([(-500, 0), *KM])]
    lines = [Line(f"L{i}", str(i), str(i + 1)) for i in range(len(KM))]
    km = {line.name: 2.0 for line in lines} | {"L0": 500.0}
    assert place_buses(buses, lines, km, ["0"], print)[0] == buses


@pytest.mark.slow
def test_a_map_drawn_in_square_degrees_is_not_taken_for_latitude_first(data):
    case, _ = read_noting(data / "simbench" / "1-MV-urban--0-sw.json")
    assert case.projection[:2] == pytest.approx((11.4, 53.6), abs=0.1)
