"""Routing in the paper's formulation: its equations (3) for crews and (4) for mobile units.

    go[m, n, c]       x^R: crew c goes from m to n. A route runs from START through faults to END.
    arrive[n, c]      ζ: when crew c reaches fault n, or 0 if it never does
    restored[n, t]    h: fault n carries power from period t
    unit[g, t, i, j]  x^M: unit g is on its way from site i to j in period t, or parked if i = j

Faults, crews, units and sites are numbered in the order of the case.
"""

from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from restorekit.mip.problem import Legs, Problem, Tours, in_time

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
        """Write in some routes, as far as the horizon holds them."""
        problem = self.problem
        for x in (*self.m.go.values(), *self.m.restored.values(), *self.m.unit.values()):
            x.value = 0
        for c, tour in enumerate(tours):
            stops, free = [START], problem.free[0, c]
            for f in tour:
                if (free := max(free, problem.known_from[f])) >= problem.end:
                    break
                free += _travel(problem, stops[-1], f, c) + problem.scenarios.repair[0, f]
                stops.append(f)
                self.m.restored[f, min(free, _latest(problem))].value = 1
            for a, b in pairwise([*stops, END]):
                self.m.go[a, b, c].value = 1
        for g, ahead in enumerate(map(list, legs)):
            origin = site = int(problem.state.unit_at[g])
            arrive = -1
            for t in range(max(problem.state.unit_ready[g], problem.state.period), problem.periods[-1] + 1):
                if ahead and max(ahead[0][0], arrive + 1) <= t < problem.end:
                    origin, site = site, ahead.pop(0)[1]
                    arrive = t + problem.model.unit_travel[origin, site]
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
    """|ζ_n − ζ_m − R_m − T_mn| ≤ M (1 − x_mn) (3c),  and ζ_n = 0 for a crew that does not visit n.

    No crew leaves for a fault before it is known, so it may wait for a late one; nor after the horizon.
    """
    repair, latest = problem.scenarios.repair[0].tolist(), _latest(problem)
    big = 2 * latest + int(problem.model.crew_travel.max(initial=0) + problem.free.max(initial=0))
    m.arrive = pyo.Var(m.visits.index_set(), bounds=(0, latest))
    m.no_visit = pyo.Constraint(m.visits.index_set(), rule=lambda _, *k: m.arrive[k] <= latest * m.visits[k])
    m.arrival = pyo.ConstraintList()
    for (a, n, c), go in in_time(m.go.items(), problem.deadline):
        if n == END:
            continue
        free = int(problem.free[0, c]) if a == START else m.arrive[a, c] + repair[a]
        leave, slack = m.arrive[n, c] - _travel(problem, a, n, c), (big + max(repair)) * (1 - go)
        m.arrival.add(leave >= free - slack)
        if problem.known_from[n] <= problem.state.period:
            m.arrival.add(leave <= free + slack)
        else:
            m.arrival.add(leave >= problem.known_from[n] - slack)
        if not problem.complete:
            m.arrival.add(leave <= problem.end - 1 + slack)


def restoration_times(m: Any, problem: Problem) -> None:
    """Σ_t h_t = visited (3d),  and  Σ_t t h_t = Σ_c (ζ_c + R × visits_c) (3e, 3f), in whole periods."""
    names, crews = problem.model.names["fault"], range(len(problem.state.crew_at))
    periods = range(problem.state.period + 1, _latest(problem) + 1)
    number = {names[n]: n for n in problem.open_faults}
    m.restored = pyo.Var(problem.open_faults, periods, domain=pyo.Binary)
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
    states = [(i, j) for i, j in product(sites, sites) if i == j or model.unit_travel[i, j]]
    times = [
        (g, t)
        for g, ready in enumerate(state.unit_ready.tolist())
        for t in range(max(ready, state.period), problem.periods[-1] + 1)
    ]
    m.unit = pyo.Var([(g, t, i, j) for g, t in times for i, j in states], domain=pyo.Binary)
    m.one_state = pyo.Constraint(times, rule=lambda _, g, t: sum(m.unit[g, t, i, j] for i, j in states) == 1)
    parked = {(names["unit"][g], names["site"][i], t): m.unit[g, t, i, i] for g, t in times for i in sites}
    m.parked = pyo.Expression(list(parked), rule=lambda _, *key: parked[key])
    m.moves = pyo.Expression(
        expr=sum(x / model.unit_travel[k[2:]] for k, x in m.unit.items() if k[2] != k[3])
    )


def unit_trips(m: Any, problem: Problem) -> None:
    """A unit sets out only from where it is parked (4c), drives for T_ij periods (4e), then parks (4f).

    It parks only after a trip there (4b, 4d), unless the site is no distance from the last.
    """
    travel, last = problem.model.unit_travel, problem.periods[-1]

    def before(g: int, t: int, i: int, j: int) -> Any:
        if (g, t - 1) in m.one_state:
            return m.unit[g, t - 1, i, j]
        return int(i == j == problem.state.unit_at[g])

    m.unit_trips = pyo.ConstraintList()
    for (g, t, i, j), x in in_time(m.unit.items(), problem.deadline):
        if i == j:
            came = (before(g, t, k, j if travel[k, j] else k) for k in range(len(travel)))
            m.unit_trips.add(x <= sum(came))
            continue
        sets_out, road = x - before(g, t, i, j), range(t, min(t + travel[i, j], last + 1))
        m.unit_trips.add(sets_out <= (before(g, t, i, i) if t < problem.end else 0))
        m.unit_trips.add(sum(m.unit[g, during, i, j] for during in road) >= len(road) * sets_out)
        if t + travel[i, j] <= last:
            m.unit_trips.add(m.unit[g, t + travel[i, j], j, j] >= sets_out)


def _travel(problem: Problem, a: int, n: int, crew: int) -> int:
    place = problem.state.crew_at[crew] if a == START else problem.model.depots + a
    return int(problem.model.crew_travel[place, n])


def _latest(problem: Problem) -> int:
    """The last period in which a repair can end."""
    job = problem.model.crew_travel.max(initial=0) + problem.scenarios.repair.max(initial=0)
    return problem.end + int(job) * (not problem.complete)
