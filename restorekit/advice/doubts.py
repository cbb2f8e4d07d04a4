"""Warn about rows of a log that are possible, but are more likely to be mistakes.

The rows are still used, because the log overrides the model. A warning ends when its fault is repaired.
"""

from collections.abc import Iterator
from math import floor, inf

from restorekit.advice.history import History
from restorekit.case.errors import warn
from restorekit.case.repair_times import repair_distribution
from restorekit.plots.style import clock

TOO_LONG = 2  # an estimate is doubtful if it is more than this many times the longest repair


def warn_of_doubts(past: History) -> None:
    """Give one warning for each doubtful row."""
    for doubt in (*_long_estimates(past), *_second_faults(past), *_crews_off_duty(past)):
        warn(doubt)


def _long_estimates(past: History) -> Iterator[str]:
    """Estimates of a trip or a repair that were probably meant as minutes."""
    distributions = (repair_distribution(past.case, fault) for fault in past.faults)
    longest = max((least + len(odds) - 1 for least, odds in distributions), default=inf) * past.case.hours
    latest = {(r.event, r.who, r.where): r for r in past.reports if r.event in ("found", "sent", "arrived")}
    for row, _, event, who, where, hours in latest.values():
        if hours and hours > TOO_LONG * longest and (who if event == "found" else where) not in past.repaired:
            yield (
                f"{past.log.at(row)}: the estimate of {hours:g} hours is used, but the longest repair in the "
                f"case takes {longest:g} hours. If you meant minutes, write {hours:g} min"
            )


def _second_faults(past: History) -> Iterator[str]:
    """New faults on a line that is already broken. Often a second caller has reported the same damage."""
    case, named = past.case, {fault.name for fault in past.case.faults}
    broken = {f.name: (f.line, 0) for f in case.faults if not f.discovered and f.name not in case.repaired}
    for row, _, event, name, where, _ in past.reports:
        if event == "repaired":
            broken.pop(where, None)
        elif event == "found":
            first = next((fault for fault in broken if broken[fault][0] == where), None)
            if first and name not in named and not {first, name} <= past.repaired.keys():
                yield (
                    f"{past.log.at(broken[first][1], row)}: {name} is found on line {where}, where {first} "
                    "is not yet repaired, so the line needs two repairs. "
                    f"If it is the same damage, delete row {row}"
                )
            named.add(name)
            broken.setdefault(name, (where, row))


def _crews_off_duty(past: History) -> Iterator[str]:
    """Crews that were sent to their present job outside their shifts."""
    case = past.case
    for c, crew in enumerate(case.crews if case.shifts else ()):
        job = [visit.where for visit in past.crews[crew.name][-1:] if visit.where not in past.repaired]
        sent = next((r for r in past.reports if r[2:5] == ("sent", crew.name, *job) and r.minute >= 0), None)
        if not sent:
            continue
        time = sent.minute / case.period_minutes
        if past.model.on_duty_from(floor(time))[c] > time + 0.5:  # a report is rounded to the nearest period
            yield (
                f"{past.log.at(sent.row)}: {crew.name} is sent to {sent.where} at {clock(case, time)}, when "
                "it is off duty. It is taken to do this job; check the crew's name, or correct its shifts"
            )
