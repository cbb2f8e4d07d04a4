"""A model and a state as tuples of plain arrays, which is all that numba takes."""

from copy import deepcopy
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.fast.compiling import inner
from restorekit.grid.zones import Stores
from restorekit.sim.model import Model
from restorekit.sim.scenarios import forecast
from restorekit.sim.shifts import Shifts
from restorekit.sim.state import State


class World(NamedTuple):
    """The fields of ``Model`` and ``Grid`` that kernels read."""

    zones: Floats  # [Z, 1 + K + L] firm supply, supply on each curve, demand at each price
    prices: Floats
    fault_ends: Ints
    shifts: Shifts
    unit_starts: Ints  # the periods in which mobile units come as aid
    site_zone: Ints
    mean_repair: Floats
    generator_kw: Floats
    stores: Stores
    store_zone: Ints  # -1 for mobile storage
    depots: int
    hours: float
    job: float
    trip: float
    forecast: Floats  # [H, 1 + K] the load and each curve of supply


class Fleet(NamedTuple):
    """The arrays of a ``State``. Kernels change them in place."""

    crew_at: Ints
    arrive: Ints
    unit_at: Ints
    unit_ready: Ints
    held: Bools
    energy: Floats
    spend_by: Ints


@lru_cache(maxsize=4)
def world_of(model: Model) -> World:
    """Pack a model. Its arrays are copied, since read-only ones would make numba compile anew."""
    grid, mean = model.grid, forecast(model)
    return World(
        zones=np.column_stack([grid.firm, grid.variable, grid.demand]).copy(),
        prices=grid.prices.copy(),
        fault_ends=grid.fault_ends.astype(np.uint32),
        shifts=deepcopy(model.shifts),
        unit_starts=np.array([*model.unit_starts.values()], np.int64),
        site_zone=model.site_zone.copy(),
        mean_repair=model.mean_repair.copy(),
        generator_kw=grid.generator_kw.copy(),
        stores=deepcopy(grid.stores),
        store_zone=np.where(grid.stores.bus < 0, -1, grid.zone[grid.stores.bus]),
        depots=model.depots,
        hours=model.case.hours,
        job=model.job,
        trip=model.trip,
        forecast=np.column_stack([mean.load, mean.sun]).copy(),
    )


def fleet_of(state: State) -> Fleet:
    """Pack a state."""
    return Fleet(*(getattr(state, name).copy() for name in Fleet._fields))


@inner
def scramble(number: int) -> int:
    """A hash of 62 bits. The XOR of its members' hashes tells sets apart."""
    number = int(number)
    for odd in (6364136223846793005, 1442695040888963407):
        number = ((number ^ (number >> 31) ^ 88172645463325252) * odd) & (2**62 - 1)
    return number ^ (number >> 32)
