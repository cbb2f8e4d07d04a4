"""The compiled versions of ``Travel.trips`` (``case/travel.py``) and ``Shifts`` (``sim/shifts.py``)."""

from copy import deepcopy
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.case.travel import Travel
from restorekit.fast.compiling import inner
from restorekit.sim.model import Model
from restorekit.sim.shifts import Shifts
from restorekit.sim.state import NEVER

ORIGIN, PERIOD, ALL_OPEN = range(3)


class Router(NamedTuple):
    """A fleet's travel times, with the working space of one thread."""

    travel: Travel
    opens: Ints  # [K] the period in which each link opens, in the present scenario
    passed: Floats  # [K] the time at the end of each link, from the last search
    notes: Ints  # the ORIGIN and the PERIOD of the last search, and the period from which ALL are OPEN


@lru_cache(maxsize=4)
def travel_of(model: Model) -> tuple[Travel, Travel]:
    """Copies of the crews' and the units' travel times. Read-only arrays would make numba compile anew."""
    return deepcopy(model.crew_roads), deepcopy(model.unit_roads)


def new_routers(model: Model) -> list[Router]:
    """Allocate the working space for the crews and for the mobile units."""
    return [
        Router(travel, np.zeros_like(travel.closure), np.zeros_like(travel.length), np.zeros(3, np.int64))
        for travel in travel_of(model)
    ]


@inner
def set_openings(router: Router, opens: Ints) -> None:
    """Start a scenario in which the closures open in these periods."""
    router.notes[ORIGIN], router.notes[ALL_OPEN] = -1, 0
    for k in range(len(router.opens)):
        router.opens[k] = opens[router.travel.closure[k]]
        router.notes[ALL_OPEN] = max(router.notes[ALL_OPEN], router.opens[k])


@inner
def trip(router: Router, origin: int, destination: int, t: int) -> int:
    """The periods of a trip that starts in period ``t``."""
    travel, notes = router.travel, router.notes
    least = travel.periods[origin, destination]
    if t >= notes[ALL_OPEN] or travel.around[origin, destination] <= least:
        return least
    if notes[ORIGIN] != origin or notes[PERIOD] != t:  # one search serves all destinations
        notes[ORIGIN], notes[PERIOD] = origin, t
        _search_links(router, origin, t)
    time = travel.around[origin, destination]
    for k in range(len(router.passed)):
        time = min(time, router.passed[k] + travel.from_link[k, destination])
    return ceil(time - 1e-9)


@inner
def _search_links(router: Router, origin: int, t: int) -> None:
    travel, passed, improved = router.travel, router.passed, True
    for k in range(len(passed)):
        passed[k] = np.inf
    while improved:
        improved = False
        for k in range(len(passed)):
            reached = travel.to_link[origin, k]
            for before in range(len(passed)):
                reached = min(reached, passed[before] + travel.between[before, k])
            time = max(reached, 0 if router.opens[k] <= t else travel.latest[k] - t) + travel.length[k]
            if time < passed[k]:
                passed[k], improved = time, True


@inner
def on_duty_from(shifts: Shifts, crew: int, t: int) -> int:
    """The first period at or after ``t`` in which a crew is on duty, or NEVER."""
    if not len(shifts.crew):
        return t
    first = NEVER
    for row in range(shifts.first_row[crew], shifts.first_row[crew + 1]):
        start, every = shifts.start[row], shifts.every[row]
        later = max(t - start, 0) // every * every if every else 0
        if t < shifts.end[row] + later:
            first = min(first, max(t, start + later))
        elif every:
            first = min(first, start + later + every)
    return first


@inner
def workforce(shifts: Shifts, t: int) -> tuple[int, int]:
    """The compiled version of ``Model.workforce``."""
    crews = len(shifts.first_row) - 1
    if not len(shifts.crew):
        return crews, 0
    count, first = 0, NEVER
    for c in range(crews):
        begins = on_duty_from(shifts, c, t)
        count = 1 if begins < first else count + (begins == first)
        first = min(first, begins)
    return count, first - t if first < NEVER else 0
