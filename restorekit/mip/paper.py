"""Routing in the paper's formulation: its equations (3) for crews and (4) for mobile units.

    go[m, n, c]       x^R: crew c goes from m to n. A route runs from START through faults to END.
    arrive[n, c]      ζ: when crew c reaches fault n, or 0 if it never does
    restored[n, t]    h: fault n carries power from period t
    unit[g, t, i, j]  x^M: unit g is on its way from site i to j in period t, or parked if i = j

Faults, crews, units and sites are numbered in the order of the case. ``textbook/mip.py`` has a simpler
version of this model, for reading.
"""

from functools import cache
from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from restorekit.mip.problem import Legs, Problem, Tours, in_time
from restorekit.mip.trips import Stop, after_job, crew_starts

START, END = -1, -2


class PaperRouting:
    """Puts ``visited``, ``done``, ``repaired``, ``parked`` and ``moves`` on the model ``m``."""

    def __init__(self, m: Any, problem: Problem) -> None:
        self.m, self.problem = m, problem
        families = crew_routes, arrival_times, restoration_times, unit_states, unit_trips
        for family in in_time(families, problem.deadline):
            family(m, problem)

    def routes(self) -> tuple[Tours, Legs]:
        """The routes in the solution."""
        following = {(a, c): b for (a, b, c), go in self.m.go.items() if (go.value or 0) > 0.5}
        tours: list[list[int]] = [[] for _ in self.problem.state.crew_at]
        for c, tour in enumerate(tours):
            at = START
            while (at := following[at, c]) != END:
                tour.append(at)
        heading = self.problem.state.unit_at.tolist()
        legs: list[list[tuple[int, int]]] = [[] for _ in heading]
        for (g, t, _, j), x in self.m.unit.items():
            if (x.value or 0) > 0.5 and j != heading[g]:
                legs[g].append((t, j))
                heading[g] = j
        return tours, legs

    def start_from(self, tours: Tours, legs: Legs) -> None:
        """Set the variables to some routes, as far as they fit in the horizon."""
        problem = self.problem
        for x in (*self.m.go.values(), *self.m.restored.values(), *self.m.unit.values()):
            x.value = 0
        for c, (stop, tour) in enumerate(zip(crew_starts(problem), tours, strict=True)):
            stops = [START]
            for f in tour:
                if not (then := after_job(problem, stop, f)):
                    break
                stop = then
                stops.append(f)
                self.m.restored[f, stop.free[0]].value = 1
            for a, b in pairwise([*stops, END]):
                self.m.go[a, b, c].value = 1
        for g, ahead in enumerate(map(list, legs)):
            origin = site = int(problem.state.unit_at[g])
            arrive = -1
            for t in range(max(problem.state.unit_ready[g], problem.state.period), problem.periods[-1] + 1):
                if ahead and max(ahead[0][0], arrive + 1) <= t < problem.end:
                    origin, site = site, ahead.pop(0)[1]
                    arrive = t + problem.unit_trips(origin, t)[site]
                self.m.unit[g, t, origin if t < arrive else site, site].value = 1


def crew_routes(m: Any, problem: Problem) -> None:
    """Each crew leaves START once, if only for END (3a), and leaves each fault that it reaches (3b)."""
    faults, crews, names = problem.open_faults, range(len(problem.state.crew_at)), problem.model.names
    m.go = pyo.Var(
        [(a, b, c) for a, b, c in product([START, *faults], [*faults, END], crews) if a != b],
        domain=pyo.Binary,
    )
    m.visits = pyo.Expression(
        faults, crews, rule=lambda _, n, c: sum(m.go[a, n, c] for a in [START, *faults] if a != n)
    )
    m.leave_start = pyo.Constraint(
        crews, rule=lambda _, c: sum(m.go[START, b, c] for b in [*faults, END]) == 1
    )
    m.continuity = pyo.Constraint(
        faults,
        crews,
        rule=lambda _, n, c: m.visits[n, c] == sum(m.go[n, b, c] for b in [*faults, END] if b != n),
    )
    number = {names["fault"][n]: n for n in faults}
    m.visited = pyo.Expression(list(number), rule=lambda _, f: sum(m.visits[number[f], c] for c in crews))


def arrival_times(m: Any, problem: Problem) -> None:
    """|ζ_n − ζ_m − R_m − T_mn − delay| ≤ M (1 − x_mn) (3c),  and ζ_n = 0 for a crew that does not visit n.

    The paper has no delay. Here a crew may have to wait for its shift or for the discovery of fault n, or
    meet a closed road. That depends on the period t in which it finishes m:  delay = Σ_t h_mt × delay_t.
    """
    repair, latest, starts = problem.scenarios.repair[0].tolist(), _latest(problem), crew_starts(problem)
    big = 3 * latest + int(problem.model.crew_travel.max(initial=0)) + max(repair, default=0)
    m.arrive = pyo.Var(m.visits.index_set(), bounds=(0, latest))
    m.no_visit = pyo.Constraint(m.visits.index_set(), rule=lambda _, *k: m.arrive[k] <= latest * m.visits[k])
    periods = range(problem.state.period + 1, latest + 1)
    m.restored = pyo.Var(problem.open_faults, periods, domain=pyo.Binary)
    m.arrival = pyo.ConstraintList()
    for (a, n, c), go in in_time(m.go.items(), problem.deadline):
        if n == END:
            continue
        if a == START:
            place, free, finishes = starts[c].place, starts[c].free[0], {starts[c].free[0]: 1}
        else:
            place, free = problem.model.depots + a, m.arrive[a, c] + repair[a]
            finishes = {t: m.restored[a, t] for t in periods}
        travel, delay, too_late = int(problem.model.crew_travel[place, n]), 0, 0
        for t, h in finishes.items():
            if then := after_job(problem, Stop((t,), place, c), n):
                delay += (then.free[0] - repair[n] - travel - t) * h
            else:
                too_late += h
        m.arrival.add(go + too_late <= 1)
        if a != START or not too_late:
            for sign in (1, -1):
                m.arrival.add(sign * (m.arrive[n, c] - free - travel - delay) <= big * (1 - go))


def restoration_times(m: Any, problem: Problem) -> None:
    """Σ_t h_t = visited (3d),  and  Σ_t t h_t = Σ_c (ζ_c + R × visits_c) (3e, 3f), in whole periods."""
    names, crews = problem.model.names["fault"], range(len(problem.state.crew_at))
    periods = range(problem.state.period + 1, _latest(problem) + 1)
    number = {names[n]: n for n in problem.open_faults}
    m.done = pyo.Expression(
        list(number), rule=lambda _, f: sum(t * m.restored[number[f], t] for t in periods)
    )
    m.restoration = pyo.ConstraintList()
    for f, n in number.items():
        repair = int(problem.scenarios.repair[0, n])
        m.restoration.add(sum(m.restored[n, t] for t in periods) == m.visited[f])
        m.restoration.add(m.done[f] == sum(m.arrive[n, c] + repair * m.visits[n, c] for c in crews))
    m.repaired = pyo.Expression(
        list(number), [0], problem.periods,
        rule=lambda _, f, s, t: sum(m.restored[number[f], before] for before in periods if before <= t),
    )  # fmt: skip


def unit_states(m: Any, problem: Problem) -> None:
    """Σ_ij x_{t,i,j} = 1:  from when it is free, a unit is on one road or parked at one site (4a)."""
    model, state, names = problem.model, problem.state, problem.model.names
    sites = range(len(model.site_bus))
    travel = [problem.unit_trips(site, state.period) for site in sites]
    states = [(i, j) for i, j in product(sites, sites) if i == j or travel[i][j]]
    times = [
        (g, t)
        for g, ready in enumerate(state.unit_ready.tolist())
        for t in range(max(ready, state.period), problem.periods[-1] + 1)
    ]
    m.unit = pyo.Var([(g, t, i, j) for g, t in times for i, j in states], domain=pyo.Binary)
    m.one_state = pyo.Constraint(times, rule=lambda _, g, t: sum(m.unit[g, t, i, j] for i, j in states) == 1)
    parked = {(names["unit"][g], names["site"][i], t): m.unit[g, t, i, i] for g, t in times for i in sites}
    m.parked = pyo.Expression(list(parked), rule=lambda _, *key: parked[key])
    m.moves = pyo.Expression(expr=sum(x / travel[i][j] for (_, _, i, j), x in m.unit.items() if i != j))


def unit_trips(m: Any, problem: Problem) -> None:
    """A unit sets out only from where it is parked (4c), drives for T_ij periods (4e), then parks (4f).

    It parks only after a trip there (4b, 4d), unless the site is no distance from the last.
    """
    trips, sites, last = cache(problem.unit_trips), range(len(problem.model.site_bus)), problem.periods[-1]

    def before(g: int, t: int, i: int, j: int) -> Any:
        if (g, t - 1) in m.one_state:
            return m.unit[g, t - 1, i, j]
        return int(i == j == problem.state.unit_at[g])

    m.unit_trips = pyo.ConstraintList()
    for (g, t, i, j), x in in_time(m.unit.items(), problem.deadline):
        if i == j:
            drove = sum(before(g, t, k, j) for k in sites if k != j and (g, t, k, j) in m.unit)
            m.unit_trips.add(x <= drove + sum(before(g, t, k, k) for k in sites if not trips(k, t)[j]))
            continue
        sets_out, arrive = x - before(g, t, i, j), t + trips(i, t)[j]
        road = range(t, min(arrive, last + 1))
        m.unit_trips.add(sets_out <= (before(g, t, i, i) if t < problem.end and road else 0))
        m.unit_trips.add(sum(m.unit[g, during, i, j] for during in road) >= len(road) * sets_out)
        if arrive <= last:
            m.unit_trips.add(m.unit[g, arrive, j, j] >= sets_out)


def _latest(problem: Problem) -> int:
    """The last period in which a repair can end."""
    longest = int(problem.longest_jobs(problem.state.period).max(initial=0))
    return problem.end if problem.complete else problem.end + longest
