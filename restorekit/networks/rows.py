"""The rows of a pandapower table, with its many spellings of "no value" taken out."""

from collections.abc import Iterator, Mapping
from typing import Any

from restorekit.case.errors import CaseError


class Row(dict[str, Any]):
    """The cells of one element that hold a value. Use ``get`` for those that may be missing."""

    def __init__(self, table: str, index: Any, cells: Any) -> None:
        super().__init__(cells)
        self.table, self.index = table, index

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
        """A cell that is true or false, even if a spreadsheet holds it as text."""
        return str(self.get(column, default)).strip().lower() not in ("false", "0", "0.0", "no")


def rows(net: Mapping[str, Any], table: str) -> Iterator[Row]:
    """Each row of a table, if the net has that table."""
    frame: Any = net.get(table)
    if hasattr(frame, "columns"):
        values, given = frame.to_numpy(object).tolist(), frame.notna().to_numpy().tolist()
        for index, cells, flags in zip(frame.index.tolist(), values, given, strict=True):
            cells = (cell for *cell, flag in zip(frame.columns, cells, flags, strict=True) if flag)
            yield Row(table, index, cells)
