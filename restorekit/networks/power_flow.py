"""A small AC power flow, which an import uses to choose where to open loops, and to check itself.

pandapower's power flow does not suit this: it needs an impedance on every branch, does not converge on the
IEEE 8500 feeder from a flat start, and takes longer to import than most feeders take to read.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from restorekit.case.arrays import Floats
from restorekit.case.parts import Bus, Line

LEAST_IMPEDANCE = 1e-8  # per unit on 1 MVA, as are all figures here


class Flow(NamedTuple):
    """Magnitudes in per unit. A bus with no path to a substation has no voltage."""

    voltage: Floats  # [buses]
    current: Floats  # [lines]
    converged: bool


def power_flow(
    buses: Sequence[Bus],
    lines: Sequence[Line],
    held: Mapping[str, float],
    kva: Mapping[str, complex],
    rounds: int = 200,
) -> Flow:
    """Solve Y V = −conj(S / V) by iteration, from the no-load voltages, with all of ``lines`` closed.

    ``held`` gives the substations' voltages and ``kva`` the net demand S, both by the name of the bus.
    """
    index = {bus.name: i for i, bus in enumerate(buses)}
    ends = [index[line.from_bus] for line in lines] + [index[line.to_bus] for line in lines]
    z = np.array([complex(line.r_ohm, line.x_ohm) / buses[index[line.to_bus]].kv ** 2 for line in lines])
    y = 1 / np.where(np.abs(z) < LEAST_IMPEDANCE, LEAST_IMPEDANCE, z).astype(complex)
    # drop @ V is the voltage across each line's impedance: ratio × V_from − V_to.
    entries = np.array([line.ratio for line in lines] + [-1.0] * len(lines))
    places = np.tile(np.arange(len(lines)), 2), np.array(ends, int)
    drop = coo_array((entries, places), shape=(len(lines), len(buses))).tocsr()
    admittance = (drop.T @ diags_array(y) @ drop).tocsr()

    v = np.array([held.get(bus.name, 0) for bus in buses], complex)
    _, island = connected_components(abs(admittance), directed=False)
    free = np.flatnonzero(np.isin(island, island[v != 0]) & (v == 0))
    demand = np.array([kva.get(bus.name, 0j) / 1000 for bus in buses])[free]
    solve = splu(admittance[free][:, free].tocsc()).solve
    v[free] = no_load = solve(-(admittance @ v)[free])
    for _ in range(rounds):
        before = v[free]
        v[free] = no_load - solve(np.conj(demand / before))
        if converged := np.allclose(v[free], before, rtol=0, atol=1e-6):
            break
    return Flow(np.abs(v), np.abs(y * (drop @ v)), converged)
