"""A folder of finished runs: ``runs/KEY.json`` for each, where the key digests all that fixes the run."""

import json
import os
import warnings
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from restorekit.studies.job import INDICES, MEASURES, Outcome

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
KIND = "restorekit study run"
ENGINE = ("case", "grid", "sim", "mip", "fast", "policies")


@cache
def engine() -> str:
    """A digest of the code that decides a run. It is part of every key, since people edit and upgrade it."""
    package = Path(__file__).parents[1]
    files = [file for folder in ENGINE for file in sorted((package / folder).rglob("*.py"))]
    files.append(package / "studies" / "knowledge.py")
    return sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()[:16]


def open_store(store: str | Path) -> Path:
    """The folder for a store's runs, made if need be and proved writable before any run is spent."""
    folder = Path(store).expanduser() / "runs"
    if folder.parent.is_file() or folder.is_file():
        raise NotADirectoryError(f"{folder if folder.is_file() else store} is a file; a store is a folder")
    folder.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=folder).close()
    return folder


def keep(folder: Path, key: str, labels: dict[str, Any], outcome: Outcome) -> None:
    """Store a finished run."""
    record = {"kind": KIND, "format": FORMAT, "engine": engine(), "run": labels, "outcome": outcome}
    write_whole(folder / f"{key}.json", json.dumps(record, indent=1) + "\n")


def recall(folder: Path, key: str) -> Outcome | None:
    """The outcome of a stored run, if there is one."""
    path = folder / f"{key}.json"
    record = _read(path) if path.exists() else None
    return record and record["outcome"]


def read_store(store: str | Path) -> "DataFrame":
    """Every run in a store, of whatever study or release, under the labels that it first had."""
    folder = Path(store).expanduser() / "runs"
    if not folder.is_dir():
        raise FileNotFoundError(f"{store} is not a study's store: it has no folder named runs")
    records = [record for path in sorted(folder.glob("*.json")) if (record := _read(path))]
    runs = table([record["run"] for record in records], [record["outcome"] for record in records])
    return runs.sort_values(["case", "policy", "seed"], kind="stable", ignore_index=True)


def table(labels: list[dict[str, Any]], outcomes: list[Outcome]) -> "DataFrame":
    """One row a run. What tells one variant from another comes before ``seed``, and what happened after."""
    import pandas as pd

    names = dict.fromkeys(["case", "policy", *(name for row in labels for name in row)])
    columns = [*(name for name in names if name not in ("physics", "seed")), "physics", "seed"]
    rows = [row | outcome for row, outcome in zip(labels, outcomes, strict=True)]
    runs = pd.DataFrame(rows, columns=[*columns, *MEASURES, "error"])
    runs = runs.astype(dict.fromkeys(MEASURES, float) | {"error": object})
    return runs if runs["error"].notna().any() else runs.astype({"periods": int, "fallbacks": int})


def write_whole(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Write a file whole or not at all, whenever the process is killed."""
    draft = path.with_name(f".{uuid4().hex}.draft")
    try:
        draft.write_text(text, encoding=encoding, newline="")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> dict[str, Any] | None:
    """A run's record. A damaged one, as after a power cut, counts as absent."""
    try:
        record = json.loads(path.read_bytes())
        if record["kind"] != KIND:
            raise ValueError("it is of another kind")
        if record["format"] <= FORMAT:
            found = record["outcome"]
            numbers = {
                name: float(found[name]) for name in MEASURES if name in INDICES or found[name] is not None
            }
            return {"run": dict(record["run"]), "outcome": numbers}
    except (ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is not a whole stored run, so it is not used", stacklevel=2)
        return None
    raise ValueError(
        f"{path} has format {record['format']}, but this restorekit reads up to {FORMAT}; upgrade it"
    )
