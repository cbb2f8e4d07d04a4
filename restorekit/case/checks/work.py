"""Check the crews' work: the jobs that they already have, their shifts, and that every fault is repaired."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from restorekit.case.checks.wording import quoted
from restorekit.case.contents import Contents
from restorekit.case.errors import Problem
from restorekit.case.parts import Fault, Job, Shift
from restorekit.case.repair_times import repair_distribution
from restorekit.case.travel import travel_times


def job_problems(case: Contents) -> Iterator[Problem]:
    """The jobs that contradict themselves, their fault, or another job of their crew."""
    faults, repaired = {fault.name: fault for fault in case.faults}, case.repaired
    # Of two jobs with the same arrival, an unfinished one is the later.
    latest = {job.crew: job for job in sorted(case.jobs, key=lambda j: (j.arrive, j.fault not in repaired))}
    for i, job in enumerate(case.jobs):
        if cause := _job_flaw(job, faults[job.fault], latest[job.crew]):
            yield Problem("jobs", i, cause)


def _job_flaw(job: Job, fault: Fault, latest: Job) -> str | None:
    name = quoted(fault.name)
    if fault.discovered:
        return f"{name} has a job, but is not discovered until period {fault.discovered}; set discovered to 0"
    if job.done is not None and job.done <= 0:
        cause = f"{name} is repaired, but its crew arrives in period {job.arrive}; set arrive to 0 or less"
        return cause if job.arrive > 0 else None
    if not job.crew:
        return f"{name} is not repaired, so its job needs a crew; name one, or set done to 0 or less"
    if job != latest:
        return (
            f"crew {quoted(job.crew)} has gone on to {quoted(latest.fault)}, but {name} is not repaired; "
            "a crew has one job at a time, so set done to 0 or less, or delete one of the jobs"
        )
    if job.done is not None and job.done <= job.arrive:
        return f"done ({job.done}) is not after arrive ({job.arrive}); lower arrive or raise done"
    return None


def shift_problems(case: Contents) -> Iterator[Problem]:
    """The shifts that have no length, and the rows that a mobile unit cannot have."""
    crews, units, seen = {crew.name for crew in case.crews}, {unit.name for unit in case.units}, set()
    for i, (who, start, end, every) in enumerate(case.shifts):
        if who in crews and who in units:
            cause = f"{quoted(who)} is the name of both a crew and a mobile unit; rename one of them"
        elif who in units and (end is not None or every is not None or who in seen):
            cause = (
                f"{quoted(who)} is a mobile unit, which stays once it has arrived; "
                "give it one row, and leave end and every empty"
            )
        elif end is not None and end <= start:
            cause = (
                f"end ({end}) is not after start ({start}); both count periods from period 0, "
                f"so add {1440 // case.period_minutes} to end for a shift across midnight"
            )
        else:
            seen.add(who)
            continue
        yield Problem("shifts", i, cause)


def shift_doubts(case: Contents) -> Iterator[Problem]:
    """A warning about the first repeating shift that leaves no time off, as when hours were meant."""
    for i, (who, start, end, every) in enumerate(case.shifts):
        if every is not None and (end is None or every <= end - start):
            cause = f"{quoted(who)} is never off duty, since the shift repeats after {every} periods"
            daily = f"for a daily shift, give an end and set every to {1440 // case.period_minutes} (24 h)"
            yield Problem("shifts", i, f"{cause}, before it has ended; {daily}")
            return


def undone_work(case: Contents) -> Iterator[Problem]:
    """Refuse shifts that may all end while a fault has no crew, so that a run could never end.

    If any crew works for ever, there is no such risk. Otherwise we assume the worst: the longest trips and
    repairs, and the latest discoveries and openings of roads. A policy that never leaves a crew idle is
    then sure to finish if either of two tests holds.
    """
    shifts = {crew.name: [row for row in case.shifts if row.who == crew.name] for crew in case.crews}
    taken = {job.fault for job in case.jobs}
    waiting = [f for f, fault in enumerate(case.faults) if fault.name not in taken]
    if not waiting or any(
        not rows or any(r.end is None or r.every for r in rows) for rows in shifts.values()
    ):
        return
    repair = {fault.name: _longest_repair(case, fault) for fault in case.faults}
    trip = travel_times(case, "crew")[:, len(case.depots) :].max(axis=0)
    length = [int(trip[f]) + repair[case.faults[f].name] for f in waiting]
    found = max(fault.discovered for fault in case.faults)
    opened = max((road.opens_max for road in case.roads), default=0)

    free = dict.fromkeys(shifts, found)
    for job in (job for job in case.jobs if job.crew):
        end = max(
            job.arrive + repair[job.fault], ceil(1 / case.hours)
        )  # an overdue repair ends within an hour
        free[job.crew] = max(free[job.crew], end if job.done is None else job.done)
    duty = [_periods_on_duty(rows, free[crew]) for crew, rows in shifts.items()]

    # First test: the crews are on duty for longer than all the jobs but one. They then accept the last one.
    available, needed = sum(int((periods >= opened).sum()) for periods in duty), sum(length) - min(length) + 1
    # Second test: they accept enough jobs, even if every job takes as long as the longest.
    accepted = sum(_jobs_accepted(periods, max(length), opened) for periods in duty)
    if available < needed and accepted < len(waiting):
        crews = [i for i, row in enumerate(case.shifts) if row.who in shifts]
        cause = f"the crews are available for {available:,} periods in total"
        if found or opened:
            cause += f" after the last discovery or road opening (period {max(found, opened)})"
        yield Problem(
            "shifts",
            max(crews, key=lambda i: case.shifts[i].end or 0),
            f"the shifts may end before every fault is repaired: {cause}, and the work may need {needed:,}; "
            f"repeat a shift (every = {1440 // case.period_minutes} for each day), leave an end empty, "
            "or add shifts",
        )


def _longest_repair(case: Contents, fault: Fault) -> int:
    """The longest time that can be true, or that planners can sample."""
    least, odds = repair_distribution(case, fault)
    return max(least + len(odds) - 1, fault.repair or 0)


def _periods_on_duty(shifts: list[Shift], since: int) -> np.ndarray:
    """The periods from ``since`` that lie in any of some shifts, which all end and do not repeat."""
    return np.unique(np.concatenate([np.arange(max(row.start, since), row.end) for row in shifts]))


def _jobs_accepted(duty: np.ndarray, length: int, opened: int) -> int:
    """How many jobs a crew accepts, if each one waits for the roads to open and then takes ``length``."""
    count = i = 0
    while i < len(duty):
        count, i = count + 1, int(np.searchsorted(duty, max(duty[i], opened) + length))
    return count
