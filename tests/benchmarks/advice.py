"""How faithful, how good and how fast advice from a log is: python tests/benchmarks/advice.py [PART...]"""

import sys
import time
from pathlib import Path

import numpy as np

import restorekit as rk
from restorekit.plots.estimates import estimate

sys.path.append(str(Path(__file__).parents[1]))
from small_cases import real_storm
from storm_logs import follow_advice, situation_by_log


def orders():
    """At every event of 100 random storms: does the log lead the base policy to the same crews' orders?"""
    policy = rk.Priority()
    for error in (0.0, 0.2):
        same = []
        for seed in range(100):
            case = real_storm(seed, faults=3 + seed % 5, crews=1 + seed % 3, units=seed % 4, late=seed % 2)
            run = rk.Restoration(case.replace(sun_error=error, load_error=error), seed, "islands")
            while not run.done:
                action = policy(obs := run.observe())
                if obs.event:
                    again = rk.Restoration(situation_by_log(run), seed, "islands").observe()
                    same.append(policy(again).crews == action.crews)
                run.step(action)
        print(f"forecast error {error:.0%}: the same orders at {sum(same)} of {len(same)} events")


def loss():
    """Following the advice at every event, through the log alone, against Rollout on the same storms."""
    for name in ("storm33", "river", "ieee123"):
        case = rk.load_case(name)
        case = case.replace(faults=[fault._replace(repair=None) for fault in case.faults])
        base, rollout, advised = np.array(
            [
                [rk.simulate(case, p, seed, "islands").economic_loss for p in (rk.Priority(), rk.Rollout())]
                + [follow_advice(case, seed).economic_loss]
                for seed in range(20)
            ]
        ).T
        mean, margin = np.array(estimate(advised - rollout)) / rollout.mean()
        print(
            f"{name}: advice loses {mean:+.2%} ± {margin:.2%} against Rollout; "
            f"the base policy loses {base.mean() / rollout.mean() - 1:+.2%}"
        )


def speed():
    """The time from a log to the sheet, the saving and the outlook on ieee123, with the default settings."""
    run, policy = rk.Restoration(rk.load_case("ieee123"), physics="islands"), rk.Priority()
    rk.advise(rk.load_case("storm33")).page()  # compiles the kernels and imports the libraries
    for period in (0, 8, 24):
        while run.period < period or not run.observe().free.any():
            run.step(policy(run.observe()))
        wall, cpu = time.perf_counter(), time.process_time()
        advice = rk.advise(situation_by_log(run))
        str(advice), advice.outlook
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"period {run.period}: {wall:.1f} s, {cpu:.1f} s of CPU")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["orders", "loss", "speed"]:
        {"orders": orders, "loss": loss, "speed": speed}[part]()
