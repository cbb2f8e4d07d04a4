"""A result as one JSON file that holds its case and every period in full."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from restorekit.folders.json_form import from_dict, to_dict
from restorekit.grid.period import Conditions, Dispatch
from restorekit.sim.action import Action, Trial
from restorekit.sim.model import build_model
from restorekit.sim.result import Result, Step
from restorekit.sim.state import State

FORMAT = 1
KIND = "restorekit result"
_RECORDS = {record.__name__: record for record in (Step, Action, Trial, State, Conditions, Dispatch)}
_DTYPES = {"b": np.bool_, "i": np.int64, "f": np.float64}


def save(result: Result, path: Path, overwrite: bool) -> Path:
    """Write the file whole or not at all."""
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists; choose another name or pass overwrite=True")
    data = {"kind": KIND, "format": FORMAT, "case": to_dict(result.case)}
    data |= {
        field.name: _plain(getattr(result, field.name)) for field in fields(result) if field.name != "model"
    }
    text = json.dumps(data, allow_nan=False, separators=(",", ":"))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def load(path: Path) -> Result:
    """Read a file of this format or an older one."""
    text = path.read_bytes()
    try:
        data = json.loads(text)
        if data.pop("kind") != KIND:
            raise ValueError("it is of another kind")
        version = data.pop("format")
        if version <= FORMAT:
            model = build_model(from_dict(data.pop("case")))
            return Result(model, **{name: _rebuilt(value) for name, value in data.items()})
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not a whole restorekit result ({error!r}); save it again") from None
    raise ValueError(f"{path} has format {version}, but this restorekit reads up to {FORMAT}; upgrade it")


def _plain(value: Any) -> Any:
    """A value in JSON's terms. Whatever JSON lacks becomes {its kind: its content}."""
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
