"""Common changes to a case, each in one call. Every function returns a new case.

For any other change, use `Case.replace`.
"""

from collections.abc import Collection
from math import ceil, dist, inf
from numbers import Real
from typing import Any

from restorekit.case.case import Case
from restorekit.case.changes import STAGING, joined, new_name, resolve  # noqa: F401 (resolve is a released name)
from restorekit.case.checks.arguments import require_whole
from restorekit.case.checks.wording import choose, quoted
from restorekit.case.errors import CaseError, warn
from restorekit.case.limits import MAX_FLEET, MAX_PERIODS
from restorekit.case.parts import Crew, Depot, Fault, Line, Road, Shift, Trip
from restorekit.case.repair_times import rows_from_hours, with_width

# The paper's three levels, and "none", as (width of the range of repair times in periods, forecast error).
UNCERTAINTY = {"none": (0, 0.0), "low": (2, 0.1), "medium": (6, 0.2), "high": (10, 0.4)}


def break_line(case: Case, line: str) -> Case:
    """Add a fault on a line. The new fault has the same range of repair times as the case's first fault.

    Parameters
    ----------
    case : Case
    line : str
        The name of the line.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> case = rk.load_case("tiny")
    >>> break_line(case, case.lines[0].name).faults[-1].name
    'F4'
    """
    _require_line(case, line)
    times = (case.faults[0].repair_min, case.faults[0].repair_max) if case.faults else ()
    return case.replace(faults=(*case.faults, Fault(new_name("F", case.faults + case.depots), line, *times)))


def mend_line(case: Case, line: str) -> Case:
    """Remove the faults on a line. If a crew has already reached one, it counts as repaired from now on.

    Parameters
    ----------
    case : Case
    line : str
        The name of the line.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> case = rk.load_case("tiny")
    >>> [fault.name for fault in mend_line(case, case.faults[0].line).faults]
    ['F2', 'F3']
    """
    _require_line(case, line)
    if not (broken := {fault.name for fault in case.faults if fault.line == line} - case.repaired):
        warn(f"line {quoted(line)} has no fault to repair")
    reached = {job.fault for job in case.jobs if job.arrive <= 0} & broken
    if reached:
        case = case.replace(jobs=[job._replace(done=0) if job.fault in reached else job for job in case.jobs])
    return case.replace(faults=[fault for fault in case.faults if fault.name not in broken - reached])


def with_uncertainty(case: Case, level: str) -> Case:
    """Change the spread of the repair times, but not their mean, and set the forecast errors.

    A repair time that the case fixes stays true, and its range moves to include it. If the case has a
    table ``repair_times``, ranges with the same mean replace it, with a warning.

    Parameters
    ----------
    case : Case
    level : {"none", "low", "medium", "high"}
        The ranges become up to 0, 2, 6 or 10 periods wide, and the forecast errors 0, 10, 20 or 40%.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> certain = with_uncertainty(rk.load_case("ieee123"), "none")
    >>> sorted({(fault.repair_min, fault.repair_max) for fault in certain.faults})
    [(4, 4), (5, 5)]
    """
    if not isinstance(level, str) or level not in UNCERTAINTY:
        raise CaseError(f"unknown level of uncertainty {level!r}; use one of {', '.join(UNCERTAINTY)}")
    width, error = UNCERTAINTY[level]
    if case.repair_times:
        warn("a level of uncertainty replaces the table repair_times by ranges with the same mean")
    repaired, new = case.repaired, {fault.name: fault for fault in case.faults}
    for fixed in (True, False):  # separately, so that a drawn time never compensates for a fixed one
        group = [f for f in case.faults if bool(f.repair) == fixed and f.name not in repaired]
        new |= {fault.name: fault for fault in with_width(case, group, width)}
    return case.replace(faults=[*new.values()], repair_times=(), sun_error=error, load_error=error)


def with_repair_times(case: Case, hours: Any) -> Case:
    """Use your own distribution of repair times, also in later storms on this case.

    Times are rounded to the nearest period, and to at least one period. A fault that has rows of its own
    in ``case.repair_times`` keeps them, and a true time that a fault fixes stays true.

    Parameters
    ----------
    case : Case
    hours : array-like or frozen SciPy distribution
        The hours that past repairs took, without travel, or their distribution. The lowest and the highest
        0.1% of a distribution are added to the first and the last period.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> case = with_repair_times(rk.load_case("case33"), [1, 1, 2.5])
    >>> [(row.periods, row.weight) for row in case.repair_times]
    [(4, 2.0), (10, 1.0)]
    """
    rows = rows_from_hours(hours, case.hours)
    if fixed := sum(bool(fault.repair) for fault in case.faults if fault.name not in case.repaired):
        warn(
            f"{fixed} of the faults fix their true repair time, so for them only the planners' estimate "
            "changes; to draw these times too, set each fault's repair to None"
        )
    return case.replace(repair_times=rows + [row for row in case.repair_times if row.fault])


def with_roads(case: Case, graph: Any) -> Case:
    """Let vehicles drive on the roads of a graph, such as OSMnx makes from OpenStreetMap.

    The graph replaces the case's junctions and roads. Only its largest part in which every junction can be
    reached from every other is kept, and of parallel edges only the fastest.

    Parameters
    ----------
    case : Case
    graph : networkx graph, or the path of a GraphML file
        Each node needs ``x`` and ``y``: longitude and latitude, projected coordinates that
        ``graph.graph["crs"]`` describes, or the case's own coordinates. The time of an edge is its
        ``travel_time`` in seconds, or else its ``length`` in metres at ``speed_kph`` or ``maxspeed``,
        or else at 20 km/h. In a directed graph, an edge with no way back is a one-way road.

    Returns
    -------
    Case

    Examples
    --------
    >>> import networkx as nx, restorekit as rk
    >>> case, graph = rk.load_case("tiny"), nx.Graph()
    >>> graph.add_nodes_from((bus.name, {"x": bus.x, "y": bus.y}) for bus in case.buses)
    >>> graph.add_edges_from([line[1:3] for line in case.lines], travel_time=600)
    >>> with_roads(case, graph).roads[0].minutes
    10.0
    """
    from restorekit.networks import roads

    return roads.with_roads(case, graph)


def close_road(case: Case, origin: str, destination: str, hours: float | tuple[float, float]) -> Case:
    """Close the roads between two neighbouring junctions, in both directions, from period 0.

    Parameters
    ----------
    case : Case
    origin, destination : str
        The names of the junctions.
    hours : float or (float, float)
        The hours until the road opens, or the least and the most. They are rounded up to whole periods.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> close_road(rk.load_case("river"), "W1", "W2", hours=(2, 3)).roads[0]
    Road(origin='W1', destination='W2', minutes=4.0, one_way=False, opens_min=8, opens_max=12, opens=None)
    """
    for name in (origin, destination):
        _require_name("junction", name, [junction.name for junction in case.junctions])
    ends = {origin, destination}
    if not any({*road[:2]} == ends for road in case.roads):
        near = {end for road in case.roads if origin in road[:2] for end in road[:2]} - {origin}
        raise CaseError(f"no road joins {origin!r} and {destination!r}; {choose(destination, sorted(near))}")
    least, most = hours if isinstance(hours, tuple | list) and len(hours) == 2 else (hours, hours)
    opens = _periods(case, "hours", least), _periods(case, "hours", most), None
    return case.replace(roads=[Road(*r[:4], *opens) if {*r[:2]} == ends else r for r in case.roads])


def open_road(case: Case, origin: str, destination: str) -> Case:
    """Open the roads between two neighbouring junctions from period 0.

    Parameters
    ----------
    case : Case
    origin, destination : str
        The names of the junctions.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> dry = open_road(rk.load_case("river"), "WestBank", "EastBank")
    >>> max(road.opens_max for road in dry.roads)
    0
    """
    return close_road(case, origin, destination, 0)


def add_crews(case: Case, count: int, after_hours: float = 0, depot: str | None = None) -> Case:
    """Add crews that come as mutual aid, named AID1, AID2 and so on. Once there, they are always on duty.

    Parameters
    ----------
    case : Case
    count : int
        How many crews come.
    after_hours : float
        The hours from period 0 until they arrive, rounded up to whole periods.
    depot : str, optional
        Where they arrive. By default, each crew goes to the depot that has the fewest crews.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> add_crews(rk.load_case("case33"), 1, after_hours=6).shifts
    (Shift(who='AID1', start=24, end=None, every=None),)
    """
    count, start = require_whole("count", count, 0, MAX_FLEET), _periods(case, "after_hours", after_hours)
    depots = [home.name for home in case.depots]
    if depot is not None:
        depots = [_require_name("depot", depot, depots)]
    crews = joined(case.crews, count, Crew("AID", ""), depots, case.units)
    shifts = [Shift(crew.name, start) for crew in crews[len(case.crews) :] if start]
    return case.replace(crews=crews, shifts=(*case.shifts, *shifts))


def stage(case: Case, who: str, bus: str) -> Case:
    """Let a crew or a mobile unit start at a bus, in a new depot there.

    For a unit, the bus also becomes an access point, to which the unit can connect without delay.
    The policy still decides whether it stays.

    Parameters
    ----------
    case : Case
    who : str
        The name of a crew or a mobile unit.
    bus : str
        The name of the bus.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> stage(rk.load_case("river"), "MEG1", "Hospital").units[0].depot
    'at Hospital'
    """
    _require_name("crew or mobile unit", who, [member.name for member in case.crews + case.units])
    site = case.buses[case.bus_index[_require_name("bus", bus, case.bus_index)]]
    if any(job.crew == who for job in case.jobs):
        raise CaseError(f"crew {who!r} has already left its depot; stage it in a case from before the storm")
    depot = Depot(STAGING + bus, site.x, site.y)
    fleet = "crews" if any(crew.name == who for crew in case.crews) else "units"
    changes: dict[str, Any] = {
        "depots": dict.fromkeys([*case.depots, depot]),
        fleet: [one._replace(depot=depot.name) if one.name == who else one for one in getattr(case, fleet)],
    }
    if fleet == "units":
        # The unit connects at once, and its other listed trips are those of the bus.
        listed = [t for t in case.trips if t.fleet == "unit" and bus in t[1:3] and depot.name not in t[1:3]]
        copies = [t._replace(origin=depot.name) for t in listed if t.origin == bus != t.destination]
        copies += [t._replace(destination=depot.name) for t in listed if t.origin != bus]
        changes["trips"] = dict.fromkeys([*case.trips, Trip("unit", depot.name, bus, 0), *copies])
        changes["access_points"] = dict.fromkeys([*case.access_points, bus])
        changes["positions"] = [row for row in case.positions if row.unit != who]
    return case.replace(**{table: tuple(rows) for table, rows in changes.items()})


def add_tie(
    case: Case,
    from_bus: str,
    to_bus: str,
    r_ohm: float | None = None,
    x_ohm: float | None = None,
    max_kva: float = inf,
) -> Case:
    """Add a tie: a line with a switch that is normally open. Ties are named tie1, tie2 and so on.

    Parameters
    ----------
    case : Case
    from_bus, to_bus : str
        The names of two buses with the same nominal voltage.
    r_ohm, x_ohm : float, optional
        The tie's resistance and reactance. By default, the tie runs straight, and has the same ohms per
        unit of distance as the case's lines at that voltage have on average.
    max_kva : float, optional
        The tie's rating. By default it has no limit.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> tie = add_tie(rk.load_case("river"), "Hospital", "Waterworks").lines[-1]
    >>> tie.name, tie.switch
    ('tie1', 'open')
    """
    buses = {bus.name: bus for bus in case.buses}
    a, b = (buses[_require_name("bus", name, buses)] for name in (from_bus, to_bus))
    if abs(a.kv - b.kv) > 0.01 * a.kv:
        raise CaseError(
            f"a tie cannot join bus {from_bus!r} at {a.kv:g} kV and bus {to_bus!r} at {b.kv:g} kV; "
            "choose buses with the same voltage"
        )
    similar = [line for line in case.lines if buses[line.from_bus].kv == buses[line.to_bus].kv == a.kv]
    length = sum(dist(buses[line.from_bus][1:3], buses[line.to_bus][1:3]) for line in similar)
    share = dist(a[1:3], b[1:3]) / length if length else 1 / max(len(similar), 1)
    r_ohm = share * sum(line.r_ohm for line in similar) if r_ohm is None else r_ohm
    x_ohm = share * sum(line.x_ohm for line in similar) if x_ohm is None else x_ohm
    tie = Line(new_name("tie", case.lines), from_bus, to_bus, r_ohm, x_ohm, max_kva, switch="open")
    return case.replace(lines=(*case.lines, tie))


def _require_line(case: Case, line: object) -> None:
    if not isinstance(line, str):
        name = getattr(line, "line", getattr(line, "name", case.lines[0].name if case.lines else "L1"))
        raise CaseError(f"give one line by its name, such as {name!r}, not {quoted(line)}")
    if line not in case.line_index and (on := [fault.line for fault in case.faults if fault.name == line]):
        raise CaseError(f"the case has no line {quoted(line)}; that fault is on line {on[0]!r}")
    _require_name("line", line, case.line_index)


def _require_name(kind: str, name: object, known: Collection[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise CaseError(f"the case has no {kind} {quoted(name)}; {choose(name, known)}")
    return name


def _periods(case: Case, name: str, hours: Any) -> int:
    if not isinstance(hours, Real) or not 0 <= float(hours) <= MAX_PERIODS * case.hours:
        raise CaseError(f"{name} must be a number from 0 to {MAX_PERIODS * case.hours:,g}, not {hours!r}")
    return ceil(float(hours) / case.hours - 1e-9)
