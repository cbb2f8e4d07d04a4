"""A result as one JSON file that holds its case and every period in full.

Pickle would need no code here, but its files run code when they are opened, and break when a class moves.
"""

import json
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from restorekit.case.case import Case
from restorekit.case.files import user_path, write_file
from restorekit.folders.json_form import from_dict, to_dict
from restorekit.grid.period import Conditions, Dispatch
from restorekit.sim.action import Action, Trial
from restorekit.sim.state import State
from restorekit.sim.step import Step

T = TypeVar("T")
# Format 2 added ``Dispatch.gap``. Format 3 added ``opens``, ``Dispatch.failure`` and ``caveats``.
FORMAT = 3
KIND = "restorekit result"
_RECORDS = {record.__name__: record for record in (Step, Action, Trial, State, Conditions, Dispatch)}
_DTYPES = {"b": np.bool_, "i": np.int64, "f": np.float64}


def write(path: str | Path, case: Case, record: dict[str, Any], overwrite: bool) -> Path:
    """Write a case and the other fields of its result."""
    data = {"kind": KIND, "format": FORMAT, "case": to_dict(case)}
    data |= {name: _plain(value) for name, value in record.items()}
    return write_file(path, json.dumps(data, allow_nan=False, separators=(",", ":")), overwrite)


def read(path: str | Path, build: Callable[..., T]) -> T:
    """Call ``build(case, **record)`` with the contents of a file of this format or an older one."""
    text = user_path(path).read_bytes()
    try:
        data = json.loads(text)
        if data.pop("kind") != KIND:
            raise ValueError("it is of another kind")
        version = data.pop("format")
        if version <= FORMAT:
            case = from_dict(data.pop("case"))
            return build(case, **{name: _rebuilt(value) for name, value in data.items()})
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not a whole restorekit result ({error!r}); save it again") from None
    raise ValueError(f"{path} has format {version}, but this restorekit reads up to {FORMAT}; upgrade it")


def _plain(value: Any) -> Any:
    """A value that JSON can hold. Any other type becomes {its kind: its content}."""
    if isinstance(value, np.ndarray):
        items = value.astype(object)
        items[~np.isfinite(value)] = None
        return {value.dtype.kind: items.tolist()}
    if isinstance(value, float | np.floating):
        return float(value) if np.isfinite(value) else {"float": str(value)}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if hasattr(value, "items"):
        return {"dict": {str(key): _plain(item) for key, item in value.items()}}
    for name, record in _RECORDS.items():
        if isinstance(value, record):
            return {name: {field.name: _plain(getattr(value, field.name)) for field in fields(record)}}
    return value if isinstance(value, str | int | None) else str(value)


def _rebuilt(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_rebuilt, value))
    if not isinstance(value, dict):
        return value
    [(kind, content)] = value.items()
    if kind in _DTYPES:
        return np.array(content, _DTYPES[kind])
    if kind == "float":
        return float(content)
    content = {key: _rebuilt(item) for key, item in content.items()}
    return content if kind == "dict" else _RECORDS[kind](**content)
