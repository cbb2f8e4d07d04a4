"""The header of a table: which row it is, and the field and unit of each column."""

import re
from typing import Any, NamedTuple

from restorekit.case.checks.schema import TABLES, CurveStep, columns
from restorekit.case.checks.wording import folded, nearest, quoted
from restorekit.folders.cells import magnitude
from restorekit.folders.sheets import HEADER_WITHIN, MAX_COLUMNS, Rows
from restorekit.folders.units import did_you_mean, lookup_key, titles

RECORDS: dict[str, Any] = TABLES | {"curves": CurveStep}  # what a row of each file holds
NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}


class Header(NamedTuple):
    """The header's row (``top``, from 0) and cells, the column and unit of each field, and its errors."""

    top: int
    cells: list[str]
    place: dict[str, int]
    unit: dict[str, str]
    causes: list[str]


def fit(rows: Rows, record: Any) -> int:
    """The largest number of a record's columns that any one of the first rows names."""
    known = titles(record._fields)
    named = (
        {known[key][0] for cell in row[:MAX_COLUMNS] if (key := lookup_key(str(cell))) in known}
        for row in rows[:HEADER_WITHIN]
    )
    return max(map(len, named), default=0)


def read_header(rows: Rows, record: Any, period_minutes: int = 15) -> Header:
    """Find and read the header. At least one of the rows must be filled."""
    filled = (i for i, row in enumerate(rows) if row.count("") < len(row))
    top = max(
        (i for i, _ in zip(filled, range(HEADER_WITHIN), strict=False)), key=lambda i: fit([rows[i]], record)
    )
    header = Header(top, [str(cell) for cell in rows[top][:MAX_COLUMNS]], {}, {}, [])
    if "origin" in record._fields and fit([rows[top]], record) < 2 and _is_matrix(rows):
        header.causes.append(
            f"this is a matrix, with a column for each place; write one row for each pair of places instead, "
            f"under the header {','.join(required(record))} (in pandas, DataFrame.stack gives such rows)"
        )
        return header
    if not fit([rows[top]], record):
        header.causes.append(f"no header; name the columns above the data: {','.join(record._fields)}")
        return header
    known = titles(record._fields)
    needed = required(record)
    live = {
        j: title for j, title in enumerate(header.cells) if title and not title.startswith(("#", "Unnamed: "))
    }
    named = {known[key][0] for title in live.values() if (key := lookup_key(title)) in known}
    if (first := known.get(lookup_key(header.cells[0]), ("", ""))[0]) in needed and first not in named:
        live[0] = header.cells[0]  # numpy starts a header with #
        named.add(first)
    for j, title in live.items():
        if lookup_key(title) in known:
            field, header.unit[field] = known[lookup_key(title)]
            if header.place.setdefault(field, j) != j:
                header.causes.append(f"two columns are named {field!r}; delete one")
        elif folded(title) not in NOTES:
            absent = [field for field in record._fields if field not in named]
            if guess := _meant(title, absent):
                advice = did_you_mean(guess, period_minutes)
                if guess in needed:  # read on, to find the table's other problems
                    header.place.setdefault(guess, j)
            else:
                advice = (
                    f"use one of {', '.join(record._fields)}, or start its name with # to keep it as a note"
                )
            header.causes.append(f"unknown column {quoted(title)}; {advice}")
    header.causes.extend(
        f"there is no column {field!r}; add it" for field in needed if field not in header.place
    )
    return header


def required(record: Any) -> list[str]:
    """The columns that a file must have."""
    optional = {field for field, kind in columns(record).items() if getattr(kind, "may_be_empty", False)}
    return [field for field in record._fields if field not in (*record._field_defaults, *optional)]


def _is_matrix(rows: Rows) -> bool:
    """Whether the rows have the same names along the top and down the side, or are a square of numbers."""
    filled = [row for row in rows if row.count("") < len(row)]
    side = {row[0] for row in filled} - {""}
    if any(len(side.intersection(row[1:])) >= max(2, len(row) - 2) for row in filled[:3]):
        return True
    return len(filled) > 1 and all(
        len(row) == len(filled) and None not in map(magnitude, row) for row in filled
    )


def _meant(title: str, fields: list[str]) -> str | None:
    """The field that a title misspells, with or without its last word, which may be a unit."""
    return nearest(title, fields) or nearest(re.split(r"[\s_(\[]", title)[0], fields, 0.8)
