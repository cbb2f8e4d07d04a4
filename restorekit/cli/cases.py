"""``restorekit new`` and ``restorekit check``: make a case folder, and say what is wrong with one."""

import argparse
import shlex
import warnings
from typing import TYPE_CHECKING

import restorekit as rk
from restorekit.cli.terminal import CASE, add_physics, flag, given, path, points, say, working

if TYPE_CHECKING:
    from restorekit.case.case import Case

COUNTS = {
    "faults": "lines that break; by default a fifth of them, and at most 24",
    "late": "faults that are found late; 0 by default",
    "seed": "fixes the storm; 0 by default",
    "crews": "repair crews; 2 by default",
    "generators": "mobile generators; 1 by default",
    "storage": "mobile batteries; 0 by default",
    "turbines": "gas turbines to add at random buses; 0 by default",
    "depots": "by default one for two crews",
    "access_points": "buses where mobile units can connect; by default up to 16",
}


def add_new_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``new``, which are those of ``storm``."""
    add = parser.add_argument
    add(
        "network",
        metavar="NETWORK",
        help="a pandapower (.json, .xlsx), MATPOWER (.m, .mat) or OpenDSS (.dss) file, "
        "a pandapower example such as mv_oberrhein, or a case, which gets new faults",
    )
    add("folder", metavar="FOLDER", type=path, help="where to write the case's tables")
    for name, text in COUNTS.items():
        add(flag(name), type=int, metavar="N", help=text)
    add("--wind", type=float, metavar="M/S", help="break lines by a wind of this peak speed, along a track")
    add("--track", type=float, nargs="+", metavar="X Y", help="two or more points; random by default")
    add(
        "--repair",
        type=int,
        nargs=2,
        metavar=("LEAST", "MOST"),
        help="periods for a repair; by default those of the case, or else 2 8",
    )
    add("--speed", type=float, metavar="DISTANCE", help="travelled in a period; 20 km/h on a map by default")
    add("--roads", metavar="FILE", help="a GraphML file of the roads, such as OSMnx saves")
    add("--overwrite", action="store_true", help="replace a case that is already in FOLDER")


def new(args: argparse.Namespace) -> None:
    """turn a network into a storm case that you can edit"""
    from restorekit.case.supply import supply_shortfalls
    from restorekit.networks import read_network
    from restorekit.networks.roads import with_roads
    from restorekit.storms.storm import names_a_case

    if (args.folder / "case.toml").exists() and not args.overwrite:
        raise FileExistsError(
            f"{args.folder} already holds a case; choose another folder, or add --overwrite"
        )
    options = given(args, *COUNTS, "wind", "repair", "speed")
    if args.track:
        options["track"] = points(args.track)
    with working(f"Making a case of {args.network}"):
        network = rk.load_case(args.network) if names_a_case(args.network) else read_network(args.network)
        case = rk.storm(with_roads(network, args.roads) if args.roads else network, **options)
        folder = case.save(args.folder, args.overwrite)
    told = supply_shortfalls(case)  # storm has warned of these
    for problem in shortfalls(case):
        if problem not in told:
            say(f"warning: {problem}")
    print(describe(case))
    print(f"Edit the tables in {folder}, or run it as it is: restorekit run {shlex.quote(str(folder))}")


def add_check_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``check``."""
    parser.add_argument("case", metavar="CASE", help=CASE)
    add_physics(parser)
    parser.add_argument("--solver", metavar="NAME", help="for DistFlow: highs (the default), glpk or another")


def check(args: argparse.Namespace) -> int:
    """say all that is wrong with a case"""
    from restorekit.case.checks.unused import idle

    if args.solver and args.physics == "islands":
        raise ValueError("--solver does not apply to island physics; it is for --physics distflow")
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as doubts:
        try:
            case = read(args.case)
        finally:
            for doubt in doubts:
                say(f"warning: {doubt.message}")
    problems = shortfalls(case, args.physics, args.solver)
    print(describe(case), *(f"Idle, but harmless: {parts}." for parts in idle(case)), sep="\n", flush=True)
    for problem in problems:
        say(f"warning: {problem}")
    if problems:
        print("The case runs, but its loss will include load that the storm did not cut off.")
    elif doubts:
        print("The case runs, and its intact network serves all of its load. See the warnings above.")
    else:
        print("No problems. The intact network serves all of its load.")
    return 0


def read(source: str) -> "Case":
    """Call ``load_case`` and show progress, because a large case takes a while."""
    with working(f"Reading {source}"):
        return rk.load_case(source)


def shortfalls(case: "Case", physics: str = "distflow", solver: str | None = None) -> list[str]:
    """Call ``intact_problems`` and show progress."""
    with working("Solving the intact network"):
        from restorekit.grid.intact import intact_problems

        return intact_problems(case, physics, solver)


def describe(case: "Case") -> str:
    """A case in one line."""
    parts = (
        (case.buses, "bus", "es"),
        (case.faults, "fault", "s"),
        (case.crews, "crew", "s"),
        (case.units, "mobile unit", "s"),
    )
    counts = ", ".join(f"{len(rows):,} {noun}{ending * (len(rows) != 1)}" for rows, noun, ending in parts)
    return f"{case.name}: {counts}, {sum(load.kw for load in case.loads):,.0f} kW of load"
