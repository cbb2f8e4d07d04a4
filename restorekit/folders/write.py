"""Write a case as a folder of tables that a spreadsheet can edit."""

import csv
import io
import os
import shutil
from contextlib import suppress
from itertools import chain
from math import inf
from pathlib import Path
from typing import Any

import tomli_w

from restorekit.case.case import Case
from restorekit.case.checks.schema import (
    HOUR,
    OPTIONAL_TABLES,
    TABLES,
    Number,
    Text,
    columns,
    native,
    stored_settings,
)
from restorekit.case.errors import CaseError
from restorekit.case.files import draft_in, user_path, write_file
from restorekit.folders.cells import clock, name_cell
from restorekit.folders.curve_table import curve_steps
from restorekit.folders.file_names import table_files
from restorekit.folders.header import RECORDS
from restorekit.folders.settings import read_settings


def write_folder(case: Case, folder: str | Path, overwrite: bool = False) -> Path:
    """Write ``case.toml`` and one CSV file for each table: all of them or, on any error, none.

    A case that is already there raises ``FileExistsError`` unless ``overwrite`` is set.
    Files that are not part of a case are never touched. A table that was kept in another form, and
    may hold more than its values, is set aside: ``faults.xlsx`` becomes ``_faults.xlsx``.
    """
    folder = user_path(folder)
    old: list[Path] = []
    if exists := folder.is_dir():
        old = _files_to_replace(case, folder)
    elif os.path.lexists(folder):
        raise FileExistsError(f"{folder} is a file; choose another name for the case's folder")
    if in_the_way := [path for path in old if path.is_dir()]:
        raise FileExistsError(f"{in_the_way[0]} is a folder; move it, or choose another folder for the case")
    if old and not overwrite:
        raise FileExistsError(
            f"{folder} already holds {old[0].name}; choose another folder, or ask to overwrite"
        )

    with draft_in(folder if exists else folder.parent, shown_as=folder) as stage:
        try:
            new = _write_files(case, stage / "new")
            if exists:
                # case.toml leaves first and arrives last, so a mix of two cases never loads.
                (stage / "old").mkdir()
                _move_all([(p, _way_out(p, stage)) for p in old] + [(p, folder / p.name) for p in new])
                shutil.rmtree(stage / "old", ignore_errors=True)
            else:
                os.replace(stage / "new", folder)
        finally:
            if not any(stage.glob("old/*")):  # otherwise it holds the only copy of the user's files
                shutil.rmtree(stage, ignore_errors=True)
    return folder


def _files_to_replace(case: Case, folder: Path) -> list[Path]:
    """The files of the case that is in the folder now, with ``case.toml`` first."""
    old, version = [path for path in folder.iterdir() if path.name.lower() == "case.toml"], 1
    with suppress(CaseError, IndexError):
        version = read_settings(old[0]).version
    old += chain(*table_files(folder, version).values())
    # Any other file must neither be overwritten, nor be mistaken for a table of the new case.
    written = [folder / f"{table}.csv" for table in OPTIONAL_TABLES if getattr(case, table)]
    for path in chain(written, *table_files(folder, stored_settings(case)["format"]).values()):
        if path.exists() and path not in old:
            raise FileExistsError(
                f"{path} is not a table of the case in this folder; rename it, or choose another folder"
            )
    return old


def _way_out(path: Path, stage: Path) -> Path:
    if path.suffix.lower() in (".csv", ".toml"):
        return stage / "old" / path.name
    while os.path.lexists(path):
        path = path.with_name(f"_{path.name}")
    return path


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those that were made."""
    try:
        for done, (source, target) in enumerate(moves):  # noqa: B007
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(moves[: done + 1]):
            if not os.path.lexists(source):
                os.replace(target, source)
        raise


def _write_files(case: Case, folder: Path) -> list[Path]:
    tables = [table for table in TABLES if table not in OPTIONAL_TABLES or getattr(case, table)]
    # Without the byte order mark of "utf-8-sig", Excel assumes a code page.
    paths = [write_file(folder / f"{t}.csv", _csv_text(case, t), encoding="utf-8-sig") for t in tables]
    return [*paths, write_file(folder / "case.toml", tomli_w.dumps(stored_settings(case)))]


def _csv_text(case: Case, table: str) -> str:
    rows, record = getattr(case, table), RECORDS[table]
    if table == "curves":
        rows = curve_steps(rows)
    elif table == "access_points":
        rows = map(record, rows)
    kinds, text = list(columns(record).values()), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(record._fields)
    writer.writerows(map(_cell, row, kinds) for row in rows)
    return text.getvalue()


def _cell(value: Any, kind: Text | Number) -> str:
    if isinstance(kind, Text):
        return name_cell(value)
    if value is None or value == inf:
        return ""
    return clock(value) if kind is HOUR else repr(native(value, kind)).removesuffix(".0")
