"""The tables of a pandapower net: read from a file, and given row by row.

pandapower's own readers import any module that a file names. These readers read only plain tables.
"""

import json
from collections.abc import Iterator, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import pandas as pd

from restorekit.case.errors import CaseError

SETTINGS = ("version", "format_version", "f_hz", "sn_mva", "user_pf_options")


class Row(dict[str, Any]):
    """The cells of one element that hold a value. Use ``get`` for those that may be missing."""

    def __init__(self, table: str, index: Any, columns: list[str], cells: Any) -> None:
        super().__init__(cells)
        self.table, self.index, self.columns = table, index, columns

    def __missing__(self, column: str) -> Any:
        raise CaseError(f"{self.table} {self.index} has no {column}; give it one")

    @property
    def name(self) -> str:
        """Its name on one line, or "" if it has none."""
        name = self.get("name", "")
        return " ".join(str(int(name) if isinstance(name, float) and name.is_integer() else name).split())

    @property
    def label(self) -> str:
        """Its name, or else its table and index."""
        return self.name or f"{self.table} {self.index}"

    def flag(self, column: str, default: bool = True) -> bool:
        """A cell that is true or false."""
        return is_true(self.get(column, default))


def is_true(cell: Any) -> bool:
    """Whether a cell is true, even if a spreadsheet holds it as text."""
    return str(cell).strip().lower() not in ("false", "0", "0.0", "no", "none", "nan", "<na>")


def rows(net: Mapping[str, Any], table: str) -> Iterator[Row]:
    """Each row of a table, if the net has that table."""
    frame: Any = net.get(table)
    if hasattr(frame, "columns"):
        columns = frame.columns.tolist()
        values, given = frame.to_numpy(object).tolist(), frame.notna().to_numpy().tolist()
        for index, cells, flags in zip(frame.index.tolist(), values, given, strict=True):
            yield Row(table, index, columns, compress(zip(columns, cells, strict=True), flags))


def read_json(path: Path) -> dict[str, Any]:
    """The tables of a file from ``pandapower.to_json``."""
    net = json.loads(path.read_bytes())
    while isinstance(net, dict) and "_object" in net:
        net = _decoded(net["_object"])
    if not isinstance(net, dict) or "bus" not in net:
        raise CaseError("not a pandapower net, because it has no table of buses; use pandapower.to_json")
    tables = {name: net[name] for name in SETTINGS if name in net}
    for name, entry in net.items():
        kind = entry.get("_class") if isinstance(entry, dict) else None
        if kind == "DataFrame" and entry.get("orient") == "split":
            table = _decoded(entry["_object"])
            tables[name] = pd.DataFrame(table["data"], table["index"], table["columns"], dtype=object)
        elif kind == "DataFrame":
            tables[name] = pd.DataFrame(_decoded(entry["_object"]), dtype=object).rename(index=int)
    return tables


def read_excel(path: Path) -> dict[str, Any]:
    """The tables of a file from ``pandapower.to_excel``."""
    sheets = pd.read_excel(path, None, engine="openpyxl", dtype=object, keep_default_na=False, na_values=[""])
    tables = {name: sheet.dropna(how="all") for name, sheet in sheets.items() if len(sheet.columns)}
    tables = {name: table.set_index(table.columns[0]) for name, table in tables.items()}
    settings: dict[str, Any] = next(rows(tables, "parameters"), {})
    settings["user_pf_options"] = next(rows(tables, "user_pf_options"), {})
    return tables | {name: settings[name] for name in SETTINGS if name in settings}


def _decoded(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) else value
