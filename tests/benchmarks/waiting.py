"""The first run and large storms: python tests/benchmarks/waiting.py [SECTION ...]. Use an idle machine."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import numpy as np
import psutil
from beyond import paired, run
from speed import DATA

import restorekit as rk
from restorekit.networks import read_network
from restorekit.networks.synthetic import synthetic_feeder

README = """
import restorekit as rk
case, base = rk.load_case("tiny"), rk.Priority("efficiency")
for policy in (base, rk.Rollout(base, actions=40, scenarios=50)):
    rk.simulate(case, policy, seed=0)
"""


def first_run():
    for name, arguments in {
        "the README's example": ["-c", README],
        "restorekit run tiny": ["-m", "restorekit", "run", "tiny"],
        "restorekit run ieee123": ["-m", "restorekit", "run", "ieee123"],
    }.items():
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
            print(f"nothing compiled, {name}: {time.perf_counter() - start:.1f} s", flush=True)
            for process in psutil.process_iter():  # stop the compilers that it left in the background
                with suppress(psutil.Error):
                    if process.environ().get("NUMBA_CACHE_DIR") == cache:
                        process.send_signal(signal.SIGTERM)


def first_decision():
    large, ieee8500 = rk.load_case("large"), read_network(DATA.parent / "opendss/8500-Node/Master.dss")
    rk.Rollout().warm_up(rk.Restoration(rk.load_case("case33")).observe())
    for case, physics in (
        *((rk.storm(large, faults=n), physics) for n in (400, 1000) for physics in ("islands", "distflow")),
        (rk.storm(large, faults=400, crews=40, generators=10), "islands"),
        (rk.storm(ieee8500, faults=200), "distflow"),
        (rk.storm(ieee8500, faults=200, crews=20, generators=5), "distflow"),
    ):
        obs, policy = rk.Restoration(case, physics=physics).observe(), rk.Rollout.for_case(case, physics)
        start, cpu = time.perf_counter(), time.process_time()
        policy(obs)
        took = f"{time.perf_counter() - start:.1f} s ({time.process_time() - cpu:.1f} CPU s)"
        memory = psutil.Process().memory_info().rss / 2**20
        print(f"{case}, {physics}: {took}, {memory:.0f} MB\n  {policy}", flush=True)


def saving():
    large, synthetic = rk.load_case("large"), synthetic_feeder(2000, 0)
    for network, storms, size in (
        (large, 10, {"faults": 150}),
        (synthetic, 10, {"faults": 150, "crews": 15, "generators": 4}),
        (large, 5, {"faults": 400}),
    ):
        pairs = []
        for seed in range(storms):
            case = rk.storm(network, seed=seed, **size)
            policies = rk.Rollout.for_case(case, "islands"), rk.Priority()
            pairs.append([run(case, policy, seed).economic_loss for policy in policies])
        print(f"{storms} storms like {case}: {paired(*np.array(pairs).T)} against Priority", flush=True)


if __name__ == "__main__":
    for section in (first_run, first_decision, saving):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
