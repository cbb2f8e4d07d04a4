"""The default ``restorekit new`` and ``run`` on real feeders: python tests/benchmarks/feeders.py [NAME ...]

With no name it takes every feeder, and then ten storms on each MATPOWER case. It needs Linux.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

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


if __name__ == "__main__":
    restorekit("run", "case33")  # compiles the kernels
    for feeder in FEEDERS + CASES:
        if not sys.argv[1:] or any(name in feeder for name in sys.argv[1:]):
            measure(feeder)
    if sys.argv[1:] in ([], ["seeds"]):
        for feeder in sorted(DATA.glob("matpower/*.m")):
            for seed in range(1, 10):
                measure(str(feeder), seed)
