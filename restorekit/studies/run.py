"""A study: several policies, under several settings, on the same storms."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_physics
from restorekit.plots.estimates import failures
from restorekit.sim.progress import progress_bar
from restorekit.solvers.choice import require_solver
from restorekit.studies.design import Variant, seed_list, variants
from restorekit.studies.executors import runner
from restorekit.studies.fingerprint import fingerprint
from restorekit.studies.job import INDICES, Job, Outcome, engine
from restorekit.studies.snapshot import Snapshot, snapshot
from restorekit.studies.store import Record, keep, open_store, recall, table

if TYPE_CHECKING:
    from pandas import DataFrame

Cases = Case | str | Path | Callable[[int], Case]


class Row(NamedTuple):
    """A row of the table. Rows with the same key share one run, as when a policy lacks a setting."""

    key: str
    job: Job
    about: Record  # what a store keeps beside the outcome


def study(
    case: Cases | Mapping[str, Cases],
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
    """Run every policy under every combination of settings, with the same seeds.

    Parameters
    ----------
    case
        A case, or its name or path. Each seed then draws new repair times and weather for the same damage.
        Or a function from a seed to a case, so that each seed also has its own damage.
        A dict of either kind, by label, compares several options.
    policies
        A policy, a list of policies, or a dict of them by label. ``hindsight`` counts as a policy. So does
        any function whose first parameters are named ``case`` and ``seed`` and that returns a ``Result``.
    seeds
        The number of seeds, counted from 0, or the seeds themselves.
    executor
        None for all local cores, a number of processes, "serial", a Dask client or any other executor.
    store
        A folder that keeps each run as it ends. A run that is already there is not repeated.
    settings
        Values to try in every combination, such as ``{"actions": [10, 40], "crews": [2, 4]}``. A setting
        changes the case, or else the policies that have an argument of that name.
    physics, solver
        As in ``simulate``.
    redraw
        Let each seed draw the repair times and the openings of roads, even where the case fixes them.
    progress
        Whether to show a progress bar.

    Returns
    -------
    DataFrame
        One row for each run, with its labels, seed and indices. A run that raised an error, or whose
        solver failed, has no indices, and the column ``error`` gives the reason.

    Examples
    --------
    >>> import restorekit as rk
    >>> from restorekit.studies import summary
    >>> def next_storm(seed):
    ...     return rk.storm("case33", faults=4, seed=seed)
    >>> how = {"settings": {"crews": [1, 2]}, "physics": "islands", "progress": False}
    >>> runs = rk.study(next_storm, {"base": rk.Priority()}, 3, "serial", **how)
    >>> summary(runs)[["policy", "crews", "runs"]]
      policy  crews  runs
    0   base      1     3
    1   base      2     3
    """
    require_physics(physics or "")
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
    for note in (*failures(runs), *_settings_without_effect(runs, settings or {})):
        warnings.warn(note, stacklevel=2)
    return runs


def _rows(design: Iterable[Variant], seeds: list[int], physics: str, solver: str | None) -> Iterator[Row]:
    """Each variant with each seed. Its key is a hash of everything that determines the run."""
    known: dict[int, tuple[Any, Snapshot]] = {}  # holding the thing keeps its id from being reused

    def once(thing: Any) -> Snapshot:
        if id(thing) not in known:
            taken = Snapshot(fingerprint(thing, {})) if isinstance(thing, Case) else snapshot(thing)
            known[id(thing)] = thing, taken
        return known[id(thing)][1]

    for variant in design:
        policy = once(variant.policy)
        versions = {column: once(thing).digest[:16] for column, thing in variant.meanings.items()}
        # Two functions may give the same case for some seeds only. If they shared those runs, a store
        # would list them under one label, and the other label would keep a biased sample of the seeds.
        owner = [variant.labels["case"]] if callable(variant.meanings["case"]) else []
        for seed in seeds:
            case = variant.case_of(seed)
            run = once(case).digest, policy.digest, seed, physics, solver, *owner
            labels = variant.labels | {"physics": physics, "seed": seed}
            about = {"engine": engine(), "solver": solver, "run": labels, "versions": versions}
            yield Row(_key(engine(), *run), Job(engine(), case, policy, seed, physics, solver), about)


def _key(*facts: object) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:32]


def _settings_without_effect(runs: "DataFrame", settings: Iterable[str]) -> Iterator[str]:
    """A note on each setting whose values all gave the same indices, for every policy and seed."""
    for name in settings:
        others = [column for column in ("case", "policy", *settings, "seed") if column != name]
        groups = runs[runs["error"].isna()].groupby(others, dropna=False)
        if (groups.size() > 1).any() and (groups[[*INDICES, "periods"]].nunique() == 1).all(axis=None):
            yield f"the setting {name} had no effect: all of its values gave the same results in every run"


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
