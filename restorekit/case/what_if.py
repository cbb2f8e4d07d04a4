"""Changes that people ask of a case: a larger fleet, one more fault, more or less uncertainty."""

from collections.abc import Iterable
from itertools import count
from math import inf
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.wording import choose, quoted
from restorekit.case.errors import CaseError, warn
from restorekit.case.parts import Crew, Fault, Unit
from restorekit.case.repair_times import with_width

# The paper's three levels as (width of the range of repair times in periods, forecast error).
UNCERTAINTY = {"none": (0, 0.0), "low": (2, 0.1), "medium": (6, 0.2), "high": (10, 0.4)}


def resolve(case: Case, changes: dict[str, Any]) -> dict[str, Any]:
    """Turn the arguments of ``Case.replace`` into new values of fields."""
    changes = dict(changes)
    if unknown := changes.keys() - {*case.__dataclass_fields__, "generators"}:
        raise CaseError(f"a case has no {min(unknown)!r}; use one of {', '.join(case.__dataclass_fields__)}")
    # Names are read leniently here, so that it is the case's own check that explains a wrong part.
    depots = _names(changes.get("depots", case.depots))
    if not isinstance(changes.get("crews", ()), Iterable):
        changes["crews"] = _resized(case.crews, changes["crews"], Crew("RC", ""), depots, case.crews)
    if "generators" in changes:
        units = changes.get("units", case.units)
        generators = [unit for unit in units if unit.kwh == inf]
        new = Unit("MEG", "", *(generators[-1][2:] if generators else [400.0]))
        generators = _resized(generators, changes.pop("generators"), new, depots, units)
        changes["units"] = generators + [unit for unit in units if unit.kwh < inf]
    if "trips" not in changes:
        changes["trips"] = _trips_between_remaining_places(case, changes, depots)
    return changes


def break_line(case: Case, line: str) -> Case:
    """The case with one more fault, on ``line``."""
    times = (case.faults[0].repair_min, case.faults[0].repair_max) if case.faults else ()
    return case.replace(faults=(*case.faults, Fault(_new_name("F", case.faults), line, *times)))


def mend_line(case: Case, line: str) -> Case:
    """The case with no fault on ``line``."""
    if line not in case.line_index:
        lines = {fault.name: fault.line for fault in case.faults}
        cure = f"that fault is on line {lines[line]!r}" if line in lines else choose(line, case.line_index)
        raise CaseError(f"the case has no line {quoted(line)}; {cure}")
    if all(fault.line != line for fault in case.faults):
        warn(f"line {quoted(line)} has no fault to mend")
    return case.replace(faults=[fault for fault in case.faults if fault.line != line])


def with_uncertainty(case: Case, level: str) -> Case:
    """The case at a level of ``UNCERTAINTY``, which changes the spread of repair times and not their mean.

    A repair time that the case fixes stays true, and its range moves to hold it.
    """
    if level not in UNCERTAINTY:
        raise CaseError(f"unknown level of uncertainty {level!r}; use one of {', '.join(UNCERTAINTY)}")
    width, error = UNCERTAINTY[level]
    # Apart, so that a time which is drawn never makes up for the range of one which is fixed.
    fixed = with_width([fault for fault in case.faults if fault.repair], width, case.repair_shape)
    drawn = with_width([fault for fault in case.faults if not fault.repair], width, case.repair_shape)
    new = {fault.name: fault for fault in fixed + drawn}
    return case.replace(faults=[new[fault.name] for fault in case.faults], sun_error=error, load_error=error)


def _resized(fleet: Any, size: Any, new: Any, depots: list[str], namesakes: Any) -> list[Any]:
    """The first ``size`` of a fleet; copies of ``new`` join it, each at the emptiest depot."""
    if not hasattr(size, "__index__") or not 0 <= size <= 1000:
        raise CaseError(f"the size of a fleet is a whole number from 0 to 1000, not {size!r}")
    fleet = list(fleet[:size])
    if len(fleet) < size and not depots:
        raise CaseError("the case has no depot for new crews or generators; add one to depots")
    while len(fleet) < size:
        homes = [member.depot for member in fleet]
        name = _new_name(new.name, [*namesakes, *fleet])
        fleet.append(new._replace(name=name, depot=min(depots, key=homes.count)))
    return fleet


def _names(parts: Any) -> list[str]:
    return [getattr(part, "name", "") for part in parts] if isinstance(parts, list | tuple) else []


def _new_name(prefix: str, parts: Iterable[Any]) -> str:
    used = {part.name for part in parts}
    return next(name for i in count(1) if (name := f"{prefix}{i}") not in used)


def _trips_between_remaining_places(case: Case, changes: dict[str, Any], depots: list[str]) -> list[Any]:
    places = {
        "crew": {*depots, *_names(changes.get("faults", case.faults))},
        "unit": {*depots, *changes.get("access_points", case.access_points)},
    }
    return [trip for trip in case.trips if {trip.origin, trip.destination} <= places[trip.fleet]]
