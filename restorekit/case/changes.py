"""The changes that ``Case.replace`` takes beyond new values: fleets by their size, and trips that lapse."""

from collections.abc import Iterable
from itertools import count
from math import inf
from typing import Any

from restorekit.case.checks.wording import choose
from restorekit.case.contents import Contents
from restorekit.case.errors import CaseError
from restorekit.case.limits import MAX_FLEET
from restorekit.case.parts import Crew, Unit


def resolve(case: Contents, changes: dict[str, Any]) -> dict[str, Any]:
    """Turn the arguments of ``Case.replace`` into new values of fields."""
    changes = dict(changes)
    known = [*case.__dataclass_fields__, "generators"]
    if unknown := changes.keys() - known:
        raise CaseError(f"a case has no {min(unknown)!r}; {choose(min(unknown), known)}")
    # Names are read leniently here, so that it is the case's own check that explains a wrong part.
    depots = _names(changes.get("depots", case.depots))
    if not isinstance(changes.get("crews", ()), Iterable):
        changes["crews"] = _resized(case.crews, changes["crews"], Crew("RC", ""), depots, case.crews)
    if "generators" in changes:
        units = changes.get("units", case.units)
        if not isinstance(units, list | tuple) or not all(isinstance(unit, Unit) for unit in units):
            raise CaseError("units is a list of Unit records; generators alone may be a number")
        generators = [unit for unit in units if unit.kwh == inf]
        new = Unit("MEG", "", *(generators[-1][2:] if generators else [400.0]))
        generators = _resized(generators, changes.pop("generators"), new, depots, units)
        changes["units"] = generators + [unit for unit in units if unit.kwh < inf]
    if "trips" not in changes:
        changes["trips"] = _trips_between_remaining_places(case, changes, depots)
    return changes


def _resized(fleet: Any, size: Any, new: Any, depots: list[str], namesakes: Any) -> list[Any]:
    """The first ``size`` of a fleet; copies of ``new`` join it, each at the emptiest depot."""
    if not hasattr(size, "__index__") or not 0 <= size <= MAX_FLEET:
        raise CaseError(f"the size of a fleet is a whole number from 0 to {MAX_FLEET}, not {size!r}")
    fleet = list(fleet[:size])
    if len(fleet) < size and not depots:
        raise CaseError("the case has no depot for new crews or generators; add one to depots")
    while len(fleet) < size:
        homes = [member.depot for member in fleet]
        name = new_name(new.name, [*namesakes, *fleet])
        fleet.append(new._replace(name=name, depot=min(depots, key=homes.count)))
    return fleet


def _names(parts: Any) -> list[str]:
    return [str(getattr(part, "name", part)) for part in parts] if isinstance(parts, list | tuple) else []


def new_name(prefix: str, parts: Iterable[Any]) -> str:
    """The first name, of the prefix and a number, that none of the parts has."""
    used = {part.name for part in parts}
    return next(name for i in count(1) if (name := f"{prefix}{i}") not in used)


def _trips_between_remaining_places(case: Contents, changes: dict[str, Any], depots: list[str]) -> list[Any]:
    places = {
        "crew": {*depots, *_names(changes.get("faults", case.faults))},
        "unit": {*depots, *_names(changes.get("access_points", case.access_points))},
    }
    return [trip for trip in case.trips if {trip.origin, trip.destination} <= places[trip.fleet]]
