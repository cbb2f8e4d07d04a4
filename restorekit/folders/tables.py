"""Turn the rows of one file into records: find the header, skip what is not data, and read each cell."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from restorekit.case.checks.schema import Number, Unreadable, columns
from restorekit.case.checks.values import MAX_LISTED
from restorekit.case.errors import CaseError, warn
from restorekit.case.limits import size_problem
from restorekit.case.parts import Shift
from restorekit.folders.cells import Cell, Context, Percent, magnitude, marks_shown
from restorekit.folders.header import RECORDS, read_header, required
from restorekit.folders.row_checks import (
    frame_rows,
    layout_findings,
    split_numbers,
    unread_units,
    without_comments,
)
from restorekit.folders.sheets import Sheet
from restorekit.folders.times import read_row_cell, shift_in_periods

MAX_DOUBTS = 5  # warnings for one file


class Table(NamedTuple):
    """The cells and the unit of each column of a file, and the number that a spreadsheet shows for each row.

    ``marks`` are the decimal marks that the cells clearly use. ``complaints`` are errors in the layout.
    """

    path: Path
    record: Any
    cells: dict[str, list[Cell]]
    units: dict[str, str]
    row_numbers: list[int]
    marks: set[str]
    complaints: list[str]


def read_table(
    path: Path,
    sheet: Sheet,
    name: str,
    period_minutes: int,
    used_names: Callable[[], set[str]],
    record: Any = None,
) -> Table:
    """Sort a sheet's cells into a table's columns. If a required one is missing, raise a ``CaseError``."""
    record, rows = record or RECORDS[name], sheet.rows
    filled = {i: row for i, row in enumerate(rows) if row.count("") < len(row)}
    if not filled:
        raise CaseError(
            f"{path}: the file is empty; delete it, or give it the header {','.join(record._fields)}"
        )
    header = read_header(rows, record, period_minutes)
    complaints = [f"{path}, row {header.top + 1}: {cause}" for cause in header.causes]
    if required(record) - header.place.keys():
        raise CaseError("\n".join(complaints))
    body, doubts = without_comments(
        {i: row for i, row in filled.items() if i > header.top}, header, used_names
    )
    doubts += unread_units(rows, header, body)
    if cause := size_problem(name, len(body)):
        raise CaseError(f"{path}: {cause}")

    frame = list(frame_rows(header, body))
    for finding in frame:
        del body[finding.row]
    findings = (
        {finding.row: finding for finding in split_numbers(header, body, record)}
        if sheet.separator == ","
        else {}
    )
    findings |= {finding.row: finding for finding in layout_findings(rows, header, body, sheet.separator)}
    found = sorted([*frame, *findings.values(), *doubts])
    complaints += [f"{path}, row {row + 1}: {message}" for row, message, sure in found if sure][:MAX_LISTED]
    warnings = [f"{path}, row {row + 1}: {message}" for row, message, sure in found if not sure]
    for message in warnings[:MAX_DOUBTS]:
        warn(message)
    if len(warnings) > MAX_DOUBTS:
        warn(f"{path}: {len(warnings) - MAX_DOUBTS:,} more rows may be misread")

    cells = {
        field: [row[j] if j < len(row) else "" for row in body.values()] for field, j in header.place.items()
    }
    kinds = columns(record)
    numbers = (cell for field in cells if isinstance(kinds[field], Number) for cell in set(cells[field]))
    marks = marks_shown(cell for cell in numbers if isinstance(cell, str))
    return Table(path, record, cells, header.unit, [i + 1 for i in body], marks, complaints)


def records(table: Table, context: Context) -> tuple[Any, ...]:
    """A table's rows as records. A cell that cannot be read is an ``Unreadable`` in its record."""
    values = []
    for field, kind in columns(table.record).items():
        cells = table.cells.get(field, [""] * len(table.row_numbers))
        distinct = set(cells) - {""}  # most cells repeat: read each once
        here = context._replace(shown=table.marks, unit=_unit(table, field, distinct))
        value = {cell: read_row_cell(table.record, cell, field, kind, here) for cell in distinct}
        empty = (
            Unreadable("is empty; fill it in, or delete the row") if field in required(table.record) else ""
        )
        value[""] = table.record._field_defaults.get(field, empty)
        values.append(map(value.get, cells))
    rows = map(table.record._make, zip(*values, strict=True))
    return tuple((shift_in_periods(row, context) for row in rows) if table.record is Shift else rows)


def _unit(table: Table, field: str, cells: set[Cell]) -> str:
    """The header's unit, unless it says % over numbers that are clearly shares."""
    unit = table.units.get(field, "")
    if unit in ("percent", "pct"):
        bare = [
            magnitude(cell) or 0 for cell in cells if not isinstance(cell, Percent) and "%" not in str(cell)
        ]
        if 0 < (most := max(bare, default=0)) <= 1.5:
            advice = "take the % out of the header, or put it after each number"
            warn(f"{table.path}: {field} is headed %, but {most:g} is read as {100 * most:g}%; {advice}")
            return ""
    return unit
