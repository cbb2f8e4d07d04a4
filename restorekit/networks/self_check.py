"""An import checks itself: the case's power flow against that of the tool that the network came from.

This catches what no reader has thought of. The limits of a substation are tried against the same flow.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

import networkx as nx
import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.wording import some
from restorekit.case.parts import Battery, Line, Load, Source
from restorekit.networks.power_flow import power_flow

VOLTAGE_TOLERANCE = 0.005  # per unit, beyond the spread between phases
DEMAND_TOLERANCE = 0.005  # of all demand, beyond its response to voltage


@dataclass
class Solution:
    """What another tool's power flow finds, by the name of the bus. With no voltage, it found none."""

    tool: str = ""
    load_exponent: int = 0  # unless told otherwise, its loads vary at most as this power of their voltage
    voltage: dict[str, float] = field(default_factory=dict)  # of each live bus: the mean of its phases
    spread: dict[str, float] = field(default_factory=dict)  # from its lowest phase to its highest
    demand: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # kW
    output: dict[str, complex] = field(default_factory=lambda: defaultdict(complex))  # kVA, but the slacks'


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


def without_ignored_limits(
    sources: Sequence[Source], lines: Sequence[Line], kva: Mapping[str, complex]
) -> Iterator[Source]:
    """The sources, less each limit of a substation that its own tree exceeds. A slack has no limit."""
    trees = _trees(lines, sources)
    for source in sources:
        if source.kind == "substation":
            need = sum(kva.get(bus, 0j) for bus in nx.node_connected_component(trees, source.bus))
            together = [other for other in sources if other.kind == "substation" and other.bus == source.bus]
            if need.real > sum(other.kw for other in together):
                source = source._replace(kw=inf)
            if abs(need.imag) > sum(other.kvar for other in together):
                source = source._replace(kvar=inf)
        yield source


def differences(case: Case, solution: Solution) -> Iterator[str]:
    """Where the intact case differs from the solution by more than a balanced model explains."""
    tool = solution.tool
    if not solution.voltage:
        yield f"the case could not be checked, as {tool} finds no power flow for this network"
        return
    held = {source.bus: source.v_pu for source in case.sources if source.kind == "substation"}
    closed = [line for line in case.lines if line.switch != "open"]
    flow = power_flow(
        case.buses, closed, held, net_demand(case.loads, case.sources, case.batteries, solution)
    )
    spread = _widest_spread_upstream(_trees(case.lines, case.sources), list(held), solution)

    demand: dict[str, float] = defaultdict(float)
    for load in case.loads:
        demand[load.bus] += load.kw * (load.bus in spread)
    gaps = {bus.name: abs(demand[bus.name] - solution.demand.get(bus.name, 0)) for bus in case.buses}
    for bus, v in solution.voltage.items():
        gaps[bus] -= demand[bus] * (
            (1 + abs(v - 1) + solution.spread.get(bus, 0)) ** solution.load_exponent - 1
        )
        gaps[bus] = max(gaps[bus], 0)
    ours, theirs = sum(demand.values()), sum(solution.demand.values())
    if sum(gaps.values()) > DEMAND_TOLERANCE * theirs + 1e-3:
        worst = sorted((bus for bus in gaps if gaps[bus] > 1e-6), key=lambda bus: -gaps[bus])
        yield (
            f"CHECK: the case's demand differs from {tool}'s, {ours:,.1f} kW against {theirs:,.1f} kW, "
            f"most at bus {some(worst)}"
        )

    if not flow.converged:
        yield f"CHECK: {tool} finds a power flow, but none was found for the radial case at full load"
        return
    voltage = {bus: flow.voltage[case.bus_index[bus]] for bus in spread if bus in solution.voltage}
    gaps = {bus: abs(v - solution.voltage[bus]) for bus, v in voltage.items()}
    if far := [bus for bus, gap in gaps.items() if gap > VOLTAGE_TOLERANCE + spread[bus]]:
        bus = max(far, key=gaps.__getitem__)
        yield (
            f"CHECK: the case's voltages differ from {tool}'s, {voltage[bus]:.3f} pu against "
            f"{solution.voltage[bus]:.3f} pu at bus {bus}; from the substation on, they part at {some(far)}"
        )


def _trees(lines: Sequence[Line], sources: Sequence[Source]) -> nx.Graph:
    trees = nx.empty_graph([source.bus for source in sources])
    trees.add_edges_from((line.from_bus, line.to_bus) for line in lines if line.switch != "open")
    return trees


def _widest_spread_upstream(trees: nx.Graph, roots: list[str], solution: Solution) -> dict[str, float]:
    """For each bus that a substation feeds, nearest first. A lateral of one phase inherits the unbalance."""
    spread = {}
    for root in roots:
        spread[root] = solution.spread.get(root, 0.0)
        for parent, bus in nx.bfs_edges(trees, root):
            spread[bus] = max(spread[parent], solution.spread.get(bus, 0.0))
    return spread
