"""Check that vehicles can drive between all the places of a case, within the limit on periods."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from restorekit.case.arrays import Floats, Ints
from restorekit.case.checks.values import row_problems
from restorekit.case.checks.wording import quoted, some
from restorekit.case.contents import Contents
from restorekit.case.errors import Problem
from restorekit.case.limits import MAX_CLOSURES, MAX_PERIODS
from restorekit.case.roads import closures, nearest_junctions, road_map
from restorekit.case.travel import Place, crew_places, travel_times, unit_places

FAR_HOURS = 0.5  # a longer drive from a place to its junction suggests that the roads are on another map


def journey_problems(case: Contents) -> Iterator[Problem]:
    """The places that the roads do not connect, or else a journey that takes too long."""
    if len(closed := closures(case)) > MAX_CLOSURES:
        cause = f"{len(closed):,} roads are closed, which is more than the limit of {MAX_CLOSURES}"
        yield Problem("roads", closed[MAX_CLOSURES], f"{cause}; close only one road on each blocked stretch")
        return
    if case.roads and (places := _places(case)):
        graph, (junction, leg) = _road_graph(case), _attachments(case, places)
        part = connected_components(graph, connection="strong")[1]
        # The main part of the roads is the one with the most places. Of equal ones, it is the largest.
        main = np.argmax(
            np.bincount(part[junction], minlength=part.max() + 1) * len(part) + np.bincount(part)
        )
        hub = int(np.argmax(part[junction] == main))
        if (cut_off := part[junction] != main).any():
            yield from _unreached(case, places, junction, cut_off, hub)
            return
        # No trip is longer than the one through the hub. That bound spares a search from every place.
        there, back = (dijkstra(g, indices=junction[hub])[junction] + leg for g in (graph, graph.T))
        if there.max() + back.max() < MAX_PERIODS:
            return
    for fleet, members, stops in (("crew", case.crews, crew_places), ("unit", case.units, unit_places)):
        if members and (periods := travel_times(case, fleet)).max(initial=0) > MAX_PERIODS:
            a, b = (quoted(stops(case)[i][0]) for i in divmod(int(periods.argmax()), len(periods)))
            advice = "give it in the units of x and y per period"
            yield Problem(
                "speed",
                None,
                f"at speed {case.speed:g}, a {fleet} needs {periods.max():,} periods from {a} to {b}, "
                f"over the limit of {MAX_PERIODS:,}; {advice}" + ", and check the roads" * bool(case.roads),
            )
            return


def road_doubts(case: Contents) -> Iterator[Problem]:
    """A warning if the junctions seem not to be on the same map as the buses."""
    if not case.roads or not (places := _places(case)):
        return
    junction, leg = _attachments(case, places)
    advice = "check that the junctions have the same coordinates and units as the buses"
    if (far := leg > max(FAR_HOURS / case.hours, 1)).any():
        names = some(place[0] for place, is_far in zip(places, far, strict=True) if is_far)
        cause = f"the nearest junction is far from {names}: a drive of up to {leg.max() * case.hours:,.1f} h"
        yield Problem("junctions", None, f"{cause}; {advice}, or add roads there")
    elif len(set(junction)) == 1 and len({place[1:] for place in places}) > 3:
        name = quoted(case.junctions[junction[0]].name)
        cause = f"nothing uses the roads, since junction {name} is the nearest to every place"
        yield Problem("junctions", None, f"{cause}; {advice}")


def _places(case: Contents) -> list[Place]:
    """The depots, then the faults, then the access points."""
    return crew_places(case) + unit_places(case)[len(case.depots) :]


def _attachments(case: Contents, places: list[Place]) -> tuple[Ints, Floats]:
    """The nearest junction of each place, and the periods that it takes to get there."""
    junction, distance = nearest_junctions(case, np.array([place[1:] for place in places], float))
    return junction, distance / case.speed


def _road_graph(case: Contents) -> csr_array:
    """The periods between junctions with all roads open. Parallel roads add up, so paths are upper bounds."""
    start, end, periods, _ = zip(*chain(*road_map(case).leaving), strict=True)
    return csr_array((periods, np.array([start, end], np.int32)), shape=(len(case.junctions),) * 2)


def _unreached(
    case: Contents, places: list[Place], junction: Ints, cut_off: Ints, hub: int
) -> Iterator[Problem]:
    first = 0
    for table in ("depots", "faults", "access_points"):
        rows = range(first, first := first + len(getattr(case, table)))

        def message(row: int, rows: range = rows) -> str:
            nearest = quoted(case.junctions[junction[rows[row]]].name)
            return (
                f"no road leads both to and from {quoted(places[rows[row]][0])}: its nearest junction "
                f"{nearest} is not connected in both directions with {quoted(places[hub][0])}; "
                "add a road, correct one_way, or delete that junction"
            )

        yield from row_problems(table, np.flatnonzero(cut_off[rows]), message)
