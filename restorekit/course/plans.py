"""Checks for lessons 6, 7 and 8."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations, pairwise, permutations, product
from typing import Any

import numpy as np
from scipy.special import stdtrit

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.parts import Line
from restorekit.course.verdicts import (
    Wrong,
    agrees,
    call,
    follow,
    fresh,
    loss,
    number,
    require,
    scalar,
    tiny,
    words,
)
from restorekit.folders.load import load_case
from restorekit.policies.priority.policy import Priority
from restorekit.sim.restoration import simulate

FAULTS = ["F1", "F2", "F3"]
ROUTES = list(permutations(FAULTS))
NEEDS = {"mill, school": ["F1"], "hospital": ["F1", "F2"], "shops, homes": ["F3"]}
END = 13  # the last period of lesson 6's model


def exercise_6_1(answer: Any) -> None:
    """Add a promise. Each schedule is put into the variables, to see whether the constraints allow it."""
    for repairs, route in product([(2, 2, 2), (1, 1, 1), (3, 1, 2), (2, 1, 3), (1, 1, 3)], ROUTES):
        table = simulate(tiny(repairs=repairs), follow(route), physics="islands").repairs
        done = {"depot": 0} | dict(zip(table.fault, table.done.tolist(), strict=True))
        allowed, should = _allows(answer, _schedule(done)), done["F3"] <= 6
        story = f"With repair times {repairs}, {' → '.join(route)} restores the shops in period {done['F3']}"
        require(allowed == should, f"{story}, so it should be {'allowed' if should else 'forbidden'}.")


def _schedule(done: dict[str, int]) -> Any:
    """The variables of lesson 6's model, holding a schedule. ``done`` is in the order of the route."""
    import pyomo.environ as pyo

    m, trips, periods = pyo.ConcreteModel(), set(pairwise(done)), range(END + 1)
    m.x = pyo.Var(list(done), FAULTS, initialize=lambda _, a, b: int((a, b) in trips))
    m.done = pyo.Var(list(done), initialize=done)
    m.h = pyo.Var(FAULTS, periods, initialize=lambda _, f, t: int(t == done[f]))
    m.y = pyo.Var(list(NEEDS), periods, initialize=lambda _, g, t: int(all(done[f] <= t for f in NEEDS[g])))
    m.rules = pyo.ConstraintList()
    return m


def _allows(answer: Any, m: Any) -> bool:
    """Whether the model's values obey the constraints that the answer returns, or adds to the model."""
    import pyomo.environ as pyo

    given = call(answer, m)
    try:
        if isinstance(given, pyo.Constraint) and given.parent_block() is None:
            m.given = given
        elif given is not None and not hasattr(given, "parent_block"):
            for rule in given if isinstance(given, Iterable) else [given]:
                m.rules.add(rule)
    except ValueError as error:
        raise Wrong("Return a comparison of the model's variables, with <=, >= or ==.") from error
    return all(rule.slack() >= -1e-6 for rule in m.component_data_objects(pyo.Constraint))


def exercise_6_2(answer: Any) -> None:
    """How long must the horizon be?"""
    losses = {route: simulate(tiny(11), follow(route), physics="islands").periods.loss for route in ROUTES}

    def first(horizon: int) -> str:
        return min(ROUTES, key=lambda route: losses[route].iloc[:horizon].sum())[0]

    expected = next(horizon for horizon in range(4, END + 1) if first(horizon) == "F1")
    number(answer, expected, "A horizon of H counts the periods 0 to H − 1. Try each in turn.", within=0)


def exercise_6_3(answer: Any) -> None:
    """The error of planning with means."""

    def underestimate(times: Floats) -> float:
        return float(times.max(axis=1).mean() - times.mean(axis=0).max())

    inputs = fresh(lambda rng: (rng.integers(1, 13, (rng.integers(2, 6), rng.integers(1, 5))).astype(float),))
    agrees(answer, underestimate, inputs, "In each scenario, the load waits for the last repair.", 0.051)


def exercise_7_1(answer: Any) -> None:
    """A paired interval."""

    def paired_interval(ours: Floats, theirs: Floats) -> tuple[float, float]:
        d = ours - theirs
        half = stdtrit(len(d) - 1, 0.975) * d.std(ddof=1) / np.sqrt(len(d))
        return d.mean() - half, d.mean() + half

    inputs = fresh(lambda rng: tuple(rng.normal(4000, 500, (2, rng.integers(3, 9))).round()))
    hint = "Return the low end, then the high end, for ours − theirs. Use ddof=1, and t with n − 1 degrees."
    agrees(answer, paired_interval, inputs, hint)


def exercise_7_2(answer: Any) -> None:
    """One crew at a time."""

    def take_turns(q: Floats) -> tuple[int, int]:
        i = int(q[:, 0].argmin())
        return i, int(q[i].argmin())

    inputs = fresh(lambda rng: (rng.permutation(12).reshape(rng.integers(2, 5), -1),))
    agrees(answer, take_turns, inputs, "The first crew chooses while the second keeps option 0.", within=0)


def exercise_7_3(answer: Any) -> None:
    """The value of perfect information."""
    evpi = scalar(answer)
    table = [[loss(tiny(9, times), follow(route)) for route in ROUTES] for times in product([1, 3], repeat=3)]
    expected = np.mean(table, axis=0).min() - np.min(table, axis=1).mean()
    hint = (
        "Compute 8 futures × 6 routes. Take the lowest mean of a route, minus the mean of each future's best."
    )
    number(evpi, expected, hint)


def exercise_8_1(answer: Any) -> None:
    """Set your own prices. The loads may come back in any order."""
    case33 = load_case("case33")
    shared = case33.replace(loads=[*case33.loads, case33.loads[5]._replace(kw=7, price=80)])
    buses = [case33.loads[i].bus for i in (5, 0, 20)]
    for case, critical in (tiny(), ["school", "homes"]), (tiny(), []), (shared, buses):
        changed = call(answer, case, critical)
        require(isinstance(changed, Case), "Return a case: case.replace(loads=...) makes one.")
        loads = [load._replace(price=50) if load.bus in critical else load for load in case.loads]
        hint = f"On {case.name}, every load at {critical} should have the price 50, and all others their own."
        require(Counter(changed.loads) == Counter(loads), hint)
        require(changed.replace(loads=case.loads) == case, "Nothing but the loads should change.")


def exercise_8_2(answer: Any) -> None:
    """Where should the tie go?"""
    case, table = tiny(), {}
    for a, b in combinations([bus.name for bus in case.buses[1:]], 2):
        tied = case.replace(lines=[*case.lines, Line("tie", a, b, switch="open")])
        table[frozenset((a, b))] = loss(tied, Priority())
    pair = frozenset(words((answer.from_bus, answer.to_bus) if isinstance(answer, Line) else answer))
    require(pair in table, "Give two different buses, such as ('mill', 'shops'), and not the substation.")
    number(
        table[pair],
        min(table.values()),
        f"With that tie the loss is ${table[pair]:,.0f}. Another tie is better.",
    )


def exercise_8_3(answer: Any) -> None:
    """Size a battery."""
    hours = simulate(tiny(), Priority(), physics="islands").repairs.done.max()
    hint = "The hospital draws 200 kW until F1 and F2 are done. The battery must hold more than it gives."
    number(answer, 200 * hours / 0.95, hint, within=1)
