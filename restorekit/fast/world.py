"""A model and a state as tuples of plain arrays, which is all that numba takes."""

import os
import sys
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.grid.zones import Stores
from restorekit.sim.model import Model
from restorekit.sim.state import State

# Kernels release the GIL, so that threads can share the cores. Inner ones allocate nothing, and
# are several times faster without reference counting. The cache does not notice an edit to a
# function in another file: after one, delete this folder's __pycache__.
kernel = njit(cache=True, nogil=True, error_model="numpy")
inner = njit(cache=True, nogil=True, error_model="numpy", _nrt=False, forceinline=True)
routine = njit(cache=True, nogil=True, error_model="numpy", _nrt=True, forceinline=False)


class World(NamedTuple):
    """The fields of ``Model`` and ``Grid`` that kernels read."""

    zones: Floats  # [Z, 1 + K + L] firm supply, supply on each curve, demand at each price
    prices: Floats
    fault_ends: Ints
    crew_travel: Ints
    unit_travel: Ints
    site_zone: Ints
    mean_repair: Floats
    generator_kw: Floats
    stores: Stores
    store_zone: Ints  # -1 for mobile storage
    depots: int
    hours: float
    job: float


class Fleet(NamedTuple):
    """The arrays of a ``State``. Kernels change them in place."""

    crew_at: Ints
    arrive: Ints
    unit_at: Ints
    unit_ready: Ints
    held: Bools
    energy: Floats
    spend_by: Ints


def world_of(model: Model) -> World:
    """Pack a model."""
    grid = model.grid
    zones = np.ascontiguousarray(np.column_stack([grid.firm, grid.variable, grid.demand]))
    store_zone = np.where(grid.stores.bus < 0, -1, grid.zone[grid.stores.bus])
    return World(
        zones, grid.prices, grid.fault_ends, model.crew_travel, model.unit_travel, model.site_zone,
        model.mean_repair, grid.generator_kw, grid.stores, store_zone, model.depots,
        model.case.hours, model.job,
    )  # fmt: skip


def fleet_of(state: State) -> Fleet:
    """Pack a state."""
    return Fleet(*(getattr(state, name) for name in Fleet._fields))


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def announce_compilation(function: Any) -> None:
    """Say so if a kernel is about to be compiled, which takes long enough to look like a hang."""
    if not function.signatures and not function._cache._cache_file._load_index():
        print("restorekit: compiling the fast simulator, once (about 20 s)", file=sys.stderr)


@inner
def scramble(number: int) -> int:
    """A hash whose sums tell sets apart."""
    number = (number ^ (number >> 31) ^ 88172645463325252) * 6364136223846793005
    number = (number ^ (number >> 29)) * 1442695040888963407
    return number ^ ((number >> 32) & 0xFFFFFFFF)
