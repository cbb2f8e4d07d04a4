"""Write a case as a folder of tables that a spreadsheet can edit."""

import csv
import os
import shutil
import tempfile
from collections.abc import Iterable
from math import inf
from pathlib import Path
from typing import Any

import tomli_w

from restorekit.case.case import Case
from restorekit.case.checks.schema import (
    HOUR,
    OPTIONAL_TABLES,
    TABLES,
    CurveStep,
    Number,
    Text,
    columns,
    native,
    stored_settings,
)
from restorekit.folders.cells import clock, name_cell
from restorekit.folders.curve_table import curve_steps
from restorekit.folders.files import table_files


def write_folder(case: Case, folder: Path, overwrite: bool = False) -> Path:
    """Write ``case.toml`` and one CSV file for each table: all of them or, on any error, none.

    A case that is already there raises ``FileExistsError`` unless ``overwrite`` is set.
    Files that are no part of a case are never touched. A table that was kept in another form, and
    may hold more than its values, is set aside: ``faults.xlsx`` becomes ``_faults.xlsx``.
    """
    folder = Path(folder).expanduser()
    old: list[Path] = []
    if exists := folder.is_dir():
        old += [path for path in folder.iterdir() if path.name.lower() == "case.toml"]
        old += [path for paths in table_files(folder).values() for path in paths]
        if case.customers and (own := folder / "customers.csv").exists() and own not in old:
            raise FileExistsError(f"{own} is no table of a case; rename it, or choose another folder")
    elif os.path.lexists(folder):
        raise FileExistsError(f"{folder} is a file; choose another name for the case's folder")
    if in_the_way := [path for path in old if path.is_dir()]:
        raise FileExistsError(f"{in_the_way[0]} is a folder; move it, or choose another folder for the case")
    if old and not overwrite:
        raise FileExistsError(
            f"{folder} already holds {old[0].name}; choose another folder, or ask to overwrite"
        )

    # Files are made beside their destination, since only a move within one disk is atomic.
    folder.parent.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder if exists else folder.parent))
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
        if not any(stage.glob("old/*")):  # or else it holds the only copy of the user's files
            shutil.rmtree(stage, ignore_errors=True)
    return folder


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
    folder.mkdir()
    tables = [table for table in TABLES if table not in OPTIONAL_TABLES or getattr(case, table)]
    for table in tables:
        rows, record = getattr(case, table), TABLES[table]
        if table == "curves":
            rows, record = curve_steps(rows), CurveStep
        elif table == "access_points":
            rows = map(record, rows)
        _write_table(folder / f"{table}.csv", record, rows)
    with open(folder / "case.toml", "wb") as file:
        tomli_w.dump(stored_settings(case), file)
        _to_disk(file)
    return [*(folder / f"{table}.csv" for table in tables), folder / "case.toml"]


def _write_table(path: Path, record: Any, rows: Iterable[Any]) -> None:
    kinds = list(columns(record).values())
    # Without the BOM, Excel assumes a code page.
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(record._fields)
        writer.writerows(map(_cell, row, kinds) for row in rows)
        _to_disk(file)


def _cell(value: Any, kind: Text | Number) -> str:
    if isinstance(kind, Text):
        return name_cell(value)
    if value is None or value == inf:
        return ""
    return clock(value) if kind is HOUR else repr(native(value, kind)).removesuffix(".0")


def _to_disk(file: Any) -> None:
    file.flush()
    os.fsync(file.fileno())
