"""``restorekit study``: many runs on the same storms, of your own design or the paper's."""

import argparse
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import restorekit as rk
from restorekit.cli import policies
from restorekit.cli.cases import read
from restorekit.cli.terminal import (
    CASE,
    PHYSICS,
    flag,
    given,
    is_interrupt,
    path,
    points,
    require_writable,
    say,
)

EXPERIMENTS = ["methods", "seeds", "bases", "information", "scenarios", "actions", "levels", "large"]
CASE_FLAGS = ("uncertainty", "crews", "generators")
DAMAGE_FLAGS = ("faults", "wind", "track", "late")
OWN_FLAGS = ("policies", "baseline", "redraw", "csv", "report", "overwrite", *CASE_FLAGS, *DAMAGE_FLAGS)
PAPER_FLAGS = ("large", "solver_seeds", "no_solvers", "mpc_seconds", "two_stage_seconds")
SWITCHES = ("one_at_a_time", "adaptive", "solver")  # the policies' flags that take no list


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``study``."""
    parser.epilog = (
        "A setting takes several values, and every combination is run: --actions 10 40 --crews 2 4"
    )
    add = parser.add_argument
    add("cases", nargs="+", metavar="CASE", help=f"{CASE}; give several to compare them")
    add("--seeds", type=int, default=20, metavar="N", help="how many seeds; 20 by default")
    add("--physics", choices=PHYSICS, help="distflow by default, and islands with --paper")
    add("--store", type=path, metavar="FOLDER", help="keep each run here, so that the same command resumes")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--processes", type=int, metavar="N", help="one for each core by default")
    add("--serial", action="store_true", help="run everything in this process")
    add("--dask", metavar="ADDRESS", help="run on the Dask cluster whose scheduler is at this address")

    add = partial(parser.add_argument_group("a study of your own").add_argument, default=None)
    names = list(policies.TAKES)
    add(
        "--policies",
        "--policy",
        nargs="+",
        choices=names,
        metavar="NAME",
        help=f"of {', '.join(names)}; priority and rollout by default",
    )
    add("--baseline", choices=names, metavar="NAME", help="the policy to compare with; the first by default")
    add("--uncertainty", nargs="+", choices=["none", "low", "medium", "high"], help="the paper's levels")
    add("--crews", nargs="+", type=int, metavar="N", help="numbers of crews")
    add("--generators", nargs="+", type=int, metavar="N", help="numbers of mobile generators")
    add("--redraw", action="store_true", help="draw the repair times even where the case fixes them")
    add("--csv", type=path, metavar="FILE.csv", help="write one row for each run")
    add("--report", type=path, metavar="FILE.html", help="write a page of figures that opens offline")
    add("--overwrite", action="store_true", help="replace these files if they exist")

    add = parser.add_argument_group("new damage for each seed, drawn as by `restorekit new`").add_argument
    add("--faults", type=int, metavar="N", help="break so many lines")
    add("--wind", type=float, metavar="M/S", help="break lines by a wind of this peak speed, along a track")
    add("--track", type=float, nargs="+", metavar="X Y", help="two or more points; random by default")
    add("--late", type=int, metavar="N", help="faults that are found late; 0 by default")
    policies.add_flags(parser, nargs="+")

    add = partial(parser.add_argument_group("the paper's experiments").add_argument, default=None)
    add("--paper", nargs="*", metavar="EXPERIMENT", help=f"all, or some of {', '.join(EXPERIMENTS)}")
    add("--large", metavar="CASE", help="the large feeder; the bundled one by default")
    add("--no-solvers", action="store_true", help="leave out MPC, two-stage and hindsight's bound")
    add("--solver-seeds", type=int, metavar="N", help="storms for MPC and two-stage; 3 by default")
    add(
        "--mpc-seconds",
        type=float,
        metavar="SECONDS",
        help="for each solve, and for the bound; 20 by default",
    )
    add("--two-stage-seconds", type=float, metavar="SECONDS", help="for its one plan; 300 by default")


def study(args: argparse.Namespace) -> int:
    """compare policies and settings over many storms, or rerun the paper's experiments"""
    is_paper = args.paper is not None
    not_paper = [*OWN_FLAGS, *(name for name in policies.FLAGS if name != "solver")]
    for name in given(args, *(not_paper if is_paper else PAPER_FLAGS)):
        raise ValueError(f"{flag(name)} {'does not apply with' if is_paper else 'needs'} --paper")
    if is_paper and len(args.cases) > 1:
        raise ValueError("--paper takes one case; give the large feeder with --large")
    args.physics = args.physics or ("islands" if is_paper else "distflow")
    args.store = args.store or (path("restorekit-paper") if is_paper else None)
    try:
        failed = _paper(args) if is_paper else _own(args)
    except BaseException as error:
        if args.store and is_interrupt(error):
            say(f"\nThe finished runs are in {args.store}. To resume: restorekit {shlex.join(args.argv)}")
        raise
    return int(failed)


def _own(args: argparse.Namespace) -> bool:
    """Run the study that the flags describe, and tell whether any run failed."""
    names = list(dict.fromkeys(args.policies or ["priority", "rollout"]))
    if args.baseline and args.baseline not in names:
        raise ValueError(f"--baseline {args.baseline} is not among the policies; add it to --policies")
    policies.refuse_idle_flags(args, names)
    require_writable([args.csv, args.report], args.overwrite)
    from restorekit.case.files import write_file
    from restorekit.plots import studies as plots
    from restorekit.plots.estimates import compared
    from restorekit.studies.export import comparison, markdown, to_csv

    chosen = {name: policies.make(name, given(args, *SWITCHES)) for name in names}
    settings = given(args, *(name for name in policies.FLAGS if name not in SWITCHES), *CASE_FLAGS)
    cases = _cases(args)
    if any(policies.is_default_rollout(name, args) for name in names):
        chosen["rollout"] = policies.suited(chosen["rollout"], _largest(cases, args), args.physics)
    with _options(args) as options:
        runs = rk.study(cases, chosen, args.seeds, settings=settings, redraw=bool(args.redraw), **options)

    varied = [name for name, values in settings.items() if len(values) > 1]
    by, baseline = compared(runs, args.baseline if len(names) > 1 else None)
    title = ", ".join(cases) + ", with new damage for each seed" * bool(given(args, *DAMAGE_FLAGS))
    try:
        if args.csv:
            say(f"Wrote the runs to {to_csv(runs, args.csv, args.overwrite)}")
        if args.report:
            figures = [plots.boxes(runs), *(plots.sensitivity(runs, name) for name in varied)]
            figures += [plots.differences(runs, baseline, by=by)] if runs[by].nunique() > 1 else []
            page = plots.page(f"Study of {title}", figures)
            say(f"Wrote the figures to {write_file(args.report, page, bool(args.overwrite))}")
    finally:
        print(f"{title}, {args.physics} physics. Changes are against {by} {baseline} on the same storms.\n")
        print(markdown(comparison(runs, baseline, by)))
    return bool(runs["error"].notna().any())


def _cases(args: argparse.Namespace) -> dict[str, Any]:
    """The cases by label. With a flag for damage, each is a function from a seed to a new storm."""
    sources = list(dict.fromkeys(args.cases))
    cases = [read(source) for source in sources]
    labels = [case.name for case in cases]
    labels = labels if len(set(labels)) == len(labels) else sources  # a copied folder keeps its case's name
    damage = given(args, *DAMAGE_FLAGS)
    if args.track:
        damage["track"] = points(args.track)
    return {
        label: partial(rk.storm, case, **damage) if damage else case
        for label, case in zip(labels, cases, strict=True)
    }


def _largest(cases: dict[str, Any], args: argparse.Namespace) -> "rk.Case":
    """The storm with the most faults, with the largest fleet of the study.

    New damage is sampled for a fixed few seeds, so that a study with more seeds still resumes its store.
    """
    storms = [case(seed=seed) if callable(case) else case for case in cases.values() for seed in range(5)]
    fleet = {name: max(sizes) for name, sizes in given(args, "crews", "generators").items()}
    return max(storms, key=lambda case: len(case.faults) - len(case.repaired)).replace(**fleet)


def _paper(args: argparse.Namespace) -> bool:
    """Run the paper's experiments, and tell whether any run failed."""
    names = [name for name in dict.fromkeys(args.paper) if name != "all"]
    if unknown := [name for name in names if name not in EXPERIMENTS]:
        raise ValueError(f"the paper has no experiment {unknown[0]!r}; use some of {', '.join(EXPERIMENTS)}")
    names = EXPERIMENTS if "all" in args.paper or not names else names
    if args.large and "large" not in names:
        raise ValueError("--large does not apply to these experiments; add large to --paper")
    for_solves = [
        "solver_seeds",
        "mpc_seconds",
        "two_stage_seconds",
        *["solver"] * (args.physics == "islands"),
    ]
    for name in given(args, *for_solves) if args.no_solvers else ():
        raise ValueError(f"{flag(name)} does not apply with --no-solvers")
    from restorekit.case.checks.arguments import require_whole
    from restorekit.studies import paper

    limits = given(args, "seeds", "solver_seeds", "solver", "mpc_seconds", "two_stage_seconds")
    limits |= {"solver_seeds": 0} if args.no_solvers else {}
    require_whole("--seeds", args.seeds, 1)
    require_whole("--solver-seeds", limits.get("solver_seeds", 0), 0)
    case, large = read(args.cases[0]), read(args.large or "large") if "large" in names else None
    failed = False
    with _options(args) as options:
        setup = paper.Setup(case, large, options=options, **limits)
        if setup.solvers() and {"methods", "seeds", "large"} & set(names):
            say("MPC and two-stage take minutes for each storm; --no-solvers leaves them out.")
        print(f"# The paper's experiments on {case.name}, with {args.physics} physics\n")
        print("Losses in a column named Paper are those that it prints for its own feeders.")
        for name in names:
            print(f"\n## {paper.EXPERIMENTS[name].__doc__} ({name})\n", flush=True)
            findings = paper.EXPERIMENTS[name](setup)
            print(findings, flush=True)
            findings.write(args.store / "results", name)
            failed |= bool(findings.runs["error"].notna().any())
    say(f"\nThe tables, runs and figures are in {args.store / 'results'}.")
    return failed


@contextmanager
def _options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The arguments of ``study`` that say how and where to run, with a Dask client open if one is wanted."""
    options = {"physics": args.physics, "store": args.store}
    options["solver"] = args.solver if args.physics == "distflow" else None
    if not args.dask:
        yield options | {"executor": "serial" if args.serial else args.processes}
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--dask needs Dask; install it with `pip install 'dask[distributed]'`") from None
    with Client(args.dask, timeout=10) as client:
        yield options | {"executor": client}
