"""Checks for notebooks 6, 7 and 8."""

from itertools import combinations, permutations, product

import numpy as np
from marking.verdicts import function, loss, number, require, tiny

import restorekit as rk
from restorekit.case.parts import Line

FAULTS = ["F1", "F2", "F3"]
ROUTES = list(permutations(FAULTS))


def exercise_6_1(answer):
    """Put each route's values into the variables, and see whether the constraint lets it through."""
    import pyomo.environ as pyo

    needs = {"mill, school": ["F1"], "hospital": ["F1", "F2"], "shops, homes": ["F3"]}
    for route in ROUTES:
        repairs = rk.simulate(tiny(), rk.FixedRoutes({"RC1": route}), physics="islands").repairs
        done = {"depot": 0} | dict(zip(repairs.fault, repairs.done.tolist(), strict=True))
        trips, m = list(zip(["depot", *route], route, strict=False)), pyo.ConcreteModel()
        m.x = pyo.Var(list(done), FAULTS, initialize=lambda _, a, b, trips=trips: int((a, b) in trips))
        m.done = pyo.Var(list(done), initialize=done)
        m.h = pyo.Var(
            FAULTS, range(14), initialize={(f, t): int(t == done[f]) for f in FAULTS for t in range(14)}
        )
        lit = {(g, t): int(all(done[f] <= t for f in needs[g])) for g in needs for t in range(14)}
        m.y = pyo.Var(list(needs), range(14), initialize=lit)
        constraint = function(answer)(m)
        require(
            hasattr(constraint, "args"), "Return a comparison of the model's variables, with <=, >= or ==."
        )
        hint = f"{' → '.join(route)} lights the shops in period {done['F3']}, so it should be "
        require(
            pyo.value(constraint) == (done["F3"] <= 6), hint + ("allowed." if done["F3"] <= 6 else "barred.")
        )


def exercise_6_2(answer):
    runs = {
        route: rk.simulate(tiny(11), rk.FixedRoutes({"RC1": route}), physics="islands") for route in ROUTES
    }

    def first(horizon):
        return min(ROUTES, key=lambda route: runs[route].periods.loss.iloc[:horizon].sum())[0]

    expected = next(horizon for horizon in range(4, 14) if first(horizon) == "F1")
    number(answer, expected, "A horizon of H counts the periods 0 to H − 1. Try each in turn.", within=0)


def exercise_6_3(answer):
    for times, expected in (
        ([[2, 2], [2, 6], [6, 2], [6, 6]], 1),
        ([[1, 9, 4], [3, 5, 8]], 1.5),
        ([[3], [7]], 0),
    ):
        hint = f"For {times} it should be {expected}. In each scenario, the load waits for the last repair."
        number(function(answer)(np.array(times, float)), expected, hint, within=1e-6)


def exercise_7_1(answer):
    from scipy.stats import ttest_rel

    ours, theirs = np.array([310.0, 455, 380, 520, 290]), np.array([350.0, 470, 440, 515, 345])
    ends = function(answer)(ours.copy(), theirs.copy())
    require(np.shape(ends) == (2,), "Return two numbers: the low end and the high end.")
    hint = "Take ours − theirs first. Use ddof=1, and Student's t with n − 1 degrees of freedom."
    require(np.allclose(ends, ttest_rel(ours, theirs).confidence_interval(), atol=0.05), hint)


def exercise_7_2(answer):
    for q, expected in [
        ([[10, 12], [12, 3]], (0, 0)),
        ([[9, 5, 8], [7, 8, 6], [8, 1, 9]], (1, 2)),
        ([[9, 4, 8], [10, 8, 6]], (0, 1)),
    ]:
        hint = f"For {q} it should be {expected}. The first crew chooses while the second keeps option 0."
        require(np.array_equal(function(answer)(np.array(q)), expected), hint)


def exercise_7_3(answer):
    case, table = tiny(9), []
    for times in product([1, 3], repeat=3):
        true = case.replace(faults=[f._replace(repair=r) for f, r in zip(case.faults, times, strict=True)])
        table.append([loss(true, rk.FixedRoutes({"RC1": route})) for route in ROUTES])
    expected = np.mean(table, axis=0).min() - np.min(table, axis=1).mean()
    number(
        answer, expected, "Tabulate 8 futures × 6 routes. Take the least mean, less the mean of the least."
    )


def exercise_8_1(answer):
    case = tiny()
    for critical, prices in (["school", "homes"], [5, 50, 20, 10, 50]), ([], [5, 5, 20, 10, 5]):
        changed = function(answer)(case, critical)
        require(isinstance(changed, rk.Case), "Return a case: case.replace(loads=...) makes one.")
        loads = [load._replace(price=price) for load, price in zip(case.loads, prices, strict=True)]
        hint = f"On tiny with {critical}, the prices should be {prices}, and nothing else should change."
        require(changed == case.replace(loads=loads), hint)


def exercise_8_2(answer):
    case, table = tiny(), {}
    for pair in combinations([bus.name for bus in case.buses[1:]], 2):
        tied = case.replace(lines=[*case.lines, Line("tie", *pair, switch="open")])
        table[frozenset(pair)] = loss(tied, rk.Priority("efficiency"))
    is_pair = isinstance(answer, list | tuple | set) and frozenset(map(str, answer)) in table
    require(is_pair, "Give two different buses, such as ('mill', 'shops'), and not the substation.")
    lost = table[frozenset(answer)]
    require(
        lost <= min(table.values()) + 0.5, f"That tie leaves a loss of ${lost:,.0f}. Another does better."
    )


def exercise_8_3(answer):
    hours = rk.simulate(tiny(), rk.Priority("efficiency"), physics="islands").repairs.done.max()
    hint = (
        "The hospital draws 200 kW until F1 and F2 are both done. The battery must hold more than it gives."
    )
    number(answer, 200 * hours / 0.95, hint, within=1)
