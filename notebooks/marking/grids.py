"""Checks for notebooks 0, 1 and 2."""

from itertools import permutations
from numbers import Real

from marking.verdicts import function, loss, number, require, tiny

import restorekit as rk
from restorekit.case.parts import Fault, Line
from restorekit.grid.islands import load_value


def exercise_0_1(answer):
    worst = max(loss(tiny(), rk.FixedRoutes({"RC1": route})) for route in permutations(["F1", "F2", "F3"]))
    require(
        isinstance(answer, list | tuple) and sorted(map(str, answer)) == ["F1", "F2", "F3"],
        "Give a list that holds 'F1', 'F2' and 'F3', each once.",
    )
    lost = loss(tiny(), rk.FixedRoutes({"RC1": answer}))
    require(
        lost >= worst, f"That route loses ${lost:,.0f}, and another loses more. Keep the hospital waiting."
    )


def exercise_0_2(answer):
    case, policy = tiny(), rk.Priority("efficiency")
    saving = loss(case, policy) - loss(case.replace(crews=2), policy)
    number(answer, saving, "Use the base policy alone both times, and subtract the two economic losses.")


def exercise_0_3(answer):
    case, base = tiny(), rk.Priority("efficiency")
    least = next(k for k in (1, 2, 3) if loss(case, rk.Rollout(base, k, compiled=False)) < loss(case, base))
    number(answer, least, "Start from one action, and add one at a time until the loss falls.", within=0)


def exercise_1_1(answer):
    first, *others = tiny().faults
    slow = tiny().replace(faults=[first._replace(repair=3), *others])
    expected = loss(slow, rk.FixedRoutes({"RC1": ["F1", "F2", "F3"]}))
    number(answer, expected, "Find when each repair ends. The delay holds up the later jobs too.")


def exercise_1_2(answer):
    loads = [(80, 5), (60, 20), (30, 10)]
    kw, prices = [60, 30, 80], [20, 10, 5]
    for supply in (0, 45, 70, 100, 500):
        expected = load_value(170, kw, prices) - load_value(supply, kw, prices)
        hint = f"With {supply} kW for {loads}, the loss should be {expected:.0f}."
        number(function(answer)(supply, list(loads)), expected, hint)


def exercise_1_3(answer):
    require(isinstance(answer, Real) and 0 < answer < 1000, "Expected a price in dollars a kWh.")
    routes = ["F1", "F2", "F3"], ["F3", "F1", "F2"]
    a, b = (loss(tiny(float(answer)), rk.FixedRoutes({"RC1": route})) for route in routes)
    number(a, b, f"At that price the routes lose ${a:,.0f} and ${b:,.0f}.", within=10)


def exercise_2_1(answer):
    drop = 2 * (0.6 * (280 + 240 + 200) + 0.8 * (90 + 70 + 60)) / (1000 * 4.16**2)
    hint = "Each line carries all the load beyond it, and v is the square of the voltage."
    number(answer, (1 - drop) ** 0.5, hint, within=1e-4)


def exercise_2_2(answer):
    for lines, radial in [
        ("ab bc cd", True),
        ("ab cd", True),
        ("", True),
        ("ab bc cd da", False),
        ("ab bc ca", False),
        ("ab ba", False),
    ]:
        closed = [tuple(pair) for pair in lines.split()]
        hint = f"On the buses a, b, c and d, the lines {closed} have {'no' if radial else 'a'} loop."
        require(function(answer)(list("abcd"), closed) == radial, hint)


def exercise_2_3(answer):
    require(isinstance(answer, Real) and 0.9 <= answer < 1, "Expected a voltage in per unit, near 0.95.")
    lowest = _lowest_ac_voltage(float(answer))
    require(lowest >= 0.95, f"The AC voltage still falls to {lowest:.4f}.")
    require(lowest < 0.9511, f"The AC voltage stays at {lowest:.4f}, so a smaller margin would do.")


def _lowest_ac_voltage(v_min):
    case = tiny()
    lines = [line._replace(switch="closed") if line.to_bus == "hospital" else line for line in case.lines]
    case = case.replace(
        buses=[bus._replace(kv=4.16, v_min=v_min) for bus in case.buses],
        lines=[*lines, Line("tie", "homes", "hospital", 1.2, 1.6, 2000, "open")],
        faults=[Fault("F1", "substation-mill", repair=2)],
    )
    return rk.simulate(case, rk.Priority()).check_ac().v_min.min()
