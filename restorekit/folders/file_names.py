"""Decide which file of a case folder holds which table, and warn about the files that are not read."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

from restorekit.case.checks.schema import NEW_TABLES, OPTIONAL_TABLES, SITUATION_TABLES, TABLES
from restorekit.case.checks.wording import folded, nearest
from restorekit.case.errors import CaseError, warn
from restorekit.folders.header import RECORDS, fit, read_header, required
from restorekit.folders.sheets import HEADER_WITHIN, Rows, read_sheet

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
FOREIGN = (".xls", ".xlsm", ".xlsb", ".ods", ".fods", ".numbers", ".gsheet", ".parquet", ".tab", ".cvs")
MAYBE_TABLES = (".txt", ".dat", ".json", ".zip", ".gz", "")  # only by their name or their header
OTHER_NAMES = {
    **{"nodes": "buses", "branches": "lines", "demand": "loads", "demands": "loads", "storage": "batteries"},
    **{"generators": "units", "damage": "faults", "outages": "faults", "profiles": "curves"},
}


def settings_file(path: Path) -> Path:
    """The ``case.toml`` of a folder, or that file itself."""
    if path.is_file():
        if path.suffix.lower() == ".toml":
            return path
        raise CaseError(
            f"{path}: not a case; give the folder that holds case.toml, "
            "or make a case from a network with `restorekit new`"
        )
    near = [
        p
        for p in _visible(path)
        if nearest(p.name, ["case.toml"], 0.8) or re.fullmatch(r"case .*\.toml", p.name)
    ]
    if exact := next((p for p in near if p.name.lower() == "case.toml"), None):
        for other in near:
            if other != exact and other.suffix.lower() in (".toml", ".txt"):
                warn(f"{other}: not read, only {exact.name}; to skip it, start its name with _")
        return exact
    if near:
        raise CaseError(f"{near[0]}: did you mean case.toml? Rename the file")
    if old := next(path.glob(".saving-*/old"), None):
        raise CaseError(f"{path}: a save was interrupted; move the earlier files back from {old}")
    raise CaseError(f"{path}: there is no case.toml; give a case folder, or add one that says format = 1")


def table_files(folder: Path, version: int, network: str = "") -> dict[str, list[Path]]:
    """The files that hold each table in a folder of that format, whatever their letter case and spacing."""
    named = _named_files(folder, network)
    files = {t: [p for p in paths if not _why_unrelated(p, t, version, named)] for t, paths in named.items()}
    if version == 1 and not (files.get("roads") and files.get("junctions")):
        files |= {"roads": [], "junctions": []}
    return {table: paths for table, paths in files.items() if paths}


def _named_files(folder: Path, network: str) -> dict[str, list[Path]]:
    paths = [path for path in _visible(folder, network) if path.suffix.lower() in SUFFIXES]
    return {table: [path for path in paths if folded(path.stem) == folded(table)] for table in TABLES}


def _why_unrelated(path: Path, table: str, version: int, named: dict[str, list[Path]]) -> str:
    """Why a file with the name of a table is taken for something else, or "" if it is that table.

    A folder of format 1 may be older than the optional tables, and may have its own file of such a name.
    It must still open, so there the header must be entirely right. In format 2, half of it is enough.
    """
    if table not in OPTIONAL_TABLES:
        return ""
    record, may_be_older = RECORDS[table], version == 1 or table == "customers"
    if may_be_older and table in SITUATION_TABLES:
        return "this table needs format = 2 in case.toml"
    try:
        rows = read_sheet(path, partial(fit, record=record)).rows
    except CaseError as error:
        return str(error).removeprefix(str(path)).lstrip(":, ") if may_be_older else ""
    if not any(map(any, rows)):
        return f"it has no header {','.join(required(record))}"
    header = read_header(rows, record)
    if not may_be_older and 2 * len(header.place.keys() & required(record)) >= len(required(record)):
        return ""
    # Under other headers, such as name,start,end, the shifts may be those of the user's own staff.
    if table == "shifts" and not header.causes and not set(filter(None, header.cells)) <= set(record._fields):
        fleet = {cell for other in named["crews"] + named["units"] for row in _rows(other) for cell in row}
        j = header.place["who"]
        if fleet.isdisjoint(row[j] for row in rows[header.top + 1 :] if j < len(row) and row[j]):
            return "none of its rows names one of the crews"
    return "; ".join(header.causes)


def unread_files(
    folder: Path, files: dict[str, list[Path]], empty: Collection[str], version: int, network: str
) -> Iterator[tuple[str, str]]:
    """Warn of each file that looks like a table and is not read, or yield (table, complaint) for it.

    It is an error if it was clearly meant for a table that is absent or ``empty``. A similar name is
    enough for an absent table; otherwise the file must also hold the table's columns.
    """
    by_name = _named_files(folder, network)
    absent = [table for table in TABLES if table not in (*files, *OPTIONAL_TABLES)]
    for path in _visible(folder, network):
        suffix = path.suffix.lower()
        if suffix not in SUFFIXES + FOREIGN + MAYBE_TABLES or path.is_dir():
            continue
        if any(path in paths for paths in files.values()) or folded(path.stem) == "log":  # see rk.situation
            continue
        if table := next((table for table, paths in by_name.items() if path in paths), None):
            why = _why_unrelated(path, table, version, by_name) or "it needs both roads and junctions"
            warn(f"{path}: not read ({why}); to skip it, start its name with _")
            continue
        stem = re.sub(r"\.\w+$|\s*\(\d+\)$", "", path.stem)  # faults.csv.txt, faults (1).csv
        named = [table for table in TABLES if folded(table) in folded(stem)]
        named += filter(None, [nearest(stem, TABLES, 0.75), OTHER_NAMES.get(folded(stem))])
        rows = _rows(path) if suffix in (*SUFFIXES, ".dat", "") else []
        held = [table for table, record in RECORDS.items() if _holds(rows, record)]
        lacking = [table for table in named if table in held and table in (*absent, *empty)]
        if suffix in (*SUFFIXES, *FOREIGN, "") and (
            table := nearest(stem, absent, 0.75) or next(iter(lacking), None)
        ):
            if suffix in SUFFIXES:
                advice = f"did you mean {table}{suffix}? Rename it, or start its name with _ to skip it"
            else:
                advice = f"save it as {table}.csv or {table}.xlsx"
            yield table, f"{path}: not the name of a table; {advice}"
            continue
        # OpenDSS keeps coordinates and load shapes in tables beside its script.
        is_table = suffix not in MAYBE_TABLES and not network.lower().endswith(".dss")
        if is_table or named or held or any(len(row) > 1 and _fit([row]) for row in rows[:HEADER_WITHIN]):
            table = next(iter(named + held), None)
            cause = (
                f"the {table} come from {files[table][0].name}" if table in files else "no table has its name"
            )
            name = f"as {table}.csv" if table else "under the name of a table, such as faults.csv"
            warn(f"{path}: not read, since {cause}; save it {name}, or start its name with _ to skip it")


def _fit(rows: Rows) -> int:
    return max(fit(rows, record) for table, record in RECORDS.items() if table not in NEW_TABLES)


def _rows(path: Path) -> Rows:
    try:
        return read_sheet(path, _fit).rows
    except CaseError:
        return []


def _holds(rows: Rows, record: object) -> bool:
    if not fit(rows, record):
        return False
    header = read_header(rows, record)
    return not header.causes and any(map(any, rows[header.top + 1 :]))


def _visible(folder: Path, network: str = "") -> list[Path]:
    """A folder's entries, except the network's file, hidden files, and the locks that editors leave."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise CaseError(f"{folder}: {error.strerror}; give a case folder that you may read") from None
    return [path for path in paths if path.name[0] not in ".~#_" and path != folder / network]
