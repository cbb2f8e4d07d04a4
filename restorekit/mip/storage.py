"""Storage over time: its energy balance, and its optimal use when the routes and the weather are known."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.case.errors import warn
from restorekit.grid.islands import find_islands
from restorekit.grid.period import Conditions
from restorekit.grid.zones import Grid, Stores
from restorekit.sim.model import Model
from restorekit.solvers.choice import open_solver


def stored_energy(b: Any, stores: Stores, before: Any, hours: float) -> None:
    """E' = E + (η × takes − gives / η) × hours,  and  E_min ≤ E' ≤ E_max."""
    limits = list(zip(stores.empty.tolist(), stores.full.tolist(), strict=True))
    b.energy = pyo.Var(range(len(limits)), bounds=lambda _, s: limits[s])
    b.energy_balance = pyo.ConstraintList()
    for s in b.energy:
        stored = b.takes[s] * float(stores.charge_efficiency[s])
        drawn = b.gives[s] / float(stores.discharge_efficiency[s])
        b.energy_balance.add(b.energy[s] == before[s] + (stored - drawn) * hours)


def best_setpoints(model: Model, periods: Sequence[Conditions]) -> list[dict[str, float]]:
    """For each period of a run, the kW that each store gives (negative: takes). It is a linear program."""
    m, stores = pyo.ConcreteModel("storage"), model.grid.stores
    m.period = pyo.Block(range(len(periods)))
    blocks, energy = list(m.period.values()), stores.initial.clip(stores.empty, stores.full).tolist()
    for b, now in zip(blocks, periods, strict=True):
        exchange(b, model.grid, now)
        stored_energy(b, stores, energy, model.case.hours)
        energy = b.energy
    m.saved = pyo.Objective(expr=sum(b.saved for b in blocks), sense=pyo.maximize)
    if (outcome := open_solver(m)(inf)).status != "optimal":
        why = outcome.reason or outcome.status
        warn(f"the solver found no best use of storage, so the stores follow their usual rule: {why}")
        return [{} for _ in blocks]
    names = model.names["store"]
    return [{names[s]: b.gives[s].value - b.takes[s].value for s in b.gives} for b in blocks]


def exchange(b: Any, grid: Grid, now: Conditions) -> None:
    """In each island:  Σ takes ≤ surplus,  Σ gives = Σ relief,  and  relief ≤ the load shed at its price."""
    generators = zip(now.unit_bus, grid.generator_kw, strict=True)
    islands = find_islands(grid, ~now.broken, now.load, now.sun, generators)
    buses = grid.store_buses(now.unit_bus)
    kw, stores_in = (grid.stores.kw * (buses >= 0)).tolist(), defaultdict(list)
    for s in np.flatnonzero(buses >= 0).tolist():
        stores_in[islands.of[grid.zone[buses[s]]]].append(s)
    b.gives = pyo.Var(range(len(kw)), bounds=lambda _, s: (0, kw[s]))
    b.takes = pyo.Var(range(len(kw)), bounds=lambda _, s: (0, kw[s]))
    b.relief, b.balance = pyo.Var(list(stores_in), range(len(islands.prices))), pyo.ConstraintList()
    for i, here in stores_in.items():
        shed = np.clip(np.cumsum(islands.demand[i]) - islands.supply[i], 0, islands.demand[i])
        for level, most in enumerate(shed.tolist()):
            b.relief[i, level].bounds = 0, most
        b.balance.add(sum(b.takes[s] for s in here) <= max(islands.surplus(i), 0))
        b.balance.add(sum(b.gives[s] for s in here) == sum(b.relief[i, :]))
    b.saved = pyo.Expression(expr=sum(islands.prices[level] * x for (_, level), x in b.relief.items()))
