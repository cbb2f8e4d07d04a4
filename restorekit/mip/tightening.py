"""Extra inequalities that an optimal integer solution obeys, and that raise the relaxation's bound.

In the relaxation of ``pools.py``, half a repair can pass on all of a turbine's power, while the turbine
also serves the high-priced loads of its own zone. Here, each share of a repair gets only that share of the
supply. The inequalities make a model larger and slower, so only the lower bound uses them.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.case.arrays import Floats


def tighten(b: Any, graph: Any, own: Floats, demand: Floats, generators: dict[int, Any]) -> None:
    """Add them to one period's block, given each zone's ``own`` supply, and its kW of ``generators``.

    They hold if the main zone can supply everyone, since the zones that it reaches then pass nothing on.
    ``small`` stands for the generators and the flows in. For a zone's loads at or above each price:

        flow out by one fault + served ≤ own × θ + demand × (1 − θ) + small,   θ = toward − live
        all flows out + served ≤ own × (1 − live) + demand × live + small
    """
    live: dict[Any, Any] = defaultdict(int)  # by zone, and by arc
    for k, (_, arc) in enumerate(graph.paths):
        live[arc.zone], live[arc] = live[arc.zone] + b.live[k], live[arc] + b.live[k]
    b.tight = pyo.ConstraintList()
    for z in set(range(len(own))) - {graph.main}:
        sides = [(f, k) for f, origin, k in graph.arcs if origin == z]
        kw, out = float(own[z]), sum(b.flow[f, z, k] for f, k in sides)
        served, wanted = 0, 0.0
        for level in (None, *np.flatnonzero(demand[z]).tolist()):
            if level is not None:
                served, wanted = served + b.served[z, level], wanted + float(demand[z, level])
            for f, k in sides:
                share = b.toward[f, z, k] - live[f, z, k]
                small = generators[z] + sum(b.flow[g, j, z] for g, j in sides if g != f)
                b.tight.add(b.flow[f, z, k] + served <= kw * share + wanted * (1 - share) + small)
            if sides:
                small = generators[z] + sum(b.flow[f, k, z] for f, k in sides)
                b.tight.add(out + served <= kw * (1 - live[z]) + wanted * live[z] + small)
    for f, i, j in graph.arcs:
        if i == graph.main:
            b.flow[f, i, j].setub(0)
