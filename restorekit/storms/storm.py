"""Turn a network into a case: break some lines, and add a fleet to mend them."""

from math import inf
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_positive, require_whole
from restorekit.case.errors import CaseError, warn
from restorekit.case.limits import MAX_FAULTS, MAX_FLEET
from restorekit.case.parts import Depot, Fault, Load, Source, Unit
from restorekit.case.supply import supply_shortfalls
from restorekit.folders.load import bundled_cases, load_case
from restorekit.networks import defaults
from restorekit.storms import damage, siting

LATEST_DISCOVERY = 12  # period


def storm(
    network: Any,
    faults: int | None = None,
    crews: int | None = None,
    generators: int | None = None,
    seed: int = 0,
    *,
    wind: float | None = None,
    track: damage.Track | None = None,
    late: int = 0,
    repair: tuple[int, int] = (2, 8),
    storage: int | None = None,
    turbines: int = 0,
    depots: int | None = None,
    access_points: int | None = None,
    speed: float | None = None,
) -> Case:
    """A case in which a seeded storm has damaged ``network``. All that it chose is in the case's tables.

    Parameters
    ----------
    network
        A pandapower net, a network file, the name of a pandapower example, or a case (a ``Case``, its
        folder or its bundled name). A case gets new faults and, unless asked otherwise, keeps the rest.
    faults
        How many lines break, long ones more often. By default a fifth of them, and at most 24.
    crews, generators, storage
        The sizes of the fleets: by default 2 crews, 1 mobile generator and no mobile storage.
    wind, track
        The peak wind in m/s, along a list of (x, y) points or else a random straight track. Lines break
        near the track. Without ``faults``, the wind and the lines' fragility decide how many.
    late
        How many of the faults are found late, in periods 1 to 12.
    repair
        The least and the most periods that a repair takes.
    turbines
        How many gas turbines to add, at random buses.
    depots, access_points
        How many to spread over the loads. By default a depot for two crews, and up to 16 access points.
    speed
        Distance a period. By default 20 km/h on a map, or else such that a trip takes about 5 periods.
    """
    network = _as_case(network)
    seed = require_whole("seed", seed, most=inf)
    if speed is None:
        is_set = network.depots or network.speed != Case.speed
        speed = network.speed if is_set else siting.typical_speed(network)
    # A stream for each choice, so that asking for a turbine does not move the faults.
    case = _before_the_storm(network, require_positive("speed", speed), Random(f"prices {seed}"))
    case = _with_turbines(case, require_whole("turbines", turbines, 0, MAX_FLEET), Random(f"turbines {seed}"))
    case = _with_fleet(case, crews, generators, storage, depots, access_points)
    lines = _broken_lines(case, faults, wind, track, Random(f"faults {seed}"))
    case = case.replace(faults=_faults(lines, late, repair, Random(f"late {seed}")))
    for message in supply_shortfalls(case):
        warn(message)
    return case


def _as_case(network: Any) -> Case:
    if isinstance(network, Case):
        return network
    if isinstance(network, str | Path) and (
        network in bundled_cases() or Path(network, "case.toml").is_file()
    ):
        return load_case(network)
    from restorekit.networks import read_network

    return read_network(network)


def _before_the_storm(case: Case, speed: float, random: Random) -> Case:
    """The case with no faults. One that has never had a fleet gets the prices and curve that it lacks."""
    loads, curves = case.loads, case.curves
    if not case.depots and all(load.price == Load("", 0).price for load in loads):
        loads = tuple(load._replace(price=defaults.draw_price(random)) for load in loads)
    if not case.depots and all(curve.name != "load" for curve in curves):
        curves = (defaults.LOAD, *curves)
    return case.replace(faults=(), loads=loads, curves=curves, speed=speed)


def _unit_kw(case: Case, count: int) -> float:
    """A tenth of the demand, or less where ``count`` of them would carry over 40% of it."""
    return defaults.rounded(sum(load.kw for load in case.loads) * min(0.1, 0.4 / max(count, 1))) or 100.0


def _fresh_names(prefix: str, count: int, parts: Any) -> list[str]:
    used = {part.name for part in parts}
    return [name for i in range(len(used) + count) if (name := f"{prefix}{i + 1}") not in used][:count]


def _with_turbines(case: Case, count: int, random: Random) -> Case:
    if not count:
        return case
    kw = _unit_kw(case, count)
    sites = zip(
        _fresh_names("DG", count, case.sources), siting.random_buses(case, count, random), strict=True
    )
    new = (Source(name, case.buses[i].name, "turbine", kw, 0.75 * kw) for name, i in sites)
    return case.replace(sources=(*case.sources, *new))


def _with_fleet(case: Case, crews: Any, generators: Any, storage: Any, depots: Any, points: Any) -> Case:
    def size(name: str, asked: Any, default: int, least: int = 0) -> int:
        return default if asked is None else require_whole(name, asked, least, MAX_FLEET)

    engines, stores = ([unit for unit in case.units if (unit.kwh < np.inf) == kind] for kind in (False, True))
    crews = size("crews", crews, len(case.crews) or 2, least=1)
    generators = size("generators", generators, len(engines) if case.depots else 1)
    storage = size("storage", storage, len(stores))

    places, access, team = list(case.depots), list(case.access_points), case.crews
    if depots is not None or not places:
        sites = siting.central_buses(case, size("depots", depots, (crews + 1) // 2, least=1))
        names = _fresh_names("D", len(sites), case.buses)
        places = [Depot(name, *case.buses[i][1:3]) for name, i in zip(names, sites, strict=True)]
    if points is not None or not access:
        count = size("access_points", points, min(16, 2 + len(case.buses) // 8))
        access = [case.buses[i].name for i in sorted(siting.central_buses(case, count))]

    kw = min(_unit_kw(case, generators + storage), 2000.0)  # about the most that fits on a lorry
    for fleet, count, prefix, new in (
        (engines, generators, "MEG", Unit("", "", kw, 0.75 * kw)),
        (stores, storage, "MES", Unit("", "", kw / 2, 0.375 * kw, kwh=2 * kw)),
    ):
        like = fleet[-1] if fleet else new
        names = _fresh_names(prefix, max(0, count - len(fleet)), case.units)
        fleet[count:] = [like._replace(name=name, depot="") for name in names]
    moved = tuple(places) != case.depots

    def housed(members: Any) -> list[Any]:
        homes = (places[i % len(places)].name for i in range(len(members)))
        return [
            m._replace(depot=home if moved else m.depot or home)
            for m, home in zip(members, homes, strict=True)
        ]

    trips = {"trips": ()} if moved else {}  # times listed for the old depots do not hold for the new
    case = case.replace(
        depots=places, access_points=access, crews=housed(team), units=housed(engines + stores), **trips
    )
    return case.replace(crews=crews)


def _broken_lines(case: Case, count: Any, wind: Any, track: Any, random: Random) -> list[str]:
    if count is not None:
        count = require_whole("faults", count, 0, MAX_FAULTS)
        if count > len(case.lines):
            raise CaseError(
                f"{count} faults need as many lines, and the network has {len(case.lines)}; ask for fewer"
            )
    if wind is None:
        if track is not None:
            raise CaseError("a track needs a wind; give its peak in m/s, such as wind=45")
        hazard = damage.exposure(case)
        count = min(24, (np.count_nonzero(hazard) + 4) // 5) if count is None else count
    else:
        path = damage.random_track(case, random) if track is None else _checked_track(track)
        hazard = damage.wind_hazard(case, require_positive("wind", wind), path)
    lines = damage.broken_lines(hazard, count, random)
    if len(lines) > MAX_FAULTS:
        raise CaseError(
            f"a wind of {wind} m/s breaks {len(lines):,} lines, and a case holds at most "
            f"{MAX_FAULTS:,} faults; lower the wind, or give the number of faults too"
        )
    if count is None and not lines:
        warn(f"a wind of {wind} m/s broke no line; raise it, or give the number of faults too")
    return [case.lines[i].name for i in lines]


def _checked_track(track: Any) -> damage.Track:
    try:
        points = [(float(x), float(y)) for x, y in track]
    except (TypeError, ValueError):
        points = []
    if len(points) < 2 or not np.isfinite(points).all():
        raise CaseError(f"track must be two or more (x, y) points in the case's coordinates, not {track!r}")
    return points


def _faults(lines: list[str], late: Any, repair: Any, random: Random) -> list[Fault]:
    if not isinstance(repair, tuple | list) or len(repair) != 2:
        raise CaseError(f"repair must be the least and the most periods, such as (2, 8), not {repair!r}")
    least = require_whole("the shortest repair", repair[0], 1)
    most = require_whole("the longest repair", repair[1], least)
    hidden = sorted(lines, key=lambda _: random.random())[: require_whole("late", late, 0, len(lines))]
    found = {line: 1 + int(random.random() * LATEST_DISCOVERY) for line in hidden}
    return [Fault(f"F{i}", line, least, most, None, found.get(line, 0)) for i, line in enumerate(lines, 1)]
