"""Make the optimal power flow independent of the order of a case's rows.

Several dispatches can have the same loss, although they cut off different customers. A solver returns
the first one that it finds, which depends on the order of the variables. So the power flow works on
a copy of the case with its rows sorted by name, and its answer is put back into the user's order.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from restorekit.case.arrays import Ints
from restorekit.case.case import Case
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.zones import contract

FREE_LOAD = 1e-4  # a load priced $0 counts as this share of the lowest price, so that it is still served


class SortedCase:
    """The ``grid`` of a case with sorted buses, lines, loads and access points, and no load priced $0.

    Sources, units and batteries keep their order, which says which of two equal ones is used first.
    """

    def __init__(self, case: Case) -> None:
        least = FREE_LOAD * min((load.price for load in case.loads if load.price > 0), default=1.0)
        loads = [load if load.price else load._replace(price=least) for load in case.loads]
        buses, self._bus = _sorted(case.buses)
        lines, self._line = _sorted(case.lines)
        loads, self._load = _sorted(loads)
        sites = sorted(case.access_points)
        self.grid = contract(case.replace(buses=buses, lines=lines, loads=loads, access_points=sites))

    def sort(self, now: Conditions) -> Conditions:
        """The conditions, in terms of the sorted case."""
        return replace(now, unit_bus=np.append(self._bus, -1)[now.unit_bus])

    def unsort(self, dispatch: Dispatch) -> Dispatch:
        """A dispatch of the sorted case, in the order of the original case."""
        positions = dict.fromkeys(["closed", "line_kw", "line_kvar"], self._line)
        positions |= {"served": self._load, "voltage": self._bus}
        return replace(dispatch, **{name: getattr(dispatch, name)[at] for name, at in positions.items()})


def _sorted(rows: Sequence[Any]) -> tuple[list[Any], Ints]:
    """The rows in order of name, with "L9" before "L10", and the new position of each row."""
    order = sorted(range(len(rows)), key=lambda i: (len(rows[i][0]), rows[i]))
    return [rows[i] for i in order], np.argsort(order)
