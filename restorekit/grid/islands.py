"""Islands, and the value of the load that each can serve: the paper's LV, in dollars an hour.

An island pools its supply and serves its dearest loads first. Lines have no limits here.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import add

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.grid.zones import Grid


def load_value(supply: float, demand: Iterable[float], prices: Sequence[float]) -> float:
    """LV: fill the demand at each price, dearest first, until the supply runs out."""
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
    """A partition of the zones. An island is named by one of its zones, which holds its totals."""

    of: list[int]  # [zones] the island of each
    supply: list[float]  # [islands] kW
    demand: list[list[float]]  # [islands][prices] kW
    prices: list[float]

    def value(self, island: int, extra_kw: float = 0.0) -> float:
        """The island's LV, with some more supply if given."""
        return load_value(self.supply[island] + extra_kw, self.demand[island], self.prices)

    def lost(self, island: int) -> float:
        """The value of the load that the island cannot serve."""
        return self.value(island, np.inf) - self.value(island)

    def surplus(self, island: int) -> float:
        """Supply less demand, in kW."""
        return self.supply[island] - sum(self.demand[island])

    def dearest_unserved(self, island: int) -> float:
        """The highest price at which the island sheds load, or zero."""
        left = self.supply[island]
        for kw, price in zip(self.demand[island], self.prices, strict=True):
            left -= kw
            if left < -1e-6:
                return price
        return 0.0

    def gain(self, zone_a: int, zone_b: int) -> float:
        """The rise in LV if a repair joined two zones."""
        a, b = self.of[zone_a], self.of[zone_b]
        if a == b or self.supply[a] == self.supply[b] == 0:
            return 0.0
        together = map(add, self.demand[a], self.demand[b])
        return (
            load_value(self.supply[a] + self.supply[b], together, self.prices) - self.value(a) - self.value(b)
        )

    def joined(self, zone_a: int, zone_b: int) -> "Islands":
        """The islands after a repair joins two zones."""
        a, b = self.of[zone_a], self.of[zone_b]
        if a == b:
            return self
        supply, demand = self.supply.copy(), self.demand.copy()
        supply[a], demand[a] = supply[a] + supply[b], list(map(add, demand[a], demand[b]))
        return Islands([a if island == b else island for island in self.of], supply, demand, self.prices)

    def fed(self, zone: int, kw: float) -> "Islands":
        """The islands with ``kw`` more supply in a zone; unchanged if the zone is -1, for nowhere."""
        supply = self.supply.copy()
        if zone >= 0:
            supply[self.of[zone]] += kw
        return Islands(self.of, supply, self.demand, self.prices)


def find_islands(
    grid: Grid, mended: Bools, load: float, sun: Floats, generators: Iterable[tuple[int, float]] = ()
) -> Islands:
    """The islands once the ``mended`` faults are repaired, with generators given as (bus or -1, kW)."""
    of, demand = _partition(grid, np.asarray(mended, bool).tobytes())
    supply = np.bincount(of, grid.firm + grid.variable @ sun, len(of))
    for bus, kw in generators:
        if bus >= 0:
            supply[of[grid.zone[bus]]] += kw
    return Islands(of.tolist(), supply.tolist(), (demand * load).tolist(), grid.prices.tolist())


@lru_cache(maxsize=4)
def _partition(grid: Grid, mended: bytes) -> tuple[Ints, Floats]:
    """The island of each zone, and each island's nominal demand. A period asks for them several times."""
    of, demand = np.arange(len(grid.firm)), np.zeros_like(grid.demand)
    for a, b in grid.fault_ends[np.frombuffer(mended, bool)].tolist():
        of[of == of[b]] = of[a]
    np.add.at(demand, of, grid.demand)
    return of, demand
