"""Checks for lessons 0, 1 and 2."""

from itertools import permutations
from typing import Any

import networkx as nx
import numpy as np

from restorekit.case.parts import Fault, Line
from restorekit.course.verdicts import agrees, follow, fresh, loss, number, require, route, scalar, tiny
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.restoration import simulate


def exercise_0_1(answer: Any) -> None:
    """The worst dispatcher."""
    lost = loss(tiny(), follow(route(answer)))
    worst = max(loss(tiny(), follow(order)) for order in permutations(["F1", "F2", "F3"]))
    hint = f"That route loses ${lost:,.0f}, but another route loses more. Make the hospital wait longer."
    require(lost >= worst, hint)


def exercise_0_2(answer: Any) -> None:
    """A second crew."""
    saving = loss(tiny(), Priority()) - loss(tiny().replace(crews=2), Priority())
    number(answer, saving, "Use the base policy alone both times, and subtract the two economic losses.")


def exercise_0_3(answer: Any) -> None:
    """How many candidates?"""
    case, base, actions = tiny(), Priority(), scalar(answer)
    least = next(k for k in (1, 2, 3) if loss(case, Rollout(base, k, 3, compiled=False)) < loss(case, base))
    number(actions, least, "Start from one candidate, and add one at a time until the loss falls.", within=0)


def exercise_1_1(answer: Any) -> None:
    """A slow repair."""
    expected = loss(tiny(repairs=(3, 2, 2)), follow(["F1", "F2", "F3"]))
    number(answer, expected, "Find when each repair ends. The delay also postpones the later jobs.")


def exercise_1_2(answer: Any) -> None:
    """Divide a limited supply."""

    def lost_per_hour(supply: int, loads: list[tuple[int, int]]) -> int:
        each_kw = sorted((price for kw, price in loads for _ in range(kw)), reverse=True)
        return sum(each_kw[supply:])

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        loads = [(10 * int(rng.integers(1, 10)), int(rng.integers(1, 21))) for _ in range(rng.integers(1, 5))]
        return 15 * int(rng.integers(12)), loads

    agrees(answer, lost_per_hour, fresh(draw), "Serve the highest price first. A load may be served in part.")


def exercise_1_3(answer: Any) -> None:
    """The price at which the plan changes."""
    price = scalar(answer)
    require(0 < price < 1000, "Expected a price in dollars per kWh.")
    a, b = (loss(tiny(price), follow(order)) for order in (["F1", "F2", "F3"], ["F3", "F1", "F2"]))
    number(a, b, f"At that price the routes lose ${a:,.0f} and ${b:,.0f}.", within=10)


def exercise_2_1(answer: Any) -> None:
    """A voltage by hand."""
    drop = 2 * (0.6 * (280 + 240 + 200) + 0.8 * (90 + 70 + 60)) / (1000 * 4.16**2)
    hint = "Each line carries all the load beyond it, and v is the square of the voltage."
    if abs(scalar(answer) - (1 - drop / 2)) <= 2.5e-4:
        hint = (
            "You subtracted the drops from the voltage itself, as in the approximate method at the start of "
            "the lesson. LinDistFlow (step 3) subtracts twice each drop from the squared voltage, and takes "
            "the square root at the end. The two methods differ in the fourth decimal."
        )
    number(answer, (1 - drop) ** 0.5, hint, within=2.5e-4)


def exercise_2_2(answer: Any) -> None:
    """Is it radial?"""

    def is_radial(buses: list[str], closed: list[tuple[str, str]]) -> bool:
        graph = nx.MultiGraph(closed)
        graph.add_nodes_from(buses)
        return bool(nx.is_forest(graph))

    def draw(rng: np.random.Generator) -> tuple[Any, ...]:
        buses = list("abcdefg")[: rng.integers(3, 8)]
        return buses, [
            tuple(rng.permutation(buses)[:2].tolist()) for _ in range(rng.integers(len(buses) + 1))
        ]

    hint = "Return True (1) if there is no loop, and False (0) if there is one."
    agrees(answer, is_radial, fresh(draw, 100), hint, within=0)


def exercise_2_3(answer: Any) -> None:
    """Plan with a margin."""
    limit, case = scalar(answer), tiny()
    require(0.9 <= limit < 1, "Expected a voltage in per unit, near 0.95.")
    lines = [line._replace(switch="closed") if line.to_bus == "hospital" else line for line in case.lines]
    case = case.replace(
        buses=[bus._replace(kv=4.16, v_min=limit) for bus in case.buses],
        lines=[*lines, Line("tie", "homes", "hospital", 1.2, 1.6, 2000, "open")],
        faults=[Fault("F1", "substation-mill", repair=2)],
    )
    lowest = simulate(case, Priority()).check_ac().v_min.min()
    require(lowest >= 0.95, f"The AC voltage still falls to {lowest:.4f}.")
    require(lowest < 0.951, f"The AC voltage stays at {lowest:.4f}, so a smaller margin is enough.")
