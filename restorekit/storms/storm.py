"""Turn a network into a case: break some lines, and add a fleet to repair them."""

import os
from math import inf
from random import Random
from typing import Any

import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_positive, require_whole
from restorekit.case.errors import CaseError, warn
from restorekit.case.files import user_path
from restorekit.case.limits import MAX_FAULTS
from restorekit.case.parts import Load
from restorekit.case.supply import supply_shortfalls
from restorekit.folders.load import bundled_cases, load_case
from restorekit.networks import defaults, example_names, read_network
from restorekit.storms import damage
from restorekit.storms.faults import carried_rows, named_faults, with_ranges
from restorekit.storms.fleet import with_fleet, with_turbines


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
    repair: tuple[int, int] | None = None,
    storage: int | None = None,
    turbines: int = 0,
    depots: int | None = None,
    access_points: int | None = None,
    speed: float | None = None,
) -> Case:
    """Make a case in which a random storm has damaged a network.

    Everything that this function chooses is written in the case's tables, where you can change it.

    Parameters
    ----------
    network
        A pandapower net, a network file, the name of a pandapower example, or a case (a ``Case``, its
        folder or its bundled name). A case gets new faults. It keeps everything else that the arguments do
        not change, such as its fleet, depots, shifts, roads, repair times and fragility curves. Rows of
        ``trips`` and ``repair_times`` that name an old fault are kept if its line breaks again, and are
        otherwise dropped with a warning. A situation loses its jobs and orders: the new storm starts now.
    faults
        How many lines break. Long lines break more often. By default a fifth of them, and at most 24.
    crews, generators, storage
        The sizes of the fleets: by default 2 crews, 1 mobile generator and no mobile storage.
    seed
        Fixes the damage, and any prices and sites that are drawn. The true repair times come from the
        seed of ``simulate``.
    wind, track
        The peak wind in m/s, along a list of (x, y) points or else a random straight track. Lines break
        near the track. Without ``faults``, the wind and the lines' fragility curves decide how many.
    late
        How many of the faults are found late, in periods 1 to 12.
    repair
        The least and the most periods that a repair takes. It replaces a case's own ranges and its table
        of repair times. For a network with no faults, the default is (2, 8).
    turbines
        How many gas turbines to add, at random buses.
    depots, access_points
        How many to spread over the loads. By default a depot for two crews, and up to 16 access points.
    speed
        The distance driven in a period. By default 20 km/h on a map. For other coordinates, the default
        makes an average trip take about 5 periods.

    Returns
    -------
    Case

    Examples
    --------
    >>> import restorekit as rk
    >>> case = rk.storm("case33", faults=3, crews=4, seed=1)
    >>> len(case.faults), len(case.crews)
    (3, 4)

    With a wind, the number of faults differs from seed to seed:

    >>> [len(rk.storm("case33", wind=55, seed=seed).faults) for seed in range(3)]
    [4, 5, 7]
    """
    if not isinstance(network, Case):
        network = load_case(network) if names_a_case(network) else read_network(network)
    old, seed = network, require_whole("seed", seed, most=inf)
    if speed is None:
        speed = (
            old.speed if old.depots or old.roads or old.speed != Case.speed else defaults.typical_speed(old)
        )
    # Each choice has its own random stream, so that adding a turbine does not move the faults.
    case = _before_the_storm(old, require_positive("speed", speed), Random(f"prices {seed}"))
    case = with_turbines(case, turbines, Random(f"turbines {seed}"))
    case = with_fleet(case, crews, generators, storage, depots, access_points)

    broken, usual = _broken_lines(case, faults, wind, track, Random(f"faults {seed}"))
    is_counted = faults is not None or wind is None
    late = require_whole("late", late, 0, len(broken) if is_counted else MAX_FAULTS)
    new = with_ranges(named_faults(broken, usual, late, seed, is_counted), repair, old, seed)
    trips, times = carried_rows(old if repair is None else old.replace(repair_times=()), case, new)
    case = case.replace(
        faults=new, trips=(*case.trips, *trips), repair_times=() if repair else (*case.repair_times, *times)
    )
    for message in supply_shortfalls(case):
        warn(message)
    return case


def names_a_case(source: Any) -> bool:
    """Whether the source is a case folder or a bundled case, and not a network in another format."""
    if not isinstance(source, str | os.PathLike):
        return False
    path, name = user_path(source), os.fspath(source)
    is_case = name in bundled_cases() or path.suffix == ".toml" or (path / "case.toml").is_file()
    return is_case or (path.is_dir() and name not in example_names())


def _before_the_storm(case: Case, speed: float, random: Random) -> Case:
    """The case with no faults and no orders. If it has no depot yet, it gets default prices and demand."""
    changes: dict[str, Any] = {"faults": (), "speed": speed}
    if case.elapsed or case.jobs:
        changes |= {"jobs": (), "positions": (), "deadlines": (), "elapsed": 0, "islands_changed": True}
    if not case.depots and all(load.price == Load("", 0).price for load in case.loads):
        changes["loads"] = [load._replace(price=defaults.draw_price(random)) for load in case.loads]
    if not case.depots and all(curve.name != "load" for curve in case.curves):
        changes["curves"] = (defaults.LOAD, *case.curves)
    return case.replace(**changes)


def _broken_lines(case: Case, count: Any, wind: Any, track: Any, random: Random) -> tuple[list[str], ...]:
    """The lines that break, and the lines that would break if none had its own fragility curve."""
    if count is not None:
        count = require_whole("faults", count, 0, MAX_FAULTS)
        if count > len(case.lines):
            raise CaseError(
                f"{count} faults need as many lines, and the network has {len(case.lines)}; ask for fewer"
            )
    if wind is None:
        if track is not None:
            raise CaseError("a track needs a wind; give its peak in m/s, such as wind=45")
        if case.fragility:
            warn("the case's fragility curves have no effect without a wind; give one, such as wind=45")
        hazards = [damage.exposure(case)] * 2
        count = min(24, (np.count_nonzero(hazards[0]) + 4) // 5) if count is None else count
    else:
        wind = require_positive("wind", wind)
        path = damage.random_track(case, random) if track is None else _checked_track(track)
        hazards = [damage.wind_hazard(case, wind, path, curves) for curves in (case.fragility, ())]
    strength = damage.strengths(case, random)
    broken, usual = (damage.broken_lines(case, strength, hazard, count) for hazard in hazards)
    if len(broken) > MAX_FAULTS:
        raise CaseError(
            f"a wind of {wind:g} m/s breaks {len(broken):,} lines, and a case holds at most "
            f"{MAX_FAULTS:,} faults; lower the wind, or give the number of faults too"
        )
    if count is None and not broken:
        warn(f"a wind of {wind:g} m/s broke no line; raise it, or give the number of faults too")
    return broken, usual


def _checked_track(track: Any) -> damage.Track:
    try:
        points = [(float(x), float(y)) for x, y in track]
    except (TypeError, ValueError):
        points = []
    if len(points) < 2 or not np.isfinite(points).all():
        raise CaseError(f"track must be two or more (x, y) points in the case's coordinates, not {track!r}")
    return points
