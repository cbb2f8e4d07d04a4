"""Random small cases inside the paper's world, on which the engine is held to ``restorekit.textbook``.

A test runs on a few of them. ``RESTOREKIT_CASES=200 pytest tests/textbook`` runs every test on 200.
"""

import os
import random
from dataclasses import replace
from math import inf

import pytest
from small_cases import random_case

from restorekit.case.parts import RepairTime, Trip


def on_random_cases(count):
    """Run a test for so many values of ``seed``."""
    return pytest.mark.parametrize("seed", range(int(os.environ.get("RESTOREKIT_CASES", count))))


def paper_case(seed, **fixed):
    """Up to 4 faults, 3 crews and 2 generators, and at random batteries, late faults and other tables."""
    rng = random.Random(f"paper {seed}")
    options = {"faults": rng.randint(2, 4), "crews": rng.choice([1, 2, 2, 3]), "units": rng.randint(0, 2)}
    options |= {"storage": rng.random() < 0.5, "late": rng.random() < 0.3, "certain": False} | fixed
    case = random_case(seed, **options)
    history = [RepairTime("", 1, 3), RepairTime("", 2, 1), RepairTime("", 5, 1)]
    trips = [Trip("crew", "F1", "F2", 3), Trip("crew", "F2", "F1", 0), Trip("crew", "D0", "F2", 2)]
    trips.append(Trip("unit", case.access_points[0], "D1", 3))
    return replace(
        case,
        units=[unit._replace(kw=rng.choice([80, 150]), kwh=inf) for unit in case.units],
        sources=[case.sources[0]._replace(kw=rng.choice([300, inf, inf])), *case.sources[1:]],
        trips=trips if rng.random() < 0.3 else (),
        repair_times=history if rng.random() < 0.2 and not options["certain"] else (),
        metric=rng.choice(["manhattan", "euclidean"]),
        period_minutes=rng.choice([15, 60, 240]),
        speed=rng.choice([2.0, 3.0]),
    )


def on_weak_lines(case, seed):
    """The case with impedances, ratings, more switches and reactive demand, so that the limits bind."""
    rng = random.Random(f"weak {seed}")
    lines = [
        line._replace(
            r_ohm=rng.choice([1, 10, 30]),
            x_ohm=rng.choice([1, 10]),
            max_kva=rng.choice([200, 500, inf]),
            switch=line.switch or rng.choice(["", "", "closed"]),
        )
        for line in case.lines
    ]
    return case.replace(
        lines=lines,
        loads=[load._replace(kvar=0.4 * load.kw) for load in case.loads],
        sources=[case.sources[0], *(source._replace(kvar=40) for source in case.sources[1:])],
    )
