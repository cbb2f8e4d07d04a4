"""The loss of a whole plan in one scenario, without batteries.

Time jumps from one change of the islands to the next, and counts from now. An island's loss is
added up only when it changes, at the mean load and sun since its last change. That is fast, but not exact
if the island has enough supply in only some of those periods. So small problems are added up period by
period. The excess loss of the limits, if they count, is added from each change to the next.
"""

from typing import Any, NamedTuple

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.limits import MAX_PERIODS
from restorekit.fast.compiling import apart, inner
from restorekit.fast.excess import GridState, Limits, excess
from restorekit.fast.islands import root_of
from restorekit.fast.travel import Router, on_duty_from, set_openings, trip
from restorekit.sim.shifts import Shifts
from restorekit.sim.state import NEVER

LATENESS = 1e-3  # added for each period of the plan, so that crews finish even what costs no load


class Backlog(NamedTuple):
    """The work that remains, and where the crews and units are."""

    zones: Floats  # as in World; an island's totals stand in the row that names it
    island: Ints  # [Z] now
    prices: Floats
    fault_ends: Ints
    crew_travel: Ints
    unit_travel: Ints
    fixed_trips: bool  # there is no shift and no closed road, so a trip never depends on when it starts
    exact_until: int  # the loss of the first periods is added up one period at a time
    nearest: Ints  # [faults, some] the open faults that lie nearest to each
    site_zone: Ints
    depots: int
    limits: bool  # whether voltage and line limits add to the loss
    repaired: Bools  # [faults]
    broken: int  # how many are not
    release: Ints  # [faults] no crew may leave for it earlier
    arrive: Ints  # [faults] for those that a crew is busy with
    crew_at: Ints
    crew_busy: Ints  # [crews] 1 or 0
    unit_at: Ints
    unit_ready: Ints
    unit_kw: Floats
    endurance: Ints  # [units] periods for which it can supply


class Plan(NamedTuple):
    """Routes for all crews and units."""

    routes: Ints  # [crews, faults] the first ``lengths`` of each row count
    lengths: Ints  # [crews]
    legs: Ints  # [units, legs, 2] (site, earliest departure); a site of -1 is skipped


class Weather(NamedTuple):
    """One scenario, or with one more axis several."""

    repair: Ints
    sums: Floats  # [H + 1, 1 + K] running sums, over the next day, of the load and each curve of supply
    opens: Ints


class Scratch(NamedTuple):
    """Working space. A vehicle is a crew or, after them, a unit."""

    zones: Floats
    parent: Ints  # [Z]
    since: Ints  # [Z] the period up to which the island's loss is counted
    marks: Floats  # [Z, 1 + K] the weather's running sums at that period
    sums: Floats  # [1 + K] and now
    span: Floats  # [1 + K] their difference
    due: Ints  # [vehicles] the period of its next event
    at: Ints
    step: Ints  # how much of its route it has begun
    active: Ints  # a crew is repairing, or a unit supplying
    left: Ints  # endurance
    now: GridState


class Timetable(NamedTuple):
    """What makes a trip depend on the time at which it starts: shifts and closed roads."""

    period: int  # of the run, now
    shifts: Shifts
    crew_router: Router
    unit_router: Router


Times = Any  # ``pointer_to`` a ``Timetable``


@inner
def plan_loss(
    task: Backlog, flows: Limits, times: Times, plan: Plan, weather: Weather, s: Scratch, worth: Floats
) -> float:
    """The sum over periods of price × kW not served, until the last repair.

    If ``worth`` is not empty, each fault's entry gains what a delay of its repair would cost a period.
    """
    crews = len(task.crew_at)
    _reset(task, weather, s)
    if not task.fixed_trips:
        _set_openings(times, weather.opens)
    loss, broken, t = 0.0, task.broken, 0
    while broken:
        v = 0
        for other in range(1, len(s.due)):
            v = other if s.due[other] < s.due[v] else v
        while s.due[v] > t:
            end = t + 1 if t < task.exact_until else s.due[v]
            loss += _pass_time(task, flows, weather, s, t, end)
            if t < task.exact_until:
                loss += _settle_all(task, s, end)
            t = end
        if v >= crews:
            loss += _unit_event(task, times, plan, s, v, t)
            continue
        if s.active[v]:
            f = s.at[v] - task.depots
            a, b = root_of(s.parent, task.fault_ends[f, 0]), root_of(s.parent, task.fault_ends[f, 1])
            broken, s.now.repaired[f] = broken - 1, True
            if a != b:
                loss += _settle(task, s, a, t) + _settle(task, s, b, t)
                apart = _lost(task, s, a, t, s.sums) + _lost(task, s, b, t, s.sums) if len(worth) else 0.0
                s.parent[b] = a
                for column in range(s.zones.shape[1]):
                    s.zones[a, column] += s.zones[b, column]
                if len(worth):
                    worth[f] += (apart - _lost(task, s, a, t, s.sums)) / t
        s.due[v] = NEVER
        if s.step[v] < plan.lengths[v]:
            f = plan.routes[v, s.step[v]]
            leave = max(t, task.release[f])
            wait = (
                task.crew_travel[s.at[v], f] if task.fixed_trips else crew_delay(times, v, s.at[v], f, leave)
            )
            s.due[v] = leave + wait + weather.repair[f]
            s.at[v], s.step[v], s.active[v] = task.depots + f, s.step[v] + 1, 1
    return loss + _settle_all(task, s, t) + LATENESS * t


@apart
def crew_delay(times: Times, crew: int, place: int, f: int, t: int) -> int:
    """The periods from ``t`` until a free crew reaches fault ``f``, including the wait for its shift.

    A crew whose last shift has ended arrives extremely late, so that the search takes the job away from it.
    """
    ready = times[0].period + t
    leave = min(on_duty_from(times[0].shifts, crew, ready), ready + MAX_PERIODS)
    return leave - ready + trip(times[0].crew_router, place, f, leave)


@apart
def _unit_trip(times: Times, origin: int, site: int, t: int) -> int:
    return trip(times[0].unit_router, origin, site, times[0].period + t)


@apart
def _set_openings(times: Times, opens: Ints) -> None:
    set_openings(times[0].crew_router, opens)
    set_openings(times[0].unit_router, opens)


@inner
def _unit_event(task: Backlog, times: Times, plan: Plan, s: Scratch, v: int, t: int) -> float:
    """A unit arrives and starts to supply, or stops and takes its next leg."""
    u, loss = v - len(task.crew_at), 0.0
    legs, zone = plan.legs[u], task.site_zone[s.at[v]]
    while s.step[v] < len(legs) and (legs[s.step[v], 0] < 0 or legs[s.step[v], 0] == s.at[v]):
        s.step[v] += 1
    leave = max(t, legs[s.step[v], 1]) if s.step[v] < len(legs) else NEVER
    if zone >= 0:
        i = root_of(s.parent, zone)
        loss = _settle(task, s, i, t)
        s.zones[i, 0] += -task.unit_kw[u] if s.active[v] else task.unit_kw[u]
    s.active[v] = 1 - s.active[v]
    s.now.site[u] = s.at[v] if s.active[v] else 0
    if s.active[v]:
        stay = min(leave - t, s.left[v]) if zone >= 0 else 0
        s.due[v], s.left[v] = t + stay, s.left[v] - stay
    elif leave < NEVER:
        site = legs[s.step[v], 0]
        travel = (
            task.unit_travel[s.at[v], site] if task.fixed_trips else _unit_trip(times, s.at[v], site, leave)
        )
        s.due[v], s.at[v] = leave + travel, site
    else:
        s.due[v] = NEVER
    return loss


@inner
def _pass_time(task: Backlog, flows: Limits, weather: Weather, s: Scratch, start: int, end: int) -> float:
    """Bring the running sums up to ``end``. Returns the excess until then."""
    days, rest = divmod(end, len(weather.sums) - 1)
    for k in range(len(s.sums)):
        total = days * weather.sums[-1, k] + weather.sums[rest, k]
        s.now.weather[k], s.sums[k] = (total - s.sums[k]) / (end - start), total
    return excess(flows, s.now) * (end - start) if task.limits else 0.0


@inner
def _settle_all(task: Backlog, s: Scratch, t: int) -> float:
    loss = 0.0
    for i in range(len(s.parent)):
        if s.parent[i] == i:
            loss += _settle(task, s, i, t)
    return loss


@inner
def _settle(task: Backlog, s: Scratch, i: int, t: int) -> float:
    """The loss of island ``i`` from its last change until ``t``, in the mean weather of that time."""
    periods, s.since[i] = t - s.since[i], t
    for k in range(len(s.sums)):
        s.span[k], s.marks[i, k] = s.sums[k] - s.marks[i, k], s.sums[k]
    return _lost(task, s, i, periods, s.span)


@inner
def _lost(task: Backlog, s: Scratch, i: int, periods: int, sums: Floats) -> float:
    loss, supply = 0.0, s.zones[i, 0] * periods
    for k in range(1, len(sums)):
        supply += s.zones[i, k] * sums[k]
    for level in range(len(task.prices)):
        wanted = s.zones[i, len(sums) + level] * sums[0]
        served = min(wanted, supply)
        loss += (wanted - served) * task.prices[level]
        supply -= served
    return loss


@inner
def _reset(task: Backlog, weather: Weather, s: Scratch) -> None:
    for i in range(len(s.parent)):
        s.parent[i], s.since[i] = task.island[i], 0
        if task.island[i] == i:
            for column in range(s.zones.shape[1]):
                s.zones[i, column] = task.zones[i, column]
            for k in range(len(s.sums)):
                s.marks[i, k] = s.sums[k] = 0.0
    for f in range(len(task.repaired) if task.limits else 0):
        s.now.repaired[f] = task.repaired[f]
    crews = len(task.crew_at)
    for c in range(crews):
        f = task.crew_at[c] - task.depots
        s.at[c], s.step[c], s.active[c] = task.crew_at[c], 0, task.crew_busy[c]
        s.due[c] = task.arrive[f] + weather.repair[f] if task.crew_busy[c] else 0
    for u in range(len(task.unit_at)):
        v = crews + u
        s.at[v], s.step[v], s.active[v], s.now.site[u] = task.unit_at[u], 0, 0, 0
        s.due[v], s.left[v] = task.unit_ready[u], task.endurance[u]
