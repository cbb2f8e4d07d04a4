"""The optimal power flow of one period (20): which loads can a damaged network serve?

Numbers such as (1c) are the equations of Li, Wei, Xu, Wang and Shi (arXiv:2512.18885). Run this file with
``python -m restorekit.textbook.distflow``. It reads a pandapower net, builds a Pyomo model, and solves it.

The model is the linearised DistFlow of a radial network, which ignores the losses in the lines. It sets the
switches, the sources and the served loads, so that the value of the load that is not served is least.

=========  =========================================================  ============================
The paper  Meaning                                                    Here
=========  =========================================================  ============================
z          1 if a line is closed                                      closed[line]
p^ℓ, q^ℓ   kW and kvar on a line, from its from_bus to its to_bus     p[line], q[line]
p^G, q^G   kW and kvar from a source                                  p_source[k], q_source[k]
p^D / P^D  The share of a load that is served                         served[d]
V          The square of a bus's voltage, in per unit                 v[bus]
f, roots   The fictitious flow, and the buses that supply it          fictitious[line], root[bus]
=========  =========================================================  ============================
"""

from collections.abc import Collection
from itertools import product
from math import inf, sqrt
from typing import Any, NamedTuple

import networkx as nx
import pyomo.environ as pyo

from restorekit.case.parts import Bus, Line, Load, Source
from restorekit.solvers import open_solver
from restorekit.solvers.glpk import find_glpsol

# ---- 1. From pandapower to four lists of records


class Network(NamedTuple):
    """The records of ``case/parts.py``. A source's ``kw`` is the power that it can give in this period."""

    buses: list[Bus]
    lines: list[Line]
    loads: list[Load]
    sources: list[Source]


def rows(net: Any, table: str) -> list[dict[str, Any]]:
    """The rows of a pandapower table that are in service, each with its "index" and without empty cells."""
    return [{"index": i, **row.dropna()} for i, row in net[table].iterrows() if row.in_service]


def read_lines(net: Any) -> list[Line]:
    """Each line, named by its index. A line that is out of service is a tie, as in pandapower's case33bw."""
    lines, switched = [], set(net.switch.element[net.switch.et == "l"])
    for i, row in net.line.iterrows():
        km, kv = row.length_km / row.parallel, net.bus.vn_kv[row.to_bus]
        kva = sqrt(3) * kv * row.max_i_ka * row.df * row.parallel * 1000
        switch = "open" if not row.in_service else "closed" if i in switched else ""
        ends = str(row.from_bus), str(row.to_bus)
        lines.append(Line(str(i), *ends, row.r_ohm_per_km * km, row.x_ohm_per_km * km, kva, switch))
    return lines


def read_sources(net: Any) -> list[Source]:
    """Substations, generators and capacitors. A battery gives up to the power that the net sets for it."""
    sources = []
    for row in rows(net, "ext_grid"):
        kw, kvar = 1000 * row.get("max_p_mw", inf), 1000 * row.get("max_q_mvar", inf)
        sources.append(Source("", str(row["bus"]), "substation", kw, kvar, v_pu=row["vm_pu"]))
    for row in rows(net, "sgen") + rows(net, "gen"):
        kw = 1000 * row.get("max_p_mw", row["p_mw"]) * row["scaling"]
        sources.append(Source("", str(row["bus"]), "turbine", kw, 1000 * row.get("max_q_mvar", 0)))
    for row in rows(net, "storage"):  # in pandapower, a battery with positive power is charging
        kw = 1000 * max(-row["p_mw"] * row["scaling"], 0)
        sources.append(Source("", str(row["bus"]), "battery", kw, 1000 * row.get("max_q_mvar", 0)))
    for row in rows(net, "shunt"):
        kvar = 1000 * max(-row["q_mvar"] * row["step"], 0)
        sources.append(Source("", str(row["bus"]), "capacitor", 0, kvar))
    return sources


def read(net: Any) -> Network:
    """A pandapower net in kW, kvar and ohms. Prices come from a column ``net.load.price``, or are $5/kWh."""
    others = "trafo", "trafo3w", "impedance", "dcline", "ward", "xward", "motor", "asymmetric_load"
    beyond = [f"net.{table}" for table in (*others, "asymmetric_sgen") if rows(net, table)]
    beyond += ["switches between buses"] * any(net.switch.et == "b")
    beyond += ["buses out of service"] * (not net.bus.in_service.all())
    if beyond:
        raise ValueError(f"the paper's model has no {' or '.join(beyond)}; use restorekit.load_case instead")
    buses, loads = [], []
    for row in rows(net, "bus"):
        limits = row.get("min_vm_pu", 0.9), row.get("max_vm_pu", 1.1)
        buses.append(Bus(str(row["index"]), 0, 0, row["vn_kv"], *limits))
    for row in rows(net, "load"):
        kw, kvar = (1000 * row[column] * row["scaling"] for column in ("p_mw", "q_mvar"))
        loads.append(Load(str(row["bus"]), kw, kvar, row.get("price", 5.0)))
    return Network(buses, read_lines(net), loads, read_sources(net))


# ---- 2. The constraints (1) and (2). Each function adds some to ``m``, a Pyomo model or a block of one.


def most_power(network: Network) -> float:
    """More kW or kvar than any line has to carry. It takes the place of an infinite rating."""
    return 1 + 2 * sum(abs(load.kw) + abs(load.kvar) for load in network.loads)


def variables(m: Any, network: Network) -> None:
    """The variables, with their bounds on voltages (1h), loads (1i) and sources (1j), (1k).

    The paper sheds p and q separately. Here one share applies to both, so a load keeps its power factor.
    """
    lines, sources = [line.name for line in network.lines], range(len(network.sources))
    m.closed, m.p, m.q = pyo.Var(lines, domain=pyo.Binary), pyo.Var(lines), pyo.Var(lines)
    m.served = pyo.Var(range(len(network.loads)), bounds=(0, 1))
    limits = {bus.name: (bus.v_min**2, min(bus.v_max, 2) ** 2) for bus in network.buses}
    m.v, m.p_source, m.q_source = pyo.Var(list(limits), bounds=limits), pyo.Var(sources), pyo.Var(sources)
    for k, source in enumerate(network.sources):
        kw, kvar = min(source.kw, most_power(network)), min(source.kvar, most_power(network))
        m.p_source[k].bounds = 0, 0 if source.kind == "capacitor" else kw
        m.q_source[k].bounds = 0 if source.kind == "capacitor" else -kvar, kvar
        if source.kind == "substation":
            m.v[source.bus].bounds = source.v_pu**2, source.v_pu**2


def line_status(m: Any, network: Network, works: dict[str, Any]) -> None:
    """A damaged line can close only if it ``works`` (1a). A working line with no switch is closed (1b)."""
    m.line_status = pyo.ConstraintList()
    for line in network.lines:
        z, working = m.closed[line.name], works.get(line.name, 1)
        m.line_status.add(z <= working if line.switch else z == working)


def net_inflow(network: Network, bus: str, flow: Any) -> Any:
    """The sum of a flow on the lines into a bus, minus the sum on the lines out of it."""
    into = sum(flow[line.name] for line in network.lines if line.to_bus == bus)
    return into - sum(flow[line.name] for line in network.lines if line.from_bus == bus)


def power_balance(m: Any, network: Network) -> None:
    """At each bus:  generation + flow in − flow out = served load,  for p (1c), (1e) and for q (1d), (1f)."""
    m.power_balance = pyo.ConstraintList()
    for bus in m.v:
        sources = [k for k, source in enumerate(network.sources) if source.bus == bus]
        loads = [(load, m.served[d]) for d, load in enumerate(network.loads) if load.bus == bus]
        p = sum(m.p_source[k] for k in sources) - sum(load.kw * served for load, served in loads)
        q = sum(m.q_source[k] for k in sources) - sum(load.kvar * served for load, served in loads)
        for balance in (p + net_inflow(network, bus, m.p), q + net_inflow(network, bus, m.q)):
            if not pyo.is_constant(balance):  # Pyomo refuses 0 == 0, at a bus with nothing connected
                m.power_balance.add(balance == 0)


def voltage_drop(m: Any, network: Network) -> None:
    """|V_j − V_i + 2 (R p + X q) / V_0²| ≤ M (1 − z)  (1g), in the form for squared voltages.

    On a closed line (z = 1) this is an equation. On an open line, M is so large that it limits nothing.
    """
    kv = {bus.name: bus.kv for bus in network.buses}
    big_m = max(v.ub for v in m.v.values()) - min(v.lb for v in m.v.values())
    m.voltage_drop = pyo.ConstraintList()
    for line in network.lines:
        drop = 2 * (line.r_ohm * m.p[line.name] + line.x_ohm * m.q[line.name]) / kv[line.to_bus] ** 2
        mismatch = 1000 * (m.v[line.to_bus] - m.v[line.from_bus]) + drop  # Ω × kW / kV² is in 1/1000 pu
        for sign in (1, -1):
            m.voltage_drop.add(sign * mismatch <= 1000 * big_m * (1 - m.closed[line.name]))


def line_limits(m: Any, network: Network) -> None:
    """|p| ≤ S z (1o) and |q| ≤ S z (1p).  We add |p ± q| ≤ √2 S z, to come close to p² + q² ≤ S²."""
    m.line_limits = pyo.ConstraintList()
    for line in network.lines:
        p, q, rating = m.p[line.name], m.q[line.name], min(line.max_kva, most_power(network))
        for sign, flow in product((1, -1), (p, q, (p + q) / sqrt(2), (p - q) / sqrt(2))):
            m.line_limits.add(sign * flow <= rating * m.closed[line.name])


def radiality(m: Any, network: Network, damaged: Collection[str]) -> None:
    """No loops (2). Every bus takes one unit of a fictitious flow (2a) from a root, over closed lines (2b).

    So each island has a root. With  closed lines = buses − roots  (2c), it has only one, and it is a tree.
    The paper fixes the roots, but islands change. So we fix only the substations, and the solver may
    add one root in each section, which is a group of buses that no switch or damage can separate.
    """
    n, graph = len(network.buses), nx.empty_graph(list(m.v))
    always_closed = [line for line in network.lines if not line.switch and line.name not in damaged]
    graph.add_edges_from((line.from_bus, line.to_bus) for line in always_closed)
    substations = {source.bus for source in network.sources if source.kind == "substation"}
    roots = [min(section & substations or section) for section in nx.connected_components(graph)]
    m.root = pyo.Var(roots, domain=pyo.Binary, bounds=lambda _, bus: (int(bus in substations), 1))
    m.fictitious, m.radiality = pyo.Var(list(m.closed)), pyo.ConstraintList()
    for bus in m.v:
        supply = n * m.root[bus] if bus in roots else 0
        m.radiality.add(net_inflow(network, bus, m.fictitious) + supply >= 1)
    for sign, line in product((1, -1), m.closed):
        m.radiality.add(sign * m.fictitious[line] <= n * m.closed[line])
    m.radiality.add(sum(m.closed.values()) == n - sum(m.root.values()))


def add_network(m: Any, network: Network, works: dict[str, Any]) -> None:
    """All the constraints, and ``lost_value`` in $/h. ``works`` is 0 or 1 for each damaged line."""
    variables(m, network)
    line_status(m, network, works)
    power_balance(m, network)
    voltage_drop(m, network)
    line_limits(m, network)
    radiality(m, network, works)
    m.lost_value = sum(load.price * load.kw * (1 - m.served[d]) for d, load in enumerate(network.loads))


# ---- 3. Solving (20)


def optimise(model: Any, solver: str | None, seconds: float) -> float:
    """Solve with GLPK if it is installed, or else HiGHS. Returns the optimum, and fills in the variables."""
    solver = solver or ("glpk" if find_glpsol() else "highs")
    outcome = open_solver(model, solver)(time_limit=seconds)
    if outcome.status != "optimal" or outcome.objective is None:
        hints = {"infeasible": "Does every loop have a switch?", "time limit": "Try a smaller case."}
        why = hints.get(outcome.status, outcome.reason)
        raise RuntimeError(f"{solver} found no optimum; its status is {outcome.status!r}. {why}")
    return outcome.objective


class Solution(NamedTuple):
    """The loss in dollars, the indices of the lines that are open or broken, and the solved Pyomo model."""

    loss: float
    open_lines: list[int]
    model: Any


def solve(net: Any, broken: Collection[int] = (), hours: float = 1.0, solver: str | None = None) -> Solution:
    """The least loss in a period of so many ``hours``. ``broken`` holds indices of ``net.line``.

    >>> from restorekit import load_case
    >>> round(solve(load_case("tiny").net, broken=[2]).loss)  # the hospital's 200 kW at $20 a kWh
    4000
    """
    if unknown := [line for line in broken if line not in net.line.index]:
        raise ValueError(f"broken must hold indices of net.line, but the net has no line {unknown[0]!r}")
    model = pyo.ConcreteModel("one period")
    add_network(model, read(net), {str(line): 0 for line in broken})
    model.loss = pyo.Objective(expr=model.lost_value * hours)
    loss = optimise(model, solver, seconds=60)
    return Solution(loss, [int(line) for line, z in model.closed.items() if z.value < 0.5], model)


if __name__ == "__main__":
    from pandapower.networks import case33bw

    loss, open_lines, _ = solve(case33bw(), broken=[1, 6])
    print(f"With lines 1 and 6 broken, one hour costs ${loss:,.0f}. The open lines are {open_lines}.")
