"""How fast the policies are. Run on an idle machine: python tests/benchmarks/speed.py [SECTION ...]"""

import os
import subprocess
import sys
import time
from pathlib import Path

import restorekit as rk
from restorekit.case.parts import Bus, Line
from restorekit.policies.rollout.futures import Futures

DATA = Path(os.environ.get("RESTOREKIT_DATA", Path(__file__).parents[3] / "shared" / "data")) / "paper"
FILES = ("info_123.mat", "info_8500.mat")


def seconds(work, repeats=3):
    """The least time of a call: on a virtual machine, other guests only ever add to it."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def slowest_decision(case, policy, repeats=3):
    """The slowest decision of a run, each timed at its best over the repeats."""
    runs = [rk.simulate(case, policy, physics="islands").decisions.seconds for _ in range(repeats)]
    return max(map(min, zip(*runs, strict=True)))


def in_a_new_process(code):
    """Print the time and the peak memory of some code, start-up included."""
    start = time.perf_counter()
    peak = "import re; print(re.search(r'VmHWM:\\s+(\\d+)', open('/proc/self/status').read())[1])"
    command = [sys.executable, "-c", f"import restorekit as rk\n{code}\n{peak}"]
    out = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return f"{time.perf_counter() - start:.1f} s, {int(out.split()[-1]) / 1024:.0f} MB"


def decisions():
    for name in FILES:
        case = rk.load_case(DATA / name)
        one, two = (slowest_decision(case, rk.Rollout(workers=workers), 5) for workers in (1, 2))
        print(f"{name}: slowest 40 x 50 decision {two:.3f} s; on one core {one:.3f} s ({one / two:.2f} x)")
        print(f"{name}: slowest PlanSearch decision {slowest_decision(case, rk.PlanSearch(), 1):.2f} s")


def one_rollout(case, compiled, count):
    obs, base = rk.Restoration(case, physics="islands").observe(), rk.Priority()
    action, scenarios = base(obs), obs.scenarios(count)
    return seconds(lambda: Futures(obs, base, scenarios, compiled, 1).costs([action], count)) / count


def rollouts():
    for name in FILES:
        case = rk.load_case(DATA / name)
        fast, plain = one_rollout(case, True, 2000), one_rollout(case, False, 10)
        print(f"{name}: one rollout {fast * 1e6:.0f} us, plain {plain * 1e3:.0f} ms ({plain / fast:.0f} x)")


def with_ten_times_the_buses(case):
    """The same storm, with each load spread over a spur of ten buses."""
    spurs = [(bus, f"{bus.name}.{k}") for bus in case.buses for k in range(9)]
    names = [""] + [f".{k}" for k in range(9)]
    return case.replace(
        buses=[*case.buses, *(Bus(name, bus.x, bus.y) for bus, name in spurs)],
        lines=[*case.lines, *(Line(f"to {name}", bus.name, name) for bus, name in spurs)],
        loads=[load._replace(bus=load.bus + end, kw=load.kw / 10) for load in case.loads for end in names],
    )


def scaling():
    for name in FILES:
        case = rk.load_case(DATA / name)
        usual = slowest_decision(case, rk.Rollout())
        scenarios = slowest_decision(case, rk.Rollout(scenarios=500), 1) / usual
        buses = slowest_decision(with_ten_times_the_buses(case), rk.Rollout()) / usual
        print(
            f"{name}: slowest decision with 10 x scenarios {scenarios:.1f} x, with 10 x buses {buses:.2f} x"
        )


def whole_runs():
    for source in (*(str(DATA / name) for name in FILES), "ieee123", "large"):
        for physics in ("islands", "distflow"):
            code = f"rk.simulate(rk.load_case({source!r}), rk.Rollout(), physics={physics!r})"
            print(f"{Path(source).name}, {physics}: {in_a_new_process(code)}")


def start_up():
    command = [sys.executable, "-m", "restorekit", "--help"]
    print(f"--help: {seconds(lambda: subprocess.run(command, check=True, capture_output=True)):.2f} s")


if __name__ == "__main__":
    for warm_up in (rk.Rollout(), rk.PlanSearch()):
        rk.simulate(rk.load_case("case33"), warm_up, physics="islands")
    for section in (decisions, rollouts, scaling, whole_runs, start_up):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
