"""The whole restoration as one mixed-integer program (6), for small cases: about three faults.

Numbers such as (3a) are the equations of Li, Wei, Xu, Wang and Shi (arXiv:2512.18885). Run this file with
``python -m restorekit.textbook.mip``. Read ``distflow.py`` first: this model has its network once for each
period, and adds the routes of the crews and of the mobile generators.

The model is deterministic. It knows the true repair times, weather and faults in advance, although no crew
may leave for a fault before that fault is found. Its optimum is a yardstick for the policies.

=========  ===============================================================  =========================
The paper  Meaning                                                          Here
=========  ===============================================================  =========================
x^R        1 if crew c goes from place m directly to place n                goes[m, n, c]
ζ          The period in which a crew arrives at fault n                    arrival[n]
h          1 if the repair of fault n ends at the start of period t         ends[n, t]
x^M        1 if generator g is on the road from i to j, or parked if i = j  generator[g, t, i, j]
E^ES       The kWh in a battery at the start of period t                    energy[battery, t]
R, T       Repair times and travel times, in periods                        repair[n], travel_time
=========  ===============================================================  =========================

Periods are counted from 0. As in ``rollout.py``, a crew that leaves in period t arrives in t + T, and the
line works from t + T + R. The code calls the Pyomo model ``model``, because the paper uses m for a place.
"""

from itertools import product
from typing import Any, NamedTuple

import pyomo.environ as pyo

from restorekit.case.case import Case
from restorekit.case.parts import Load, Source, Unit
from restorekit.textbook.distflow import Network, add_network, optimise
from restorekit.textbook.rollout import Scenario, Weather, start, travel_time, true_scenario


def horizon(case: Case, repair: dict[str, int]) -> int:
    """A number of periods in which one crew alone could make all the repairs, in any order."""
    places = [*(crew.depot for crew in case.crews), *repair]
    longest_trip = {n: max(travel_time(case, "crew", m, n) for m in places) for n in repair}
    return max(fault.discovered for fault in case.faults) + sum(longest_trip[n] + repair[n] for n in repair)


# ---- 1. Crews (3)


def crew_routes(model: Any, case: Case) -> None:
    """Each crew makes one tour from its depot (3a), and leaves each fault that it goes to (3b).

    We add two things that the paper leaves out. Exactly one crew goes to each fault, and a crew may stay
    at home, which is a trip from its depot to its depot. The trip home at the end costs nothing.
    """
    faults = [fault.name for fault in case.faults]
    trips = [
        (m, n, crew.name)
        for crew in case.crews
        for m, n in product([crew.depot, *faults], repeat=2)
        if m != n or m == crew.depot
    ]
    model.goes = pyo.Var(trips, domain=pyo.Binary)
    model.crew_routes = pyo.ConstraintList()
    for crew in case.crews:
        model.crew_routes.add(sum(model.goes[crew.depot, :, crew.name]) == 1)
        for n in faults:
            model.crew_routes.add(sum(model.goes[:, n, crew.name]) == sum(model.goes[n, :, crew.name]))
    for n in faults:
        model.crew_routes.add(sum(model.goes[:, n, :]) == 1)


def arrival_times(model: Any, case: Case, repair: dict[str, int]) -> None:
    """ζ_n ≥ ζ_m + R_m + T_mn − M (1 − x_mnc)  (3c).  It applies only if crew c goes from m to n.

    It also rules out a tour that does not start at a depot, because time cannot run in a circle.
    The paper has an equation here. We let a crew wait, because a fault may not have been found yet.
    """
    found = {fault.name: fault.discovered for fault in case.faults}
    model.arrival = pyo.Var(list(repair), bounds=lambda _, n: (0, len(model.periods) - repair[n]))
    model.arrival_times = pyo.ConstraintList()
    for (m, n, _), goes in model.goes.items():
        if n in repair:
            travel = travel_time(case, "crew", m, n)
            free = model.arrival[m] + repair[m] if m in repair else 0
            big_m = len(model.periods) + travel
            model.arrival_times.add(model.arrival[n] >= free + travel - big_m * (1 - goes))
            model.arrival_times.add(model.arrival[n] >= (found[n] + travel) * goes)


def repair_ends(model: Any, repair: dict[str, int]) -> None:
    """Each repair ends in one period (3d), and that period is  Σ t h_nt = ζ_n + R_n  (3e), (3f).

    ``repaired[n, t]`` is the sum of h up to period t: 1 from the end of the repair onwards.
    """
    ends = range(1, len(model.periods) + 1)
    model.ends = pyo.Var(list(repair), ends, domain=pyo.Binary)
    model.repair_ends = pyo.ConstraintList()
    for n in repair:
        model.repair_ends.add(sum(model.ends[n, t] for t in ends) == 1)
        model.repair_ends.add(sum(t * model.ends[n, t] for t in ends) == model.arrival[n] + repair[n])
    model.repaired = pyo.Expression(
        list(repair), model.periods, rule=lambda _, n, t: sum(model.ends[n, end] for end in range(1, t + 1))
    )


# ---- 2. Mobile generators (4)


def generator_routes(model: Any, case: Case) -> None:
    """In each period, a generator is on one road or parked at one site (4a)."""
    states = [
        (unit.name, t, i, j)
        for unit in case.units
        for t in model.periods
        for i, j in product([unit.depot, *case.access_points], repeat=2)
        if i == j or travel_time(case, "unit", i, j) > 0
    ]
    model.generator = pyo.Var(states, domain=pyo.Binary)
    model.generator_routes = pyo.ConstraintList()
    for unit, t in product(case.units, model.periods):
        model.generator_routes.add(sum(model.generator[unit.name, t, :, :]) == 1)
        generator_moves(model, case, unit, t)


def generator_moves(model: Any, case: Case, unit: Unit, t: int) -> None:
    """How a generator's state in period t follows from its state in period t − 1."""

    def x(t: int, i: str, j: str) -> Any:
        return model.generator[unit.name, t, i, j] if t >= 0 else int(i == j == unit.depot)

    sites, add = [unit.depot, *case.access_points], model.generator_routes.add
    travel = {(i, j): travel_time(case, "unit", i, j) for i, j in product(sites, repeat=2)}
    for j in sites:
        # (4b), (4d): to be parked at j, it was on a road to j, or it was parked at no distance from j.
        add(x(t, j, j) <= sum(x(t - 1, i, j) if travel[i, j] else x(t - 1, i, i) for i in sites))
    for (i, j), periods in travel.items():
        if periods > 0:
            leaves = x(t, i, j) - x(t - 1, i, j)  # 1 in the first period of a trip
            trip = [later for later in range(t, t + periods) if later in model.periods]
            add(leaves <= x(t - 1, i, i))  # (4c): it can leave only the site where it was parked
            add(sum(x(later, i, j) for later in trip) >= len(trip) * leaves)  # (4e): it stays on the road
            if t + periods in model.periods:
                add(x(t + periods, j, j) >= leaves)  # (4f): and then it parks


# ---- 3. The network in each period (1), (2), (5)


def network_in(case: Case, weather: Weather) -> Network:
    """The network in one period's weather.

    A generator is a source at every access point. A battery is a source for discharging, and a load with
    no price for charging. These parts come first in their lists, so that ``period`` can find them.
    """
    sources = [Source(b.name, b.bus, "battery", b.kw, b.kvar) for b in case.batteries]
    sources += [Source(u.name, bus, "mobile", u.kw, u.kvar) for u in case.units for bus in case.access_points]
    sources += [s._replace(kw=min(s.kw, 1e9) * weather.get(s.curve, 1)) for s in case.sources]
    loads = [Load(battery.bus, battery.kw, price=0) for battery in case.batteries]
    loads += [d._replace(kw=d.kw * weather["load"], kvar=d.kvar * weather["load"]) for d in case.loads]
    return Network(list(case.buses), list(case.lines), loads, sources)


def working_lines(model: Any, case: Case, t: int) -> None:
    """A damaged line works exactly when all its faults are repaired. This is the right side of (1a)."""
    block = model.period[t]
    block.works = pyo.Var(sorted({fault.line for fault in case.faults}), bounds=(0, 1))
    block.working_lines = pyo.ConstraintList()
    for line, works in block.works.items():
        repaired = [model.repaired[fault.name, t] for fault in case.faults if fault.line == line]
        block.working_lines.add(works >= sum(repaired) - len(repaired) + 1)
        for fault_is_repaired in repaired:
            block.working_lines.add(works <= fault_is_repaired)


def mobile_supply(model: Any, network: Network, t: int) -> None:
    """p ≤ P x_ii (5a) and |q| ≤ Q x_ii (5b): a generator supplies only the bus where it is parked."""
    block = model.period[t]
    block.mobile_supply = pyo.ConstraintList()
    for k, source in enumerate(network.sources):
        if source.kind == "mobile":
            p, q = block.p_source[k], block.q_source[k]
            parked = model.generator[source.name, t, source.bus, source.bus]
            block.mobile_supply.add(p <= p.ub * parked)
            block.mobile_supply.add(q <= q.ub * parked)
            block.mobile_supply.add(q >= q.lb * parked)


def period_loss(model: Any, case: Case, network: Network, t: int) -> None:
    """loss ≥ lost value × hours − M × finished,  where finished ≤ repaired for every fault.

    The restoration ends with the last repair. Load that even the repaired network cannot serve stops
    counting then, as in Algorithm 1.
    """
    block, big_m = model.period[t], sum(load.price * load.kw for load in network.loads)
    block.loss, block.finished = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(bounds=(0, 1))
    block.period_loss = pyo.ConstraintList()
    block.period_loss.add(block.loss >= (block.lost_value - big_m * block.finished) * case.hours)
    for fault in case.faults:
        block.period_loss.add(block.finished <= model.repaired[fault.name, t])


def stored_energy(model: Any, case: Case) -> None:
    """E_{t+1} = E_t + (η × charge − discharge / η) × hours (1l),  and  E_min ≤ E ≤ E_max (1m)."""
    model.energy = pyo.Var([battery.name for battery in case.batteries], range(len(model.periods) + 1))
    model.stored_energy = pyo.ConstraintList()
    for k, battery in enumerate(case.batteries):  # it is the k-th source and the k-th load of the network
        model.energy[battery.name, 0].fix(max(battery.initial, battery.reserve) * battery.kwh)
        for t, block in model.period.items():
            before, after = model.energy[battery.name, t], model.energy[battery.name, t + 1]
            charge, discharge = battery.kw * block.served[k], block.p_source[k]
            stored = charge * battery.charge_efficiency - discharge / battery.discharge_efficiency
            model.stored_energy.add(after == before + stored * case.hours)
            after.bounds = battery.reserve * battery.kwh, battery.kwh


# ---- 4. The whole program (6)


def build(case: Case, scenario: Scenario) -> Any:
    """The Pyomo model: minimise the sum of the periods' losses, subject to (1) to (5)."""
    model = pyo.ConcreteModel("restoration")
    model.periods = pyo.RangeSet(0, horizon(case, scenario.repair) - 1)
    crew_routes(model, case)
    arrival_times(model, case, scenario.repair)
    repair_ends(model, scenario.repair)
    generator_routes(model, case)
    model.period = pyo.Block(model.periods)
    for t, block in model.period.items():
        network = network_in(case, scenario.day[t % len(scenario.day)])
        working_lines(model, case, t)
        add_network(block, network, dict(block.works.items()))
        mobile_supply(model, network, t)
        period_loss(model, case, network, t)
    stored_energy(model, case)
    model.loss = pyo.Objective(expr=sum(block.loss for block in model.period.values()))
    return model


class Solution(NamedTuple):
    """The least loss in dollars, each crew's faults in order, and the solved Pyomo model."""

    loss: float
    routes: dict[str, list[str]]
    model: Any


def solve(case: Case, seed: int = 0, solver: str | None = None, seconds: float = 120) -> Solution:
    """The best restoration, if the repair times and the weather that ``seed`` draws are known in advance.

    >>> from restorekit import load_case
    >>> solution = solve(load_case("tiny"))
    >>> round(solution.loss), solution.routes
    (38800, {'RC1': ['F1', 'F2', 'F3']})
    """
    start(case)  # refuses a case that goes beyond the paper
    if any(line.ratio != 1 for line in case.lines):
        raise ValueError("the paper's model has no voltage regulators; use restorekit.mip.formulate instead")
    if not case.faults:
        raise ValueError("the case has no faults, so there is nothing to plan")
    model = build(case, true_scenario(case, seed))
    loss = optimise(model, solver, seconds)
    routes: dict[str, list[str]] = {crew.name: [] for crew in case.crews}
    for n in sorted(model.arrival, key=lambda n: model.arrival[n].value):
        [crew] = [c for (_, to, c), goes in model.goes.items() if to == n and goes.value > 0.5]
        routes[crew].append(n)
    return Solution(loss, routes, model)


if __name__ == "__main__":
    from restorekit import load_case

    solution = solve(load_case("tiny"))
    print(f"The best routes are {solution.routes}. They lose ${solution.loss:,.0f}.")
