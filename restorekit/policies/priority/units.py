"""The rule for mobile units. A move's index, the paper's I_DL, is the load value that it gains."""

from collections.abc import Iterator
from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.grid.islands import Islands, find_islands
from restorekit.policies.priority.beam import snap
from restorekit.sim.observation import Observation
from restorekit.sim.storage import usable_kw


class _Moves(NamedTuple):
    gain: float
    travel: int
    sites: dict[int, int]  # unit -> where it goes
    islands: Islands  # once they are there


def move_for_gain(obs: Observation) -> dict[str, str]:
    """Make the move that gains the most, and again with the other parked units, until none gains."""
    moves, parked = _stay(obs), np.flatnonzero(obs.parked).tolist()
    while True:
        longer = (
            more
            for u in parked
            if u not in moves.sites
            for more in _one_more(obs, moves, u, obs.state.held[u])
        )
        best = min([moves, *longer], key=_rank)
        if best is moves:
            return _orders(obs, moves)
        moves = best


def unit_orders(obs: Observation, units: list[int], count: int) -> list[dict[str, str]]:
    """Up to ``count`` sets of moves for some parked units, best first, by a beam over the units.

    Of the sets that leave every island with the same supply, only the one with least travel counts.
    """
    beam = [_stay(obs)]
    for u in units:
        longer = beam + [more for moves in beam for more in _one_more(obs, moves, u)]
        outcomes: dict[tuple[float, ...], _Moves] = {}
        for moves in sorted(nsmallest(4 * count, longer, key=_rank), key=lambda moves: moves.travel):
            outcomes.setdefault(tuple(map(snap, moves.islands.supply)), moves)
        beam = nsmallest(count, outcomes.values(), key=_rank)
    return [_orders(obs, moves) for moves in beam]


def unit_power(obs: Observation) -> Floats:
    """What each unit is good for: a generator's rating, or what storage can keep up through one job."""
    stores, kw = obs.model.grid.stores, obs.model.grid.generator_kw.copy()
    lasting = np.minimum(stores.kw, usable_kw(obs.model, obs.state.energy) / obs.model.job)
    kw[stores.unit[stores.unit >= 0]] = lasting[stores.unit >= 0]
    return kw


def _stay(obs: Observation) -> _Moves:
    units = zip(obs.model.site_bus[obs.state.unit_at], unit_power(obs), strict=True)
    return _Moves(0.0, 0, {}, find_islands(obs.model.grid, obs.repaired, obs.load, obs.sun, units))


def _one_more(obs: Observation, moves: _Moves, u: int, held: bool = False) -> Iterator[_Moves]:
    """Add a move of unit ``u`` to the nearest access point of each other island."""
    zone, travel = obs.model.site_zone.tolist(), obs.model.unit_travel[obs.state.unit_at[u]].tolist()
    here, kw = zone[obs.state.unit_at[u]], float(unit_power(obs)[u])
    without = moves.islands.fed(here, -kw)
    given_up = _worth(without, here, kw)
    if held and snap(given_up) > 0:
        return
    nearest: dict[int, int] = {}
    for site in sorted(range(obs.model.depots, len(zone)), key=travel.__getitem__):
        nearest.setdefault(without.of[zone[site]], site)
    for island, site in nearest.items():
        if here < 0 or island != without.of[here]:
            gain = moves.gain + snap(_worth(without, island, kw) - given_up)
            yield _Moves(gain, moves.travel + travel[site], moves.sites | {u: site}, without.fed(island, kw))


def _worth(islands: Islands, zone: int, kw: float) -> float:
    return islands.value(islands.of[zone], kw) - islands.value(islands.of[zone]) if zone >= 0 else 0.0


def _rank(moves: _Moves) -> tuple[float, int]:
    return -moves.gain, moves.travel


def _orders(obs: Observation, moves: _Moves) -> dict[str, str]:
    names = obs.model.names
    return {names["unit"][u]: names["site"][site] for u, site in sorted(moves.sites.items())}
