"""Make a network radial: branches that run side by side become one, and every other loop is opened."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from math import hypot

import networkx as nx
from scipy.cluster.hierarchy import DisjointSet

from restorekit.case.parts import Bus, Line
from restorekit.networks.power_flow import power_flow

Note = Callable[[str, str], None]  # takes a message, and an element for which it holds

COUPLER_OHM_PER_KV = 0.001  # a closed branch with less impedance makes one busbar of its two buses


def merge_parallel(lines: Sequence[Line], kv: Mapping[str, float], note: Note) -> list[Line]:
    """One line for each pair of buses, since a radial network could use only one of several."""
    groups: dict[object, list[Line]] = defaultdict(list)
    for line in lines:
        group = groups[line.name if line.switch == "open" else frozenset(line[1:3])]
        group.append(_reversed(line, kv) if group and line.to_bus != group[0].to_bus else line)
    for group in groups.values():
        if len(group) > 1:
            note("parallel branches were merged into the first", "+".join(line.name for line in group))
    return [_equivalent(group) if len(group) > 1 else group[0] for group in groups.values()]


def merge_coupled(lines: Sequence[Line], kv: Mapping[str, float], note: Note) -> list[Line]:
    """Merge branches that are parallel through bus couplers, such as two transformers in a substation.

    The first branch stands for all of them. The others become ties, which take over if it breaks. The
    couplers lose their switches; otherwise a tie could add its rating to the first branch a second time.
    """
    closed = [line for line in lines if line.switch != "open"]
    couplers = nx.empty_graph(kv)
    couplers.add_edges_from((*line[1:3], {"name": line.name}) for line in closed if _is_coupler(line, kv))
    busbar = {bus: i for i, buses in enumerate(nx.connected_components(couplers)) for bus in buses}
    groups: dict[object, list[Line]] = defaultdict(list)
    for line in closed:
        if busbar[line.from_bus] != busbar[line.to_bus]:
            group = groups[frozenset((busbar[line.from_bus], busbar[line.to_bus]))]
            is_backward = group and busbar[line.to_bus] != busbar[group[0].to_bus]
            group.append(_reversed(line, kv) if is_backward else line)

    named = {line.name: line for line in lines}
    for first, *others in groups.values():
        if others:
            named[first.name] = _equivalent([first, *others])
            note(
                "branches in parallel through a coupler were merged into the first, and the others are ties",
                "+".join(line.name for line in (first, *others)),
            )
        for other in others:
            named[other.name] = named[other.name]._replace(switch="open")
            for ends in zip(first[1:3], other[1:3], strict=True):
                for a, b in pairwise(nx.shortest_path(couplers, *ends)):
                    link = named[couplers[a][b]["name"]]  # it now carries the other branch's share too
                    named[link.name] = link._replace(switch="", max_kva=link.max_kva + other.max_kva)
    return list(named.values())


def open_loops(
    buses: Sequence[Bus], lines: Sequence[Line], roots: Sequence[str], kva: Mapping[str, complex], note: Note
) -> list[Line]:
    """Open each loop, and each path between two substations, where least current flows when all are closed.

    This is Kruskal's algorithm. It takes the lines with no switch first, so that a loop opens at a switch
    if it has one.
    """
    closed = [line for line in lines if line.switch != "open"]
    level = [line._replace(ratio=1.0) for line in closed]  # so that no current circulates
    current = power_flow(buses, level, dict.fromkeys(roots, 1.0), kva, rounds=1).current
    amount = {line.name: round(float(amps), 5) for line, amps in zip(closed, current, strict=True)}
    joined = DisjointSet(bus.name for bus in buses)
    for a, b in pairwise(roots):
        joined.merge(a, b)
    opened = set()
    for line in sorted(closed, key=lambda line: (bool(line.switch), -amount[line.name])):
        if not joined.merge(line.from_bus, line.to_bus):
            opened.add(line.name)
            how = "loops were opened at" if line.switch else "loops with no switch got an open one on"
            note(f"the model is radial, with one substation to a tree, so {how}", line.name)
    return [line._replace(switch="open") if line.name in opened else line for line in lines]


def closed_graph(lines: Sequence[Line], roots: Sequence[str]) -> nx.Graph:
    """The names of the buses, joined by the lines that are normally closed."""
    graph = nx.empty_graph(roots)
    graph.add_edges_from((line.from_bus, line.to_bus) for line in lines if line.switch != "open")
    return graph


def _is_coupler(line: Line, kv: Mapping[str, float]) -> bool:
    is_level = line.ratio == 1 and kv[line.from_bus] == kv[line.to_bus]
    return is_level and hypot(line.r_ohm, line.x_ohm) <= COUPLER_OHM_PER_KV * kv[line.to_bus]


def _reversed(line: Line, kv: Mapping[str, float]) -> Line:
    """The same branch, written from its other end."""
    name, start, end, r, x, kva, switch, ratio = line
    scale = (kv[start] / kv[end] / ratio) ** 2
    return Line(name, end, start, r * scale, x * scale, kva, switch, 1 / ratio)


def _equivalent(lines: list[Line]) -> Line:
    """Thévenin's equivalent of parallel lines. It reaches its rating when any one of them does."""
    admittances = [1 / (complex(line.r_ohm, line.x_ohm) or 1e-12) for line in lines]
    total = sum(admittances)
    shares = [(line, y / total) for line, y in zip(lines, admittances, strict=True)]
    z = 1 / total if abs(total) < 1e11 else 0j
    return lines[0]._replace(
        r_ohm=max(z.real, 0.0),
        x_ohm=z.imag,
        max_kva=min(line.max_kva / abs(share) for line, share in shares),
        switch="closed" if all(line.switch for line in lines) else "",
        ratio=round(abs(sum(line.ratio * share for line, share in shares)), 12),
    )
