"""The planners where voltage and line limits bind: python tests/benchmarks/limits.py [SECTION ...]"""

import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats
from speed import DATA

import restorekit as rk
from restorekit.fast.excess import compiled_excess
from restorekit.grid.islands import lost_value, pool
from restorekit.networks import read_network

sys.path.append(str(Path(__file__).parents[1]))
from weak_grids import KNOWN_OPTIMA, optimum, weak_storm

FORESEEING = rk.Priority(physics="distflow")


def feeder(name):
    matpower = DATA.parent / "matpower" / f"{name}.m"
    return read_network(matpower if matpower.exists() else name)


def optima():
    """Each planner's loss over the optimum, on 24 storms of six faults."""
    cases = [rk.load_case(DATA.parent / "weak_grid" / name) for name in KNOWN_OPTIMA]
    cases += map(weak_storm, range(100, 120))
    best = np.array([KNOWN_OPTIMA.get(case.name) or optimum(case) for case in cases])
    policies = [
        rk.Priority(),
        rk.Rollout(physics="islands"),
        FORESEEING,
        rk.Rollout(),
        rk.Rollout(FORESEEING),
    ]
    for policy in [*policies, rk.PlanSearch(), rk.MPC(), "hindsight"]:
        runs = [
            rk.simulate(c, policy) if callable(policy) else rk.hindsight(c, bound_seconds=0) for c in cases
        ]
        ratios = [run.economic_loss for run in runs] / best
        print(f"{ratios.mean():.3f}, from {ratios.min():.3f} to {ratios.max():.3f}: {policy}", flush=True)


def storms():
    """Rollout on 20 storms of each feeder, and the sweep's error on 250 of the states that it met."""
    for name in ("case33bw", "case70da", "case85", "mv_oberrhein"):
        network = feeder(name)
        cases = [rk.storm(network, seed=seed) for seed in range(20)]
        policies = rk.Priority(), rk.Rollout(physics="islands"), rk.Rollout()
        runs = [[rk.simulate(case, policy, seed) for seed, case in enumerate(cases)] for policy in policies]
        base, blind, rollout = np.array([[run.economic_loss for run in row] for row in runs])
        print(f"{name}: base ${base.mean():,.0f}, islands ${blind.mean():,.0f}, ${rollout.mean():,.0f}")
        for label, other in (("the base", base), ("rollout by islands", blind)):
            low, high = stats.ttest_rel(other, rollout).confidence_interval()
            saved, worst = 1 - rollout.sum() / other.sum(), (rollout / other).max() - 1
            print(f"  saves {saved:.1%} of {label} (${low:,.0f} to ${high:,.0f}); worst storm {worst:+.1%}")
        states = [(run.model, step) for run in runs[-1] for step in run.steps]
        chosen = np.random.default_rng(0).permutation(len(states))[:250]
        estimate, loss = np.array([estimate_and_loss(*states[i]) for i in sorted(chosen)]).T
        error, lossy = abs(estimate - loss), loss > 1
        print(f"  the sweep errs by {error.sum() / loss.sum():.2%} of the loss of {len(loss)} states")
        print(f"  and by {(error[lossy] / loss[lossy]).mean():.2%} a state that has a loss", flush=True)


def estimate_and_loss(model, step):
    """A period's loss by the planners' estimate, and by the optimal power flow."""
    rate = lost_value(pool(model.grid, step.conditions)[0]) + compiled_excess(model)(step.conditions)
    return rate * model.case.hours, step.loss(model.grid)


def decisions():
    """The slowest decision over five storms. Use an idle machine."""
    for name in ("case33bw", "case70da", "case118zh", "mv_oberrhein"):
        cases = [rk.storm(feeder(name), seed=seed) for seed in range(5)]
        for policy in (rk.Rollout(physics="distflow"), rk.PlanSearch(physics="distflow")):
            seconds = [rk.simulate(case, policy, physics="islands").decisions.seconds.max() for case in cases]
            print(f"{name}: {np.median(seconds):.2f} s, at most {max(seconds):.2f} s: {policy}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for section in (optima, storms, decisions):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
