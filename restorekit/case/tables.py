"""Turn the rows of one file into records: find the header, match its columns, read each cell."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from restorekit.case.cells import hour_of_day, number_reader, original_text, readings
from restorekit.case.errors import CaseError, choose, folded, nearest, quoted
from restorekit.case.schema import HOUR, Number, Text, Unreadable, columns
from restorekit.case.sheets import HEADER_WITHIN, Cell, Rows, read_sheet

NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
NOTHING = {"na", "n/a", "#n/a", "nan", "none", "null", "-", "–", "—"}
NO_LIMIT = {"inf", "+inf", "infinity", "∞", "unlimited"}


class Table(NamedTuple):
    """The records of a file, the row that the spreadsheet shows for each, and what is wrong with its layout.

    A cell that could not be read is an ``Unreadable`` in its record.
    """

    records: tuple[Any, ...]
    row_numbers: list[int]
    complaints: list[str]


def read_table(path: Path, record: Any) -> Table:
    """Read a file with a column for each field of ``record``. Without its header, raise a ``CaseError``."""
    kinds = columns(record)
    fields = {folded(field): field for field in kinds}

    def fit(row: list[Cell]) -> int:
        return len(fields.keys() & {folded(cell) for cell in row if isinstance(cell, str)})

    rows, separator = read_sheet(path, lambda rows: max(map(fit, rows[:HEADER_WITHIN]), default=0))
    filled = [i for i, row in enumerate(rows) if row.count("") < len(row)]
    if not filled:
        raise CaseError(f"{path}: the file is empty; delete it, or give it the header {','.join(kinds)}")
    top = max(filled[:HEADER_WITHIN], key=lambda i: fit(rows[i]))
    header = [str(cell) for cell in rows[top]]
    if not fit(rows[top]):
        raise CaseError(
            f"{path}, row {top + 1}: no header; name the columns above the data: {','.join(kinds)}"
        )
    below = [i for i in filled if i > top and not (len(kinds) > 1 and _is_comment(rows[i]))]
    body = [rows[i] for i in below]
    place = {fields[folded(title)]: j for j, title in enumerate(header) if folded(title) in fields}

    complaints = [f"{path}, row {top + 1}: {cause}" for cause in _header_problems(header, place, record)]
    if any(field not in place and field not in record._field_defaults for field in kinds):
        raise CaseError("\n".join(complaints))
    complaints += [
        f"{path}, row {i + 1}: data above the header in row {top + 1}; move the header to the top"
        for i in filled[: filled.index(top)]
        if _is_data(rows[i], header, body)
    ][:1]
    complaints += [
        f"{path}, row {below[i] + 1}: {quoted(cell)} is in a column with no header; name the column, "
        f"or put quotation marks around a cell that holds {separator or ','!r}"
        for i, cell in _stray_cells(header, body)
    ][:20]

    cells = {field: [row[j] if j < len(row) else "" for row in body] for field, j in place.items()}
    numbers = {cell for field in cells if isinstance(kinds[field], Number) for cell in cells[field]}
    number = number_reader((cell for cell in numbers if isinstance(cell, str)), separator)
    values = []
    for field, kind in kinds.items():
        default = record._field_defaults.get(field, Unreadable("is empty; fill it in, or delete the row"))
        column = cells.get(field, [""] * len(body))
        value = {cell: default if cell == "" else _value(cell, kind, number) for cell in set(column)}
        values.append(map(value.get, column))
    return Table(tuple(map(record._make, zip(*values, strict=True))), [i + 1 for i in below], complaints)


def _value(cell: Cell, kind: Text | Number, number: Callable[[str], Any]) -> Any:
    if isinstance(cell, Unreadable):
        return cell
    if isinstance(kind, Text):
        text = original_text(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")
        if kind.choices and kind.may_be_empty and text.lower() in NOTHING:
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


def _header_problems(header: list[str], place: dict[str, int], record: Any) -> Iterator[str]:
    absent = [field for field in record._fields if field not in place]
    guessed = set()
    for j, title in enumerate(header):
        if j in place.values() or not title or title.startswith(("#", "Unnamed: ")) or folded(title) in NOTES:
            continue
        if folded(title) in map(folded, place):
            yield f"two columns are named {quoted(title)}; delete one"
        elif guess := nearest(title, absent):
            guessed.add(guess)
            yield f"unknown column {quoted(title)}; did you mean {guess!r}?"
        else:
            cure = choose(None, record._fields)
            yield f"unknown column {quoted(title)}; {cure}, or start its name with # to keep it as a note"
    for field in absent:
        if field not in record._field_defaults and field not in guessed:
            yield f"there is no column {field!r}; add it"


def _is_comment(row: list[Cell]) -> bool:
    return isinstance(row[0], str) and row[0].startswith("#") and row.count("") == len(row) - 1


def _is_data(row: list[Cell], header: Sequence[str], body: Rows) -> bool:
    """Whether a row above the header is no title, as when a table was sorted along with its header."""
    if len(row) - row.count("") <= max(1, (len(header) - header.count("")) / 2):
        return False
    seen = {(j, cell) for other in body[:HEADER_WITHIN] for j, cell in enumerate(other)}
    return any(cell != "" and (readings(str(cell)) or (j, cell) in seen) for j, cell in enumerate(row))


def _stray_cells(header: list[str], body: Rows) -> Iterator[tuple[int, Cell]]:
    """The first cell of each row that is under no header. The row labels of pandas and R may be."""
    unnamed = [j for j, title in enumerate(header) if not title]
    if unnamed[:1] == [0] and all(str(row[0]).isdigit() for row in body):
        unnamed = unnamed[1:]
    for i, row in enumerate(body):
        if unnamed or len(row) > len(header):
            extra = [row[j] for j in unnamed if j < len(row)] + row[len(header) :]
            yield from [(i, cell) for cell in extra if cell != ""][:1]
