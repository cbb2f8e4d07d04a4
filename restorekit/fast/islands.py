"""The compiled version of ``grid/islands.py``.

Islands are a pair: ``of[zone]`` names each zone's island by one of its zones, and that zone's row
of ``totals`` sums the island's rows of ``World.zones``. ``take_stock`` turns them into a table
``now`` for one period, with the columns SUPPLY, VALUE and then the demand at each price.
"""

from math import floor

from restorekit.case.arrays import Floats, Ints
from restorekit.fast.compiling import inner

SUPPLY, VALUE, DEMAND = 0, 1, 2


@inner
def join(of: Ints, totals: Floats, zone_a: int, zone_b: int) -> None:
    """A repair joins two zones."""
    a, b = of[zone_a], of[zone_b]
    if a != b:
        for column in range(totals.shape[1]):
            totals[a, column] += totals[b, column]
        for zone in range(len(of)):
            of[zone] = a if of[zone] == b else of[zone]


@inner
def take_stock(now: Floats, of: Ints, totals: Floats, load: float, sun: Floats) -> None:
    """Fill in each island's supply and demand under this load and sun."""
    curves = len(sun)
    for i in range(len(of)):
        if of[i] == i:
            supply = totals[i, 0]
            for k in range(curves):
                supply += totals[i, 1 + k] * sun[k]
            now[i, SUPPLY] = supply
            for level in range(now.shape[1] - DEMAND):
                now[i, DEMAND + level] = totals[i, 1 + curves + level] * load


@inner
def value(now: Floats, prices: Floats, i: int, supply: float) -> float:
    """LV of island ``i`` with this supply."""
    total = 0.0
    for level in range(len(prices)):
        if now[i, DEMAND + level] >= supply:
            return total + supply * prices[level]
        total += now[i, DEMAND + level] * prices[level]
        supply -= now[i, DEMAND + level]
    return total


@inner
def gain(now: Floats, prices: Floats, a: int, b: int) -> float:
    """The rise in LV if two islands joined. Their VALUE must be filled in."""
    supply = now[a, SUPPLY] + now[b, SUPPLY]
    if a == b or supply == 0:
        return 0.0
    total = 0.0
    for level in range(len(prices)):
        kw = min(now[a, DEMAND + level] + now[b, DEMAND + level], supply)
        total += kw * prices[level]
        supply -= kw
    return total - now[a, VALUE] - now[b, VALUE]


@inner
def surplus(now: Floats, i: int) -> float:
    """Supply less demand."""
    left = now[i, SUPPLY]
    for column in range(DEMAND, now.shape[1]):
        left -= now[i, column]
    return left


@inner
def highest_unserved_price(now: Floats, prices: Floats, i: int) -> float:
    """The highest price at which the island sheds load, or zero."""
    left = now[i, SUPPLY]
    for level in range(len(prices)):
        left -= now[i, DEMAND + level]
        if left < -1e-6:
            return prices[level]
    return 0.0


@inner
def lost_value(now: Floats, of: Ints, prices: Floats) -> float:
    """Price times kW not served, over all islands."""
    lost = 0.0
    for i in range(len(of)):
        if of[i] == i:
            supply = now[i, SUPPLY]
            for level in range(len(prices)):
                kw = min(now[i, DEMAND + level], supply)
                lost += (now[i, DEMAND + level] - kw) * prices[level]
                supply -= kw
    return lost


@inner
def snap(number: float) -> float:
    """Round to 1/1024, as ``policies/priority/beam.py`` does."""
    return floor(number * 1024 + 0.5) / 1024


@inner
def root_of(parent: Ints, member: int) -> int:
    """The member that names a set, where each points to one that it was merged into."""
    while parent[member] != member:
        member = parent[member]
    return member
