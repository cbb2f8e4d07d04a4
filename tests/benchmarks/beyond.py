"""The methods beyond the paper's: python tests/benchmarks/beyond.py [SECTION ...]. Use an idle machine."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats
from speed import DATA

import restorekit as rk
from restorekit.gym import RestorationEnv
from restorekit.networks import read_network

sys.path.append(str(Path(__file__).parents[1]))
from latency import PUBLISHED, latency_case, read_cities

run = partial(rk.simulate, physics="islands")


def losses(case, policy, seeds):
    """Each storm's loss, and the seconds that all the decisions took."""
    runs = [run(case, policy, seed) for seed in seeds]
    return np.array([r.economic_loss for r in runs]), sum(r.decisions.seconds.sum() for r in runs)


def paired(ours, theirs):
    low, high = np.array(stats.ttest_rel(ours, theirs).confidence_interval()) / theirs.mean()
    return f"{ours.mean() / theirs.mean() - 1:+.1%} ({low:+.1%} to {high:+.1%})"


def short():
    case, fewer = rk.load_case("ieee123"), {"actions": 10, "scenarios": 12}
    fitted, (full, seconds) = rk.Value.fit(case), losses(case, rk.Rollout(), range(20))
    print(f"ieee123, 20 storms: full rollout ${full.mean():,.0f}, {seconds / 20:.2f} s a run; {fitted}")
    for name, settings in {
        "depth 1, fitted": {"depth": 1, "value": fitted},
        "depth 8, closed form": {"depth": 8},
        "depth 8, fitted": {"depth": 8, "value": fitted},
        "depth 8, fitted, 10 x 12": {"depth": 8, "value": fitted, **fewer},
        "depth 8, fitted, 10 x 12, varied": {"depth": 8, "value": fitted, "candidates": "varied", **fewer},
        "full, 10 x 12": fewer,
    }.items():
        ours, took = losses(case, rk.Rollout(**settings), range(20))
        print(f"  {name}: {paired(ours, full)} in {took / seconds:.0%} of the time", flush=True)


def varied():
    case = rk.load_case("ieee123")
    ours, top = (losses(case, rk.Rollout(candidates=kind), range(100))[0] for kind in ("varied", "top"))
    print(f"varied over top: 20 storms {paired(ours[:20], top[:20])}; 100 storms {paired(ours, top)}")


def weak():
    """Short rollouts where limits bind, scored by the optimal power flow."""
    network = read_network(DATA.parent / "matpower" / "case70da.m")
    cases = [rk.storm(network, seed=seed) for seed in range(8)]
    policies = rk.Rollout(), rk.Priority(), rk.Rollout(depth=1), rk.Rollout(depth=4), rk.PlanSearch()
    full, *others = np.array([[rk.simulate(case, p).economic_loss for case in cases] for p in policies])
    for policy, ours in zip(policies[1:], others, strict=True):
        print(f"case70da, {policy} over full rollout: {paired(ours, full)}")


def latency():
    for name, published in PUBLISHED.items():
        case = latency_case(read_cities(DATA.parent / "tsplib" / f"{name}.tsp"))
        online, start = run(case, rk.PlanSearch()), time.perf_counter()
        best, slowest = rk.hindsight(case, physics="islands"), online.decisions.seconds.max()
        print(
            f"{name}: PlanSearch {online.economic_loss / published - 1:+.2%}, slowest {slowest:.1f} s;",
            end=" ",
        )
        print(
            f"hindsight {best.economic_loss / published - 1:+.2%} in {time.perf_counter() - start:.0f} s",
            flush=True,
        )


def knowing():
    """What is left above hindsight once PlanSearch knows the damage is its search, storage and weather."""
    case, rows = rk.load_case("ieee123"), []
    for seed in range(8):
        best = rk.hindsight(case, seed, "islands", bound_seconds=0)
        true = dict(zip(best.repairs.fault, best.repairs.done - best.repairs.arrive, strict=True))
        found = case.replace(faults=[fault._replace(discovered=0) for fault in case.faults])
        told = found.replace(
            faults=[f._replace(repair_min=true[f.name], repair_max=true[f.name]) for f in found.faults]
        )
        runs = [run(case, rk.PlanSearch(), seed), run(case, rk.PlanSearch(evaluations=1_000_000), seed)]
        runs += [run(told, rk.PlanSearch(), seed), rk.hindsight(told, seed, "islands", bound_seconds=0), best]
        rows.append([result.economic_loss for result in runs])
    usual, longer, informed, its_best, hindsight = np.array(rows).T
    print(f"ieee123, 8 storms: PlanSearch over hindsight {paired(usual, hindsight)}")
    print(f"  five times the evaluations over the default {paired(longer, usual)}")
    print(
        f"  with every fault and repair time known at the start, over hindsight {paired(informed, its_best)}"
    )


def bound():
    best = rk.hindsight(rk.load_case(DATA / "info_123.mat"), physics="islands", bound_seconds=60)
    print(f"info_123: ${best.economic_loss:,.0f}, {best.economic_loss / best.lower_bound - 1:.1%}", end=" ")
    print(f"above the bound of ${best.lower_bound:,.0f}")


def steps():
    for name, physics in (("tiny", "islands"), ("ieee123", "islands"), ("ieee123", "distflow")):
        env, count, start = RestorationEnv(rk.load_case(name), physics), 0, time.perf_counter()
        while time.perf_counter() < start + 3:
            env.reset(seed=count)
            while not env.run.done:
                env.step(env.action_masks().argmax())
                count += 1
        print(f"{name}, {physics}: {count / (time.perf_counter() - start):.0f} steps a second")


if __name__ == "__main__":
    for warm_up in (rk.Rollout(), rk.PlanSearch()):
        run(rk.load_case("case33"), warm_up)
    for section in (short, varied, weak, latency, knowing, bound, steps):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
