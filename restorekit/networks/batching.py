"""Speed up a converter that creates its elements one at a time.

Each such call makes pandapower copy a whole table, which takes most of a minute for the IEEE 8500 feeder.
"""

from functools import partial
from inspect import signature
from typing import Any

TABLES = {
    "create_bus": "bus",
    "create_line_from_parameters": "line",
    "create_transformer_from_parameters": "trafo",
    "create_load": "load",
}


class Batching:
    """Stands in for the module ``pandapower``, and adds a run of elements of one kind in one step.

    A run ends at the next call of any other kind, or at ``flush``. Only the columns given are filled.
    """

    def __init__(self) -> None:
        import pandapower

        self._pandapower = pandapower
        self._signatures = {name: signature(getattr(pandapower, name)) for name in TABLES}
        self._rows: list[dict[str, Any]] = []
        self._net: Any = None
        self._table = ""

    def __getattr__(self, name: str) -> Any:
        if TABLES.get(name) != self._table:
            self.flush()
        return partial(self._add, name) if name in TABLES else getattr(self._pandapower, name)

    def flush(self) -> None:
        """Put the waiting elements in the net."""
        import pandas as pd

        if self._rows:
            old, new = self._net[self._table], pd.DataFrame(self._rows).assign(in_service=True)
            whole = pd.concat([old, new], ignore_index=True) if len(old) else new
            self._net[self._table], self._rows = whole, []

    def _add(self, name: str, /, *args: Any, **kwargs: Any) -> int:
        row = self._signatures[name].bind(*args, **kwargs).arguments
        self._net, self._table = row.pop("net"), TABLES[name]
        self._rows.append(row)
        return len(self._net[self._table]) + len(self._rows) - 1
