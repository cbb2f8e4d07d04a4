"""DistFlow physics: one period's dispatch from the LinDistFlow optimal power flow.

The model is built once, and a period changes only the bounds of its variables. Island physics is a
relaxation of it, so if the lines can carry the islands' answer, that answer is optimal and one
linear program settles the period. Only when a limit binds are the switches searched.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.constraints import add_network, served_value
from restorekit.grid.network import network
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.pooling import IslandPhysics
from restorekit.grid.preferences import preference
from restorekit.grid.zones import Grid, components
from restorekit.solvers.choice import open_solver, require_solver

TIME_LIMIT = 60.0  # seconds a solve; a search of the switches that runs out keeps its best
SWITCHING = 1e-3  # dollars that a switch must save to be worth moving
FEW_SWITCHES = 20  # with more, a search takes seconds, and stands until a repair ends or a unit moves


class DistFlow:
    """Call it with a period's ``Conditions`` to get the ``Dispatch``. ``model`` is the Pyomo model."""

    def __init__(self, grid: Grid, solver: str | None = None) -> None:
        require_solver(solver)
        self.grid, self.solver, self.islands = grid, solver, IslandPhysics(grid)
        self._solved: dict[bytes, Dispatch] = {}
        self._searched: dict[bytes, Bools] = {}
        self._build(peak=2.0)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts afresh, since a solver's state cannot be copied."""
        return DistFlow, (self.grid, self.solver)

    def __call__(self, now: Conditions) -> Dispatch:
        key = np.concatenate([now.broken, [now.load], now.sun, now.unit_bus, now.setpoint]).tobytes()
        if key not in self._solved:
            if len(self._solved) >= 256:
                del self._solved[next(iter(self._solved))]
            self._solved[key] = self._dispatch(now)
        return self._solved[key]

    def _build(self, peak: float) -> None:
        self.net, self.model = net, m = network(self.grid, peak), pyo.ConcreteModel("one period")
        add_network(m, net)
        m.worth = pyo.Var()  # the loss is the value of all demand, less this
        m.worth_served = pyo.Constraint(expr=m.worth == served_value(m, net))
        self._preference = preference(m, net)
        m.objective = pyo.Objective(expr=-m.worth)
        self._solve = open_solver(m, self.solver)

    def _dispatch(self, now: Conditions) -> Dispatch:
        if now.load > self.net.peak:
            self._build(peak=2 * now.load)
        m, ideal = self.model, self.islands(now)
        closed = ideal.closed
        for d, share in enumerate((ideal.served * now.load).tolist()):
            m.served[d].bounds = m.fair[d].bounds = share, share
        m.worth.setlb(None)
        for bus, v in zip(self.net.switches.feeds.tolist(), self.net.held(now.broken).tolist(), strict=True):
            m.v[bus].bounds = v, v
        self._set_ports(now, ideal.store_kw, ideal.store_kw)
        self._set_switches(closed)
        if self._minimise(self._preference) is None:
            for d in m.served:
                m.served[d].bounds = 0, now.load
                m.fair[d].setlb(0)
            self._set_ports(now, np.minimum(now.setpoint, 0), np.maximum(now.setpoint, 0))
            closed = self._least_loss(now, ideal)
        return self._read(now, closed)

    def _least_loss(self, now: Conditions, ideal: Dispatch) -> Bools:
        """Solve for the loss, then for the preferences at that loss. Returns the closed lines."""
        m, grid, closed = self.model, self.grid, ideal.closed
        ceiling = (grid.prices[grid.load_level] * grid.load_kw) @ ideal.served * now.load * grid.case.hours
        worth = self._most_worth(closed)
        other = self._search_switches(now, closed) if worth < ceiling - SWITCHING else closed
        # Solving again with the switches set stops power leaking through a line that is 1e-6 closed.
        if (other != closed).any() and (more := self._most_worth(other)) > worth + SWITCHING / 2:
            closed, worth = other, more
        self._set_switches(closed)
        for slack in (1e-7, 1e-5, 1e-3) if worth > -np.inf else ():  # dollars, for the solver's rounding
            m.worth.setlb(worth - slack)
            if self._minimise(self._preference) is not None:
                return closed
        raise RuntimeError(
            "the solver found no DistFlow dispatch; check the lines' impedances and the buses' kv "
            "for extreme values, or use physics='islands'"
        )

    def _most_worth(self, closed: Bools) -> float:
        self._set_switches(closed)
        least = self._minimise(-self.model.worth)
        return -np.inf if least is None else -least

    def _search_switches(self, now: Conditions, usual: Bools) -> Bools:
        """The best radial topology, with as few switches as possible out of their ``usual`` state."""
        m, broken = self.model, set(self.grid.fault_line[now.broken].tolist())
        free = [k for k in m.closed if self.net.switches.switched[k] and k not in broken]
        if not free:
            return usual
        situation = now.broken.tobytes() + now.unit_bus.tobytes()
        if len(free) > FEW_SWITCHES and situation in self._searched:
            return self._searched[situation]
        for variable in (*m.root.values(), *(m.closed[k] for k in free)):
            variable.bounds = 0, 1
        switches = self.net.switches
        for s in switches.section[switches.feeds[switches.rulers(now.broken)]].tolist():
            m.root[s].setlb(1)
        moved = sum(1 - m.closed[k] if usual[k] else m.closed[k] for k in free)
        if self._minimise(SWITCHING * moved - m.worth) is None:
            return usual
        closed = usual.copy()
        closed[free] = [m.closed[k].value > 0.5 for k in free]
        self._searched[situation] = closed
        return closed

    def _minimise(self, cost: Any) -> float | None:
        self.model.objective.expr = cost
        return self._solve(TIME_LIMIT).objective

    def _set_ports(self, now: Conditions, least_kw: Floats, most_kw: Floats) -> None:
        """Bound each port by the sun, by where its unit is, and by its store's range of power."""
        m, available = self.model, self.grid.available_kw(now.sun)
        for k, port in enumerate(self.net.ports):
            here = float(port.unit < 0 or now.unit_bus[port.unit] == port.bus)
            m.kvar[k].bounds = -port.kvar * here * (port.kind != "capacitor"), port.kvar * here
            if port.kind == "store":
                low, high = float(least_kw[port.part]) * here, float(most_kw[port.part]) * here
                m.give[k].bounds = max(low, 0), max(high, 0)
                m.take[k].bounds = max(-high, 0), max(-low, 0)
            elif port.kind == "generator":
                m.give[k].setub(port.kw * here)
            elif port.kind != "capacitor":
                m.give[k].setub(min(float(available[port.part]), self.net.most))

    def _set_switches(self, closed: Bools) -> None:
        """Fix a radial topology, with the first section of each island as its root."""
        m, switches = self.model, self.net.switches
        ends = switches.section[self.grid.line_ends[switches.lines[closed[switches.lines]]]]
        roots = set(np.unique(components(len(m.root), ends), return_index=True)[1].tolist())
        states = [(z, closed[k]) for k, z in m.closed.items()] + [(r, s in roots) for s, r in m.root.items()]
        for variable, state in states:
            variable.bounds, variable.value = (int(state), int(state)), int(state)

    def _read(self, now: Conditions, closed: Bools) -> Dispatch:
        m, grid = self.model, self.grid
        island = components(len(m.v), grid.line_ends[closed])
        live = np.zeros(len(island), bool)
        sizes = {"source": len(grid.case.sources), "generator": len(now.unit_bus), "store": len(now.setpoint)}
        kw, kvar = ({group: np.zeros(size) for group, size in sizes.items()} for _ in range(2))
        give, reactive = _values(m.give), _values(m.kvar)
        for k, port in enumerate(self.net.ports):
            live[island[port.bus]] |= m.give[k].ub > 0
        for k, port in enumerate(self.net.ports):
            group = port.kind if port.kind in sizes else "source"
            kw[group][port.part] += give[k] - (m.take[k].value if k in m.take else 0)
            kvar[group][port.part] += reactive[k] * live[island[port.bus]]
        live = live[island]
        carries = closed & live[grid.line_ends[:, 0]]
        served = np.round(_values(m.served) / now.load, 12) if now.load else 1.0
        return Dispatch(
            np.clip(served, 0, 1) * live[grid.load_bus], closed,
            kw["source"], kw["generator"], kw["store"], kvar["source"], kvar["generator"], kvar["store"],
            _values(m.p) * carries, _values(m.q) * carries, np.where(live, np.sqrt(_values(m.v)), np.nan),
        )  # fmt: skip


def _values(variables: Any) -> Floats:
    """A solver leaves out a variable that is in no constraint; any value within its bounds will do."""
    return np.array([v.ub if v.value is None else v.value for v in variables.values()], float)
