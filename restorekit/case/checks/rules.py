"""The rules that every case obeys.

``schema`` defines the valid values of each column. The rules here compare values with each other. They work
on columns in which an invalid value is NaN or None, so that each mistake is reported only once.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from restorekit.case import limits
from restorekit.case.checks.journeys import journey_problems
from restorekit.case.checks.references import Tables, link_problems
from restorekit.case.checks.schema import AMOUNT, SETTINGS, TABLES
from restorekit.case.checks.values import all_valid, checked_columns, flaw, row_problems
from restorekit.case.checks.wording import quoted
from restorekit.case.checks.work import job_problems, shift_problems, undone_work
from restorekit.case.contents import Contents
from restorekit.case.errors import CaseError, Problem

JOB_FIELDS = {"jobs", "faults"}
SHIFT_FIELDS = {"shifts", "crews", "units", "period_minutes"}
MAP_FIELDS = {"buses", "lines", "depots", "faults", "access_points", "trips", "junctions", "roads"}
MAP_FIELDS |= {"metric", "speed", "period_minutes"}


class _Named(NamedTuple):
    name: str


def check(case: Contents) -> None:
    """Raise one ``CaseError`` that lists everything wrong with the case."""
    found = list(_settings(case))
    tables: Tables = {}  # only the tables whose rows have the right type
    for table, record in TABLES.items():
        rows = getattr(case, table)
        if wrong := list(_shape(table, rows)):
            found += wrong
            continue
        if table == "curves":
            found += _curves(rows)
            rows, record = [curve[:1] for curve in rows], _Named
        elif table == "access_points":
            rows = [(bus,) for bus in rows]
        tables[table], wrong = checked_columns(table, record, rows)
        found += wrong
    found += _rows(tables)
    found += link_problems(tables)
    # The remaining checks read the case itself, so each runs only if the fields that it reads are valid.
    for rule, fields in (
        (job_problems, JOB_FIELDS),
        (shift_problems, SHIFT_FIELDS),
        (journey_problems, MAP_FIELDS),
    ):
        if not any(problem.table in fields for problem in found):
            found += rule(case)
    found = found or list(undone_work(case))
    if found:
        raise CaseError("\n".join(map(str, found)), found)


def _settings(case: Contents) -> Iterator[Problem]:
    for key, kind in SETTINGS.items():
        if why := flaw(getattr(case, key), kind):
            yield Problem(key, None, f"{key} {why}")
        elif key == "period_minutes" and 1440 % int(case.period_minutes):
            cause = f"period_minutes is {case.period_minutes}, which does not divide a day"
            yield Problem(key, None, f"{cause}; use one that does, such as 5, 10, 15, 30 or 60")


def _shape(table: str, rows: Any) -> Iterator[Problem]:
    record = TABLES[table]
    if not isinstance(rows, tuple) or hasattr(rows, "_fields"):
        wanted = "bus names" if table == "access_points" else f"{record.__name__} records"
        yield Problem(table, None, f"this is of type {type(rows).__name__}; give a list of {wanted}")
    elif cause := limits.size_problem(table, len(rows)):
        yield Problem(table, None, cause)
    elif table == "buses" and not rows:
        yield Problem(table, None, "there is no bus; list the buses here, or name a network in case.toml")
    elif table != "access_points" and set(map(type, rows)) - {record}:
        wrong = (i for i, row in enumerate(rows) if not isinstance(row, record))
        advice = f"use restorekit.case.parts.{record.__name__}"
        yield from row_problems(table, wrong, lambda i: f"this is of type {type(rows[i]).__name__}; {advice}")


def _curves(curves: tuple[Any, ...]) -> Iterator[Problem]:
    for i, (_, forecast, actual) in enumerate(curves):
        for field, shares in [("forecast", forecast), ("actual", actual)][: 1 if actual is None else 2]:
            if not isinstance(shares, tuple):
                why = f"is of type {type(shares).__name__}; give a tuple of numbers, as tuple(values) does"
            elif not 1 <= len(shares) <= limits.MAX_CURVE_STEPS:
                why = f"has {len(shares):,} steps; give it 1 to {limits.MAX_CURVE_STEPS:,}"
            elif isinstance(forecast, tuple) and len(shares) != len(forecast):
                why = f"has {len(shares)} steps but forecast has {len(forecast)}; give both the same steps"
            elif not all_valid(shares, AMOUNT):
                why = next(f"at step {j} {bad}" for j, x in enumerate(shares) if (bad := flaw(x, AMOUNT)))
            else:
                continue
            yield Problem("curves", i, f"{field} {why}")


def _rows(tables: Tables) -> Iterator[Problem]:
    """Check the rules that compare the values within one row or one table."""
    if faults := tables.get("faults"):
        # A true repair time need not lie in a range that a table replaces, or that a job has outlasted.
        exempt = {name for t in ("repair_times", "jobs") for name in tables.get(t, {}).get("fault", ())}
        faults["repair"][["" in exempt or name in exempt for name in faults["name"]]] = np.nan
    for table, low, high in (
        ("buses", "v_min", "v_max"),
        ("batteries", "reserve", "initial"),
        ("units", "reserve", "initial"),
        ("faults", "repair_min", "repair_max"),
        ("faults", "repair_min", "repair"),
        ("faults", "repair", "repair_max"),
        ("roads", "opens_min", "opens_max"),
        ("roads", "opens_min", "opens"),
        ("roads", "opens", "opens_max"),
    ):
        if table in tables:
            yield from _ordered(table, tables[table], low, high)
    if lines := tables.get("lines"):
        start, end = lines["from_bus"], lines["to_bus"]
        yield from row_problems(
            "lines",
            (i for i, (a, b) in enumerate(zip(start, end, strict=True)) if a == b and a),
            lambda i: f"the line runs from bus {quoted(start[i])} to itself; change one end",
        )
    if times := tables.get("repair_times"):
        names = times["fault"]
        possible = {name for name, weight in zip(names, times["weight"], strict=True) if weight != 0}
        yield from row_problems(
            "repair_times",
            (i for i, name in enumerate(names) if name not in possible),
            lambda i: "weight is 0 in every row of this distribution; give at least one row a weight above 0",
        )
    if sources := tables.get("sources"):
        yield from row_problems(
            "sources",
            (i for i in np.flatnonzero(sources["kw"] == np.inf) if sources["curve"][i]),
            lambda i: f"curve {quoted(sources['curve'][i])} has no kw to scale; give the source its kw",
        )


def _ordered(table: str, columns: dict[str, Any], low: str, high: str) -> Iterator[Problem]:
    a, b = columns[low], columns[high]
    return row_problems(
        table,
        np.flatnonzero(a > b),
        lambda i: f"{low} ({a[i]:g}) is above {high} ({b[i]:g}); lower {low} or raise {high}",
    )
