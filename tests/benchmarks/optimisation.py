"""Measure the figures of docs/optimisation.md: ``python tests/benchmarks/optimisation.py [PART ...]``.

All the parts take about 10 minutes. The paper's files come from ../shared/data or $RESTOREKIT_DATA.
"""

import os
import sys
from pathlib import Path
from time import perf_counter

import restorekit as rk
from restorekit.mip import formulate

DATA = Path(os.environ.get("RESTOREKIT_DATA", Path(__file__).parents[3] / "shared" / "data")) / "paper"


def load(name):
    return rk.load_case(DATA / f"{name}.mat" if name.startswith("info") else name)


def timed(label, work, *args, **options):
    """Print what some work returns, with its wall time and its CPU time, that of GLPK included."""
    wall, cpu = perf_counter(), sum(os.times()[:4])
    answer = work(*args, **options)
    print(
        f"{label}: {answer}; {perf_counter() - wall:.1f} s, CPU {sum(os.times()[:4]) - cpu:.1f} s", flush=True
    )
    return answer


def against_base(name, policy):
    case = load(name)
    timed(f"{name}, base policy", rk.simulate, case, rk.Priority(), physics="islands")
    result = timed(f"{name}, {policy}", rk.simulate, case, policy, physics="islands")
    solves = result.decisions.dropna(subset="status").drop(columns="action")
    print(solves.to_string(index=False))
    print(
        f"{len(solves)} solves, {(solves.status == 'optimal').sum()} within their gap, "
        f"{result.fallbacks} fallbacks, slowest {solves.seconds.max():.1f} s",
        flush=True,
    )


def distflow():
    rk.simulate(load("tiny"), rk.Priority())  # so that no import is timed
    for name in ("case33", "ieee123", "info_123", "info_8500", "large"):
        case = load(name)
        for solver in ("highs", "glpk")[: 1 if name == "large" else 2]:
            timed(f"{name}, DistFlow on {solver}", rk.simulate, case, rk.Priority(), solver=solver)


def case33():
    for formulation, solver in (("zones", "highs"), ("zones", "glpk"), ("paper", "highs")):
        program = formulate(load("case33"), formulation)
        label = f"case33, {formulation} ({program.model.nvariables():,} variables) on {solver}"
        timed(label, program.solve, solver, time_limit=60, gap=0.01)


PARTS = {
    "distflow": distflow,
    "case33": case33,
    "mpc": lambda: against_base("info_123", rk.MPC(time_limit=20)),
    "two-stage": lambda: against_base("info_123", rk.TwoStage(time_limit=300)),
    "large-mpc": lambda: against_base("info_8500", rk.MPC(time_limit=20)),
    "large-hourly": lambda: against_base("info_8500", rk.MPC(horizon=24, interval=4, time_limit=20)),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
