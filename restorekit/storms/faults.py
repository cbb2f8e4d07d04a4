"""The faults of a new storm: their names, when they are found, and what they keep from an earlier storm."""

from random import Random
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.errors import CaseError, warn
from restorekit.case.parts import Fault, RepairTime, Trip

LATEST_DISCOVERY = 12  # period


def named_faults(broken: list[str], usual: list[str], late: int, seed: int, is_counted: bool) -> list[Fault]:
    """A fault on each of the ``broken`` lines, of which up to ``late`` are found late.

    ``usual`` lists the lines that would break if no line had its own fragility curve. Their faults always
    get the same names and discovery times. A run draws each true repair time from the fault's name, so
    hardening one line then changes no other fault. If the number of faults was given (``is_counted``),
    a line that breaks instead of another takes over its name.
    """
    extra = sorted(set(broken) - set(usual), key=lambda line: _draw("order", seed, line))
    if is_counted:
        substitute = dict(zip((line for line in usual if line not in broken), extra, strict=True))
        usual, extra = [substitute.get(line, line) for line in usual], []
    names = {line: f"F{i}" for i, line in enumerate(usual, 1)} | {line: f"F-{line}" for line in extra}
    random = Random(f"late {seed}")
    hidden = [*sorted(usual, key=lambda _: random.random()), *extra][:late]
    found = {line: 1 + int(random.random() * LATEST_DISCOVERY) for line in hidden}
    return [Fault(names[line], line, discovered=found.get(line, 0)) for line in names if line in broken]


def with_ranges(faults: list[Fault], repair: Any, old: Case, seed: int) -> list[Fault]:
    """The faults with the range of repair times ``repair``, or else with the ranges of the old faults.

    A line that breaks again keeps its range. Any other line takes the range of a random old fault.
    """
    models = {fault.line: fault for fault in old.faults}
    if repair is not None:
        if not isinstance(repair, tuple | list) or len(repair) != 2:
            raise CaseError(f"repair must be the least and the most periods, such as (2, 8), not {repair!r}")
        least = require_whole("the shortest repair", repair[0], 1)
        models = {"": Fault("", "", least, require_whole("the longest repair", repair[1], least))}
    pool, ranged = list(models.values()) or [Fault("", "")], []
    for fault in faults:
        like = models.get(fault.line) or pool[int(_draw("repair", seed, fault.line) * len(pool))]
        ranged.append(fault._replace(repair_min=like.repair_min, repair_max=like.repair_max))
    return ranged


def carried_rows(old: Case, new: Case, faults: list[Fault]) -> tuple[list[Trip], list[RepairTime]]:
    """The rows that name old faults, rewritten for the new faults on the same lines. The others are lost."""
    old_names = {fault.name for fault in old.faults}
    before = {fault.line: fault.name for fault in old.faults}
    renamed = {before[fault.line]: fault.name for fault in faults if fault.line in before}
    renamed |= {depot.name: depot.name for depot in old.depots if depot in new.depots}
    old_trips = [trip for trip in old.trips if trip.fleet == "crew" and old_names.intersection(trip[1:3])]
    trips = [
        trip._replace(origin=renamed[trip.origin], destination=renamed[trip.destination])
        for trip in old_trips
        if trip.origin in renamed and trip.destination in renamed
    ]
    if len(trips) < len(old_trips):
        warn(
            "the crew trips listed for the old faults were dropped, except where the same lines broke again; "
            "the other trips follow from the roads, or else from distance and speed. To keep travel times "
            "for every storm, give the case roads"
        )
    old_times = [row for row in old.repair_times if row.fault]
    times = [row._replace(fault=renamed[row.fault]) for row in old_times if row.fault in renamed]
    if len(times) < len(old_times):
        warn(
            "the repair times listed for single faults were dropped, except where the same lines broke "
            "again. Rows of repair_times with an empty fault apply to every storm"
        )
    return trips, times


def _draw(purpose: str, seed: int, line: str) -> float:
    """A random number from 0 to 1 that does not depend on which other lines broke."""
    return Random(f"{purpose} {seed} {line}").random()
