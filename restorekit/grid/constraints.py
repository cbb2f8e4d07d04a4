"""The network in one period, as constraints on a Pyomo block: the paper's equations (1) and (2).

The bound of the switch search (``relaxation.py``) uses one such block, and the multi-period model uses one
for each period. Each of them tightens the bounds of these variables to what its period allows:

    served[load]            power served / nominal demand, the same for p and q
    give, take, kvar[port]  kW given, kW taken by storage, and kvar given
    p, q[line]              kW and kvar from ``from_bus`` to ``to_bus``
    v[bus]                  squared voltage, in per unit
    closed[line]            z: 1 if a line with a switch or a fault carries power
"""

from math import sqrt
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.grid.network import Network


def add_network(b: Any, net: Network) -> None:
    """Put the variables and every family of constraints on the block ``b``."""
    add_power_flow(b, net)
    radiality(b, net)


def add_power_flow(b: Any, net: Network) -> None:
    """Everything except radiality, for a caller that chooses the topology itself."""
    for family in (variables, power_balance, voltage_drop, line_limits):
        family(b, net)


def variables(b: Any, net: Network) -> None:
    """0 ≤ give, take ≤ P̄;  |kvar| ≤ Q̄, and a capacitor only gives;  |p|, |q| ≤ S̄;  V_min² ≤ v ≤ V_max²."""
    case, ports = net.grid.case, dict(enumerate(net.ports))
    stores = [k for k, port in ports.items() if port.kind == "store"]
    rating = [min(line.max_kva, net.most) for line in case.lines]
    v_min, v_max = net.circuit.v_min.tolist(), net.circuit.v_max.tolist()
    b.served = pyo.Var(range(len(case.loads)), bounds=(0, net.peak))
    b.give = pyo.Var(list(ports), bounds=lambda _, k: (0, ports[k].kw * (ports[k].kind != "capacitor")))
    b.take = pyo.Var(stores, bounds=lambda _, k: (0, ports[k].kw))
    b.kvar = pyo.Var(
        list(ports), bounds=lambda _, k: (-ports[k].kvar * (ports[k].kind != "capacitor"), ports[k].kvar)
    )
    b.p = pyo.Var(range(len(rating)), bounds=lambda _, line: (-rating[line], rating[line]))
    b.q = pyo.Var(range(len(rating)), bounds=lambda _, line: (-rating[line], rating[line]))
    b.v = pyo.Var(range(len(case.buses)), bounds=lambda _, i: (v_min[i], v_max[i]))
    b.closed = pyo.Var(net.switches.lines.tolist(), domain=pyo.Binary)


def power_balance(b: Any, net: Network) -> None:
    """At each bus:  supply + flow in = served × demand + flow out,  for p and for q."""
    case = net.grid.case
    p: list[list[Any]] = [[] for _ in case.buses]
    q: list[list[Any]] = [[] for _ in case.buses]
    for k, port in enumerate(net.ports):
        p[port.bus].append(b.give[k] - b.take[k] if k in b.take else b.give[k])
        q[port.bus].append(b.kvar[k])
    for d, (load, bus) in enumerate(zip(case.loads, net.grid.load_bus, strict=True)):
        p[bus] += [-load.kw * b.served[d]] if load.kw else []
        q[bus] += [-load.kvar * b.served[d]] if load.kvar else []
    for line, (i, j) in enumerate(net.grid.line_ends):
        for terms, flow in ((p, b.p[line]), (q, b.q[line])):
            terms[i].append(-flow)
            terms[j].append(flow)
    b.p_balance = pyo.Constraint([i for i in b.v if p[i]], rule=lambda _, i: sum(p[i]) == 0)
    b.q_balance = pyo.Constraint([i for i in b.v if q[i]], rule=lambda _, i: sum(q[i]) == 0)


def voltage_drop(b: Any, net: Network) -> None:
    """|v_j − ratio² v_i + 2 (R p + X q) / V₀²| ≤ M (1 − z),  with M the largest possible mismatch."""
    b.voltage_drop = pyo.ConstraintList()
    for k, ((i, j), r, x, boost) in enumerate(zip(*(v.tolist() for v in net.circuit[:4]), strict=True)):
        # r and x include the factor 2 / V₀². Thousandths of a per unit are a scale that suits solvers.
        mismatch = 1000 * (b.v[j] - boost * b.v[i] + r * b.p[k] + x * b.q[k])
        if k in b.closed:
            b.voltage_drop.add(mismatch <= 1000 * (b.v[j].ub - boost * b.v[i].lb) * (1 - b.closed[k]))
            b.voltage_drop.add(mismatch >= 1000 * (b.v[j].lb - boost * b.v[i].ub) * (1 - b.closed[k]))
        else:
            b.voltage_drop.add(mismatch == 0)


def line_limits(b: Any, net: Network) -> None:
    """|p|, |q| ≤ S̄ z  and  |p ± q| ≤ √2 S̄:  an octagon around the circle of the line's rating."""
    b.line_limits = pyo.ConstraintList()
    for k in b.closed:
        for flow in (b.p[k], -b.p[k], b.q[k], -b.q[k]):
            b.line_limits.add(flow <= b.p[k].ub * b.closed[k])
    for k, line in enumerate(net.grid.case.lines):
        if line.max_kva < net.most:
            for flow in (b.p[k] + b.q[k], b.p[k] - b.q[k]):
                b.line_limits.add((-sqrt(2) * line.max_kva, flow, sqrt(2) * line.max_kva))


def radiality(b: Any, net: Network) -> None:
    """Σ z = N − Σ root,  and each of the N sections draws one unit of a fictitious flow from a root.

    The flow ensures that every island has a root. The count then leaves too few closed lines for a loop,
    or for an island with two roots. Each substation is a root, so no switch can join two substations.
    """
    switches, section = net.switches, net.switches.section
    n = int(section.max()) + 1
    b.root = pyo.Var(range(n), domain=pyo.Binary)
    intact = np.zeros(len(net.grid.fault_line), bool)
    for s in section[switches.feeds[switches.leaders(intact)]].tolist():
        b.root[s].setlb(1)
    b.fictitious = pyo.Var(list(b.closed), bounds=(-n, n))
    b.radiality = pyo.ConstraintList()
    b.radiality.add(sum(b.closed.values()) == n - sum(b.root.values()))
    inflow: list[Any] = [0] * n
    for k, flow in b.fictitious.items():
        i, j = section[net.grid.line_ends[k]]
        inflow[i] = inflow[i] - flow
        inflow[j] = inflow[j] + flow
        b.radiality.add(flow <= n * b.closed[k])
        b.radiality.add(flow >= -n * b.closed[k])
    for s in range(n):
        b.radiality.add(inflow[s] + n * b.root[s] >= 1)


def served_value(b: Any, net: Network) -> Any:
    """Σ price × kW served × hours, in dollars."""
    case = net.grid.case
    return sum(load.price * load.kw * case.hours * b.served[d] for d, load in enumerate(case.loads))
