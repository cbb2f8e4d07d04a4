"""What ``Case.replace`` does besides setting fields: resize fleets, and drop rows that no longer apply."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import count, cycle
from math import inf
from types import SimpleNamespace
from typing import Any

from restorekit.case.checks.wording import choose, some
from restorekit.case.contents import Contents
from restorekit.case.errors import CaseError, warn
from restorekit.case.limits import MAX_FLEET
from restorekit.case.parts import Crew, Trip, Unit

STAGING = "at "  # begins the name of a depot that ``what_if.stage`` made for one crew or unit
# The tables whose rows only describe other parts, and the tables of those parts. A row goes with its part.
DESCRIBED = {
    "trips": ("depots", "faults", "access_points"),
    "shifts": ("crews", "units"),
    "repair_times": ("faults",),
    "fragility": ("lines",),
    "jobs": ("faults", "crews"),
    "positions": ("units", "depots", "access_points"),
    "deadlines": ("batteries", "units"),
}


def resolve(case: Contents, changes: dict[str, Any]) -> dict[str, Any]:
    """Turn the arguments of `Case.replace` into the new values of fields.

    Parameters
    ----------
    case : Case
        The case before the change.
    changes : dict
        The arguments. ``crews`` and ``generators`` may be numbers.

    Returns
    -------
    dict
        The value of each field that was given, and of each table that may lose rows as a result.

    Examples
    --------
    >>> import restorekit as rk
    >>> [crew.name for crew in resolve(rk.load_case("tiny"), {"crews": 2})["crews"]]
    ['RC1', 'RC2']
    """
    changes = dict(changes)
    known = [*case.__dataclass_fields__, "generators"]
    if unknown := changes.keys() - known:
        raise CaseError(f"a case has no {min(unknown)!r}; {choose(min(unknown), known)}")
    # Rows of the wrong type are tolerated here, because the check of the new case explains them.
    depots = changes.get("depots", case.depots)
    depots = [str(getattr(d, "name", d)) for d in depots] if isinstance(depots, list | tuple) else []
    added_shifts = []
    if not isinstance(changes.get("crews", ()), Iterable):
        changes["crews"] = _resized(case.crews, changes["crews"], Crew("RC", ""), depots, case.crews)
        for new, like in zip(changes["crews"][len(case.crews) :], cycle(case.crews)):
            added_shifts += [shift._replace(who=new.name) for shift in case.shifts if shift.who == like.name]
    if "generators" in changes:
        units = changes.get("units", case.units)
        if not isinstance(units, list | tuple) or not all(isinstance(unit, Unit) for unit in units):
            raise CaseError("units must be a list of Unit records; to give a number, use generators")
        generators = [unit for unit in units if unit.kwh == inf]
        new = Unit("MEG", "", *(generators[-1][2:] if generators else [400.0]))
        generators = _resized(generators, changes.pop("generators"), new, depots, units)
        changes["units"] = generators + [unit for unit in units if unit.kwh < inf]
    after = SimpleNamespace(**vars(case) | changes)
    for table in [table for table in DESCRIBED if table not in changes]:
        with suppress(AttributeError, TypeError):
            changes[table] = _rows_that_still_apply(table, case, after)
        if table == "shifts" and added_shifts:
            changes[table] = (*changes.get(table, ()), *added_shifts)
    return changes


def new_name(prefix: str, parts: Iterable[Any]) -> str:
    """The prefix followed by the lowest number for which none of the parts has that name."""
    used = {part.name for part in parts}
    return next(name for i in count(1) if (name := f"{prefix}{i}") not in used)


def joined(fleet: Iterable[Any], number: int, new: Any, depots: list[str], others: Any) -> list[Any]:
    """The fleet with ``number`` copies of ``new``, each at the depot that has the fewest members.

    The name of ``new`` is the prefix of their names, which differ from those of ``others`` too.
    A staging place gets no new members, unless there is no other depot.
    """
    fleet = list(fleet)
    if number > 0 and not depots:
        raise CaseError("the case has no depot for new crews or generators; add one to depots")
    depots = [depot for depot in depots if not depot.startswith(STAGING)] or depots
    for _ in range(number):
        homes = [member.depot for member in fleet]
        name = new_name(new.name, [*others, *fleet])
        fleet.append(new._replace(name=name, depot=min(depots, key=homes.count)))
    return fleet


def _resized(fleet: Any, size: Any, new: Any, depots: list[str], others: Any) -> list[Any]:
    if not hasattr(size, "__index__") or not 0 <= size <= MAX_FLEET:
        raise CaseError(f"the size of a fleet must be a whole number from 0 to {MAX_FLEET}, not {size!r}")
    return joined(fleet[:size], size - len(fleet), new, depots, others)


def _rows_that_still_apply(table: str, case: Contents, after: Any) -> tuple[Any, ...]:
    """A table without the rows of parts that were removed, renamed or moved. Only a removal is silent."""
    rows, repaired = getattr(case, table), case.repaired
    for parts in DESCRIBED[table] if rows else ():
        old, new = (_identities(one, parts, with_position=table == "trips") for one in (case, after))
        gone = {name for name, *_ in old - new}
        if not (stale := [row for row in rows if gone.intersection(_names_in(row, parts))] if gone else []):
            continue
        if new - old:
            names = some(name for row in stale for name in _names_in(row, parts) if name in gone)
            warn(
                f"{table}: the rows of {names} were dropped, because these {parts.replace('_', ' ')} were "
                f"moved, renamed or replaced; to choose the rows yourself, pass {table}= as well"
            )
        dropped = set(stale)
        if table == "jobs" and parts == "crews":  # a fault stays repaired after its crew has left
            rows = [
                job._replace(crew="") if job in dropped and job.fault in repaired else job for job in rows
            ]
        rows = tuple(row for row in rows if row not in dropped)
    return rows


def _identities(case: Any, parts: str, with_position: bool) -> set[tuple[Any, ...]]:
    """What makes each part the same part: its name, the line of a fault and, if asked, its coordinates."""
    xy = {bus.name: (bus.x, bus.y) for bus in case.buses} if with_position else {}
    if parts == "access_points":
        return {(bus, xy.get(bus)) for bus in case.access_points}
    if parts == "faults":
        ends = {line.name: frozenset(map(xy.get, line[1:3])) for line in case.lines} if with_position else {}
        return {(fault.name, fault.line, ends.get(fault.line)) for fault in case.faults}
    return {(part.name, *(part[1:] if with_position else ())) for part in getattr(case, parts)}


def _names_in(row: Any, parts: str) -> tuple[str, ...]:
    """The names by which a row may refer to the table ``parts``."""
    if isinstance(row, Trip):
        visits = parts in ("depots", "faults" if row.fleet == "crew" else "access_points")
        return (row.origin, row.destination) if visits else ()
    in_second_column = parts in ("depots", "access_points") or (parts == "crews" and hasattr(row, "crew"))
    return (row[1] if in_second_column else row[0],)
