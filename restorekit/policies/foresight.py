"""What a planner foresees of the network's limits.

Voltage and line limits can only add to the loss of island physics. So a planner computes the loss of
the islands, which is fast, and adds the *excess* loss that ``grid/sweep.py`` estimates.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.grid.period import Conditions
from restorekit.sim.model import Model
from restorekit.sim.observation import Observation
from restorekit.sim.transition import Excess

NEGLIGIBLE = 0.005  # a search ignores limits that add less than this share to the loss

# The excess in dollars an hour if some more faults were repaired, and some units stood at other sites.
WhatIf = Callable[[Iterable[int], Mapping[int, int]], float]


def excess_under(physics: str, model: Model) -> Excess | None:
    """The compiled version of ``Sweep(model.grid).excess``, or None under island physics."""
    if physics == "islands":
        return None
    from restorekit.fast.excess import compiled_excess

    return compiled_excess(model)


def what_if(obs: Observation, physics: str, repaired: Bools) -> WhatIf | None:
    """The excess in this period's weather, with the ``repaired`` faults repaired and every unit arrived."""
    excess = excess_under(physics, obs.model)
    if excess is None:
        return None
    idle_stores = np.zeros(len(obs.state.energy))

    def excess_after(faults: Iterable[int], sites: Mapping[int, int]) -> float:
        broken, unit_at = ~repaired, obs.state.unit_at.copy()
        broken[list(faults)] = False
        unit_at[list(sites)] = list(sites.values())
        return excess(Conditions(broken, obs.load, obs.sun, obs.model.site_bus[unit_at], idle_stores))

    return excess_after
