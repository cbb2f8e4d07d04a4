"""From a case and a log to a situation: a case whose period 0 is now."""

from dataclasses import replace
from typing import Any

import numpy as np

from restorekit.advice.doubts import warn_of_doubts
from restorekit.advice.history import History, Visit
from restorekit.advice.log import read_log
from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.parts import Job, Position
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import forecast
from restorekit.sim.situation import charged, move_clock
from restorekit.sim.state import NEVER
from restorekit.sim.transition import transition


def situation(case: Case, log: Any, time: Any) -> Case:
    """Make the case that starts now, from a log of what has been reported since the storm.

    The log overrides the model, and what nobody has reported stays uncertain. The manual's page
    "Your own storm" gives the format of the log, and what is assumed where a report is missing.

    Parameters
    ----------
    case : Case
        The case at the start of the storm, or an earlier situation.
    log : path, DataFrame or list of tuples
        Rows of ``time``, ``event``, ``who``, ``where`` and optionally ``hours``, in any order. The events
        are "found", "sent", "arrived", "repaired", "closed" and "opened". ``hours`` estimates the time left.
    time : str, datetime or int
        Now, such as "14:00", "day 2 14:00" or "2025-10-03 14:00". An int is a period of ``case``.
        Rows that are later than this are left out, with a warning.

    Returns
    -------
    Case
        Its period 0 is the period that contains ``time``. Pass it to `advise`, `simulate` or `study`.

    Raises
    ------
    CaseError
        If a row cannot be read, or rows contradict each other. The message names the rows.

    Examples
    --------
    >>> import restorekit as rk
    >>> log = [("10:00", "repaired", "RC1", "F1"), ("10:00", "sent", "RC1", "F2")]
    >>> rk.situation(rk.load_case("tiny"), log, "11:00")
    <Case 'tiny': 6 buses, 3 faults (1 repaired), 1 crews, 0 mobile units>
    """
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, not {case!r}; get one from restorekit.load_case")
    past = History(case, read_log(case, log, time))
    warn_of_doubts(past)
    jobs = {visit.where: _job(visit, past) for visits in past.crews.values() for visit in visits}
    faults = [
        fault._replace(repair=None) if _contradicts(jobs.get(fault.name), fault.repair, past.now) else fault
        for fault in past.faults
    ]
    units = {unit: visits[-1] for unit, visits in past.units.items() if visits}
    reported, held = {unit for unit in units if units[unit].row}, {p[:2] for p in case.positions if p.held}
    energy = _stored_energy(past)
    return move_clock(
        case,
        past.now,
        faults=faults,
        repair_times=past.repair_times,
        jobs=[*jobs.values()],
        roads=past.roads_in(past.now),
        positions=[Position(unit, v.where, v.arrive, (unit, v.where) in held) for unit, v in units.items()],
        shifts=[shift for shift in case.shifts if shift.who not in reported],  # such a unit has arrived
        batteries=[charged(battery, energy) for battery in case.batteries],
        units=[charged(unit, energy) for unit in case.units],
        islands_changed=True,  # whoever asks for advice wants the mobile units to be reconsidered too
    )


def _job(visit: Visit, past: History) -> Job:
    """The job of a visit. An estimate that has passed without a report of the repair no longer counts."""
    is_overdue = visit.where not in past.repaired and visit.done is not None and visit.done <= past.now
    return Job(visit.where, visit.who, visit.arrive, None if is_overdue else visit.done)


def _contradicts(job: Job | None, repair: int | None, now: int) -> bool:
    """Whether a job shows that the true repair time which the case fixes is wrong."""
    if not job or not repair:
        return False
    return job.arrive + repair <= now if job.done is None else job.arrive + repair != job.done


def _stored_energy(past: History) -> dict[str, float]:
    """The kWh in each store now, if it has followed the storage rule and the forecast has come true."""
    if not past.case.batteries and all(unit.kwh == np.inf for unit in past.case.units):
        return {}
    model, jobs = past.model, {visit.where: visit for visits in past.crews.values() for visit in visits}
    names, expected, start = model.names, forecast(model), model.start
    sent = np.array([jobs[fault].leave if fault in jobs else NEVER for fault in names["fault"]])
    done = np.array([jobs[fault].done if fault in past.repaired else NEVER for fault in names["fault"]])
    energy: Floats = start.energy
    for period in range(past.now):
        unit_at, ready = start.unit_at.copy(), start.unit_ready.copy()
        for u, visits in enumerate(past.units.values()):
            for visit in (visit for visit in visits if visit.leave <= period):
                unit_at[u], ready[u] = names["site"].index(visit.where), visit.arrive
        # The storage rule only asks which faults have a crew and which are repaired, not since when.
        arrive, repair = np.where(sent <= period, period - 1, NEVER), (done <= period).astype(np.int64)
        state = replace(start, period=period, arrive=arrive, unit_at=unit_at, unit_ready=ready, energy=energy)
        energy = transition(Observation(model, state, repair, *expected.weather(period)), Action())[0].energy
    return dict(zip(names["store"], energy.tolist(), strict=True))
