"""Loops that no switch can open. A case has none, or it could not be run radially."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restorekit.case.checks.values import alike
from restorekit.case.checks.wording import quoted
from restorekit.case.errors import Problem
from restorekit.case.parts import Line


def unswitched_loops(lines: Sequence[Line]) -> list[int]:
    """The position of one line on each loop that has no switch."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and most cases have no such loop

    joined = DisjointSet(bus for line in lines for bus in (line.from_bus, line.to_bus))
    return [
        i for i, line in enumerate(lines) if not (line.switch or joined.merge(line.from_bus, line.to_bus))
    ]


def with_loop_switches(lines: Sequence[Line]) -> tuple[Line, ...]:
    """The same lines, with an open switch on each loop that had no switch."""
    ties = set(unswitched_loops(lines))
    return tuple(line._replace(switch="open") if i in ties else line for i, line in enumerate(lines))


def loop_problems(lines: dict[str, Any]) -> Iterator[Problem]:
    """One problem for each loop with no switch, given the columns of the table of lines."""
    start, end = lines["from_bus"], lines["to_bus"]
    fixed = [
        i
        for i, (a, b, switch) in enumerate(zip(start, end, lines["switch"], strict=True))
        if switch == "" and a and b and a != b
    ]
    index = {bus: i for i, bus in enumerate({*start, *end})}
    ends = [[index[column[i]] for i in fixed] for column in (start, end)]
    # A forest has one line fewer than buses in each tree. Counting is far quicker than finding the loops.
    if not fixed or len(fixed) == len(index) - _count_trees(len(index), ends):
        return
    yield from alike(
        "lines",
        (fixed[i] for i in unswitched_loops([Line("", start[i], end[i]) for i in fixed])),
        lambda i: (
            f"the line from {quoted(start[i])} to {quoted(end[i])} closes a loop that has no switch; "
            "set switch to 'open' on one line of the loop"
        ),
    )


def _count_trees(buses: int, ends: list[list[int]]) -> int:
    graph = coo_array((np.ones(len(ends[0])), tuple(np.array(ends, np.int32))), shape=(buses, buses))
    return connected_components(graph, directed=False, return_labels=False)
