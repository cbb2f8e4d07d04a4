"""Turn a network into a case: break some lines, and add a fleet to mend them."""

from math import inf
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_positive, require_whole
from restorekit.case.errors import CaseError, warn
from restorekit.case.limits import MAX_FAULTS
from restorekit.case.parts import Fault, Load
from restorekit.case.supply import supply_shortfalls
from restorekit.folders.load import bundled_cases, load_case
from restorekit.networks import defaults, read_network
from restorekit.storms import damage, siting
from restorekit.storms.fleet import with_fleet, with_turbines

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
    case = with_turbines(case, turbines, Random(f"turbines {seed}"))
    case = with_fleet(case, crews, generators, storage, depots, access_points)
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
    return read_network(network)


def _before_the_storm(case: Case, speed: float, random: Random) -> Case:
    """The case with no faults. One that has never had a fleet gets the prices and curve that it lacks."""
    loads, curves = case.loads, case.curves
    if not case.depots and all(load.price == Load("", 0).price for load in loads):
        loads = tuple(load._replace(price=defaults.draw_price(random)) for load in loads)
    if not case.depots and all(curve.name != "load" for curve in curves):
        curves = (defaults.LOAD, *curves)
    return case.replace(faults=(), loads=loads, curves=curves, speed=speed)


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
