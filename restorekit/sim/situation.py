"""A situation: a case whose period 0 is now, in the middle of a storm.

A situation keeps all the faults of the storm, and lists the repairs that have begun or ended as jobs.
Everything that accepts a case therefore works from the middle of a storm too.
"""

from typing import Any, TypeVar

from restorekit.case.case import Case
from restorekit.case.parts import Battery, Curve, Deadline, Job, Position, Road, Unit
from restorekit.sim.model import Model
from restorekit.sim.scenarios import Scenario, day_steps, forecast
from restorekit.sim.state import NEVER, State

Store = TypeVar("Store", Battery, Unit)


def move_clock(case: Case, now: int, **changes: Any) -> Case:
    """The case with period ``now`` as its new period 0.

    ``changes`` replace fields first, as in ``Case.replace``, and count their periods on the old clock.
    A closed road stays closed, unless its last possible opening has passed.
    """

    def table(name: str) -> Any:
        return changes.get(name, getattr(case, name))

    def moved(row: Any, *fields: str) -> Any:
        periods = {field: getattr(row, field) for field in fields}
        return row._replace(**{field: t - now for field, t in periods.items() if t is not None})

    def moved_road(road: Road) -> Road:
        if road.opens_max <= now:
            return _opened(road)
        opens = road.opens - now if road.opens is not None and road.opens > now else None
        return road._replace(
            opens_min=max(road.opens_min - now, 1), opens_max=road.opens_max - now, opens=opens
        )

    moved_fields = {
        "start_hour": (round(case.start_hour * 60) + now * case.period_minutes) % 1440 / 60,
        "elapsed": case.elapsed + now,
        "faults": [fault._replace(discovered=max(fault.discovered - now, 0)) for fault in table("faults")],
        "shifts": [moved(shift, "start", "end") for shift in table("shifts")],
        "roads": [moved_road(road) for road in table("roads")],
        "jobs": [moved(job, "arrive", "done") for job in table("jobs")],
        "positions": [moved(position, "arrive") for position in table("positions")],
        "deadlines": [moved(row, "period") for row in table("deadlines") if row.period > now],
    }
    return case.replace(**changes | moved_fields)


def situation_of(model: Model, state: State, truth: Scenario, islands_changed: bool) -> Case:
    """The situation in a state of a run. It fixes the run's truth, so that it continues the same storm."""
    case, names, now = model.case, model.names, state.period
    crew_of = {place - model.depots: crew for crew, place in zip(names["crew"], state.crew_at, strict=True)}
    learned, faults, jobs = model.learned(state) <= now, [], []
    for f, fault in enumerate(case.faults):
        arrive, repair = int(state.arrive[f]), int(truth.repair[f])
        in_range = model.start.arrive[f] == NEVER  # a repair that began earlier may have outlasted its range
        faults.append(fault._replace(repair=repair) if in_range else fault)
        if arrive < NEVER:
            known = learned[f] or model.reported[f]
            jobs.append(Job(fault.name, crew_of.get(f, ""), arrive, arrive + repair if known else None))

    roads = list(case.roads)
    for r, opens in zip(model.closures.tolist(), truth.opens.tolist(), strict=True):
        roads[r] = _opened(roads[r]) if opens <= now else roads[r]._replace(opens=opens)

    units = zip(names["unit"], state.unit_at, state.unit_ready.tolist(), state.held.tolist(), strict=True)
    energy = dict(zip(names["store"], state.energy.tolist(), strict=True))
    return move_clock(
        case,
        now,
        faults=faults,
        jobs=jobs,
        roads=roads,
        positions=[Position(unit, names["site"][site], ready, held) for unit, site, ready, held in units],
        deadlines=[Deadline(*row) for row in zip(names["store"], state.spend_by.tolist(), strict=True)],
        batteries=[charged(battery, energy) for battery in case.batteries],
        units=[charged(unit, energy) for unit in case.units],
        curves=_true_curves(model, truth),
        islands_changed=islands_changed,
    )


def _opened(road: Road) -> Road:
    return road._replace(opens_min=0, opens_max=0, opens=None) if road.opens_max else road


def charged(store: Store, energy: dict[str, float]) -> Store:
    """A battery or a unit whose initial energy is its present energy. A generator is unchanged."""
    if store.name not in energy or not store.kwh:
        return store
    return store._replace(initial=min(max(energy[store.name] / store.kwh, store.reserve), 1.0))


def _true_curves(model: Model, truth: Scenario) -> list[Curve]:
    """The case's curves. Those whose truth was drawn from the seed get one value for each period."""
    case, mean = model.case, forecast(model)
    curves = {curve.name: curve for curve in case.curves}
    from_midnight = day_steps(case, len(mean.load)).argsort()
    days = zip(
        ("load", *model.grid.curves), (mean.load, *mean.sun.T), (truth.load, *truth.sun.T), strict=True
    )
    for name, expected, true in days:
        if (expected != true).any() and (name not in curves or curves[name].actual is None):
            curves[name] = Curve(name, *(tuple(day[from_midnight].tolist()) for day in (expected, true)))
    return list(curves.values())
