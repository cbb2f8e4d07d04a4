"""The optimal power flow of one period on a given topology, as a linear program.

It maximises the value of the load served. Many dispatches can serve the same value, so much smaller
costs in the objective select the one that an operator would prefer:

- PV is used first, then substations, turbines, mobile generators and storage. Capacitors give kvar first.
- If an island lacks supply, loads of one price share the shortage, as they do under island physics.
"""

from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.grid.network import Network
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.radial import Forest, Limit, Terms, depth_first

# The cost of a kW and of a kvar from each kind of port. Only their order matters.
KW = {"pv": 0, "capacitor": 0, "substation": 1, "turbine": 2, "generator": 3, "store": 5}
KVAR = {"capacitor": 0.1, "substation": 0.2, "turbine": 0.3, "generator": 0.4, "store": 0.5, "pv": 0.6}
CHARGING = 4  # the reward for a kW: more than any fuel costs, and less than another store's energy costs
SERVING = 10  # the reward for a kW served, which is doubled up to the load's share under island physics
WEIGHT = 1e6  # the reward for a kW served at the lowest price, on the same scale


class Solution(NamedTuple):
    """A period's solution on one topology."""

    worth: float  # the value of the load served, in dollars
    closed: Bools
    forest: Forest
    x: Floats  # the value of each of the program's terms


class Program:
    """``pose`` a period, ``solve`` it on some topologies, and ``read`` the best solution.

    Each load has two terms, in kW: its share under island physics, and the rest of its demand.
    Each port has four: kW given, kW taken, kvar given and kvar taken.
    """

    def __init__(self, net: Network, solver: str | None) -> None:
        self.net, self.solver, grid = net, solver, net.grid
        self.kind = np.array([port.kind for port in net.ports], str)
        ports = np.array([(port.part, port.bus, port.unit) for port in net.ports], int)
        self._part, self._bus, self._unit = ports.reshape(-1, 3).T
        self._ratings = np.array([(port.kw, port.kvar) for port in net.ports]).reshape(-1, 2).T
        self._forests: dict[bytes, Forest] = {}  # the latest topologies, which later periods may use again
        self._binding: list[Limit] = []

        kvar = np.array([load.kvar for load in grid.case.loads], float)
        self._size = np.where(grid.load_kw > 0, grid.load_kw, 1 + np.abs(kvar))
        kw, kvar, price = grid.load_kw / self._size, kvar / self._size, grid.prices[grid.load_level]
        self._dollars = np.tile(price * kw * grid.case.hours, 2)
        lowest = max(price.min(), price.max() / 1000) if len(price) else 1.0  # solvers need a limited range
        reward = WEIGHT * price * kw / lowest + SERVING - _tie_break(len(kw))
        later, one = _tie_break(len(self.kind)), np.ones(len(self.kind))
        kw_cost, kvar_cost = ([costs[kind] for kind in self.kind] + later for costs in (KW, KVAR))
        self._blank = Terms(
            at=np.concatenate([grid.load_bus] * 2 + [self._bus] * 4),
            kw=np.concatenate([kw, kw, -one, one, 0 * one, 0 * one]),
            kvar=np.concatenate([kvar, kvar, 0 * one, 0 * one, -one, one]),
            lower=(zeros := np.zeros(2 * len(kw) + 4 * len(one))),
            upper=zeros,
            cost=np.concatenate(
                [-reward - SERVING, -reward, kw_cost, later - CHARGING, kvar_cost, kvar_cost]
            ),
        )

    def pose(self, now: Conditions, ideal: Dispatch) -> None:
        """Set the demand, the sun, the units and the set-points. ``ideal`` is the islands' dispatch."""
        grid, (kw, kvar), is_store = self.net.grid, self._ratings, self.kind == "store"
        power, sources = kw.copy(), len(grid.case.sources)
        power[:sources] = np.minimum(kw[:sources], grid.available_kw(now.sun))
        power[is_store] = now.setpoint[self._part[is_store]]
        present = (self._unit < 0) | (np.append(now.unit_bus, -1)[self._unit] == self._bus)
        limits = [power.clip(0), (-power).clip(0), kvar, kvar * (self.kind != "capacitor")]
        self.port_limits = np.array(limits) * present  # [the four terms, ports]
        demand = now.load * self._size * [ideal.served, 1 - ideal.served]
        self._terms = self._blank._replace(upper=np.append(demand, self.port_limits))
        self.now, self._ideal, self.held = now, ideal, self.net.held(now.broken)
        self.ceiling = float(self._dollars[: len(self._size)] @ demand[0])  # no topology serves more
        self.failure = ""  # the reason, if the solver has failed on a topology

    def solve(self, closed: Bools) -> Solution | None:
        """The best solution on a radial topology. None if there is none, or if the solver fails."""
        forest = self._forest(closed)
        used = (self._terms.upper > 0) & self._live(forest)[self._terms.at]
        outcome = forest.solve(self._terms.select(used), self.solver)
        self._binding = forest.binding
        if outcome.x is None:
            if outcome.status != "infeasible":
                self.failure = outcome.reason or f"the solver ended with the status {outcome.status!r}"
            return None
        x = np.zeros(len(used))
        x[used] = outcome.x
        return Solution(float(self._dollars @ x[: len(self._dollars)]), closed, forest, x)

    def read(self, solution: Solution) -> Dispatch:
        """The dispatch of a solution."""
        _, closed, forest, x = solution
        grid, live, loads = self.net.grid, self._live(forest), len(self._size)
        served = x[:loads] + x[loads : 2 * loads]
        served = (served / (self._size * self.now.load)).clip(0, 1) if self.now.load else np.ones(loads)
        served = np.where(abs(served - self._ideal.served) < 1e-9, self._ideal.served, served)
        kw_given, kw_taken, kvar_given, kvar_taken = x[2 * loads :].reshape(4, -1)
        p, q, drop = forest.sweep(self._terms, x)
        flows = np.zeros((2, len(closed) + 1))  # the roots write to the last column
        flows[:, forest.edges] = np.array([p, q]) * forest.direction * live[forest.nodes]
        return Dispatch(
            served * live[grid.load_bus],
            closed,
            *self._by_part(kw_given - kw_taken),
            *self._by_part(kvar_given - kvar_taken),
            line_kw=flows[0, :-1],
            line_kvar=flows[1, :-1],
            voltage=np.where(live, self._voltage(forest, drop, kw_given), np.nan),
        )

    def blackout(self, closed: Bools) -> Dispatch:
        """The dispatch in which no source runs and no load is served. It needs no solver."""
        grid, power, flow = self.net.grid, self._by_part(np.zeros(len(self.kind))), np.zeros(len(closed))
        return Dispatch(0 * grid.load_kw, closed, *power, *power, flow, flow, np.full(len(grid.zone), np.nan))

    def _forest(self, closed: Bools) -> Forest:
        net, key = self.net, closed.tobytes()
        if not (forest := self._forests.pop(key, None)):
            feeds, v_min, v_max = net.switches.feeds, net.circuit.v_min.copy(), net.circuit.v_max.copy()
            v_min[feeds] = v_max[feeds] = self.held
            feed = depth_first(net.neighbours, closed.tolist(), [*feeds.tolist(), *range(len(v_min))])
            forest = Forest(net.circuit._replace(v_min=v_min, v_max=v_max), feed)
            forest.binding = self._binding
        self._forests = dict([*self._forests.items(), (key, forest)][-16:])
        return forest

    def _live(self, forest: Forest) -> Bools:
        """Which buses are in an island that has a port with kW to give."""
        island = forest.tree[forest.position]
        return np.bincount(island[self._bus], self.port_limits[0], len(forest.roots))[island] > 0

    def _voltage(self, forest: Forest, drop: Floats, port_kw: Floats) -> Floats:
        """Each bus's voltage in per unit.

        An island with no substation can choose its level. As far as the ranges allow, it keeps its buses
        within their own limits, and then holds the port that gives the most power at 1 pu.
        """
        level = np.ones(len(forest.roots))
        ports = forest.position[self._bus[np.lexsort((self.port_limits[0], port_kw))]]
        level[forest.tree[ports]] = 1 / forest.gain[ports] + drop[ports]  # the largest is written last
        for v_min, v_max in (map(forest.scaled, self.net.own_limits), (forest.v_min, forest.v_max)):
            level = level.clip(*forest.root_voltages(drop, v_min, v_max))
        return np.sqrt(((level[forest.tree] - drop) * forest.gain).clip(0))[forest.position]

    def _by_part(self, power: Floats) -> tuple[Floats, Floats, Floats]:
        """The power of the ports, summed for each source, each mobile generator and each store."""
        grid = self.net.grid

        def total(ports: Bools, parts: int) -> Floats:
            return np.bincount(self._part[ports], power[ports], parts).astype(float)

        generators, stores = self.kind == "generator", self.kind == "store"
        return (
            total(~generators & ~stores, len(grid.case.sources)),
            total(generators, len(grid.case.units)),
            total(stores, len(grid.stores.kw)),
        )


def _tie_break(count: int) -> Floats:
    """Small, rising costs. Of two equal loads or ports, they favour the one that is listed first."""
    return np.linspace(0, 0.05, count, endpoint=False)
