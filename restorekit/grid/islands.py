"""Island physics: who gets power in one period if the lines have no limits.

An *island* is a set of zones that healthy lines connect. It pools all its supply and serves its loads
in order of price, highest first. The value of the load that it serves is the paper's LV (load value),
in dollars an hour. Loads of one price share a shortage in proportion to their demand.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import add

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.switches import Switches
from restorekit.grid.zones import Grid


def load_value(supply: float, demand: Iterable[float], prices: Sequence[float]) -> float:
    """The value of the load that a limited supply can serve: the paper's LV.

    Parameters
    ----------
    supply
        The power available, in kW.
    demand
        The demand at each price, in kW.
    prices
        The prices in $/kWh, highest first. The demand is served in this order.

    Returns
    -------
    float
        The sum of price × kW served, in dollars an hour.

    Examples
    --------
    >>> load_value(15, demand=[10, 20], prices=[5, 2])  # 10 kW at $5, and the other 5 kW at $2
    60.0
    """
    value, level = 0.0, -1
    try:  # a strict zip would be clearer, but it slows a rollout decision by up to a quarter
        for level, kw in enumerate(demand):
            if kw >= supply:
                return value + supply * prices[level]
            value += kw * prices[level]
            supply -= kw
    except IndexError:
        raise ValueError(f"each demand needs a price, but demand {level + 1} has none") from None
    if level + 1 < len(prices):
        raise ValueError(f"{len(prices)} prices need as many demands, not {level + 1}")
    return value


@dataclass(frozen=True)
class Islands:
    """The islands of one period.

    An island has the number of one of its zones. ``supply`` and ``demand`` have an entry for every zone,
    but only the entries whose numbers appear in ``of`` are used.
    """

    of: list[int]  # [zones] the island that each zone belongs to
    supply: list[float]  # [islands] kW
    demand: list[list[float]]  # [islands][prices] kW
    prices: list[float]  # $/kWh, highest first

    def value(self, island: int, extra_kw: float = 0.0) -> float:
        """The island's LV if it had ``extra_kw`` more supply."""
        return load_value(self.supply[island] + extra_kw, self.demand[island], self.prices)

    def lost(self, island: int) -> float:
        """The value of the load that the island cannot serve, in dollars an hour."""
        return self.value(island, np.inf) - self.value(island)

    def surplus(self, island: int) -> float:
        """The island's supply minus its demand, in kW."""
        return self.supply[island] - sum(self.demand[island])

    def highest_unserved_price(self, island: int) -> float:
        """The price of the highest-priced load that the island cannot fully serve, or 0 if it serves all."""
        left = self.supply[island]
        for kw, price in zip(self.demand[island], self.prices, strict=True):
            left -= kw
            if left < -1e-6:
                return price
        return 0.0

    def gain(self, zone_a: int, zone_b: int) -> float:
        """The increase in total LV if a repair connected two zones."""
        a, b = self.of[zone_a], self.of[zone_b]
        if a == b or self.supply[a] == self.supply[b] == 0:
            return 0.0
        together = map(add, self.demand[a], self.demand[b])
        return (
            load_value(self.supply[a] + self.supply[b], together, self.prices) - self.value(a) - self.value(b)
        )

    def joined(self, zone_a: int, zone_b: int) -> "Islands":
        """The islands after a repair connects two zones."""
        a, b = self.of[zone_a], self.of[zone_b]
        if a == b:
            return self
        supply, demand = self.supply.copy(), self.demand.copy()
        supply[a], demand[a] = supply[a] + supply[b], list(map(add, demand[a], demand[b]))
        return Islands([a if island == b else island for island in self.of], supply, demand, self.prices)

    def fed(self, zone: int, kw: float) -> "Islands":
        """The islands with ``kw`` more supply in a zone. The zone -1 means nowhere, and changes nothing."""
        supply = self.supply.copy()
        if zone >= 0:
            supply[self.of[zone]] += kw
        return Islands(self.of, supply, self.demand, self.prices)


def find_islands(
    grid: Grid, repaired: Bools, load: float, sun: Floats, generators: Iterable[tuple[int, float]] = ()
) -> Islands:
    """The islands when the ``repaired`` faults carry power, before storage is counted.

    ``load`` and ``sun`` are as in ``Conditions``. ``generators`` gives (bus, kW) for each mobile generator,
    with the bus -1 if it is not connected.
    """
    of, demand = _partition(grid, np.asarray(repaired, bool).tobytes())
    supply = np.bincount(of, grid.firm + grid.variable @ sun, len(of))
    for bus, kw in generators:
        if bus >= 0:
            supply[of[grid.zone[bus]]] += kw
    return Islands(of.tolist(), supply.tolist(), (demand * load).tolist(), grid.prices.tolist())


@lru_cache(maxsize=4)
def _partition(grid: Grid, repaired: bytes) -> tuple[Ints, Floats]:
    """The island of each zone, and each island's nominal demand. One period needs these several times."""
    of, demand = np.arange(len(grid.firm)), np.zeros_like(grid.demand)
    for a, b in grid.fault_ends[np.frombuffer(repaired, bool)].tolist():
        of[of == of[b]] = of[a]
    np.add.at(demand, of, grid.demand)
    return of, demand


def pool(grid: Grid, now: Conditions) -> tuple[Islands, Floats]:
    """The islands with storage counted in their supply, and the kW that each store gives.

    Within its set-point, a store gives only what its island lacks, and takes only what the island can spare.
    """
    generators = zip(now.unit_bus, grid.generator_kw, strict=True)
    islands = find_islands(grid, ~now.broken, now.load, now.sun, generators)
    store_kw = np.zeros(len(now.setpoint))
    for s, (bus, setpoint) in enumerate(zip(grid.store_buses(now.unit_bus), now.setpoint, strict=True)):
        if bus >= 0:
            lack = -islands.surplus(islands.of[grid.zone[bus]])
            store_kw[s] = min(max(lack, min(setpoint, 0.0)), max(setpoint, 0.0))
            islands = islands.fed(grid.zone[bus], store_kw[s])
    return islands, store_kw


def lost_value(islands: Islands) -> float:
    """Price × kW not served, summed over all islands, in dollars an hour."""
    return sum(map(islands.lost, set(islands.of)))


def served_shares(grid: Grid, islands: Islands) -> Floats:
    """The share of each load's demand that its island serves, from 0 to 1."""
    demand = np.array(islands.demand)
    left = np.array(islands.supply)[:, None] - (demand.cumsum(axis=1) - demand)
    share = np.clip(np.divide(left, demand, out=1.0 * (left > 0), where=demand > 0), 0, 1)
    return share[np.array(islands.of)[grid.zone[grid.load_bus]], grid.load_level]


class IslandPhysics:
    """Call it with a period's ``Conditions`` to get that period's ``Dispatch``."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.switches = Switches(grid)

    def __call__(self, now: Conditions) -> Dispatch:
        grid = self.grid
        islands, store_kw = pool(grid, now)
        island, served = np.array(islands.of)[grid.zone], served_shares(grid, islands)

        # The loss does not depend on which source supplies. Use PV first, then substations, then fuel.
        needed = np.minimum(islands.supply, np.sum(islands.demand, axis=1)).clip(0)
        np.subtract.at(needed, island[grid.store_buses(now.unit_bus)], store_kw)
        sources = grid.case.sources
        buses = [*(grid.case.bus_index[source.bus] for source in sources), *now.unit_bus]
        kw = np.append(grid.available_kw(now.sun), grid.generator_kw * (now.unit_bus >= 0))
        merit = [{"pv": 0, "substation": 1}.get(s.kind, 2) for s in sources] + [3] * len(now.unit_bus)
        for i in np.argsort(merit, kind="stable"):
            kw[i] = max(0.0, min(kw[i], needed[island[buses[i]]]))
            needed[island[buses[i]]] -= kw[i]
        closed = self.switches.radial(now.broken)
        return Dispatch(served, closed, kw[: len(sources)], kw[len(sources) :], store_kw)
