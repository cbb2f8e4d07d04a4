"""Read a case folder, and say all that is wrong with it at once, by file and row."""

import gc
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.references import REFERENCES
from restorekit.case.checks.schema import SETTINGS, TABLES, AccessPoint
from restorekit.case.errors import CaseError, Problem
from restorekit.folders.curve_table import gather_curves
from restorekit.folders.files import misnamed_files, settings_file, table_files
from restorekit.folders.settings import named_network, read_settings
from restorekit.folders.tables import Table, read_table


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, yet Python's search for cycles among them takes a third of a large read."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def read_folder(path: str | Path) -> Case:
    """The case in a folder, given the folder or its ``case.toml``."""
    toml = settings_file(Path(path))
    folder = toml.parent
    settings, where, complaints = read_settings(toml)

    # A table that cannot be read is None: the check then skips the rules that depend on it.
    fields: dict[str, Any] = {"buses": ()}
    if (network := settings.pop("network", None)) is not None:
        try:
            base = named_network(network, folder)
            fields = {key: getattr(base, key) for key in (*TABLES, *SETTINGS)}
            fields["access_points"] = tuple(map(AccessPoint, base.access_points))
        except (ValueError, OSError) as error:
            complaints.append(f"{where['network']}: {error}")
            fields = dict.fromkeys(("buses", "lines", "curves"))
    fields |= {"name": folder.resolve().name} | settings

    files = table_files(folder, but=network)
    read = _read_tables(files, complaints)
    fields |= {table: read[table].records if table in read else None for table in files}
    for table, complaint in misnamed_files(folder, [t for t in read if not fields[t]], but=network):
        complaints.append(complaint)
        fields[table] = None
    _match_lookalikes(fields)
    if fields.get("access_points"):
        fields["access_points"] = tuple(row.bus for row in fields["access_points"])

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
        found = [p for p in error.problems if fields.get(p.table, ()) is not None]
        found.sort(key=lambda p: ([*SETTINGS, *TABLES].index(p.table), p.row or 0))
        raise CaseError("\n".join(dict.fromkeys([*complaints, *map(located, found)])), found) from None
    if complaints:
        raise CaseError("\n".join(complaints))
    return case


def _read_tables(files: dict[str, list[Path]], complaints: list[str]) -> dict[str, Table]:
    """Each table that can be read. What is wrong with any file joins the ``complaints``."""
    read = {}
    for table, (path, *others) in files.items():
        if others:
            complaints.append(f"{path}: {others[0].name} holds the {table} too; keep only one in the folder")
            continue
        try:
            read[table] = read_table(path, table)
        except CaseError as error:
            complaints.append(str(error))
    for table, found in read.items():
        # A file that shows no decimal mark of its own takes that of the files saved like it.
        marks = {
            mark for other in read.values() if other.separator == found.separator for mark in other.marks
        }
        if not found.marks and found.separator != "," and len(marks) == 1:
            found = read_table(files[table][0], table, *marks)
        read[table] = gather_curves(files[table][0], found) if table == "curves" else found
        complaints += read[table].complaints
    return read


def _match_lookalikes(fields: dict[str, Any]) -> None:
    """Point a reference at the one name from which no eye could tell it: é in two parts, a no-break space."""

    def look(name: str) -> str:
        return unicodedata.normalize("NFC", " ".join(name.split()))

    ends = [("trips", end, ("depots", "faults", "access_points")) for end in ("origin", "destination")]
    for table, field, targets in [(table, field, (target,)) for table, field, target in REFERENCES] + ends:
        rows = fields.get(table) or ()
        names = {row[0] for target in targets for row in fields.get(target) or () if isinstance(row[0], str)}
        if unknown := {name for row in rows if isinstance(name := getattr(row, field), str)} - names - {""}:
            alike: dict[str, list[str]] = {}
            for name in names:
                alike.setdefault(look(name), []).append(name)
            meant = {name: same[0] for name in unknown if len(same := alike.get(look(name), [])) == 1}
            fields[table] = tuple(
                row._replace(**{field: meant[name]}) if (name := getattr(row, field)) in meant else row
                for row in rows
            )
