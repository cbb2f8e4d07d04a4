"""What a planner foresees of the network's limits.

Limits only ever add to the loss of island physics. So a planner keeps the islands' loss, which is
cheap, and adds the *excess* that ``grid/sweep.py`` estimates.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.grid.period import Conditions
from restorekit.sim.model import Model
from restorekit.sim.observation import Observation
from restorekit.sim.transition import Excess

NEGLIGIBLE = 0.005  # limits that add less than this share to a plan's loss are left out of the search

# The excess in dollars an hour if some more faults were repaired, and some units stood at other sites.
WhatIf = Callable[[Iterable[int], Mapping[int, int]], float]


def excess_under(physics: str, model: Model) -> Excess | None:
    """The compiled twin of ``Sweep(model.grid).excess``, or None under island physics."""
    if physics == "islands":
        return None
    from restorekit.fast.excess import compiled_excess

    return compiled_excess(model)


def what_if(obs: Observation, physics: str, mended: Bools) -> WhatIf | None:
    """The excess in this period's weather, with the ``mended`` faults repaired and every unit arrived."""
    excess = excess_under(physics, obs.model)
    if excess is None:
        return None
    idle_stores = np.zeros(len(obs.state.energy))

    def excess_after(faults: Iterable[int], sites: Mapping[int, int]) -> float:
        broken, unit_at = ~mended, obs.state.unit_at.copy()
        broken[list(faults)] = False
        unit_at[list(sites)] = list(sites.values())
        return excess(Conditions(broken, obs.load, obs.sun, obs.model.site_bus[unit_at], idle_stores))

    return excess_after
