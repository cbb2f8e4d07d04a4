"""Turn the rows of one file into records: find the header, match its columns, read each cell."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from restorekit.case.checks.schema import HOUR, TABLES, CurveStep, Number, Text, Unreadable, columns
from restorekit.case.checks.values import MAX_ALIKE
from restorekit.case.checks.wording import folded, nearest, quoted
from restorekit.case.errors import CaseError
from restorekit.case.limits import size_problem
from restorekit.folders.cells import hour_of_day, marks_shown, original_text, read_number, readings
from restorekit.folders.sheets import HEADER_WITHIN, MAX_COLUMNS, Cell, Rows, read_sheet

USUAL_MARKS = {",": ".", ";": ","}  # the decimal mark that goes with a separator
NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
NOTHING = {"na", "n/a", "#n/a", "nan", "none", "null", "-", "–", "—"}
NO_LIMIT = {"inf", "+inf", "infinity", "∞", "unlimited"}


class Table(NamedTuple):
    """The records of a file, the row that the spreadsheet shows for each, and what is wrong with its layout.

    A cell that could not be read is an ``Unreadable`` in its record. ``marks`` are the decimal
    marks that the file shows, which may settle a doubt in another file with the same ``separator``.
    """

    records: tuple[Any, ...]
    row_numbers: list[int]
    complaints: list[str]
    separator: str
    marks: set[str]


def read_table(path: Path, table: str, usual_mark: str | None = None) -> Table:
    """Read the file of one of a case's tables. If it lacks a column that it needs, raise a ``CaseError``."""
    record = CurveStep if table == "curves" else TABLES[table]
    kinds = columns(record)
    fields = {folded(field): field for field in kinds}

    def fit(row: list[Cell]) -> int:
        return len(fields.keys() & {folded(cell) for cell in row if isinstance(cell, str)})

    rows, separator = read_sheet(path, lambda rows: max(map(fit, rows[:HEADER_WITHIN]), default=0))
    filled = [i for i, row in enumerate(rows) if row.count("") < len(row)]
    if not filled:
        raise CaseError(f"{path}: the file is empty; delete it, or give it the header {','.join(kinds)}")
    top = max(filled[:HEADER_WITHIN], key=lambda i: fit(rows[i]))
    header = [str(cell) for cell in rows[top][:MAX_COLUMNS]]
    if not fit(rows[top]):
        raise CaseError(
            f"{path}, row {top + 1}: no header; name the columns above the data: {','.join(kinds)}"
        )
    below = [i for i in filled if i > top and not (len(kinds) > 1 and _is_comment(rows[i]))]
    if cause := size_problem(table, len(below)):
        raise CaseError(f"{path}: {cause}")
    body = [rows[i] for i in below]
    place, causes = _match_header(header, record)
    complaints = [f"{path}, row {top + 1}: {cause}" for cause in causes]
    if any(field not in place and field not in record._field_defaults for field in kinds):
        raise CaseError("\n".join(complaints))
    above = [i for i in filled[: filled.index(top)] if _is_data(rows[i], header, body)]
    if above:
        complaints.append(f"{path}, row {above[0] + 1}: data above the header; move row {top + 1} to the top")
    if _is_total(body):
        complaints.append(f"{path}, row {below[-1] + 1}: a row of totals; delete it")
    complaints += [
        f"{path}, row {below[i] + 1}: {quoted(cell)} is in a column with no header; name the column, "
        f"or put quotation marks around a cell that holds {separator or ','!r}"
        for i, cell in islice(_stray_cells(header, body), MAX_ALIKE)
    ]

    cells = {field: [row[j] if j < len(row) else "" for row in body] for field, j in place.items()}
    distinct = {field: set(column) for field, column in cells.items()}  # most cells repeat: read each once
    numbers = (cell for field in cells if isinstance(kinds[field], Number) for cell in distinct[field])
    marks = marks_shown(cell for cell in numbers if isinstance(cell, str))
    number = partial(read_number, shown=marks, usual=usual_mark or USUAL_MARKS.get(separator))
    values = []
    for field, kind in kinds.items():
        default = record._field_defaults.get(field, Unreadable("is empty; fill it in, or delete the row"))
        value = {cell: _value(cell, kind, number) for cell in distinct.get(field, ()) if cell != ""}
        value[""] = default
        values.append(map(value.get, cells.get(field, [""] * len(body))))
    records = tuple(map(record._make, zip(*values, strict=True)))
    return Table(records, [i + 1 for i in below], complaints, separator, marks)


def _value(cell: Cell, kind: Text | Number, number: Callable[[str], Any]) -> Any:
    if isinstance(cell, Unreadable):
        return cell
    if isinstance(kind, Text):
        text = original_text(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")
        if not kind.choices:
            return text
        if kind.may_be_empty and text.lower() in NOTHING:
            return ""
        return text.lower() if text.lower() in kind.choices else text
    value: Any = cell
    if isinstance(cell, str):
        if cell.lower() in NO_LIMIT:
            return float("inf")
        if kind.blank and cell.lower() in NOTHING:
            return kind.blank[0]
        if kind is HOUR and (hour := hour_of_day(cell)) is not None:
            return hour
        if cell.endswith("%") and kind.whole:
            return cell
        value = number(cell)
    if isinstance(value, Unreadable) and kind is HOUR:
        return Unreadable(f"is {quoted(cell)}; write a time of day such as 08:15")
    return int(value) if kind.whole and isinstance(value, float) and value.is_integer() else value


def _match_header(header: list[str], record: Any) -> tuple[dict[str, int], list[str]]:
    """The position of each field's column, and what is wrong with the header."""
    fields = {folded(field): field for field in record._fields}
    needed = [field for field in record._fields if field not in record._field_defaults]
    titles = {
        j: title for j, title in enumerate(header) if title and not title.startswith(("#", "Unnamed: "))
    }
    if fields.get(folded(header[0])) in needed and folded(header[0]) not in map(folded, titles.values()):
        titles[0] = header[0]  # numpy starts a header with #
    place: dict[str, int] = {}
    causes = []
    for j, title in titles.items():
        if field := fields.get(folded(title)):
            if place.setdefault(field, j) != j:
                causes.append(f"two columns are named {field!r}; delete one")
        elif folded(title) not in NOTES:
            absent = [field for key, field in fields.items() if key not in map(folded, titles.values())]
            if guess := nearest(title, absent):
                cure = f"did you mean {guess!r}?"
                if guess in needed:  # read on, to find the table's other problems
                    place.setdefault(guess, j)
            else:
                cure = (
                    f"use one of {', '.join(record._fields)}, or start its name with # to keep it as a note"
                )
            causes.append(f"unknown column {quoted(title)}; {cure}")
    return place, causes + [f"there is no column {field!r}; add it" for field in needed if field not in place]


def _is_comment(row: list[Cell]) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("#", "```")) and row.count("") == len(row) - 1


def _is_data(row: list[Cell], header: Sequence[str], body: Rows) -> bool:
    """Whether a row above the header is no title, as when a table was sorted along with its header."""
    if len(row) - row.count("") <= max(1, (len(header) - header.count("")) / 2):
        return False
    seen = {(j, cell) for other in body[:HEADER_WITHIN] for j, cell in enumerate(other)}
    return any(cell != "" and (readings(str(cell)) or (j, cell) in seen) for j, cell in enumerate(row))


def _is_total(body: Rows) -> bool:
    """Whether the last row is called "Total" and adds up a column, so that it is no bus or depot."""
    if len(body) < 3 or folded(str(body[-1][0])) not in ("total", "sum"):
        return False
    for column in zip(*body, strict=False):
        *parts, last = (min(readings(str(cell)).values(), key=abs, default=0) for cell in column)
        if last and last not in parts and isclose(sum(parts), last, rel_tol=1e-3):
            return True
    return False


def _stray_cells(header: list[str], body: Rows) -> Iterator[tuple[int, Cell]]:
    """The first cell of each row that is under no header. The row labels of pandas and R may be."""
    unnamed = [j for j, title in enumerate(header) if not title]
    if unnamed[:1] == [0] and all(str(row[0]).isdigit() for row in body):
        unnamed = unnamed[1:]
    for i, row in enumerate(body):
        if unnamed or len(row) > len(header):
            extra = [row[j] for j in unnamed if j < len(row)] + row[len(header) :]
            yield from [(i, cell) for cell in extra if cell != ""][:1]
