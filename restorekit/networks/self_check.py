"""Compare the power flow of an imported case with that of the tool that the network came from.

This finds errors that the readers do not anticipate.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.parts import Battery, Load, Source
from restorekit.networks.power_flow import power_flow
from restorekit.networks.radial import closed_graph

VOLTAGE_TOLERANCE = 0.005  # per unit, beyond the spread between phases
DEMAND_TOLERANCE = 0.005  # of all demand, beyond its response to voltage


@dataclass
class Solution:
    """What another tool's power flow finds, by the name of the bus. ``voltage`` is empty if it failed."""

    tool: str = ""
    load_exponent: int = 0  # unless told otherwise, its loads vary at most as this power of their voltage
    voltage: dict[str, float] = field(default_factory=dict)  # of each live bus: the mean of its phases
    spread: dict[str, float] = field(default_factory=dict)  # from its lowest phase to its highest
    demand: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # kW
    output: dict[str, complex] = field(default_factory=lambda: defaultdict(complex))  # kVA, except at slacks


def net_demand(
    loads: Sequence[Load], sources: Sequence[Source], batteries: Sequence[Battery], solution: Solution
) -> dict[str, complex]:
    """The kVA drawn at each bus, when its sources give what they gave in the solution, as far as they can."""
    most: dict[str, complex] = defaultdict(complex)
    for source in sources:
        if source.kind == "capacitor":
            most[source.bus] += 1j * source.kvar * solution.voltage.get(source.bus, 1) ** 2
        elif source.kind != "substation":
            most[source.bus] += complex(source.kw, source.kvar)
    for battery in batteries:
        most[battery.bus] += complex(battery.kw, battery.kvar)
    kva: dict[str, complex] = defaultdict(complex)
    for load in loads:
        kva[load.bus] += complex(load.kw, load.kvar)
    for bus, given in solution.output.items():
        kw, kvar = most[bus].real, most[bus].imag
        kva[bus] -= complex(np.clip(given.real, -kw, kw), np.clip(given.imag, -kvar, kvar))
    return kva


def differences(case: Case, solution: Solution) -> Iterator[str]:
    """Where the intact case differs from the solution by more than a balanced model explains."""
    if not solution.voltage:
        yield f"the case could not be checked, as {solution.tool} finds no power flow for this network"
        return
    held = {source.bus: source.v_pu for source in case.sources if source.kind == "substation"}
    trees, spread = closed_graph(case.lines, list(held)), {}
    for root in held:  # a lateral of one phase inherits the widest spread between the phases upstream
        spread[root] = solution.spread.get(root, 0.0)
        for parent, bus in nx.bfs_edges(trees, root):
            spread[bus] = max(spread[parent], solution.spread.get(bus, 0.0))
    yield from _demand_differences([load for load in case.loads if load.bus in spread], solution)
    yield from _voltage_differences(case, held, spread, solution)


def _demand_differences(fed: Sequence[Load], solution: Solution) -> Iterator[str]:
    demand = dict.fromkeys(solution.demand, 0.0)
    for load in fed:
        demand[load.bus] = demand.get(load.bus, 0.0) + load.kw
    unexplained = {}
    for bus, kw in demand.items():
        off_nominal = abs(solution.voltage.get(bus, 1) - 1) + solution.spread.get(bus, 0)
        response = kw * ((1 + off_nominal) ** solution.load_exponent - 1)
        if (gap := abs(kw - solution.demand.get(bus, 0)) - response) > 1e-3:
            unexplained[bus] = gap
    ours, theirs = sum(demand.values()), sum(solution.demand.values())
    if sum(unexplained.values()) > DEMAND_TOLERANCE * theirs:
        yield (
            f"CHECK: the case's demand differs from {solution.tool}'s, {ours:,.1f} kW against "
            f"{theirs:,.1f} kW, most at bus {some(sorted(unexplained, key=lambda bus: -unexplained[bus]))}"
        )


def _voltage_differences(
    case: Case, held: Mapping[str, float], spread: Mapping[str, float], solution: Solution
) -> Iterator[str]:
    """``spread`` lists the buses that a substation feeds, nearest first."""
    closed = [line for line in case.lines if line.switch != "open"]
    kva = net_demand(case.loads, case.sources, case.batteries, solution)
    flow = power_flow(case.buses, closed, held, kva)
    if not flow.converged:
        yield f"CHECK: {solution.tool} finds a power flow, but none was found for the radial case"
        return
    voltage = {bus: flow.voltage[case.bus_index[bus]] for bus in spread if bus in solution.voltage}
    gaps = {bus: abs(v - solution.voltage[bus]) for bus, v in voltage.items()}
    if far := [bus for bus, gap in gaps.items() if gap > VOLTAGE_TOLERANCE + spread[bus]]:
        bus = max(far, key=gaps.__getitem__)
        yield (
            f"CHECK: the case's voltages differ from {solution.tool}'s, {voltage[bus]:.3f} pu against "
            f"{solution.voltage[bus]:.3f} pu at bus {bus}; they start to differ at {some(far, 3)}"
        )
