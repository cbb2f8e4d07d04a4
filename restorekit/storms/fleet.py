"""The resources of a storm case: crews, mobile units, their depots and access points, and turbines."""

from collections.abc import Sequence
from math import inf
from random import Random
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_FLEET
from restorekit.case.parts import Depot, Source, Unit
from restorekit.networks.defaults import KVAR_PER_KW, rounded
from restorekit.storms.siting import central_buses, random_buses

TRUCK_KW = 2000.0  # about the largest generator that fits on a truck


def with_turbines(case: Case, count: int, random: Random) -> Case:
    """The case with ``count`` more turbines, at random buses."""
    if not (count := require_whole("turbines", count, 0, MAX_FLEET)):
        return case
    kw = _unit_kw(case, count)
    sites = zip(_fresh_names("DG", count, case.sources), random_buses(case, count, random), strict=True)
    new = (Source(name, case.buses[i].name, "turbine", kw, KVAR_PER_KW * kw) for name, i in sites)
    return case.replace(sources=(*case.sources, *new))


def with_fleet(case: Case, crews: Any, generators: Any, storage: Any, depots: Any, points: Any) -> Case:
    """The case with these numbers of each. ``None`` keeps the case's own, or else takes the default."""
    crews = _count("crews", crews, len(case.crews) or 2, least=1)
    units, places, access = _units(case, generators, storage), case.depots, case.access_points
    if depots is not None or not places:
        sites = central_buses(case, _count("depots", depots, (crews + 1) // 2, least=1))
        names = _fresh_names("D", len(sites), case.buses)
        places = tuple(Depot(name, *case.buses[i][1:3]) for name, i in zip(names, sites, strict=True))
    if points is not None or not access:
        sites = central_buses(case, _count("access_points", points, min(16, 2 + len(case.buses) // 8)))
        access = tuple(case.buses[i].name for i in sorted(sites))
    moved = places != case.depots

    def housed(members: Sequence[Any]) -> list[Any]:
        """Assign the depots in turn to members that have none, or to all if the depots have moved."""
        return [
            member._replace(depot=places[i % len(places)].name) if moved or not member.depot else member
            for i, member in enumerate(members)
        ]

    case = case.replace(depots=places, access_points=access, crews=housed(case.crews), units=housed(units))
    return case if crews == len(case.crews) else case.replace(crews=crews)


def _units(case: Case, generators: Any, storage: Any) -> list[Unit]:
    """The generators, then the storage. A new unit has no depot yet, and is like the last of its kind."""
    if case.depots and generators is None and storage is None:
        return list(case.units)
    engines = [unit for unit in case.units if unit.kwh == inf]
    stores = [unit for unit in case.units if unit.kwh < inf]
    generators = _count("generators", generators, len(engines) if case.depots else 1)
    storage = _count("storage", storage, len(stores))
    kw, units = min(_unit_kw(case, generators + storage), TRUCK_KW), []
    for old, count, prefix, first in (
        (engines, generators, "MEG", Unit("", "", kw, KVAR_PER_KW * kw)),
        (stores, storage, "MES", Unit("", "", kw / 2, KVAR_PER_KW * kw / 2, kwh=2 * kw)),
    ):
        like, names = old[-1] if old else first, _fresh_names(prefix, max(0, count - len(old)), case.units)
        units += old[:count] + [like._replace(name=name, depot="") for name in names]
    return units


def _count(name: str, asked: Any, default: int, least: int = 0) -> int:
    return default if asked is None else require_whole(name, asked, least, MAX_FLEET)


def _unit_kw(case: Case, count: int) -> float:
    """A tenth of the demand, or less where ``count`` of them would carry over 40% of it."""
    return rounded(sum(load.kw for load in case.loads) * min(0.1, 0.4 / max(count, 1))) or 100.0


def _fresh_names(prefix: str, count: int, parts: Any) -> list[str]:
    used = {part.name for part in parts}
    return [name for i in range(len(used) + count) if (name := f"{prefix}{i + 1}") not in used][:count]
