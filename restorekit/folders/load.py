"""Find a case and read its folder. All the problems are reported together, by file and row."""

import gc
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.references import REFERENCES
from restorekit.case.checks.schema import OPTIONAL_TABLES, SETTINGS, TABLES, AccessPoint
from restorekit.case.errors import CaseError, Problem, warn
from restorekit.case.files import user_path
from restorekit.folders.cells import original_text
from restorekit.folders.curve_table import gather_curves
from restorekit.folders.file_names import settings_file, table_files, unread_files
from restorekit.folders.header import RECORDS, fit
from restorekit.folders.settings import named_network, read_settings, timing
from restorekit.folders.sheets import Sheet, read_sheet
from restorekit.folders.tables import read_table, records

USUAL_MARKS = {",": ".", ";": ","}  # the decimal mark that goes with a separator


def bundled(folder: str) -> Path:
    """The "cases" or "notebooks" folder: in the package, at the top of its checkout, or where pip put it."""
    package = Path(__file__).parents[1]
    for home in (package / "_bundled", package.parent):
        if (home / "cases").is_dir():
            return home / folder
    return Path(str(distribution("restorekit").locate_file(f"restorekit/_bundled/{folder}")))


def bundled_cases() -> list[str]:
    """The names of the cases that come with restorekit."""
    return sorted(path.parent.name for path in bundled("cases").glob("*/case.toml"))


def load_case(source: str | Path) -> Case:
    """Load a bundled case, a case folder, or one of the paper's ``.mat`` files.

    Parameters
    ----------
    source : str or Path
        The name of a bundled case ("tiny", "case33", "river", "ieee123" or "large"), a folder that
        holds ``case.toml``, that file itself, or a ``.mat`` file.

    Returns
    -------
    Case

    Raises
    ------
    CaseError
        If the case is missing or not valid. The message lists every problem with its file and row.

    Examples
    --------
    >>> load_case("tiny")
    <Case 'tiny': 6 buses, 3 faults, 1 crews, 0 mobile units>
    """
    path = user_path(source)
    if path.suffix.lower() == ".mat" and path.is_file():
        from restorekit.networks.paper_mat import read_paper_mat

        return read_paper_mat(path)
    if str(source) in bundled_cases() and not (path / "case.toml").exists():
        if any(path.glob("*.csv")):
            warn(f"the folder {path} has no case.toml, so the bundled case of that name is read in its place")
        path = bundled("cases") / path
    if not path.exists():
        raise CaseError(f"{source}: no such case; give a case folder or one of {', '.join(bundled_cases())}")
    return _read_folder(path)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector. Rows have no cycles, but it would take a third of a large read."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def _read_folder(path: Path) -> Case:
    """The case in a folder, given the folder or its ``case.toml``."""
    toml = settings_file(path)
    folder = toml.parent
    settings, where, complaints, version = read_settings(toml)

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

    network_file = network if isinstance(network, str) else ""
    files = table_files(folder, version, network_file)
    row_numbers = _read_tables(files, fields, complaints)
    empty = [table for table in row_numbers if not fields[table] and table not in OPTIONAL_TABLES]
    for table, complaint in unread_files(folder, files, empty, version, network_file):
        complaints.append(complaint)
        fields[table] = None
    _match_lookalikes(fields)
    if fields.get("access_points"):
        fields["access_points"] = tuple(row.bus for row in fields["access_points"])

    def located(problem: Problem) -> str:
        table, row, message = problem
        if table in row_numbers:
            shown = "" if row is None else f", row {row_numbers[table][row]}"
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


def _read_tables(
    files: dict[str, list[Path]], fields: dict[str, Any], complaints: list[str]
) -> dict[str, list[int]]:
    """Put each file's records in ``fields`` and its errors in ``complaints``. Returns the rows' numbers."""
    context, network = timing(fields), [*(fields["buses"] or ()), *(fields.get("lines") or ())]
    fields |= dict.fromkeys(files)
    sheets: dict[str, Sheet] = {}
    for name, (path, *others) in files.items():
        if others:
            complaints.append(f"{path}: {others[0].name} holds the {name} too; keep only one in the folder")
            continue
        with _noted_in(complaints):
            sheets[name] = read_sheet(path, partial(fit, record=RECORDS[name]))
            for doubt in sheets[name].doubts:
                warn(doubt)

    @cache
    def names_beside(table: str) -> set[str]:
        """The text by which other tables may refer to one: their cells, except the first of each row."""
        rows = (row for name, sheet in sheets.items() if name != table for row in sheet.rows)
        cells = {cell for row in rows for cell in list(filter(None, row))[1:] if isinstance(cell, str)}
        return {*map(original_text, cells), *(part.name for part in network)}

    tables = {}
    for name, sheet in sheets.items():
        with _noted_in(complaints):
            tables[name] = read_table(
                files[name][0], sheet, name, context.period_minutes, partial(names_beside, name)
            )

    row_numbers = {}
    for name, table in tables.items():
        # A file that shows no decimal mark of its own takes that of the files saved like it.
        separator, usual = sheets[name].separator, USUAL_MARKS.get(sheets[name].separator)
        alike = {
            mark for other in tables if sheets[other].separator == separator for mark in tables[other].marks
        }
        if not table.marks and separator != "," and len(alike) == 1:
            (usual,) = alike
        fields[name], row_numbers[name] = records(table, context._replace(usual=usual)), table.row_numbers
        complaints += table.complaints
        if name == "curves":
            fields[name], row_numbers[name], gaps = gather_curves(table.path, fields[name], table.row_numbers)
            complaints += gaps
    return row_numbers


@contextmanager
def _noted_in(complaints: list[str]) -> Iterator[None]:
    try:
        yield
    except CaseError as error:
        complaints.append(str(error))


def _match_lookalikes(fields: dict[str, Any]) -> None:
    """Correct a reference that only looks the same as a name, such as one with a no-break space."""

    def look(name: str) -> str:
        return unicodedata.normalize("NFC", " ".join(name.split()))

    ends = [("trips", end, "depots", "faults", "access_points") for end in ("origin", "destination")]
    for table, field, *targets in [*REFERENCES, *ends]:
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
