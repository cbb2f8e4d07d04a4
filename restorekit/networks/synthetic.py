"""Synthetic feeders of any size.

Stored cases name a feeder by its size and seed alone, so what this module gives for them must never
change. It draws only from ``Random.random``, the one stream that Python promises to keep.
"""

from heapq import nlargest
from math import ceil, hypot, inf, isqrt, sqrt
from random import Random

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_BUSES
from restorekit.case.parts import Bus, Line, Load, Source
from restorekit.networks.defaults import draw_price

BLOCK_KM = 0.1
VOLTAGES_KV = (4.16, 12.47, 24.9, 34.5, 69.0, 138.0)
CONDUCTORS = ((180, 1.05, 0.5), (340, 0.37, 0.45), (530, 0.19, 0.4), (730, 0.12, 0.38))  # A, R and X a km
KVAR_PER_KW = 0.33
DROP = 0.1  # of the squared voltage, at most: 5% of the voltage


def synthetic_feeder(buses: int, seed: int = 0) -> Case:
    """A radial feeder on a grid of streets, in kilometres, with a substation in the middle and a few ties.

    Each bus is fed from a neighbour one block nearer to the substation, so the lines merge as they
    approach it. Demand is about 110 √buses kW. Conductors run at most half full, and the voltage is the
    lowest standard one at which no bus drops by more than 5%.
    """
    n, random = require_whole("buses", buses, 2, MAX_BUSES), Random(require_whole("seed", seed, most=inf))
    width = isqrt(n * 3 // 2)
    root = (n // width - 1) // 2 * width + width // 2
    xy = [(_jitter(i % width, random), _jitter(i // width, random)) for i in range(n)]
    blocks = [(root % width - i % width, root // width - i // width) for i in range(n)]
    away = [abs(east) + abs(north) for east, north in blocks]
    outward = sorted(range(n), key=away.__getitem__)
    parent = {i: _step(i, *blocks[i], width, n, random) for i in outward[1:]}
    name = {i: str(number) for number, i in enumerate(outward, 1)}

    carried = [0.0] * n
    loads: list[Load] = []
    for i in parent:
        if random.random() < 0.6 or not loads:
            carried[i] = kw = round((0.3 + 1.4 * random.random()) * 110 / 0.6 / sqrt(n), 2)
            loads.append(Load(name[i], kw, round(kw * KVAR_PER_KW, 3), draw_price(random)))
    for i in reversed(parent):
        carried[parent[i]] += carried[i]

    def wire(a: int, b: int, kw: float, kv: float) -> tuple[float, float, float]:
        return _conductor(hypot(xy[a][0] - xy[b][0], xy[a][1] - xy[b][1]), kw, kv)

    for kv in VOLTAGES_KV:
        wires, drop = {}, {root: 0.0}
        for i, up in parent.items():
            r, x, _ = wires[i] = wire(up, i, carried[i], kv)
            drop[i] = drop[up] + 2 * (r + x * KVAR_PER_KW) * carried[i] / (1000 * kv**2)
            if drop[i] > DROP and kv < VOLTAGES_KV[-1]:
                break
        else:
            break
    lines = [Line(f"L{name[i]}", name[up], name[i], *wires[i]) for i, up in parent.items()]

    # A tie is most useful between two heavily loaded lines, far from the substation.
    gaps = (
        (i, i + width) for i in range(n - width) if i + width != parent.get(i) and i != parent.get(i + width)
    )
    ties = nlargest(
        1 + isqrt(n) // 12,
        gaps,
        key=lambda gap: min(carried[i] for i in gap) * away[gap[0]] ** 2 * random.random(),
    )
    for number, (a, b) in enumerate(ties, 1):
        lines.append(
            Line(f"T{number}", name[a], name[b], *wire(a, b, min(carried[a], carried[b]), kv), "open")
        )
    return Case(
        name=f"synthetic{n}",
        description=f"A synthetic feeder of {n} buses, from seed {seed}.",
        buses=tuple(Bus(name[i], *xy[i], kv) for i in outward),
        lines=tuple(lines),
        loads=tuple(loads),
        sources=(Source("Substation", name[root], "substation", 100.0 * ceil(carried[root] * 1.5 / 100)),),
    )


def _jitter(block: int, random: Random) -> float:
    return round((block + 0.6 * random.random()) * BLOCK_KM, 4)


def _step(i: int, east: int, north: int, width: int, n: int, random: Random) -> int:
    """The next bus on a random shortest walk to a substation that lies ``east`` and ``north`` of bus i."""
    sideways = i + (1 if east > 0 else -1)
    if random.random() * (abs(east) + abs(north)) < abs(east) and sideways < n:
        return sideways
    return i + (width if north > 0 else -width)


def _conductor(km: float, kw: float, kv: float) -> tuple[float, float, float]:
    """R, X and kVA of the thinnest conductor for twice the flow, or of several of the thickest."""
    need = 2 * kw * hypot(1, KVAR_PER_KW) / (sqrt(3) * kv)
    amps, r, x = next((row for row in CONDUCTORS if row[0] >= need), CONDUCTORS[-1])
    count = max(1, ceil(need / amps))
    return round(r * km / count, 6), round(x * km / count, 6), float(round(sqrt(3) * kv * amps * count))
