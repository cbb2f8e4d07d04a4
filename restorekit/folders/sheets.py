"""The rows of a file, however it was saved: any usual encoding and separator, or a workbook."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from restorekit.case.checks.schema import Unreadable
from restorekit.case.checks.wording import folded, quoted, some
from restorekit.case.errors import CaseError
from restorekit.case.limits import MAX_FILE_BYTES, MAX_ROWS
from restorekit.folders.cells import Cell, DateCell, Percent, clock

HEADER_WITHIN = 50  # rows from the top
MAX_COLUMNS = 200

Rows = list[list[Cell]]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class Sheet(NamedTuple):
    """Rows of trimmed cells. ``rows[0]`` is the spreadsheet's row 1; a workbook has no ``separator``.

    ``doubts`` are warnings about the rest of a workbook.
    """

    rows: Rows
    separator: str = ""
    doubts: tuple[str, ...] = ()


def read_sheet(path: Path, fit: Callable[[Rows], int]) -> Sheet:
    """The rows of a table's file. ``fit`` scores how well some rows hold the table's header."""
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        return _workbook_sheet(path, data, fit)
    text = _decode(path, data)
    if text.count("\n") > 2 * MAX_ROWS:
        raise CaseError(f"{path}: more than the limit of {MAX_ROWS:,} rows; use a smaller case")

    separator = max(",;\t|", key=lambda mark: fit(list(islice(_split(text[:100_000], mark), HEADER_WITHIN))))
    rows: Rows = []
    # A quotation mark that is never closed would swallow the rows below it, and this last one with them.
    with suppress(csv.Error):
        for row in _split(f"{text}\n\0", separator):
            if row == ["\0"]:
                return Sheet(rows, separator)
            rows.append(row)
        rows.pop()
    raise CaseError(f"{path}, row {len(rows) + 1}: a quotation mark is never closed; close or remove it")


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    return _decode(path, _read_bytes(path))


def _read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise CaseError(f"{path}: not a file; put the file itself in its place")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise CaseError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes; use a smaller case")
        return path.read_bytes()
    except OSError as error:
        raise CaseError(
            f"{path}: {error.strerror}; check that you may read it, and close it elsewhere"
        ) from None


def _decode(path: Path, data: bytes) -> str:
    """Decode the bytes by fixed rules, or raise a ``CaseError``.

    A statistical guess needs more letters than a table of names has: charset-normalizer takes a
    crew called Peña for Chinese, and turns Århus into Ĺrhus.
    """
    encodings = [name for mark, name in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:  # UTF-16 with no mark: ASCII letters have a zero byte
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and not (encoding == "cp1252" and _not_western(data)):
            return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with \x1a
    raise CaseError(f"{path}: not text in UTF-8, UTF-16 or Windows-1252; save it again in UTF-8")


def _not_western(data: bytes) -> bool:
    """Whether the bytes are damaged UTF-8 or another alphabet, which Windows-1252 would turn to nonsense."""
    words = re.findall(rb"[\x80-\xff]{4,}", data)
    return any(len(set(word)) > 3 for word in words) or bool(re.search(rb"\xc3[\xa0-\xbf]|\xe2\x80", data))


def _split(text: str, separator: str) -> Iterator[list[Cell]]:
    for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True):
        yield list(map(str.strip, row))


def _workbook_sheet(path: Path, data: bytes, fit: Callable[[Rows], int]) -> Sheet:
    """The sheet named like the file, or else the only sheet that holds the table."""
    try:
        parts = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in parts.infolist()) > MAX_FILE_BYTES:
            raise CaseError(f"{path}: unpacks to over the limit of {MAX_FILE_BYTES:,} bytes; save it as CSV")
        merged = any(b"mergeCell " in parts.read(name) for name in parts.namelist() if "worksheets/" in name)
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl would not write back
            sheets, struck = _workbook(data, merged)
    except CaseError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise many kinds on a damaged file
        raise CaseError(f"{path}: damaged, or not a workbook; save it again as .xlsx or as CSV") from error
    sheets = {title: rows for title, rows in sheets.items() if title[:1] != "_"} or sheets
    scores = {title: fit(rows) for title, rows in sheets.items()}
    best = [title for title in sheets if folded(title) == folded(path.stem)]
    best = best or [title for title in sheets if scores[title] == max(scores.values()) > 0]
    if len(best) > 1:
        raise CaseError(
            f"{path}: the sheets {' and '.join(map(repr, best))} could each be the table; "
            f"name the right one {path.stem!r}"
        )
    title = next(iter(best or [title for title, rows in sheets.items() if any(map(any, rows))]), "")
    doubts = [
        f"{path}: sheet {quoted(other)} is not read, only {quoted(title)}; move its rows there, "
        "give it a file of its own, or start its name with _ to skip it"
        for other, rows in sheets.items()
        if other != title and _looks_like_a_table(rows)
    ]
    if rows := struck.get(title):
        advice = "to skip a row, delete it, or start it with # and a space"
        doubts.append(f"{path}, row {some(rows)}: struck out, but read all the same; {advice}")
    return Sheet(sheets.get(title, []), doubts=tuple(doubts))


def _looks_like_a_table(rows: Rows) -> bool:
    """Whether a sheet holds more than a column of prose."""
    filled = [[cell for cell in row if cell != ""] for row in rows]
    return any(len(row) > 1 or folded(str(row)) in ("bus", "name") for row in filled)


def _workbook(data: bytes, merged: bool) -> tuple[dict[str, Rows], dict[str, list[int]]]:
    """The rows of each sheet, and the numbers of those that are struck out."""
    from openpyxl import load_workbook

    def cells(data_only: bool) -> dict[str, list[Any]]:
        # Reading only is several times quicker, but does not see merged cells.
        book = load_workbook(io.BytesIO(data), read_only=not merged, data_only=data_only)
        return {sheet.title: _filled_down(sheet) if merged else _streamed(sheet) for sheet in book.worksheets}

    typed = saved = cells(data_only=False)
    if any(cell.data_type == "f" for rows in typed.values() for row in rows for cell in row):
        saved = cells(data_only=True)
    struck = {title: [i for i, row in enumerate(rows, 1) if _struck(row)] for title, rows in typed.items()}
    sheets = {
        title: [list(map(_cell, *pair)) for pair in zip(typed[title], saved[title], strict=True)]
        for title in typed
    }
    return sheets, struck


def _struck(row: Any) -> bool:
    first = next((cell for cell in row if cell.value is not None), None)
    return first is not None and bool(first.font and first.font.strike) and str(first.value)[:1] != "#"


def _streamed(sheet: Any) -> list[Any]:
    sheet.reset_dimensions()  # some programs state a wrong size
    return [row[:MAX_COLUMNS] for row in sheet.rows]


def _filled_down(sheet: Any) -> list[Any]:
    """A sheet's rows, with a cell that is merged over several rows repeated in each."""
    rows = [list(row) for row in sheet.iter_rows(max_col=min(sheet.max_column, MAX_COLUMNS))]
    for left, top, _, bottom in (span.bounds for span in sheet.merged_cells.ranges):
        for row in rows[top:bottom]:
            row[left - 1 : left] = rows[top - 1][left - 1 : left]
    return rows


def _cell(typed: Any, saved: Any) -> Cell:
    value = saved.value
    if value is None and typed.data_type == "f" and saved.data_type != "str":
        return Unreadable("is a formula with no saved value; open the workbook in a spreadsheet and save it")
    if saved.data_type == "e":
        return Unreadable(f"is the spreadsheet error {value}; correct the cell's formula")
    if isinstance(value, datetime.date):
        date = DateCell(f"has become the date {value:%Y-%m-%d}; format the cell as text and type it again")
        date.text = str(value)
        return date
    if isinstance(value, datetime.timedelta) and value.days > 0:  # typed as 24:00
        return clock(value / datetime.timedelta(hours=1))
    if type(value) is int and re.fullmatch("00+", saved.number_format):  # 7, shown as 007
        return str(value).zfill(len(saved.number_format))
    if type(value) in (int, float) and "%" in saved.number_format:
        return Percent(value)
    if type(value) is float:
        return value
    return "" if value is None else str(value).strip()
