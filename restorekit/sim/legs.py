"""Who went where, and when: the trips of crews and mobile units, read from the periods of a run."""

from collections.abc import Sequence
from typing import NamedTuple

from restorekit.case.arrays import Ints
from restorekit.sim.model import Model
from restorekit.sim.step import Step


class Leg(NamedTuple):
    """A trip and the stay after it. Times are periods, and places are a crew's places or a unit's sites.

    A leg that began before period 0 has ``depart=None``. Its origin is unknown, and is given as its place.
    """

    who: int  # the position in ``case.crews`` or ``case.units``
    origin: int
    place: int
    depart: int | None
    arrive: int
    end: int


def crew_legs(model: Model, steps: Sequence[Step], repair: Ints) -> list[Leg]:
    """The crews' jobs, in the order given. A repair whose time is not yet known ends where it starts."""
    start, legs = model.start, []
    at = start.crew_at.tolist()

    def job(crew: int, place: int, depart: int | None, arrivals: Ints) -> Leg:
        arrive, takes = int(arrivals[place - model.depots]), int(repair[place - model.depots])
        return Leg(crew, at[crew], place, depart, arrive, arrive + takes)

    for crew, place in enumerate(at):
        if place >= model.depots and model.names["fault"][place - model.depots] not in model.case.repaired:
            legs.append(job(crew, place, None, start.arrive))
    for period, step in enumerate(steps):
        for crew in map(model.names["crew"].index, step.action.crews):
            legs.append(job(crew, int(step.state.crew_at[crew]), period, step.state.arrive))
            at[crew] = legs[-1].place
    return legs


def unit_legs(model: Model, steps: Sequence[Step]) -> list[Leg]:
    """The mobile units' moves, in the order given. A stay lasts until the next move or the end of the run."""
    start, legs = model.start, []
    at = start.unit_at.tolist()

    def move(unit: int, site: int, depart: int | None, ready: Ints) -> Leg:
        later = range(0 if depart is None else depart, len(steps))
        end = next((period for period in later if steps[period].state.unit_at[unit] != site), len(steps))
        return Leg(unit, at[unit], site, depart, int(ready[unit]), end)

    for unit, site in enumerate(at):
        if site >= model.depots or start.unit_ready[unit] > 0:
            legs.append(move(unit, site, None, start.unit_ready))
    for period, step in enumerate(steps):
        for unit in map(model.names["unit"].index, step.action.units):
            if (site := int(step.state.unit_at[unit])) != at[unit]:
                legs.append(move(unit, site, period, step.state.unit_ready))
                at[unit] = site
    return legs
