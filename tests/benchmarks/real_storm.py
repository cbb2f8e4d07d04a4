"""Every planner on random cases with shifts, roads and own repair times, judged by ``tests/referee.py``.

Run ``python tests/benchmarks/real_storm.py [legal] [quality] [secrecy]``. Together they take ten minutes.
"""

import sys
from collections import Counter
from pathlib import Path
from statistics import fmean
from time import process_time

sys.path.insert(0, str(Path(__file__).parents[1]))

from referee import PLANNERS, Referee, orders_before_an_opening, real_storm


def legal(cases=100):
    """The referee plays each run again. Here openings are uncertain, so the bound must allow for waiting."""
    accepted, seconds, above = Counter(), Counter(), 0
    for seed in range(cases):
        for name, planner in PLANNERS.items():
            seconds[name] -= process_time()
            try:
                result = planner(real_storm(seed, faults=3 + seed % 2), seed)
                referee = Referee.of(result)
                referee.check(result)
            except Exception as error:  # report every fault, and not only the first
                print(f"seed {seed}, {name}: {error!r}")
            else:
                accepted[name] += 1
                above += result.lower_bound is not None and result.lower_bound > referee.optimum() + 1e-6
            seconds[name] += process_time()
    for name in PLANNERS:
        print(f"{name}: the referee accepts {accepted[name]} of {cases} runs ({seconds[name]:.0f} CPU s)")
    print(f"Lower bounds above the optimum with perfect information: {above}")


def quality(cases=60):
    """The loss over the optimum by enumeration, where nothing is uncertain."""
    losses, optima, above = {name: [] for name in PLANNERS if "," not in name}, [], 0
    for seed in range(cases):
        for name in losses:
            result = PLANNERS[name](real_storm(seed, known=True), seed)
            losses[name].append(result.economic_loss)
        optima.append(Referee.of(result).optimum())
        above += result.lower_bound > optima[-1] + 1e-6  # hindsight is the last planner
    print(f"Loss over the optimum, on the {sum(best > 0 for best in optima)} of {cases} cases with any loss:")
    for name, row in losses.items():
        ratios = [loss / best for loss, best in zip(row, optima, strict=True) if best > 0]
        print(f"  {name:12} mean {fmean(ratios):.4f}, least {min(ratios):.4f}, most {max(ratios):.4f}")
    print(f"Lower bounds above the optimum: {above}")


def secrecy(cases=40):
    """Two runs that differ only in one true opening time must give the same orders before it."""
    for name, planner in PLANNERS.items():
        if name != "hindsight":
            pairs = [
                orders_before_an_opening(real_storm(seed, 3), lambda case, run=planner: run(case, 0))
                for seed in range(cases)
            ]
            same = [early == late for early, late in filter(None, pairs)]
            print(f"{name}: the same orders in {sum(same)} of {len(same)} pairs of runs")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["legal", "quality", "secrecy"]:
        {"legal": legal, "quality": quality, "secrecy": secrecy}[part]()
