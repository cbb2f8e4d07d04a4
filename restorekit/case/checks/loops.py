"""Loops that no switch can open. A case has none, or it could not be run radially."""

from collections.abc import Sequence

from scipy.cluster.hierarchy import DisjointSet

from restorekit.case.parts import Line


def unswitched_loops(lines: Sequence[Line]) -> list[int]:
    """The position of one line on each loop that has no switch."""
    joined = DisjointSet(bus for line in lines for bus in (line.from_bus, line.to_bus))
    return [
        i for i, line in enumerate(lines) if not (line.switch or joined.merge(line.from_bus, line.to_bus))
    ]


def with_loop_switches(lines: Sequence[Line]) -> tuple[Line, ...]:
    """The same lines, with an open switch on each loop that had no switch."""
    ties = set(unswitched_loops(lines))
    return tuple(line._replace(switch="open") if i in ties else line for i, line in enumerate(lines))
