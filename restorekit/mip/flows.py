"""Routing in the compact formulation: crews and units are integer flows through their graphs of trips."""

from bisect import bisect_left
from collections import Counter, defaultdict
from typing import Any

import pyomo.environ as pyo

from restorekit.mip.problem import Legs, Problem, Tours, in_time
from restorekit.mip.trips import Graph, Node, crew_starts, unit_trips


class Flow:
    """Vehicles in a graph, on the block ``b``:  trips out of a node ≤ trips into it + starts there."""

    def __init__(self, b: Any, starts: list[Node], graph: Graph, deadline: float) -> None:
        self.starts, self.graph = starts, graph
        arcs = [(node, to) for node in graph for to in graph[node]]
        b.trip = pyo.Var(range(len(arcs)), domain=pyo.NonNegativeIntegers, bounds=(0, len(starts)))
        self.trip = dict(zip(arcs, b.trip.values(), strict=True))
        into, begin = defaultdict(list), Counter(starts)
        for (node, to), trip in self.trip.items():
            into[graph[node][to]].append(trip)
        b.continuity = pyo.ConstraintList()
        for node in in_time(filter(graph.get, graph), deadline):
            b.continuity.add(sum(self.trip[node, to] for to in graph[node]) <= sum(into[node]) + begin[node])

    def paths(self) -> list[list[tuple[Node, int]]]:
        """The trips of each vehicle in the solution."""
        left = {arc: round(trip.value or 0) for arc, trip in self.trip.items()}
        paths: list[list[tuple[Node, int]]] = []
        for node in self.starts:
            paths.append([])
            while arc := next(((node, to) for to in self.graph[node] if left[node, to]), None):
                left[arc] -= 1
                paths[-1].append(arc)
                node = self.graph[node][arc[1]]
        return paths

    def take(self, node: Node, to: int) -> Node:
        """Add one trip to the start, and return where it leads."""
        self.trip[node, to].value += 1
        return self.graph[node][to]


class TripRouting:
    """Puts ``visited``, ``done``, ``repaired``, ``parked`` and ``moves`` on the model ``m``."""

    def __init__(self, m: Any, problem: Problem, graph: Graph) -> None:
        m.crews, m.units = pyo.Block(), pyo.Block()
        self.m = m
        self.crews = Flow(m.crews, crew_starts(problem), graph, problem.deadline)
        self.units = Flow(m.units, *unit_trips(problem), problem.deadline)
        repairs(m, problem, self.crews)
        parking(m, problem, self.units)

    def routes(self) -> tuple[Tours, Legs]:
        """The routes in the solution."""
        tours = [[f for _, f in path] for path in self.crews.paths()]
        return tours, [[(t, j) for (_, i, t), j in path if i != j] for path in self.units.paths()]

    def start_from(self, tours: Tours, legs: Legs) -> None:
        """Set the variables to some routes, as far as the graphs contain their trips."""
        for trip in (*self.crews.trip.values(), *self.units.trip.values()):
            trip.value = 0
        for node, tour in zip(self.crews.starts, tours, strict=True):
            for f in tour:
                if f not in self.crews.graph[node]:
                    break
                node = self.crews.take(node, f)
        for node, ahead in zip(self.units.starts, map(list, legs), strict=True):
            while choices := self.units.graph[node]:
                _, site, t = node
                to = ahead.pop(0)[1] if ahead and ahead[0][0] <= t else site
                node = self.units.take(node, to if to in choices else site)
        for definition in (*self.m.repairing.values(), *self.m.parking.values()):  # in the order of time
            variable, meaning = definition.expr.args
            variable.value = pyo.value(meaning)


def repairs(m: Any, problem: Problem, crews: Flow) -> None:
    """visited_f = Σ trips to f,  and  repaired_{f,t} = repaired_{f,t−1} + Σ jobs on f that end in t."""
    names, scenarios = problem.model.names["fault"], len(problem.scenarios)
    jobs: dict[str, list[Any]] = {names[f]: [] for f in problem.open_faults}
    for (node, f), trip in crews.trip.items():
        trip.setub(1)
        jobs[names[f]].append((trip, crews.graph[node][f].free))
    m.visited = pyo.Expression(list(jobs), rule=lambda _, f: sum(trip for trip, _ in jobs[f]))
    m.done = pyo.Expression(list(jobs), rule=lambda _, f: sum(sum(t) / scenarios * x for x, t in jobs[f]))
    # Integer trips make these variables integer too. They are binary because branching on them is faster.
    m.repaired = pyo.Var([(f, s, t) for f in jobs for s, t, _ in problem.steps], domain=pyo.Binary)
    m.repairing = pyo.ConstraintList()
    for s in range(scenarios):
        periods = [step.period for step in problem.steps if step.scenario == s]
        for fault, trips in in_time(jobs.items(), problem.deadline):
            ending, before = defaultdict(list), 0
            for trip, done in trips:
                ending[bisect_left(periods, done[s])].append(trip)
            for k, t in enumerate(periods):
                m.repairing.add(m.repaired[fault, s, t] == before + sum(ending[k]))
                before = m.repaired[fault, s, t]


def parking(m: Any, problem: Problem, units: Flow) -> None:
    """parked_{g,i,t} = Σ trips of fleet g that have reached site i by t, and cannot have left it."""
    model, periods = problem.model, problem.periods
    there = defaultdict(list)
    for (node, to), trip in in_time(units.trip.items(), problem.deadline):
        fleet, site, leave = node
        span = leave + problem.unit_trips(site, leave)[to], units.graph[node][to][2]
        for t in periods[bisect_left(periods, span[0]) : bisect_left(periods, span[1])]:
            there[model.names["unit"][fleet], model.names["site"][to], t].append(trip)
    m.parked = pyo.Var(list(there), domain=pyo.NonNegativeIntegers)
    m.parking = pyo.Constraint(list(there), rule=lambda _, *key: m.parked[key] == sum(there[key]))
    m.moves = pyo.Expression(expr=sum(trip for (node, to), trip in units.trip.items() if to != node[1]))
