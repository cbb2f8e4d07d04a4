"""A study: several policies, under several settings, on the same storms."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from restorekit.case.case import Case
from restorekit.sim.progress import progress_bar
from restorekit.solvers.choice import require_solver
from restorekit.studies.design import Variant, seed_list, variants
from restorekit.studies.executors import runner
from restorekit.studies.fingerprint import fingerprint
from restorekit.studies.job import Job, Outcome, engine
from restorekit.studies.snapshot import Snapshot, snapshot
from restorekit.studies.store import Record, keep, open_store, recall, table

if TYPE_CHECKING:
    from pandas import DataFrame


class Row(NamedTuple):
    """A row of the table. Rows with one key are one run, as for a setting that the policy lacks."""

    key: str
    job: Job
    about: Record  # what a store keeps beside the outcome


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
    if physics not in ("distflow", "islands"):
        raise ValueError(f"physics must be 'distflow' or 'islands', not {physics!r}")
    try:
        require_solver(solver)
    except ValueError as error:
        if physics == "distflow":
            raise
        warnings.warn(f"{error}; island physics needs no solver, so the study goes on", stacklevel=2)
    run_all, seeds = runner(executor), seed_list(seeds)
    rows = []
    with progress_bar(None, "Planning", " runs", delay=0.5, disable=not progress) as bar:
        for row in _rows(variants(case, policies, settings, len(seeds), redraw), seeds, physics, solver):
            rows.append(row)
            bar.update()
    _warn_of_policies(rows, stored=store is not None, serial=executor == "serial", storms=len(seeds))

    distinct: dict[str, Row] = {}
    for row in rows:
        distinct.setdefault(row.key, row)
    folder = None if store is None else open_store(store)
    with progress_bar(len(distinct), "Study", "run", leave=True, disable=not progress) as bar:
        outcomes = recall(folder, distinct) if folder else {}
        bar.initial = bar.n = bar.last_print_n = len(outcomes)  # these say nothing of the time left
        missing = {key: row.job for key, row in distinct.items() if key not in outcomes}
        with closing(run_all(missing)) as ending:
            for key, outcome in ending:
                outcomes[key] = outcome
                if folder:
                    _keep(folder, distinct[key], outcome)
                bar.set_postfix_str("", refresh=False)  # what the run has reported of itself
                bar.update()

    runs = table([row.about["run"] for row in rows], [outcomes[row.key] for row in rows])
    if len(failed := runs[runs.error.notna()]):
        first = failed.iloc[0]
        cause = f"the first is {first.policy} on seed {first.seed}, with {first.error}"
        warnings.warn(f"{len(failed)} of {len(runs)} runs failed; {cause}", stacklevel=2)
    return runs


def _rows(design: Iterable[Variant], seeds: list[int], physics: str, solver: str | None) -> Iterator[Row]:
    """Each variant on each storm, with a key that digests all that fixes the run."""
    known: dict[int, tuple[Any, Snapshot]] = {}  # holding the thing keeps its id from being reused

    def once(thing: Any) -> Snapshot:
        if id(thing) not in known:
            taken = Snapshot(fingerprint(thing, {})) if isinstance(thing, Case) else snapshot(thing)
            known[id(thing)] = thing, taken
        return known[id(thing)][1]

    for variant in design:
        case, policy = once(variant.case), once(variant.policy)
        versions = {column: once(thing).digest[:16] for column, thing in variant.meanings.items()}
        for seed in seeds:
            key = sha256(repr((engine(), case.digest, policy.digest, seed, physics, solver)).encode())
            labels = variant.labels | {"physics": physics, "seed": seed}
            about = {"engine": engine(), "solver": solver, "run": labels, "versions": versions}
            yield Row(key.hexdigest()[:32], Job(engine(), variant.case, policy, seed, physics, solver), about)


def _warn_of_policies(rows: list[Row], stored: bool, serial: bool, storms: int) -> None:
    for label, policy in {row.about["run"]["policy"]: row.job.policy for row in rows}.items():
        notes = []
        if policy.problem and stored:
            notes.append(f"are not stored, since a later change to it could not be seen ({policy.problem})")
        if policy.packed is None and not serial:
            notes.append(f"are made in this process, since it cannot be sent to another ({policy.problem})")
        if policy.has_generator and storms > 1:
            notes.append(
                "all start its random generator from the state that it has now; for other draws in each "
                "storm, use the functions of random or np.random, which follow the storm's seed"
            )
        for note in notes:
            warnings.warn(f"the runs of {label} {note}", stacklevel=3)


def _keep(folder: Path, row: Row, outcome: Outcome) -> None:
    if "error" not in outcome and not row.job.policy.problem:
        try:
            keep(folder, row.key, row.about, outcome)
        except OSError as error:  # a full disk must not lose the runs that are in memory
            warnings.warn(f"cannot store runs in {folder}: {error.strerror}", stacklevel=3)
