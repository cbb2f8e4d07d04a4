"""Small cases for tests."""

import random
from math import inf

from restorekit import Case
from restorekit.case.parts import (
    Battery,
    Bus,
    Crew,
    Curve,
    Depot,
    Fault,
    Junction,
    Line,
    Load,
    RepairTime,
    Road,
    Shift,
    Source,
    Unit,
)

PAPER_ROUTES = {
    "crews": {
        "RC1": ["F5", "F14", "F11", "F2", "F1", "F8"],
        "RC2": ["F6", "F7", "F4", "F10", "F9", "F3"],
        "RC3": ["F15", "F13", "F17", "F16", "F12", "F21"],
        "RC4": ["F19", "F18", "F20", "F23", "F24", "F22"],
    },
    "units": {"MEG1": [(0, "47"), (27, "64")], "MEG2": [(0, "72"), (36, "114")]},
}


def chain(**changes):
    """S - A - B - C, one period apart, with 100 kW at $10, $20 and $5. Periods last an hour."""
    fields = {
        "buses": [Bus(name, x) for x, name in enumerate("SABC")],
        "lines": [Line("SA", "S", "A"), Line("AB", "A", "B"), Line("BC", "B", "C")],
        "loads": [Load("A", 100, 0, 10), Load("B", 100, 0, 20), Load("C", 100, 0, 5)],
        "sources": [Source("grid", "S", "substation")],
        "depots": [Depot("D", -0.5)],
        "crews": [Crew("RC1", "D")],
        "faults": [Fault("F1", "SA", 2, 2), Fault("F2", "BC", 3, 3)],
        "period_minutes": 60,
        "sun_error": 0.0,
        "load_error": 0.0,
    }
    return Case(**fields | changes)


def random_case(seed, faults=5, crews=2, units=1, storage=True, certain=False, late=False):
    """A random tree with a tie, a turbine and PV, on lossless lines."""
    rng = random.Random(seed)
    size = faults + rng.randint(2, 6)
    buses = [Bus(f"b{i}", rng.uniform(0, 3), rng.uniform(0, 3)) for i in range(size)]
    names = [bus.name for bus in buses]
    lines = [Line(f"l{i}", names[rng.randrange(max(0, i - 3), i)], names[i]) for i in range(1, size)]
    lines.append(Line("tie", *rng.sample(names, 2), switch="open"))
    damage = []
    for i, line in enumerate(rng.choices(lines, k=faults), 1):
        low = rng.randint(1, 3)
        high = low if certain else low + rng.randint(0, 4)
        damage.append(
            Fault(f"F{i}", line.name, low, high, discovered=rng.choice([0, 0, 3, 7]) if late else 0)
        )
    return Case(
        buses=buses,
        lines=lines,
        loads=[Load(name, rng.randint(1, 20) * 10, 0, rng.choice([5, 10, 20])) for name in names[1:]],
        sources=[
            Source("grid", "b0", "substation"),
            Source("GT", rng.choice(names), "turbine", rng.randint(0, 200)),
            Source("PV", rng.choice(names), "pv", rng.randint(0, 300), curve="sun"),
        ],
        batteries=[
            Battery(f"B{i}", rng.choice(names), 60, 80, rng.uniform(0.2, 1), 0.1, 0.9, 0.85)
            for i in range(2 * storage)
        ],
        depots=[Depot("D0", 0, 0), Depot("D1", 3, 2)],
        crews=[Crew(f"RC{i}", f"D{rng.randrange(2)}") for i in range(1, crews + 1)],
        units=[
            Unit(f"MEG{i}", f"D{rng.randrange(2)}", 150, kwh=200 if storage and i % 2 == 0 else inf)
            for i in range(1, units + 1)
        ],
        access_points=rng.sample(names, min(size, 3)),
        faults=damage,
        curves=[Curve(name, tuple(rng.uniform(0.3, 1) for _ in range(24))) for name in ("load", "sun")],
        sun_error=0.0 if certain else 0.2,
        load_error=0.0 if certain else 0.2,
    )


def changing_load(seed):
    """A case without uncertainty whose load changes a lot within one outage, which the search averages."""
    case = random_case(seed, 3 + seed % 4, 1 + seed % 3, 1 + seed % 3, storage=seed % 2, certain=True)
    return case.replace(period_minutes=60)


def real_storm(seed, **options):
    """A random case with a ring of roads, closures, shifts, aid and its own repair times."""
    rng, case = random.Random(seed), random_case(seed, **options)
    junctions = [Junction(f"J{i}", rng.uniform(0, 3), rng.uniform(0, 3)) for i in range(6)]
    ends = [(f"J{i}", f"J{(i + 1) % 6}") for i in range(6)] + [("J0", "J3"), ("J4", "J1")]
    roads = [Road(a, b, rng.uniform(2, 40), rng.random() < 0.3) for a, b in ends]
    for r in rng.sample(range(len(roads)), 3):
        first = rng.randint(0, 10)
        roads[r] = roads[r]._replace(opens_min=first + 1, opens_max=first + 1 + rng.randint(0, 8))
    shifts = [Shift("RC1", rng.randint(-3, 2), rng.randint(3, 9), 14)]
    shifts += [Shift(crew.name, rng.randint(0, 8), rng.choice([None, 12])) for crew in case.crews[1:]]
    shifts += [Shift(unit.name, rng.randint(1, 9)) for unit in case.units[:1]]
    times = [RepairTime("F1", periods, rng.uniform(0.1, 1)) for periods in (1, 2, 7)]
    return case.replace(junctions=junctions, roads=roads, shifts=shifts, repair_times=times, speed=3.0)
