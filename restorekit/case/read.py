"""Read a case folder, and say all that is wrong with it at once, by file and row."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from restorekit.case.case import Case
from restorekit.case.curve_table import read_curves
from restorekit.case.errors import CaseError, Problem, folded, nearest
from restorekit.case.schema import SETTINGS, TABLES
from restorekit.case.settings import named_network, read_settings
from restorekit.case.sheets import SUFFIXES
from restorekit.case.tables import Table, read_table

OTHER_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", "")


def read_folder(path: str | Path) -> Case:
    """The case in a folder, given the folder or its ``case.toml``."""
    toml = _settings_file(Path(path))
    folder = toml.parent
    settings, where, complaints = read_settings(toml)

    # A table that cannot be read is None: the check then skips the rules that depend on it.
    fields: dict[str, Any] = {"buses": ()}
    if (network := settings.pop("network", None)) is not None:
        try:
            base = named_network(network, folder)
            fields = {key: getattr(base, key) for key in (*TABLES, *SETTINGS)}
        except (ValueError, OSError) as error:
            complaints.append(f"{where['network']}: {error}")
            fields = dict.fromkeys(("buses", "lines", "curves"))
    fields |= {"name": folder.resolve().name} | settings

    files = table_files(folder, but=network)
    for table, complaint in _misnamed_files(folder, files, network):
        complaints.append(complaint)
        fields[table] = None
    read: dict[str, Table] = {}
    for table, paths in files.items():
        try:
            read[table] = _read(table, paths)
        except CaseError as error:
            complaints.append(str(error))
            fields[table] = None
        else:
            complaints += read[table].complaints
            records = read[table].records
            fields[table] = tuple(row.bus for row in records) if table == "access_points" else records

    def located(problem: Problem) -> str:
        table, row, message = problem
        if table in read:
            shown = "" if row is None else f", row {read[table].row_numbers[row]}"
            return f"{files[table][0]}{shown}: {message}"
        if row is not None:
            return f"{where['network']}: in the network's {problem}"
        return f"{where.get(table, folder / f'{table}.csv')}: {message}"

    try:
        case = Case(**fields)
    except CaseError as error:
        found = [problem for problem in error.problems if fields.get(problem.table, ()) is not None]
        order = [*SETTINGS, *TABLES]
        found.sort(key=lambda problem: (order.index(problem.table), problem.row or 0))
        raise CaseError("\n".join([*complaints, *map(located, found)]), found) from None
    if complaints:
        raise CaseError("\n".join(complaints))
    return case


def table_files(folder: Path, but: object = None) -> dict[str, list[Path]]:
    """The files of a folder that hold each table, however their names are cased and spaced."""
    tables = {folded(table): table for table in TABLES}
    files: dict[str, list[Path]] = {}
    for path in _visible(folder, but):
        if path.suffix.lower() in SUFFIXES and (table := tables.get(folded(path.stem))):
            files.setdefault(table, []).append(path)
    return files


def _visible(folder: Path, but: object) -> list[Path]:
    """A folder's entries, without hidden files and the locks and backups that editors leave."""
    try:
        return sorted(path for path in folder.iterdir() if path.name[0] not in ".~#_" and path.name != but)
    except OSError as error:
        raise CaseError(f"{folder}: {error.strerror}; give a case folder that you may read") from None


def _settings_file(path: Path) -> Path:
    if path.is_file():
        if path.suffix.lower() == ".toml":
            return path
        raise CaseError(
            f"{path}: not a case; give the folder that holds case.toml, "
            "or make a case from a network with `restorekit new`"
        )
    if (path / "case.toml").exists():
        return path / "case.toml"
    for other in _visible(path, None):
        if other.name.lower() == "case.toml":
            return other
        if nearest(other.name, ["case.toml"], 0.8):
            raise CaseError(f"{other}: did you mean case.toml? Rename the file")
    if old := next(path.glob(".saving-*/old"), None):
        raise CaseError(f"{path}: a save was cut short; move the earlier files back from {old}")
    raise CaseError(f"{path}: there is no case.toml; give a case folder, or add one that says format = 1")


def _misnamed_files(folder: Path, files: dict[str, list[Path]], network: object) -> Iterator[tuple[str, str]]:
    """Files that seem meant for a table that the folder lacks. To skip one would lose its rows in silence."""
    absent = [table for table in TABLES if table not in files]
    known = {path for paths in files.values() for path in paths}
    for path in _visible(folder, network):
        if path in known or path.suffix.lower() not in SUFFIXES + OTHER_SUFFIXES or path.is_dir():
            continue
        stem = re.sub(r"\.\w+$|\s*\(\d+\)$", "", path.stem)  # faults.csv.txt, faults (1).csv
        if table := nearest(stem, absent, 0.75):
            if path.suffix.lower() in SUFFIXES:
                cure = f"did you mean {table}{path.suffix}? Rename it, or start its name with _ to have it skipped"
            else:
                cure = f"save it as {table}.csv or {table}.xlsx"
            yield table, f"{path}: not the name of a table; {cure}"


def _read(table: str, paths: list[Path]) -> Table:
    if len(paths) > 1:
        names = " and ".join(path.name for path in paths)
        raise CaseError(f"{paths[0].parent}: {names} each hold the {table}; keep only one in the folder")
    return read_curves(paths[0]) if table == "curves" else read_table(paths[0], TABLES[table])
