"""What crew hours, roads and a repair history change.

python tests/benchmarks/roads_and_shifts.py [SECTION ...]
"""

import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from beyond import paired, run
from scipy import stats
from speed import DATA, in_a_new_process

import restorekit as rk
from restorekit.case.parts import Shift
from restorekit.case.what_if import add_crews, with_repair_times
from restorekit.sim.model import build_model
from restorekit.sim.state import NEVER

sys.path.append(str(Path(__file__).parents[1]))
from road_networks import shelby

FAR = 5000  # a period long after any storm


def without_foresight(sees_closures):
    """Rollout that assumes that the crews on duty now work for ever, and that no others come.

    It assumes that closed roads stay closed or, unless it ``sees_closures``, that they are open.
    """

    @cache
    def model(case, off_duty, closed):
        roads = [
            road._replace(opens_min=FAR * (r in closed), opens_max=FAR * (r in closed))
            for r, road in enumerate(case.roads)
        ]
        return build_model(case.replace(roads=roads, shifts=[Shift(crew, FAR) for crew in off_duty]))

    def policy(obs):
        if not obs.on_duty.any():
            return rk.Priority()(obs)
        off_duty = tuple(crew.name for crew, on in zip(obs.case.crews, obs.on_duty, strict=True) if not on)
        closed = tuple(obs.model.closures[obs.closed & sees_closures].tolist())
        imagined = replace(obs, model=model(obs.case, off_duty, closed), opens=np.full(len(closed), NEVER))
        return rk.Rollout()(imagined)

    return policy


def losses(case, policy):
    return np.array([run(case, policy, seed).economic_loss for seed in range(30)])


def foresight():
    river = rk.load_case("river")
    full = losses(river, rk.Rollout())
    print(f"river, 30 seeds: Rollout loses ${full.mean():,.0f}")
    for name, policy in {
        "takes the present roads and crews as permanent": without_foresight(True),
        "also takes closed roads as open": without_foresight(False),
        "Priority": rk.Priority(),
    }.items():
        theirs = losses(river, policy)
        print(f"  {name}: ${theirs.mean():,.0f}; Rollout against it {paired(full, theirs)}", flush=True)


def aid():
    river, ieee123 = rk.load_case("river"), rk.load_case("ieee123")
    for name, without, with_aid in (
        ("river, its aid crew at hour 6", river.replace(crews=2), river),
        ("ieee123, two more crews at hour 6", ieee123, add_crews(ieee123, 2, after_hours=6)),
        ("ieee123, two more crews at hour 2", ieee123, add_crews(ieee123, 2, after_hours=2)),
    ):
        ours, theirs = losses(with_aid, rk.Rollout()), losses(without, rk.Rollout())
        print(f"{name}: ${theirs.mean():,.0f} to ${ours.mean():,.0f}, {paired(ours, theirs)}", flush=True)


def coverage():
    """How often a bus is back within the outlook's range, with lognormal repair times of mean 2.7 hours."""
    history = stats.lognorm(0.8, scale=2.7 / np.exp(0.8**2 / 2)).rvs(300, random_state=0)
    case, shares = with_repair_times(rk.load_case("storm33"), history), []
    for seed in range(100):
        storm = rk.Restoration(case, seed, "islands")
        outlook = storm.outlook(rk.Priority(), seed=seed)
        back = storm.play(rk.Priority()).outages.back
        shares.append(back.between(outlook.p10, outlook.p90)[back > 0].mean())
    print(f"storm33, 100 seeds: {np.mean(shares):.1%} ± {1.96 * stats.sem(shares):.1%} within p10 to p90")


def first_decision(case, policy):
    obs, times = rk.Restoration(case, physics="islands").observe(), []
    for _ in range(5):
        start = time.process_time()
        policy(replace(obs, memory={}))
        times.append(time.process_time() - start)
    return min(times)


def speed():
    case = shelby(DATA.parent)
    fixed = case.replace(roads=[road._replace(opens_min=0, opens_max=0, opens=None) for road in case.roads])
    for policy in (rk.Rollout(), rk.PlanSearch()):
        ours, theirs = first_decision(case, policy), first_decision(fixed, policy)
        whole = [run(c, policy).decisions.seconds.max() for c in (case, fixed)]
        print(f"Shelby County, {type(policy).__name__}: first decision {ours:.2f} CPU s,", end=" ")
        print(f"{ours / theirs:.1f} x that with fixed times; slowest of a run {whole[0] / whole[1]:.1f} x")
    code = """
from restorekit.case.parts import Junction, Road
case, side = rk.storm(rk.load_case("large"), faults=100), 142
xs, ys = ([bus[k] for bus in case.buses] for k in (1, 2))
x, y = min(xs), min(ys)
step = max(max(xs) - x, max(ys) - y) / (side - 1)
grid = [(i, j) for i in range(side) for j in range(side)]
junctions = [Junction(f"{i} {j}", x + i * step, y + j * step) for i, j in grid]
ends = [(f"{i} {j}", f"{a} {b}") for i, j in grid for a, b in ((i + 1, j), (i, j + 1)) if max(a, b) < side]
roads = [Road(*pair, 1 + k % 7 / 10) for k, pair in enumerate(ends)]
roads[4000::8000] = [road._replace(opens_min=8, opens_max=24) for road in roads[4000::8000]]
rk.Restoration(case.replace(junctions=junctions, roads=roads), physics="islands").observe()
"""
    print("20,164 junctions, 100 faults, with start-up:", in_a_new_process(code))


if __name__ == "__main__":
    for section in (foresight, aid, coverage, speed):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
