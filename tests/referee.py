"""A referee for runs with crew hours, roads and repair-time tables, and random cases for it to judge.

It follows the rules in the manual with its own shortest paths and shift arithmetic. From the package, it
takes only a case's records and a run's result. It knows island physics without storage or forecast errors.
"""

import random
from functools import cache
from itertools import combinations_with_replacement, permutations, product
from math import ceil, dist, inf

import networkx as nx
from small_cases import random_case

import restorekit as rk
from restorekit.case.parts import Junction, RepairTime, Road, Shift, Trip

LAST_START = 200  # no shift of ``real_storm`` makes a crew wait longer than this


def _runs(policy):
    return lambda case, seed: rk.simulate(case, policy, seed, "islands")


PLANNERS = {  # each is a function from a case and a seed to a result
    "Priority": _runs(rk.Priority()),
    "Priority, busy crews": _runs(rk.Priority(busy_crews=True)),
    "Rollout": _runs(rk.Rollout()),
    "Rollout, plain": _runs(rk.Rollout(actions=3, scenarios=2, compiled=False)),
    "Rollout, options": _runs(rk.Rollout(one_at_a_time=True, adaptive=True, candidates="varied", depth=2)),
    "PlanSearch": _runs(rk.PlanSearch()),
    "MPC": _runs(rk.MPC()),
    "MPC, paper": _runs(rk.MPC(horizon=3, interval=3, formulation="paper")),
    "TwoStage": _runs(rk.TwoStage(scenarios=2)),
    "hindsight": lambda case, seed: rk.hindsight(case, seed, "islands"),
}


def real_storm(seed, faults=4, known=False):
    """A random case with shifts, aid, one-way and closed roads, listed trips, generators and late faults.

    If ``known``, nothing is uncertain or hidden. Otherwise the case fixes only some of the truth.
    """
    rng = random.Random(f"real storm {seed}")
    crews, units, late = (
        rng.choice([1, 2, 2, 3]),
        rng.choice([0, 1, 1, 1 if known else 2]),
        rng.random() < 0.4,
    )
    case = random_case(seed, faults, crews, units, storage=False, certain=known, late=late and not known)
    tables = {"shifts": _shifts(rng, case), "speed": 3.0, "load_error": 0.0, "sun_error": 0.0}
    if rng.random() < 0.85:
        tables["junctions"], tables["roads"] = _roads(rng, known)
    if rng.random() < 0.3:
        tables["trips"] = [Trip("crew", "D0", "F1", rng.randint(0, 4)), Trip("crew", "F2", "F1", 1)]
        tables["trips"] += [Trip("unit", "D1", case.access_points[0], rng.randint(1, 5))] * bool(units)
    if rng.random() < 0.5:
        history = [RepairTime("", 1, 4), RepairTime("", 2, 3), RepairTime("", 6, 1)]
        tables["repair_times"] = [RepairTime("F1", 3, 1)] + history * (not known)
    metric = rng.choice(["manhattan", "euclidean"])
    return case.replace(**tables, metric=metric, access_points=case.access_points[:2] if units else ())


def _shifts(rng, case):
    """The first crew always comes back, so that every fault can be repaired. Others may leave for good."""
    shifts = []
    for c, crew in enumerate(case.crews):
        start, length = rng.randint(1, 6), rng.randint(2, 6)
        every = length + rng.randint(2, 6)
        patterns = [[], [(start,)], [(0, length, every)], [(start, start + length, every)]]
        patterns += [[(-1, length - 1, every)], [(0, length), (length + start,)]]
        patterns += [[(0, length)], [(start, start + length)]] * (c > 0)
        shifts += [Shift(crew.name, *row) for row in rng.choice(patterns)]
    return shifts + [Shift(unit.name, rng.randint(1, 5)) for unit in case.units if rng.random() < 0.3]


def _roads(rng, known):
    """A ring, one-way in places, and some fast roads across it. Up to three roads are closed."""
    junctions = [Junction(f"J{i}", rng.uniform(0, 3), rng.uniform(0, 3)) for i in range(rng.randint(3, 7))]
    names = [junction.name for junction in junctions]
    ring = zip(names, [*names[1:], names[0]], strict=True)
    roads = [Road(a, b, rng.choice([7.5, 15, rng.uniform(3, 40)]), rng.random() < 0.3) for a, b in ring]
    roads += [Road(*rng.sample(names, 2), rng.uniform(1, 10), rng.random() < 0.3) for _ in range(2)]
    for k in rng.sample(range(len(roads)), rng.randint(0, 3)):
        first = rng.randint(1, 7)
        last = first if known else first + rng.randint(0, 8)
        opens = rng.choice([None, rng.randint(first, last)])
        roads[k] = roads[k]._replace(opens_min=first, opens_max=last, opens=opens)
    return junctions, roads


class Referee:
    """The rules of one case. ``repair`` maps each fault to its true time, and ``opens`` each closed road."""

    def __init__(self, case, repair, opens):
        self.case, self.repair, self.opens = case, repair, opens
        self.trip, self.period_loss = cache(self._trip), cache(self._period_loss)
        buses, lines = {bus.name: (bus.x, bus.y) for bus in case.buses}, {x.name: x for x in case.lines}
        self.position = {depot.name: (depot.x, depot.y) for depot in case.depots} | buses
        for fault in case.faults:
            ends = buses[lines[fault.line].from_bus], buses[lines[fault.line].to_bus]
            self.position[fault.name] = tuple((a + b) / 2 for a, b in zip(*ends, strict=True))

    @classmethod
    def of(cls, result):
        """The referee for the truth that a run met, which must be one that the case allows."""
        case, repairs = result.case, result.repairs
        repair = dict(zip(repairs.fault, (repairs.done - repairs.arrive).tolist(), strict=True))
        closed = [k for k, road in enumerate(case.roads) if road.opens_max > 0]
        opens = dict(zip(closed, map(int, result.opens), strict=True))
        for fault in case.faults:
            own, common = ([r.periods for r in case.repair_times if r.fault == f] for f in (fault.name, ""))
            possible = own or common or range(fault.repair_min, fault.repair_max + 1)
            assert repair[fault.name] in ([fault.repair] if fault.repair else possible), fault
        for k, period in opens.items():
            road = case.roads[k]
            if period > len(result.steps):  # the run ended first, so its result does not tell
                opens[k] = period = road.opens_max if road.opens is None else road.opens
            assert road.opens_min <= period <= road.opens_max and road.opens in (None, period), road
        return cls(case, repair, opens)

    def on_duty(self, who, t):
        rows = [row for row in self.case.shifts if row.who == who]
        for _, start, end, every in rows:
            for shift in range(0, t - start + 1, every) if every else [0]:
                if start + shift <= t < (inf if end is None else end + shift):
                    return True
        return not rows

    def _distance(self, a, b):
        return abs(a[0] - b[0]) + abs(a[1] - b[1]) if self.case.metric == "manhattan" else dist(a, b)

    def _trip(self, fleet, origin, destination, t):
        """The periods that a vehicle needs if it leaves in period ``t``."""
        case, a, b = self.case, self.position[origin], self.position[destination]
        listed = {(row.origin, row.destination): row.periods for row in case.trips if row.fleet == fleet}
        for pair in (origin, destination), (destination, origin):
            if pair in listed:
                return listed[pair]
        if origin == destination or not case.roads:
            return ceil(self._distance(a, b) / case.speed - 1e-9)
        (first, start), (last, goal) = (
            min((self._distance(at, (j.x, j.y)) / case.speed, j.name) for j in case.junctions)
            for at in (a, b)
        )
        reached = dict.fromkeys((j.name for j in case.junctions), inf) | {start: t + first}
        for _, (k, road) in product(case.junctions, enumerate(case.roads)):  # Bellman and Ford
            usable = road.opens_max if self.opens.get(k, 0) > t else 0
            for i, j in [(road.origin, road.destination), (road.destination, road.origin)][
                : 2 - road.one_way
            ]:
                reached[j] = min(reached[j], max(reached[i], usable) + road.minutes / case.period_minutes)
        return ceil(reached[goal] + last - t - 1e-9)

    def _period_loss(self, t, broken, unit_buses):
        case, lost = self.case, 0.0
        minute = (round(case.start_hour * 60) + t * case.period_minutes) % 1440
        share = {curve.name: curve.forecast[minute * len(curve.forecast) // 1440] for curve in case.curves}
        cut = {fault.line for fault in case.faults if fault.name in broken}
        graph = nx.empty_graph(bus.name for bus in case.buses)
        graph.add_edges_from((line.from_bus, line.to_bus) for line in case.lines if line.name not in cut)
        for island in nx.connected_components(graph):
            kw = sum(
                source.kw * share.get(source.curve, 1) for source in case.sources if source.bus in island
            )
            kw += sum(unit.kw for unit, bus in zip(case.units, unit_buses, strict=True) if bus in island)
            for load in sorted((load for load in case.loads if load.bus in island), key=lambda x: -x.price):
                wanted = load.kw * share.get("load", 1)
                lost += max(wanted - kw, 0) * load.price * case.period_minutes / 60
                kw = max(kw - wanted, 0)
        return lost

    def _unit_starts(self):
        starts = {row.who: row.start for row in self.case.shifts}
        return {unit.name: (unit.depot, starts.get(unit.name, 0)) for unit in self.case.units}

    def check(self, result):
        """Play a run's orders again. Each must be legal, and the run's times and losses must be ours."""
        found = {fault.name: fault.discovered for fault in self.case.faults}
        crews, units = {crew.name: (crew.depot, 0) for crew in self.case.crews}, self._unit_starts()
        jobs, losses = {}, []
        for t, step in enumerate(result.steps):
            for crew, fault in step.action.crews.items():
                place, free = crews[crew]
                assert free <= t and self.on_duty(crew, t), f"{crew} cannot accept a job in period {t}"
                assert found[fault] <= t and fault not in jobs, f"{fault} is not open in period {t}"
                arrive = t + self.trip("crew", place, fault, t)
                jobs[fault] = crew, t, arrive, arrive + self.repair[fault]
                crews[crew] = fault, jobs[fault][-1]
            for unit, site in step.action.units.items():
                assert units[unit][1] <= t, f"{unit} cannot leave in period {t}"
                units[unit] = site, t + self.trip("unit", units[unit][0], site, t)
            broken = frozenset(fault for fault in found if fault not in jobs or jobs[fault][-1] > t)
            assert broken, f"the run goes on in period {t}, after the last repair"
            losses.append(
                self.period_loss(t, broken, tuple(at * (ready <= t) for at, ready in units.values()))
            )
        assert jobs.keys() == found.keys() and max(job[-1] for job in jobs.values()) == len(result.steps)
        columns = result.repairs.set_index("fault")[["crew", "depart", "arrive", "done"]]
        assert {fault: tuple(row) for fault, row in columns.iterrows()} == jobs
        assert abs(result.periods.loss.to_numpy() - losses).max() < 1e-6

    def optimum(self):
        """The least loss with perfect information, from every schedule of the crews and of the generators."""
        schedules = set(self._schedules())
        later = {a for a, b in permutations(schedules, 2) if all(x >= y for x, y in zip(a, b, strict=True))}
        return min(map(self._with_best_units, schedules - later))  # an earlier repair never loses more

    def _schedules(self):
        """When each fault is repaired, for each way to share and order the faults. A crew may wait."""
        found, crews = {fault.name: fault.discovered for fault in self.case.faults}, self.case.crews

        @cache
        def arrival(crew, place, fault, free):
            best = inf
            for t in range(max(free, found[fault]), LAST_START):
                if t >= best:
                    break
                if self.on_duty(crew, t):
                    best = min(best, t + self.trip("crew", place, fault, t))
            return best

        splits = list(combinations_with_replacement(range(len(found) + 1), len(crews) - 1))
        for order, cuts in product(permutations(found), splits):
            done = {}
            for crew, first, last in zip(crews, (0, *cuts), (*cuts, len(found)), strict=True):
                place, free = crew.depot, 0
                for fault in order[first:last]:
                    done[fault] = arrival(crew.name, place, fault, min(free, LAST_START)) + self.repair[fault]
                    place, free = fault, done[fault]
            if inf not in done.values():
                yield tuple(done[fault] for fault in found)

    def _with_best_units(self, done):
        case = self.case
        sites = [*(depot.name for depot in case.depots), *case.access_points]

        @cache
        def onward(t, units):  # each unit is (site, period of its arrival)
            broken = frozenset(fault.name for fault, end in zip(case.faults, done, strict=True) if end > t)
            if not broken:
                return 0.0
            options = [
                [(at, ready)] if ready > t else [(to, t + self.trip("unit", at, to, t)) for to in sites]
                for at, ready in units
            ]
            return min(
                self.period_loss(t, broken, tuple(at * (ready <= t) for at, ready in now))
                + onward(t + 1, tuple((at, max(ready, t + 1)) for at, ready in now))
                for now in product(*options)
            )

        return onward(0, tuple(self._unit_starts().values()))


def orders_before_an_opening(case, run):
    """Call ``run`` with an early and a late opening of one road. Returns both runs' orders until then."""
    for k, road in enumerate(case.roads):
        if road.opens_min < road.opens_max:
            early, orders = (road.opens_min + road.opens_max) // 2, []
            for opens in (early, road.opens_max):
                roads = [*case.roads[:k], road._replace(opens=opens), *case.roads[k + 1 :]]
                orders.append([step.action for step in run(case.replace(roads=roads)).steps[:early]])
            return orders
    return None
