"""How much the policies lose, under island physics: python tests/benchmarks/quality.py"""

import numpy as np
from scipy import stats
from speed import DATA, FILES

import restorekit as rk


def run(case, policy, seed=0):
    return rk.simulate(case, policy, seed, physics="islands")


def report(name, results, base):
    losses = np.array([result.economic_loss for result in results])
    rollouts = np.mean([result.decisions.get("rollouts", np.zeros(1)).sum() for result in results])
    print(
        f"  {name:22} ${losses.mean():9,.0f} (${losses.min():,.0f} to ${losses.max():,.0f})"
        f" {1 - losses.mean() / base:6.1%} below the base; {rollouts:,.0f} rollouts a run",
        flush=True,
    )
    return losses


def compare(case, storms, policy_seeds):
    pairs = [(storm, seed) for storm in storms for seed in policy_seeds]
    results = [run(case, rk.Priority(), storm) for storm in storms]
    base = np.mean([result.economic_loss for result in results])
    report("Priority", results, base)
    report("busy_crews", [run(case, rk.Priority(busy_crews=True), storm) for storm in storms], base)
    losses = {}
    for name, make in {
        "Rollout": lambda seed: rk.Rollout(seed=seed),
        "adaptive": lambda seed: rk.Rollout(seed=seed, adaptive=True),
        "one_at_a_time": lambda seed: rk.Rollout(seed=seed, one_at_a_time=True),
        "PlanSearch": rk.PlanSearch,
    }.items():
        losses[name] = report(name, [run(case, make(seed), storm) for storm, seed in pairs], base)
    best = report("hindsight", [rk.hindsight(case, s, "islands", bound_seconds=0) for s in storms], base)
    low, high = stats.ttest_rel(losses["Rollout"], losses["PlanSearch"]).confidence_interval()
    print(f"  PlanSearch is {losses['PlanSearch'].mean() / best.mean() - 1:.1%} above hindsight,", end=" ")
    print(f"and saves ${low:,.0f} to ${high:,.0f} over Rollout (95%, paired)")


if __name__ == "__main__":
    for name in FILES:
        print(f"{name}, its own storm, five policy seeds")
        compare(rk.load_case(DATA / name), [0], range(5))
    case = rk.load_case(DATA / FILES[0])
    print(f"{FILES[0]}, 20 redrawn sets of repair times")
    compare(case.replace(faults=[fault._replace(repair=None) for fault in case.faults]), range(20), [0])
    print("ieee123, 20 storms")
    compare(rk.load_case("ieee123"), range(20), [0])
