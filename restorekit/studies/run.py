"""A study: several policies, under several settings, on the same storms."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from restorekit.case.case import Case
from restorekit.solvers.choice import require_solver
from restorekit.studies.design import seed_list, variants
from restorekit.studies.executors import runner
from restorekit.studies.fingerprint import fingerprint
from restorekit.studies.job import Job
from restorekit.studies.store import engine, keep, open_store, recall, table

if TYPE_CHECKING:
    from pandas import DataFrame

UNKNOWN = "unknown "  # begins the key of a run whose policy has no fingerprint


def study(
    case: Case | str | Path | Mapping[str, Case],
    policies: Any,
    seeds: int | Iterable[int],
    executor: Any = None,
    store: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    physics: str = "distflow",
    solver: str | None = None,
    redraw: bool = False,
    progress: bool = True,
) -> "DataFrame":
    """Run policies × settings × seeds, and return one row for each. A failed run has its ``error`` there.

    Parameters
    ----------
    case
        A case, its name or path, or a dict of cases by label.
    policies
        A dict of policies by label, or a list. ``hindsight`` counts as one, as does any function whose
        first parameters are named ``case`` and ``seed`` and that returns a ``Result``.
    seeds
        How many storms, or their seeds. Every policy meets the same ones.
    executor
        None for all local cores, a number of processes, "serial", a Dask client or any other executor.
    store
        A folder that keeps each run as it ends. A run that is there already is not repeated.
    settings
        Values to try in every combination, such as ``{"actions": [10, 40], "crews": [2, 4]}``. Each
        changes the case, or else those policies that have an argument of its name.
    physics, solver
        As in ``simulate``.
    redraw
        Let each seed draw the repair times, even where the case fixes them.
    """
    from tqdm.auto import tqdm

    if physics not in ("distflow", "islands"):
        raise ValueError(f"physics must be 'distflow' or 'islands', not {physics!r}")
    if physics == "distflow":
        require_solver(solver)
    run_all, seeds = runner(executor), seed_list(seeds)

    # Rows with one key are one run: a setting that a policy lacks does not make it run again.
    rows, jobs, digests = [], {}, _Digests(warn=store is not None)
    for labels, variant, policy in variants(case, policies, settings, len(seeds), redraw):
        parts = engine(), digests.of(variant, labels["case"]), digests.of(policy, labels["policy"])
        for seed in seeds:
            key = UNKNOWN * parts[2].startswith(UNKNOWN) + fingerprint((*parts, seed, physics, solver))[:32]
            rows.append((key, labels | {"physics": physics, "seed": seed}))
            jobs[key] = Job(variant, policy, seed, physics, solver)

    folder = None if store is None else open_store(store)
    outcomes = {key: found for key in jobs if folder and (found := recall(folder, key))}
    labels_of = dict(reversed(rows))
    with (
        tqdm(total=len(jobs), initial=len(outcomes), unit="run", desc="Study", disable=not progress) as bar,
        closing(run_all({key: job for key, job in jobs.items() if key not in outcomes})) as ending,
    ):
        for key, outcome in ending:
            outcomes[key] = outcome
            if folder and "error" not in outcome and not key.startswith(UNKNOWN):
                try:
                    keep(folder, key, labels_of[key], outcome)
                except OSError as error:  # a full disk must not lose the runs that are in memory
                    warnings.warn(f"cannot store runs in {folder}: {error.strerror}", stacklevel=2)
            bar.update()

    runs = table([labels for _, labels in rows], [outcomes[key] for key, _ in rows])
    if len(failed := runs[runs.error.notna()]):
        first = failed.iloc[0]
        cause = f"the first is {first.policy} on seed {first.seed}, with {first.error}"
        warnings.warn(f"{len(failed)} of {len(runs)} runs failed; {cause}", stacklevel=2)
    return runs


class _Digests:
    """The fingerprints of a study's cases and policies, each taken once."""

    def __init__(self, warn: bool) -> None:
        self._warn = warn
        self._known: dict[int, tuple[Any, str]] = {}  # holding the thing keeps its id from being reused

    def of(self, thing: Any, label: str) -> str:
        if id(thing) not in self._known:
            try:
                digest = fingerprint(thing)
            except Exception as error:  # a policy may hold anything, such as a lock or an open file
                digest = UNKNOWN + uuid4().hex
                if self._warn:
                    why = f"a later change to it could not be seen ({error})"
                    warnings.warn(f"the runs of {label} are not stored, since {why}", stacklevel=3)
            self._known[id(thing)] = thing, digest
        return self._known[id(thing)][1]
