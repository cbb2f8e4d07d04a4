"""Measure the figures of docs/optimisation.md: ``python tests/benchmarks/optimisation.py [PART ...]``.

All the parts take about half an hour. The input files come from ../shared/data or $RESTOREKIT_DATA.
"""

import os
import sys
from pathlib import Path
from time import perf_counter

import pandas as pd

import restorekit as rk
from restorekit.mip import formulate
from restorekit.networks.synthetic import synthetic_feeder

sys.path.insert(0, str(Path(__file__).parents[1]))
from small_cases import random_case
from weak_grids import KNOWN_OPTIMA, optimum, weak_storm

DATA = Path(os.environ.get("RESTOREKIT_DATA", Path(__file__).parents[3] / "shared" / "data"))


def load(name):
    return rk.load_case(DATA / "paper" / f"{name}.mat" if name.startswith("info") else name)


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


def case33():
    for formulation, solver in (("zones", "highs"), ("zones", "glpk"), ("paper", "highs")):
        program = formulate(load("case33"), formulation)
        label = f"case33, {formulation} ({program.model.nvariables():,} variables) on {solver}"
        timed(label, program.solve, solver, time_limit=60, gap=0.01)


def weak_grids():
    storms = [(rk.load_case(DATA / "weak_grid" / name), least) for name, least in KNOWN_OPTIMA.items()]
    storms += [(case, optimum(case)) for case in map(weak_storm, range(100, 120))]
    for label, run in {"hindsight": rk.hindsight, "MPC": lambda case: rk.simulate(case, rk.MPC())}.items():
        ratios = pd.Series([run(case).economic_loss / least for case, least in storms])
        print(f"{label} over the optimum: mean {ratios.mean():.4f}, most {ratios.max():.4f}", flush=True)


def small_cases(seeds=range(100), physics="islands"):
    """Is  bound ≤ hindsight ≤ every online policy?  Every other case has storage."""
    online = [*map(rk.Priority, ("efficiency", "distance", "load")), rk.Rollout(), rk.PlanSearch()]
    online += [rk.MPC(), rk.TwoStage(scenarios=3)]
    for seed in seeds:
        faults, crews, units = 3 + seed // 2 % 2, 1 + seed // 12 % 2, seed // 4 % 3
        case = random_case(seed, faults, crews, units, storage=seed % 2, late=seed % 5 == 0).replace(
            speed=3.0
        )
        best = rk.hindsight(case, seed, physics)
        losses = {repr(policy): rk.simulate(case, policy, seed, physics).economic_loss for policy in online}
        winner = min(losses, key=losses.get)
        ordered = best.lower_bound <= best.economic_loss <= losses[winner] + 1e-6
        print(
            seed,
            ordered,
            best.optimal,
            best.lower_bound,
            best.economic_loss,
            losses[winner],
            winner,
            flush=True,
        )


def time_limits():
    for faults, crews in (60, 6), (200, 20), (900, 50), (2_000, 100):
        case = rk.storm(synthetic_feeder(3_000), faults, crews)
        obs = rk.Restoration(case, physics="islands").observe()
        timed(f"{faults} faults, 20 s", lambda obs=obs: rk.TwoStage(time_limit=20)(obs).notes)


PARTS = {
    "weak-grids": weak_grids,
    "small-cases": small_cases,
    "time-limits": time_limits,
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
