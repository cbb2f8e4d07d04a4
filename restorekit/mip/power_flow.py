"""LinDistFlow in each period of the paper's model: the one-period constraints, tied to the routes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.grid.constraints import add_network, served_value
from restorekit.grid.distflow import DistFlow
from restorekit.grid.network import Network, network
from restorekit.grid.period import Conditions
from restorekit.grid.sweep import Sweep
from restorekit.mip.problem import Problem, Step, in_time


class PowerFlow:
    """The whole network of a problem, bus by bus."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.net = network(problem.model.grid, float(problem.scenarios.load.max()))
        self._physics = DistFlow(problem.model.grid)
        self._periods: list[tuple[Any, Step, Sequence[Any], Mapping[tuple[int, int], Any]]] = []

    def residual(self, step: Step) -> float:
        """The loss of a period with every fault repaired, and no help from units or storage.

        It serves only as a big-M, so the larger value that a failed solve gives changes no result.
        """
        grid, case = self.net.grid, self.net.grid.case
        load, sun = self.problem.scenarios[step.scenario].weather(step.period)
        away, idle = np.full(len(case.units), -1), np.zeros(len(grid.stores.kw))
        served = self._physics(Conditions(np.zeros(len(case.faults), bool), load, sun, away, idle)).served
        return float((grid.prices[grid.load_level] * grid.load_kw) @ (1 - served) * load * case.hours)

    def add(self, b: Any, step: Step, repaired: Sequence[Any], parked: Mapping[tuple[int, int], Any]) -> None:
        """Put one period on the block ``b``, with its ``worth`` and each store's ``gives`` and ``takes``."""
        net, model = self.net, self.problem.model
        self._periods.append((b, step, repaired, parked))
        add_network(b, net)
        weather(b, net, *self.problem.scenarios[step.scenario].weather(step.period))
        line_status(b, net, repaired)
        mobile_supply(b, net, {(u, model.site_bus[site]): x for (u, site), x in parked.items()})
        ports = [[k for k in b.take if net.ports[k].part == s] for s in range(len(net.grid.stores.kw))]
        b.gives = pyo.Expression(range(len(ports)), rule=lambda _, s: sum(b.give[k] for k in ports[s]))
        b.takes = pyo.Expression(range(len(ports)), rule=lambda _, s: sum(b.take[k] for k in ports[s]))
        b.worth = pyo.Expression(expr=served_value(b, net))

    def start_switches(self, deadline: float) -> None:
        """Add good switch states to the starting routes. The solver would need long to find them itself."""
        model, sweep = self.problem.model, Sweep(self.net.grid)
        for b, step, repaired, parked in in_time(self._periods, deadline):
            broken = np.array([not pyo.value(x) for x in repaired], bool)
            buses = np.full(len(model.case.units), -1)
            for (u, site), x in parked.items():
                if pyo.value(x):
                    buses[u] = model.site_bus[site]
            load, sun = self.problem.scenarios[step.scenario].weather(step.period)
            closed = sweep.closed(Conditions(broken, load, sun, buses, 0 * model.grid.stores.kw))
            for line, z in b.closed.items():
                z.value = int(closed[line])


def weather(b: Any, net: Network, load: float, sun: Any) -> None:
    """served ≤ this period's demand,  and a source gives no more than this period's sun allows."""
    b.served.setub(load)
    for k, kw in enumerate(net.grid.available_kw(sun).tolist()):
        if net.ports[k].kind != "capacitor":
            b.give[k].setub(min(kw, net.most))


def line_status(b: Any, net: Network, repaired: Sequence[Any]) -> None:
    """z ≤ Σ_{τ≤t} h_τ  for each fault on a line (1a). A repaired line with no switch is closed."""
    faults = defaultdict(list)
    for f, line in enumerate(net.grid.fault_line.tolist()):
        faults[line].append(repaired[f])
    b.line_status = pyo.ConstraintList()
    for line, states in faults.items():
        for state in states:
            b.line_status.add(b.closed[line] <= state)
        if not net.switches.switched[line]:
            b.line_status.add(b.closed[line] >= sum(states) - len(states) + 1)


def mobile_supply(b: Any, net: Network, parked: Mapping[tuple[int, int], Any]) -> None:
    """p ≤ P̄ x_{g,t,i,i}  and  |q| ≤ Q̄ x_{g,t,i,i}:  a unit works only where it is parked (5)."""
    b.mobile_supply = pyo.ConstraintList()
    for k, port in enumerate(net.ports):
        if port.unit >= 0:
            here = parked.get((port.unit, port.bus), 0)
            kw = b.give[k] + b.take[k] if port.kind == "store" else b.give[k]
            b.mobile_supply.add(kw <= port.kw * here)
            b.mobile_supply.add(b.kvar[k] <= port.kvar * here)
            b.mobile_supply.add(-b.kvar[k] <= port.kvar * here)
