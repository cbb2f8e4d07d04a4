"""Storms on Baran and Wu's feeder, whose ties are too weak for the loads that they reach."""

from functools import cache
from itertools import permutations
from random import Random

import numpy as np

import restorekit as rk
from restorekit.case.networks import read_network
from restorekit.grid.distflow import DistFlow
from restorekit.grid.period import Conditions
from restorekit.sim.model import build_model

# From an independent program that costed every order of repairs on every radial set of ties.
KNOWN_OPTIMA = {"weak0": 85_924.06, "weak1": 103_116.37, "weak2": 40_862.50, "weak3": 36_899.22}


@cache
def baran_and_wu():
    return read_network("case33bw")


def weak_storm(seed, faults=6):
    """One crew, a flat load and no uncertainty."""
    case, rng = rk.storm(baran_and_wu(), faults, crews=1, generators=0, seed=seed), Random(seed)
    times = [rng.randint(3, 8) for _ in case.faults]
    damage = [f._replace(repair_min=t, repair_max=t) for f, t in zip(case.faults, times, strict=True)]
    return case.replace(name=f"weak storm {seed}", faults=damage, curves=(), load_error=0.0)


def optimum(case):
    """The least loss over all orders of repairs, with each state costed by the optimal power flow."""
    model = build_model(case)
    grid, faults, nothing = model.grid, range(len(case.faults)), np.zeros(0)
    power_flow, worth = DistFlow(grid), grid.prices[grid.load_level] * grid.load_kw

    @cache
    def rate(broken):
        now = Conditions(np.isin(faults, list(broken)), 1.0, nothing, nothing.astype(int), nothing)
        return worth @ (1 - power_flow(now).served) * case.hours

    def loss(order):
        places = [0, *(model.depots + f for f in order)]
        periods = [model.crew_travel[places[k], f] + case.faults[f].repair_min for k, f in enumerate(order)]
        return sum(n * rate(frozenset(order[k:])) for k, n in enumerate(periods))

    return float(min(map(loss, permutations(faults))))
