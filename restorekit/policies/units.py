"""The rule for mobile units. A move's index, the paper's I_DL, is the load value that it gains."""

from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from restorekit.grid.arrays import Floats
from restorekit.grid.islands import Islands, find_islands
from restorekit.policies.beam import snap
from restorekit.sim.observation import Observation
from restorekit.sim.storage import usable_kw


class _Moves(NamedTuple):
    gain: float
    travel: int
    orders: dict[str, str]
    islands: Islands


def move_for_gain(obs: Observation) -> dict[str, str]:
    """Each parked unit in turn goes where it gains the most, and stays unless it gains."""
    return unit_orders(obs, 1)[0]


def unit_orders(obs: Observation, count: int, units: list[int] | None = None) -> list[dict[str, str]]:
    """Up to ``count`` sets of moves for ``units`` (default: all that are parked), best first."""
    model, state, power = obs.model, obs.state, unit_power(obs)
    sources = zip(model.site_bus[state.unit_at], power, strict=True)
    beam = [_Moves(0.0, 0, {}, find_islands(model.grid, obs.repaired, obs.load, obs.sun, sources))]
    for u in np.flatnonzero(obs.parked).tolist() if units is None else units:
        here, kw = model.site_zone[state.unit_at[u]], power[u]
        sites = _nearest_sites(obs, u, beam[0].islands)
        longer = list(beam)  # staying comes first, and so wins a tie
        for moves in beam:
            without = moves.islands.fed(here, -kw)
            for site in sites:
                there = model.site_zone[site]
                gain = snap(_worth(without, there, kw) - _worth(without, here, kw))
                travel = moves.travel + model.unit_travel[state.unit_at[u], site]
                orders = moves.orders | {obs.case.units[u].name: model.names["site"][site]}
                longer.append(_Moves(moves.gain + gain, travel, orders, without.fed(there, kw)))
        beam = nsmallest(count, longer, key=lambda moves: (-moves.gain, moves.travel))
    return [moves.orders for moves in beam]


def unit_power(obs: Observation) -> Floats:
    """What each unit is good for: a generator's rating, or what storage can keep up through one job."""
    stores, kw = obs.model.grid.stores, obs.model.grid.generator_kw.copy()
    lasting = np.minimum(stores.kw, usable_kw(obs.model, obs.state.energy) / obs.model.job)
    kw[stores.unit[stores.unit >= 0]] = lasting[stores.unit >= 0]
    return kw


def _worth(islands: Islands, zone: int, kw: float) -> float:
    return islands.value(islands.of[zone], kw) - islands.value(islands.of[zone]) if zone >= 0 else 0.0


def _nearest_sites(obs: Observation, unit: int, islands: Islands) -> list[int]:
    """The nearest access point of each other island. Islands only merge, so the rest offer no more."""
    model, at = obs.model, obs.state.unit_at[unit]
    nearest: dict[int, int] = {}
    for site in sorted(
        range(model.depots, len(model.site_zone)), key=lambda site: model.unit_travel[at, site]
    ):
        nearest.setdefault(islands.of[model.site_zone[site]], site)
    if model.site_zone[at] >= 0:
        del nearest[islands.of[model.site_zone[at]]]
    return sorted(nearest.values())
