"""The power flow on real and meshed feeders: python tests/benchmarks/feeders.py [NAME ...]

"feeders" times the default ``restorekit new`` and ``run`` on every feeder; a feeder's name selects that one.
"hard" times an outlook, a large storm and two meshes. "seeds" runs nine more storms on each MATPOWER case.
With no name it does all three. It needs Linux.
"""

import os
import re
import resource
import subprocess
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from time import process_time

DATA = Path(os.environ.get("RESTOREKIT_DATA", Path(__file__).parents[3] / "shared" / "data"))
MASTERS = ("IEEE13Nodeckt", "ieee34Mod1", "IEEE123Master", "Master", "Master_NoPV")
PATTERNS = ("matpower/*.m", *(f"opendss/*/{name}.dss" for name in MASTERS), "simbench/*.json")
FEEDERS = [str(path) for pattern in PATTERNS for path in sorted(DATA.glob(pattern))]
FEEDERS += ["mv_oberrhein", "lv_schutterwald"]
CASES = [str(path) for pattern in ("paper/*.mat", "weak_grid/*") for path in sorted(DATA.glob(pattern))]


def restorekit(*arguments):
    """What the command printed, its CPU seconds and its peak memory in MB."""
    with TemporaryFile("w+") as log:
        process = subprocess.Popen([sys.executable, "-m", "restorekit", *arguments], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        said = log.read()
    if status or "counts as a blackout" in said:
        sys.exit(f"restorekit {' '.join(arguments)} failed:\n{said}")
    return said, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(feeder, seed=0):
    """Print a row: the cost of both commands, both losses, and the rollout run's unproven periods."""
    with TemporaryDirectory() as folder:
        if feeder in CASES:  # these bring their own storm
            folder, new_seconds, new_mb = feeder, 0, 0
        else:
            _, new_seconds, new_mb = restorekit("new", feeder, folder, "--seed", str(seed))
        said, seconds, mb = restorekit("run", folder, "--seed", str(seed))
    loss, base = re.search(r"Economic loss +(\S+) +(\S+)", said).groups()
    gap = re.search(r"Under rollout.* in (\d+) of the periods.* save (\S+)", said)
    print(
        f"{feeder.removeprefix(f'{DATA}/'):36} seed {seed}  {new_seconds:4.1f} + {seconds:4.1f} CPU s  "
        f"{max(new_mb, mb):4.0f} MB  {loss} against {base}",
        *([f"; {gap[1]} periods unproven, by {gap[2]}"] if gap else []),
        sep="",
        flush=True,
    )


def street_grid(transformer):
    """A city's low-voltage mesh: 225 crossings, fed by 25 transformers from one substation.

    With a ``transformer`` above those, the whole mesh is one tree, which is much harder for the planners.
    """
    import pandapower as pp

    net, side = pp.create_empty_network(), 15
    pp.create_buses(net, side * side + 1, [13.8] + [0.4] * side * side)
    for i in range(side * side):
        row, column = divmod(i, side)
        pp.create_load(net, 1 + i, 0.06 + 0.01 * (i * 7 % 5), 0.03)
        for j in [i + 1] * (column < side - 1) + [i + side] * (row < side - 1):
            pp.create_line_from_parameters(net, 1 + i, 1 + j, 0.08, 0.3, 0.3, 0, 0.35)
        if row % 3 == column % 3 == 1:
            pp.create_transformer_from_parameters(net, 0, 1 + i, 1.0, 13.8, 0.4, 1, 5, 0, 0)
    source = pp.create_bus(net, 110) if transformer else 0
    pp.create_ext_grid(net, source)
    if transformer:
        pp.create_transformer_from_parameters(net, source, 0, 60, 110, 13.8, 0.3, 4, 0, 0)
    return net


def timed(label, function, *arguments):
    start = process_time()
    function(*arguments)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{label:52} {process_time() - start:5.1f} CPU s  {memory:4.0f} MB so far", flush=True)


def hard_jobs():
    """Single jobs in which the power flow takes most of the time."""
    import restorekit as rk

    warnings.simplefilter("ignore")
    rk.simulate(rk.load_case("case33"), rk.Rollout())  # loads the libraries and the kernels
    run = rk.Restoration(rk.storm("mv_oberrhein", faults=8))
    timed("outlook on mv_oberrhein with 8 faults", run.outlook, rk.Priority())
    case = rk.storm(DATA / "opendss" / "8500-Node" / "Master.dss", faults=200)
    obs = rk.Restoration(case).observe()
    timed("first decision with 200 faults on the IEEE 8500", rk.Rollout.for_case(case), obs)
    timed("a run of Rollout() on a mesh", rk.simulate, rk.storm(street_grid(False)), rk.Rollout())
    timed("the same behind one transformer", rk.simulate, rk.storm(street_grid(True)), rk.Rollout())


if __name__ == "__main__":
    names = sys.argv[1:]
    restorekit("run", "case33")  # compiles the kernels
    for feeder in FEEDERS + CASES:
        if not names or "feeders" in names or any(name in feeder for name in names):
            measure(feeder)
    if not names or "hard" in names:
        hard_jobs()
    if not names or "seeds" in names:
        for feeder in sorted(DATA.glob("matpower/*.m")):
            for seed in range(1, 10):
                measure(str(feeder), seed)
