"""Which file of a case folder is which."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from restorekit.case.checks.schema import TABLES
from restorekit.case.checks.wording import folded, nearest
from restorekit.case.errors import CaseError
from restorekit.folders.tables import read_table

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
UNREAD_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".cvs", "")
OTHER_NAMES = {"nodes": "buses", "branches": "lines", "storage": "batteries", "generators": "units"}


def settings_file(path: Path) -> Path:
    """The ``case.toml`` of a folder, or that file itself."""
    if path.is_file():
        if path.suffix.lower() == ".toml":
            return path
        raise CaseError(
            f"{path}: not a case; give the folder that holds case.toml, "
            "or make a case from a network with `restorekit new`"
        )
    entries = _visible(path)
    for other in entries:
        if other.name.lower() == "case.toml":
            return other
    for other in entries:
        if nearest(other.name, ["case.toml"], 0.8):
            raise CaseError(f"{other}: did you mean case.toml? Rename the file")
    if old := next(path.glob(".saving-*/old"), None):
        raise CaseError(f"{path}: a save was cut short; move the earlier files back from {old}")
    raise CaseError(f"{path}: there is no case.toml; give a case folder, or add one that says format = 1")


def table_files(folder: Path, but: object = None) -> dict[str, list[Path]]:
    """The files that hold each table, however their names are cased and spaced, but for the one named."""
    paths = [path for path in _visible(folder, but) if path.suffix.lower() in SUFFIXES]
    files = {table: [path for path in paths if folded(path.stem) == folded(table)] for table in TABLES}
    return {table: paths for table, paths in files.items() if paths}


def misnamed_files(folder: Path, empty: Collection[str], but: object) -> Iterator[tuple[str, str]]:
    """(Table, complaint) for each file that seems meant for a table which is absent or ``empty``.

    To skip such a file would lose its rows in silence. A near name is proof enough for an absent
    table; otherwise the file must also hold the table's columns.
    """
    files = table_files(folder, but)
    absent = [table for table in TABLES if table not in files]
    for path in _visible(folder, but):
        suffix = path.suffix.lower()
        if (
            suffix not in SUFFIXES + UNREAD_SUFFIXES
            or path.is_dir()
            or any(path in f for f in files.values())
        ):
            continue
        stem = re.sub(r"\.\w+$|\s*\(\d+\)$", "", path.stem)  # faults.csv.txt, faults (1).csv
        likely = [table for table in absent if folded(table) in folded(stem)]
        likely += [t for t in (nearest(stem, empty, 0.75), OTHER_NAMES.get(folded(stem))) if t]
        holds = (t for t in likely if t in (*absent, *empty) and _holds(path, t))
        if table := nearest(stem, absent, 0.75) or next(holds, None):
            if suffix in SUFFIXES:
                cure = f"did you mean {table}{suffix}? Rename it, or start its name with _ to skip it"
            else:
                cure = f"save it as {table}.csv or {table}.xlsx"
            yield table, f"{path}: not the name of a table; {cure}"


def _holds(path: Path, table: str) -> bool:
    try:
        found = read_table(path, table)
    except CaseError:
        return False
    return bool(found.records) and not found.complaints


def _visible(folder: Path, but: object = None) -> list[Path]:
    """A folder's entries, without hidden files and the locks and backups that editors leave."""
    try:
        return sorted(path for path in folder.iterdir() if path.name[0] not in ".~#_" and path.name != but)
    except OSError as error:
        raise CaseError(f"{folder}: {error.strerror}; give a case folder that you may read") from None
