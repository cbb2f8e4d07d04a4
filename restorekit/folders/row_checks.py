"""Find rows that are not plain data: comments, rows of units or totals, and numbers split by a comma."""

import re
from collections.abc import Callable, Iterator
from math import isclose
from typing import Any, NamedTuple

from restorekit.case.checks.schema import Number, columns
from restorekit.case.checks.wording import folded, quoted
from restorekit.folders.cells import COMMENT, Cell, magnitude
from restorekit.folders.header import Header
from restorekit.folders.sheets import HEADER_WITHIN, Rows
from restorekit.folders.units import column_units, lookup_key

Body = dict[int, list[Cell]]  # filled rows, by their position in the sheet

_COMMENT = re.compile(rf"(?!#N/A$|#[A-Z/0]+[!?]$)(?:{COMMENT}|```)+(\s*)(.*)", re.S)  # not Excel's errors
_THOUSANDS = re.compile(r"(?<![^,])-?[1-9]\d{0,2},(\d{3})(?!\d)(?:\.\d*)?\D*")
_STATED_UNIT = re.compile(r"(?:^|\bin |[(\[])(%|[\w$/]{2,})(?=[)\].,;]|$)")


class Finding(NamedTuple):
    """A message about a row, counted from 0. It is an error if we are ``sure``, and otherwise a warning."""

    row: int
    message: str
    sure: bool = True


def without_comments(
    body: Body, header: Header, used_names: Callable[[], set[str]]
) -> tuple[Body, list[Finding]]:
    """The rows that are not commented out, and a warning for each that could be read either way.

    "# F6" is a comment, unless another table uses it as a name. "#F6" is a comment only if other
    rows have names such as F5, or if the column refers to another table, because a crew may be named "#1".
    """
    fields = {j: field for field, j in header.place.items()}
    named = header.place.get("name")
    names = {i: str(row[named]) for i, row in body.items() if named is not None and named < len(row)}
    shapes: set[str] = set()
    live, doubts = dict(body), []
    for i, row in body.items():
        j = 0 if row[0] != "" else next(j for j, cell in enumerate(row) if cell != "")
        first = _COMMENT.match(cell := str(row[j]))
        if not (first or _COMMENT.match(cell := names.get(i, ""))) or cell in used_names():
            continue
        shapes = shapes or set(map(_shape, names.values()))
        if first and (first[1] or not first[2] or row.count("") == len(row) - 1 and len(fields) > 1):
            del live[i]
        elif first and j in fields and (j != named or _shape(first[2]) in shapes):
            del live[i]
            advice = "to be sure of that, put a space after the mark; to keep the row, put ' before it"
            doubts.append(Finding(i, f"{quoted(cell)} is skipped as a comment; {advice}", sure=False))
        elif cell == names.get(i) and not re.match(r"#\d", cell):
            advice = "to skip the row, start it with # and a space; to keep the name, put ' before it"
            doubts.append(Finding(i, f"{quoted(cell)} is read as a name; {advice}", sure=False))
    return live, doubts


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", name)


def layout_findings(rows: Rows, header: Header, body: Body, separator: str) -> Iterator[Finding]:
    """Find data above the header, or in a column that has no header."""
    some = list(body.values())
    for i, row in enumerate(rows[: header.top]):
        if _is_data(row, header.cells, some[:HEADER_WITHIN]):
            yield Finding(i, f"data above the header; move row {header.top + 1} to the top")
            break
    unnamed = [j for j, title in enumerate(header.cells) if not title]
    if unnamed[:1] == [0] and all(str(row[0]).isdigit() for row in some):  # the row labels of pandas and R
        unnamed = unnamed[1:]
    advice = (
        "take the commas out of numbers, put quotation marks around text with a comma, or name the column"
    )
    if separator != ",":
        advice = (
            f"name the column, or put quotation marks around text with {separator!r}"
            if separator
            else "name the column"
        )
    for i, row in body.items():
        if unnamed or len(row) > len(header.cells):
            extra = [row[j] for j in unnamed if j < len(row)] + row[len(header.cells) :]
            for cell in [cell for cell in extra if cell != ""][:1]:
                yield Finding(i, f"{quoted(cell)} is in a column with no header; {advice}")


def _is_data(row: list[Cell], header: list[str], below: Rows) -> bool:
    """Whether a row above the header is data, as happens when a table is sorted with its header."""
    if len(row) - row.count("") <= max(1, (len(header) - header.count("")) / 2) or _COMMENT.match(
        str(row[0])
    ):
        return False
    seen = {(j, cell) for other in below for j, cell in enumerate(other)}
    return any(
        cell != "" and (magnitude(cell) is not None or (j, cell) in seen) for j, cell in enumerate(row)
    )


def frame_rows(header: Header, body: Body) -> Iterator[Finding]:
    """Find a first row of units, and a last row of totals."""
    if not body:
        return
    top = {field: str(cell) for field, j in header.place.items() for cell in body[min(body)][j : j + 1]}
    units = [cell for field, cell in top.items() if cell and field in column_units()]
    names = {cell for field, cell in top.items() if field not in column_units()}
    if units and all(magnitude(cell) is None for cell in units) and names <= {"", "-"}:
        yield Finding(
            min(body), "a row of units; put each in the header, as in 'kw (MW)', and delete the row"
        )
    if _is_total(list(body.values())):
        yield Finding(max(body), "a row of totals; delete it")


def _is_total(rows: Rows) -> bool:
    """Whether the last row is called "Total" and adds up a column, so it is not a bus or a depot."""
    if len(rows) < 3 or folded(str(rows[-1][0])) not in ("total", "totals", "grandtotal", "sum"):
        return False
    for column in zip(*rows, strict=False):
        *parts, last = (magnitude(cell) or 0 for cell in column)
        if last and last not in parts and isclose(sum(parts), last, rel_tol=1e-3):
            return True
    return False


def split_numbers(header: Header, body: Body, record: Any) -> Iterator[Finding]:
    """Find where 1,500 or 1,5 in a comma-separated file may have become two cells.

    400,300 is a plausible kw and kvar. There are two signs of a mistake: an implausible pair, such as 1 kW
    with 500 kvar, and a row that is longer or shorter than the header. With both signs, it is an error.
    """
    width, kinds = len(header.cells), columns(record)
    numeric = {j: field for field, j in header.place.items() if isinstance(kinds[field], Number)}
    text = set(header.place.values()) - numeric.keys()
    all_long = all(len(row) > width for row in body.values())
    for i, row in body.items():
        if len(row) <= width and not _THOUSANDS.search(",".join(map(str, row))):  # most rows
            continue
        for j, field in numeric.items():
            if j + 1 >= len(row) or not (before := str(row[j])).lstrip("-").isdecimal():
                continue
            pair = f"{before},{row[j + 1]}"
            thousands = j + 1 not in text and _THOUSANDS.fullmatch(pair)
            unlikely = thousands and _unlikely(field, int(before), thousands[1], row, header)
            if unlikely or (len(row) > width and not all_long and str(row[j + 1]).isdecimal()):
                one = pair.replace(",", "" if thousands else ".")
                advice = f"for one number, write {one}; for two, write {before}.0,{row[j + 1]}"
                cells = "" if len(row) == width else f", and the row has {len(row)} cells for {width} columns"
                cause = f"a comma may have split {pair} into two cells, so that {field} is {before}{cells}"
                yield Finding(i, f"{cause}; {advice}", sure=bool(unlikely) and len(row) != width)
                break


def _unlikely(field: str, value: int, following: str, row: list[Cell], header: Header) -> bool:
    """Whether a value is far too small for its row, or the next one is written like 050."""
    if following.startswith("0"):
        return True
    if header.unit.get(field, "").startswith(("m", "g")):
        return False
    if field == "kw":
        return 24 * value < int(following)  # no store lasts a day, and no kvar is so far above its kw
    kw = header.place.get("kw", len(row))
    return field in ("kvar", "kwh") and kw < len(row) and 0 < 200 * value < (magnitude(row[kw]) or 0)


def unread_units(rows: Rows, header: Header, body: Body) -> Iterator[Finding]:
    """Warn about units that are not applied: one in a title or a comment, and "repair (min)"."""
    plain = [field for field, unit in header.unit.items() if not unit and field in column_units()]
    for i, row in enumerate(rows):
        if i != header.top and i not in body:
            for unit in (unit for cell in row for unit in _STATED_UNIT.findall(str(cell))):
                if fields := [
                    field for field in plain if column_units()[field].factors.get(lookup_key(unit), 1) != 1
                ]:
                    advice = f"if it is meant, put it in the header, as in '{fields[0]} ({unit})'"
                    yield Finding(i, f"the unit {quoted(unit)} is not read here; {advice}", sure=False)
    title = header.cells[header.place["repair_min"]] if "repair_min" in plain else ""
    if title.endswith((")", "]")) and "repair_max" not in header.place:
        advice = "for a time in minutes, name it 'repair (minutes)'"
        yield Finding(header.top, f"{quoted(title)} is read as the minimum, in periods; {advice}", sure=False)
