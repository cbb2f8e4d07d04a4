"""Storms on Baran and Wu's feeder, whose ties are too weak for the loads that they reach."""

from functools import cache
from itertools import permutations
from math import inf
from random import Random

import numpy as np
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault, Line
from restorekit.grid.distflow import DistFlow
from restorekit.grid.period import Conditions
from restorekit.networks import read_network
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


def weak_case(seed, **more):
    """A random small case with two ties, on lines so long and thin that voltages and ratings bind."""
    case, rng = random_case(seed, **more), Random(seed)
    names = [bus.name for bus in case.buses]
    lines = [*case.lines, Line("tie 2", *rng.sample(names, 2), switch="open")]
    return case.replace(
        buses=[bus._replace(kv=4.16) for bus in case.buses],
        lines=[
            line._replace(
                r_ohm=rng.uniform(0.1, 1.5),
                x_ohm=rng.uniform(0.1, 1),
                max_kva=rng.choice([200, 600, inf]),
                switch=line.switch or rng.choice(["", "", "closed"]),
            )
            for line in lines
        ],
        loads=[load._replace(kvar=load.kw * rng.uniform(0, 0.5)) for load in case.loads],
        sources=[s if s.kind == "substation" else s._replace(kvar=s.kw / 2) for s in case.sources],
        units=[unit._replace(kvar=100) for unit in case.units],
    )


def weak_tie(**changes):
    """S - A - B and S - C, with both lines from S down. A tie of 20 kVA joins S to B.

    Island physics calls A and B served, and mends the line to C first.
    """
    fields = {
        "lines": [
            Line("SA", "S", "A"),
            Line("AB", "A", "B"),
            Line("SC", "S", "C"),
            Line("tie", "S", "B", max_kva=20, switch="open"),
        ],
        "faults": [Fault("F1", "SA", 2, 2), Fault("F2", "SC", 2, 2)],
    }
    return chain(**fields | changes)
