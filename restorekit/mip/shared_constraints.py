"""The families of constraints that both formulations share: visits, the loss and stored energy."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from restorekit.mip.pools import Pools
from restorekit.mip.power_flow import PowerFlow
from restorekit.mip.problem import Problem


def one_visit(m: Any, problem: Problem) -> None:
    """visited = 1 for each fault;  ≤ 1 if the horizon may leave it for later."""
    m.one_visit = pyo.Constraint(
        m.visited.index_set(), rule=lambda _, f: (int(problem.complete), m.visited[f], 1)
    )


def periods(m: Any, problem: Problem, grid: PowerFlow | Pools) -> None:
    """A network for each step, and  loss = Σ periods × (value of demand − worth served),  over scenarios."""
    model, names = problem.model, problem.model.names
    unit, site = ({name: i for i, name in enumerate(names[kind])} for kind in ("unit", "site"))
    parked: dict[int, dict[tuple[int, int], Any]] = defaultdict(dict)
    for (g, i, t), count in m.parked.items():
        if site[i] >= model.depots:
            parked[t][unit[g], site[i]] = count
    nominal = float((model.grid.demand @ model.grid.prices).sum()) * model.case.hours
    m.step = pyo.Block([step[:2] for step in problem.steps])
    for step in problem.steps:
        s, t, _ = step
        b, done = m.step[s, t], problem.done[s].tolist()
        mended = [
            m.mended[f, s, t] if f in m.visited else int(done[n] <= t) for n, f in enumerate(names["fault"])
        ]
        grid.add(b, step, mended, parked[t])
        period_loss(b, nominal * problem.scenarios[s].weather(t)[0], grid.residual(step), mended)
    total = sum(length * m.step[s, t].loss for s, t, length in problem.steps)
    m.loss = pyo.Expression(expr=total / len(problem.scenarios))


def period_loss(b: Any, demand: float, residual: float, mended: list[Any]) -> None:
    """loss ≥ demand − worth − residual × over,  with over ≤ mended for every fault.

    The run ends with the last repair, so what even the mended network cannot serve stops counting then.
    """
    if residual < 1e-9:
        b.loss = pyo.Expression(expr=demand - b.worth)
        return
    b.loss, b.over = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(bounds=(0, 1))
    b.not_over = pyo.Constraint(range(len(mended)), rule=lambda _, f: b.over <= mended[f])
    b.counted = pyo.Constraint(expr=b.loss >= demand - b.worth - residual * b.over)


def stored_energy(m: Any, problem: Problem) -> None:
    """E' = E + (η × charge − discharge / η) × hours,  and  E_min ≤ E' ≤ E_max."""
    stores, hours = problem.model.grid.stores, problem.model.case.hours
    start = problem.state.energy.clip(stores.empty, stores.full).tolist()
    energy: list[Any] = [start] * len(problem.scenarios)
    for s, t, length in problem.steps:
        b = m.step[s, t]
        b.energy = pyo.Var(
            range(len(start)), bounds=lambda _, k: (float(stores.empty[k]), float(stores.full[k]))
        )
        b.energy_balance = pyo.ConstraintList()
        for k in b.energy:
            stored = b.takes[k] * float(stores.charge_efficiency[k])
            drawn = b.gives[k] / float(stores.discharge_efficiency[k])
            b.energy_balance.add(b.energy[k] == energy[s][k] + (stored - drawn) * length * hours)
        energy[s] = b.energy
