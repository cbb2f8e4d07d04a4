"""The tables in pandapower's JSON and Excel files.

pandapower's own readers import whatever module a file names. These read plain tables and nothing else.
"""

import json
from pathlib import Path
from typing import Any

from restorekit.case.errors import CaseError


def read_json(path: Path) -> dict[str, Any]:
    """The tables of a file from ``pandapower.to_json``."""
    import pandas as pd

    net = json.loads(path.read_bytes())
    while isinstance(net, dict) and "_object" in net:
        net = _decoded(net["_object"])
    if not isinstance(net, dict) or "bus" not in net:
        raise CaseError(
            "not a pandapower net, for it has no table of buses; write one with pandapower.to_json"
        )
    tables = {}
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
    import pandas as pd

    sheets = pd.read_excel(path, None, engine="openpyxl", dtype=object, keep_default_na=False, na_values=[""])
    tables = {name: sheet.dropna(how="all") for name, sheet in sheets.items() if len(sheet.columns)}
    return {name: table.set_index(table.columns[0]) for name, table in tables.items()}


def _decoded(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) else value
