"""A folder of finished runs: ``runs/KEY.json`` for each, where the key is a hash of the run's inputs."""

import json
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from restorekit.case.files import draft_in, user_path, write_file
from restorekit.studies.job import INDICES, MEASURES, Outcome, engine

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
KIND = "restorekit study run"
FIRST_RELEASE = "0.1.0"  # it stored neither its number, nor the solver, nor the versions of its labels

Record = dict[str, Any]


def open_store(store: str | Path) -> Path:
    """Make the folder for a store's runs, and check before any run that it can be written."""
    folder = user_path(store) / "runs"
    if folder.parent.is_file() or folder.is_file():
        raise NotADirectoryError(f"{folder if folder.is_file() else store} is a file; a store is a folder")
    with draft_in(folder, shown_as=folder.parent) as draft:
        draft.touch()
    return folder


def keep(folder: Path, key: str, about: dict[str, Any], outcome: Outcome) -> None:
    """Store a finished run, with its ``engine``, ``solver``, labels (``run``) and their ``versions``."""
    record = {"kind": KIND, "format": FORMAT, **about, "outcome": outcome}
    write_file(folder / f"{key}.json", json.dumps(record, indent=1) + "\n")


def recall(folder: Path, keys: Iterable[str]) -> dict[str, Outcome]:
    """The outcomes of those runs that are stored. Runs of another release are not reused."""
    paths = {path.stem: path for path in folder.glob("*.json")}
    found = {key: record["outcome"] for key in keys if key in paths and (record := _read(paths[key]))}
    if paths and not found:
        newest = _read(max(paths.values(), key=lambda path: path.stat().st_mtime))
        if newest and newest["engine"] != engine():
            warnings.warn(
                f"the runs in {folder.parent} were made by restorekit {newest['engine']}, whose results may "
                f"differ from those of {engine()}; they are kept, but not reused",
                stacklevel=3,
            )
    return found


def read_store(store: str | Path) -> "DataFrame":
    """Read every run in a store, whichever study or release made it.

    Parameters
    ----------
    store
        The folder that was given to ``study``.

    Returns
    -------
    DataFrame
        A table like that of ``study``. Each run has the labels under which it was first made. A label
        that was used for several different things gets "(version 1)" and so on, the oldest first.
        If the runs come from several releases or solvers, a column ``engine`` tells them apart.

    Examples
    --------
    >>> import restorekit as rk
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as store:
    ...     runs = rk.study("case33", rk.Priority(), 2, "serial", store, physics="islands", progress=False)
    ...     read_store(store).seed.tolist()
    [0, 1]
    """
    folder = user_path(store) / "runs"
    if not folder.is_dir():
        raise FileNotFoundError(f"{store} is not a study's store: it has no folder named runs")
    paths = sorted(folder.glob("*.json"), key=lambda path: (path.stat().st_mtime_ns, path))
    records = [record for path in paths if (record := _read(path))]
    _guess_versions([record for record in records if not record["versions"]])
    _label_versions(records)
    if len({(record["engine"], record["solver"]) for record in records}) > 1:
        warnings.warn(
            f"{store} holds runs of several releases or solvers; the column engine tells them apart",
            stacklevel=2,
        )
        for record in records:
            record["run"]["engine"] = f"{record['engine']} {record['solver'] or ''}".strip()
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


def _guess_versions(records: list[Record]) -> None:
    """The first release stored no versions, but a seed that was run twice under one label reveals two."""
    times: Counter[str] = Counter()
    for record in records:
        run = json.dumps([record["engine"], record["run"]], sort_keys=True)
        times[run] += 1
        record["versions"] = {"policy": times[run]}
    if len(times) < len(records):
        warnings.warn(
            "an older restorekit stored several versions of a policy or a case under one label, and not "
            "which run is whose; they are numbered by the age of their files, so rerun what matters",
            stacklevel=3,
        )


def _label_versions(records: list[Record]) -> None:
    """Add its version to each label that has several."""
    versions: dict[Any, list[Any]] = defaultdict(list)
    uses = [
        (record["run"], column, digest, versions[record["engine"], column, record["run"][column]])
        for record in records
        for column, digest in record["versions"].items()
    ]
    for _, _, digest, known in uses:
        if digest not in known:
            known.append(digest)
    for labels, column, digest, known in uses:
        if len(known) > 1:
            labels[column] = f"{labels[column]} (version {known.index(digest) + 1})"


def _read(path: Path) -> Record | None:
    """A run's record. A damaged one, as after a power cut, counts as absent."""
    try:
        record = json.loads(path.read_bytes())
        if record["kind"] != KIND:
            raise ValueError("it is of another kind")
        if record["format"] <= FORMAT:
            labels, found, versions = dict(record["run"]), record["outcome"], record.get("versions", {})
            if not {"case", "policy", "seed", *versions} <= labels.keys():
                raise ValueError("it lacks a label")
            found = {"saidi_minutes": None} | found  # runs that were stored without it still open
            measured = [name for name in MEASURES if name in INDICES or found[name] is not None]
            return {
                "engine": record["engine"] if versions else f"{FIRST_RELEASE} {record['engine']}",
                "solver": record.get("solver"),
                "run": labels,
                "versions": dict(versions),
                "outcome": {name: float(found[name]) for name in measured},
            }
    except (ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is not a whole stored run, so it is not used", stacklevel=2)
        return None
    raise ValueError(
        f"{path} has format {record['format']}, but this restorekit reads up to {FORMAT}; upgrade it"
    )
