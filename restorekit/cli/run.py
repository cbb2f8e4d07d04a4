"""``restorekit run``: one policy on one storm, beside its base policy."""

import argparse
from math import ceil
from typing import TYPE_CHECKING

import restorekit as rk
from restorekit.cli import policies
from restorekit.cli.cases import describe, read, shortfalls
from restorekit.cli.terminal import CASE, add_physics, given, path, require_writable, say, working

if TYPE_CHECKING:
    from restorekit.sim.result import Result


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``run``."""
    add = parser.add_argument
    add("case", metavar="CASE", help=CASE)
    add("--policy", choices=list(policies.TAKES), default="rollout", help="rollout by default")
    add("--seed", type=int, default=0, metavar="N", help="fixes the storm's truth; 0 by default")
    add_physics(parser)
    add("--crews", type=int, metavar="N", help="cut or grow the crews to this number")
    add("--generators", type=int, metavar="N", help="cut or grow the mobile generators to this number")
    policies.add_flags(parser)
    add = parser.add_argument_group("files").add_argument
    add("--save", type=path, metavar="FILE.json", help="write the result, for Result.load")
    add("--report", type=path, metavar="FILE.html", help="write a page of figures that opens offline")
    add("--overwrite", action="store_true", help="replace these files if they exist")


def run(args: argparse.Namespace) -> int:
    """restore one storm, and compare with the base policy"""
    policies.refuse_idle_flags(args, [args.policy])
    require_writable([args.save, args.report], args.overwrite)
    policy = policies.make(args.policy, given(args, *policies.FLAGS))
    case = read(args.case)
    if fleet := given(args, "crews", "generators"):
        case = case.replace(**fleet)
    if policies.is_default_rollout(args.policy, args):
        policy = policies.suited(policy, case, args.physics)
    for problem in shortfalls(case, args.physics, args.solver):
        say(f"warning: {problem}")

    base = rk.Priority(args.base or "efficiency")
    if args.policy == "hindsight":
        with working("Searching with perfect information"):
            result = policy(case, args.seed, args.physics)
    else:
        result = rk.simulate(case, policy, args.seed, args.physics, args.solver, progress=True)
    runs = {args.policy: result}
    if args.policy != "priority":
        runs[f"base ({base.rule})"] = rk.simulate(case, base, args.seed, args.physics, args.solver, True)

    try:  # the files first, so that a closed pipe loses neither; the indices even if a disk is full
        if args.save:
            say(f"Saved the result in {result.save(args.save, args.overwrite)}")
        if args.report:
            from restorekit.plots.report import write_report

            say(f"Wrote the report to {write_report(args.report, runs, overwrite=args.overwrite)}")
    finally:
        print(describe(case), f"{result.policy} on storm {args.seed}, {args.physics} physics", "", sep="\n")
        remarks = *_doubts(runs), *_remarks(args.policy, result), *_limits(result)
        print(*_indices(runs), "", *remarks, "", *_routes(result), sep="\n")
    return int(any(result.solver_failures for result in runs.values()))


def _indices(runs: "dict[str, Result]") -> list[str]:
    """The lines of a table: each index of each run, and the first run's change from the second."""
    from restorekit.plots.runs import indices

    rows = [["", *runs, *["change"] * (len(runs) - 1)]]
    ours, *others = (indices(result, saidi=bool(result.case.customers)) for result in runs.values())
    del ours["Time to restore"]  # the remarks give it as a clock time
    for title, (value, form) in ours.items():
        base = [other[title][0] for other in others]
        change = [f"{value / before - 1:+.1%}" if before else "-" for before in base]
        rows.append([title, *map(form.format, [value, *base]), *change])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["   ".join([title.ljust(first), *map(str.rjust, cells, widths)]) for title, *cells in rows]


def _remarks(policy: str, result: "Result") -> list[str]:
    from restorekit.plots.style import clock

    if not result.steps:
        return ["The case has no fault to repair."]
    periods, decisions = len(result.steps), result.decisions
    lines = [f"The last repair ends at {clock(result.case, periods)}, after {periods} periods."]
    if policy != "hindsight":
        lines.append(f"The slowest of {len(decisions)} decisions took {decisions.seconds.max():.2f} s.")
    if policy in ("mpc", "two-stage"):
        advice = "; a longer --time-limit may help" if result.fallbacks else ""
        lines.append(f"It fell back on the base policy in {result.fallbacks} of them{advice}.")
    if result.optimal:
        lines.append("It is proven that no schedule loses less.")
    elif result.lower_bound is not None:
        lines.append(f"It is not proven optimal; no schedule loses less than ${result.lower_bound:,.0f}.")
    return lines


def _limits(result: "Result") -> list[str]:
    """How much of the loss was caused by the network's limits, and not by a lack of supply."""
    from restorekit.grid.islands import lost_value, pool

    grid, hours = result.model.grid, result.case.hours
    solved = [step for step in result.steps if not step.dispatch.failure]
    excess = [step.loss(grid) - lost_value(pool(grid, step.conditions)[0]) * hours for step in solved]
    excess = [dollars for dollars in excess if dollars > 0.005]
    if sum(excess) < 0.5:
        return []
    return [
        f"The network's limits on voltage, lines and reactive power made ${sum(excess):,.0f} of the loss "
        f"({sum(excess) / result.economic_loss:.1%}), in {len(excess)} of the periods."
    ]


def _doubts(runs: "dict[str, Result]") -> list[str]:
    """For each run, where the solver failed, or DistFlow's search of the switches stopped early."""
    lines = []
    for name, result in runs.items():
        lines += [f"Warning for {name}: {caveat}" for caveat in result.caveats]
        if gaps := [
            step.dispatch.gap for step in result.steps if step.dispatch.gap and not step.dispatch.failure
        ]:
            lines.append(
                f"Under {name}, the switching is not proven optimal in {len(gaps)} of the periods; "
                f"better switching could save ${ceil(sum(gaps)):,} at most."
            )
    return lines


def _routes(result: "Result") -> list[str]:
    """Each crew's faults with the times of their repair, and each unit's buses with its arrivals."""
    from restorekit.plots.style import clock
    from restorekit.sim.legs import crew_legs, unit_legs

    case, model, start = result.case, result.model, result.model.start
    depots = [depot.name for depot in case.depots]
    places, sites = [*depots, *model.names["fault"]], [*depots, *(f"bus {bus}" for bus in case.access_points)]
    crews, units = [[places[at]] for at in start.crew_at], [[sites[at]] for at in start.unit_at]
    for leg in crew_legs(model, result.steps, result.repair):
        earlier = [] if leg.depart is None else crews[leg.who]  # a job under way is itself the start
        crews[leg.who] = [*earlier, f"{places[leg.place]} ({clock(case, leg.end)})"]
    for leg in unit_legs(model, result.steps):
        earlier = [] if leg.depart is None else units[leg.who]
        units[leg.who] = [*earlier, f"{sites[leg.place]} ({clock(case, leg.arrive)})"]
    names = [*model.names["crew"], *model.names["unit"]]
    width = max(map(len, names), default=0)
    lines = [
        f"{name:{width}}  {' -> '.join(route)}" for name, route in zip(names, crews + units, strict=True)
    ]
    return ["Routes, with the end of each repair and each unit's arrival:", *lines] if result.steps else []
