"""Check how the tables fit together: names are unique, references exist, and every loop has a switch."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restorekit.case.checks.values import row_problems
from restorekit.case.checks.wording import MAX_GUESSED_AMONG, folded, nearest, quoted
from restorekit.case.errors import Problem
from restorekit.case.parts import Line

Tables = dict[str, dict[str, Any]]  # the columns of each table, with None for invalid text

# (table, column, the tables whose names the column may hold)
REFERENCES = (
    ("lines", "from_bus", "buses"),
    ("lines", "to_bus", "buses"),
    ("loads", "bus", "buses"),
    ("sources", "bus", "buses"),
    ("sources", "curve", "curves"),
    ("batteries", "bus", "buses"),
    ("crews", "depot", "depots"),
    ("units", "depot", "depots"),
    ("access_points", "bus", "buses"),
    ("faults", "line", "lines"),
    ("customers", "bus", "buses"),
    ("shifts", "who", "crews", "units"),
    ("roads", "origin", "junctions"),
    ("roads", "destination", "junctions"),
    ("repair_times", "fault", "faults"),
    ("fragility", "line", "lines"),
    ("jobs", "fault", "faults"),
    ("jobs", "crew", "crews"),
    ("positions", "unit", "units"),
    ("positions", "site", "depots", "access_points"),
    ("deadlines", "store", "batteries", "units"),
)
# The column whose values must be unique, for the tables in which that is not "name".
KEYS = {
    "access_points": "bus",
    "customers": "bus",
    "fragility": "line",
    "jobs": "fault",
    "positions": "unit",
    "deadlines": "store",
}
STOPS = {"crew": "faults", "unit": "access_points"}  # where each fleet goes, besides the depots


def link_problems(tables: Tables) -> Iterator[Problem]:
    """The problems that involve several rows or several tables."""
    names = {t: columns[key] for t, columns in tables.items() if (key := KEYS.get(t, "name")) in columns}
    for table in names:
        yield from _repeated(table, names[table])
    for table, field, *targets in REFERENCES:
        if table in tables and names.keys() >= set(targets):
            known = [name for target in targets for name in names[target]]
            yield from _unknown(table, field, tables[table][field], known, " and ".join(targets))
    for fleet, stops in STOPS.items():
        if "depots" in names and stops in names:
            yield from _places(tables, fleet, names["depots"], names[stops])
    if names.get("faults") and names.get("crews") == []:
        yield Problem("crews", None, "there are faults but no crew to repair them; add a crew")
    if "trips" in tables:
        yield from _trips(tables["trips"])
    if "sources" in tables and "load" not in names.get("curves", ["load"]):
        for i, name in enumerate(names["curves"]):
            if name and folded(name) == "load" and name not in tables["sources"]["curve"]:
                yield Problem(
                    "curves", i, f"nothing uses curve {quoted(name)}; to scale demand, name it 'load'"
                )
    if "lines" in tables:
        yield from _loops(tables["lines"])


def _repeats(values: Sequence[Any]) -> list[int]:
    """The positions of the values that repeat an earlier value."""
    if len(set(values)) == len(values):
        return []
    first: dict[Any, int] = {}
    return [i for i, value in enumerate(values) if first.setdefault(value, i) != i and value is not None]


def _repeated(table: str, names: list[Any]) -> Iterator[Problem]:
    advice = "delete one" if table in KEYS else "rename or delete one"
    if table == "customers":
        advice = "add up its counts in one row"
    return row_problems(table, _repeats(names), lambda i: f"{quoted(names[i])} is listed twice; {advice}")


def _unknown(table: str, field: str, values: list[Any], names: list[Any], target: str) -> Iterator[Problem]:
    if not (missing := set(values).difference(names, ["", None])):
        return iter(())
    known = {name for name in names if name}
    lookalike = {folded(name).lstrip("0"): name for name in names if name}

    def message(i: int) -> str:
        value = values[i]
        guess = lookalike.get(folded(value.removesuffix(".0")).lstrip("0"))
        if guess and guess.isdigit() and guess.lstrip("0") == value.lstrip("0"):
            advice = f"did you mean {guess!r}? A spreadsheet drops leading zeros unless the column is text"
        elif guess := guess or (len(known) <= MAX_GUESSED_AMONG and nearest(value, sorted(known))):
            advice = f"did you mean {quoted(guess)}? If not, add it there"
        else:
            advice = "correct it, or add it there"
        return f"{field} {quoted(value)} is not among the {target.replace('_', ' ')}; {advice}"

    return row_problems(table, (i for i, value in enumerate(values) if value in missing), message)


def _places(tables: Tables, fleet: str, depots: list[Any], stops: list[Any]) -> Iterator[Problem]:
    """Check that a fleet's places have different names, and that its trips use only those places."""
    shared = set(stops) - {None}
    yield from row_problems(
        "depots",
        (i for i, name in enumerate(depots) if name in shared),
        lambda i: f"{quoted(depots[i])} is also among the {STOPS[fleet].replace('_', ' ')}; rename the depot",
    )
    if trips := tables.get("trips"):
        for end in ("origin", "destination"):
            ends = [
                place if own == fleet else None for own, place in zip(trips["fleet"], trips[end], strict=True)
            ]
            yield from _unknown("trips", end, ends, depots + stops, f"depots and {STOPS[fleet]}")


def _trips(trips: dict[str, Any]) -> Iterator[Problem]:
    legs = list(zip(trips["fleet"], trips["origin"], trips["destination"], strict=True))
    yield from row_problems(
        "trips",
        (i for i in _repeats(legs) if None not in legs[i]),
        lambda i: f"the trip from {quoted(legs[i][1])} to {quoted(legs[i][2])} is listed twice; delete one",
    )
    yield from row_problems(
        "trips",
        (i for i, (_, a, b) in enumerate(legs) if a == b and a and trips["periods"][i] > 0),
        lambda i: f"a trip from {quoted(legs[i][1])} to itself takes no time; delete the row",
    )


def unswitched_loops(lines: Sequence[Line]) -> list[int]:
    """The position of one line on each loop that has no switch."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and most cases have no such loop

    joined = DisjointSet(bus for line in lines for bus in (line.from_bus, line.to_bus))
    return [
        i for i, line in enumerate(lines) if not (line.switch or joined.merge(line.from_bus, line.to_bus))
    ]


def with_loop_switches(lines: Sequence[Line]) -> tuple[Line, ...]:
    """The same lines, with an open switch on each loop that had no switch."""
    ties = set(unswitched_loops(lines))
    return tuple(line._replace(switch="open") if i in ties else line for i, line in enumerate(lines))


def _loops(lines: dict[str, Any]) -> Iterator[Problem]:
    """One problem for each loop with no switch, given the columns of the table of lines."""
    start, end = lines["from_bus"], lines["to_bus"]
    fixed = [
        i
        for i, (a, b, switch) in enumerate(zip(start, end, lines["switch"], strict=True))
        if switch == "" and a and b and a != b
    ]
    index = {bus: i for i, bus in enumerate({*start, *end})}
    ends = np.array([[index[column[i]] for i in fixed] for column in (start, end)], np.int32)
    graph = coo_array((np.ones(len(fixed)), ends), shape=(len(index),) * 2)
    # A forest has as many lines as buses minus trees. Counting is much faster than finding the loops.
    if len(fixed) == len(index) - connected_components(graph, directed=False)[0]:
        return
    yield from row_problems(
        "lines",
        (fixed[i] for i in unswitched_loops([Line("", start[i], end[i]) for i in fixed])),
        lambda i: (
            f"the line from {quoted(start[i])} to {quoted(end[i])} closes a loop that has no switch; "
            "set switch to 'open' on one line of the loop"
        ),
    )
