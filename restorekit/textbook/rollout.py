"""Rollout: how to restore a distribution network after a storm, in plain Python.

Read this file from top to bottom, beside the paper of Li, Wei, Xu, Wang and Shi (arXiv:2512.18885).
Numbers such as (11) are the paper's equations. Run it with ``python -m restorekit.textbook.rollout``.

A storm has broken some lines, and the network has fallen apart into *islands*. Every kWh that is not
served costs money. In each period, a *policy* sends crews to faults and mobile generators to access points.
A *base policy* does so by a simple priority rule. *Rollout*, which the paper calls online dynamic
programming (ODP), usually does better. It tries several actions, simulates the base policy after each of
them in many scenarios, and takes the action that loses least.

==========  ==================================================  ==============================
The paper   Meaning                                             Here
==========  ==================================================  ==============================
s, a, ξ     State, action, uncertainty                          State, Action, Scenario
LV          Value of the load that is not served, in $/h        lost_value
C, f        Loss in one period; transition (7)                  operate; give_orders, observe
I_CL, I_DL  Indices of crews (15) and of generators (17)        efficiency; rank_moves
π_B, Q, μ   Base policy; Q-value (11); rollout policy (12)      base_policy, q_value, decide
K_a, N_S    Number of candidate actions; number of scenarios    actions, scenarios
==========  ==================================================  ==============================

A ``Case`` holds the data, as tables of named records. Time is counted in periods, each ``case.hours`` long.
A load's ``price`` is the cost of not serving it, in $/kWh. ``case.units`` are the mobile generators.
A battery holds up to ``kwh``, and keeps the share ``reserve`` of that unused. A *curve* gives the load or
the sun through a day, as a share of the ``kw`` that each load or source has in its table.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations, product
from math import ceil, dist, floor, inf, perm
from statistics import fmean
from zlib import crc32

import networkx as nx
import numpy as np

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_PERIODS
from restorekit.case.parts import Battery, Curve, Fault
from restorekit.case.repair_times import repair_distribution
from restorekit.case.travel import crew_places, unit_places

Orders = dict[str, str]  # who goes where, such as {"RC1": "F2"}
Weather = dict[str, float]  # the value of each curve in one period, such as {"load": 0.9, "sun": 0.4}
TINY = 1e-6  # a smaller difference in kW or in dollars is a rounding error

# ---- 1. State, action and uncertainty


@dataclass(frozen=True)
class State:
    """s: all that a policy knows in period ``t``. We store arrival periods, not remaining travel times."""

    case: Case  # from ``case.as_known(t)``, which removes hidden faults and the true repair times and weather
    t: int
    crew_at: Orders  # the depot or fault where each crew is, or where it is going
    generator_at: Orders  # the depot or access point where each generator is, or where it is going
    generator_arrival: dict[str, int]  # for each generator, the period in which it gets there
    energy: dict[str, float]  # stored in each battery
    last_until: dict[str, int] = field(default_factory=dict)  # the period until which a battery should last
    arrival: dict[str, int] = field(default_factory=dict)  # for each fault with a crew, when the crew arrives
    repair_end: dict[str, int] = field(default_factory=dict)  # a crew learns this when it arrives
    weather: Weather = field(default_factory=lambda: {"load": 1.0})  # until ``observe`` reveals the real one

    @property
    def repaired(self) -> set[str]:
        return {fault for fault, end in self.repair_end.items() if end <= self.t}

    @property
    def open_faults(self) -> list[str]:
        """The known faults to which no crew has been sent."""
        return [fault.name for fault in self.case.faults if fault.name not in self.arrival]

    @property
    def free_crews(self) -> list[str]:
        return [crew for crew, at in self.crew_at.items() if at not in self.arrival or at in self.repaired]

    @property
    def parked(self) -> Orders:
        """The generators that are not on the road, and where they are."""
        return {name: at for name, at in self.generator_at.items() if self.generator_arrival[name] <= self.t}

    @property
    def islands_changed(self) -> bool:
        """Whether the restoration starts, a repair ends or a fault is found in this period."""
        return self.t in (0, *self.repair_end.values(), *(fault.discovered for fault in self.case.faults))


@dataclass(frozen=True)
class Action:
    """a: the orders of one period. A crew, generator or battery that is not named carries on."""

    crews: Orders = field(default_factory=dict)  # χ^R: a fault for each free crew
    generators: Orders = field(default_factory=dict)  # χ^M: an access point for a parked generator
    last_until: dict[str, int] = field(default_factory=dict)  # a new deadline for a battery


@dataclass(frozen=True)
class Scenario:
    """ξ: one way that things may turn out. The truth is one scenario, and rollout samples others."""

    repair: dict[str, int]  # the periods that each repair takes
    day: list[Weather]  # for each period of a day, from period 0. The day repeats.


Policy = Callable[[State], Action]
Rule = Callable[[float, float, float], float]  # a priority rule, such as ``efficiency`` below


def travel_time(case: Case, fleet: str, origin: str, destination: str) -> int:
    """T: the periods that a "crew" or a "unit" needs for a trip. A time listed in the case comes first."""
    listed = {(trip.origin, trip.destination): trip.periods for trip in case.trips if trip.fleet == fleet}
    position = {name: (x, y) for name, x, y in (crew_places if fleet == "crew" else unit_places)(case)}
    a, b = position[origin], position[destination]
    distance = abs(a[0] - b[0]) + abs(a[1] - b[1]) if case.metric == "manhattan" else dist(a, b)
    by_distance = ceil(distance / case.speed - 1e-9)
    return listed.get((origin, destination), listed.get((destination, origin), by_distance))


def mean_repair_time(case: Case, fault: Fault) -> float:
    """The expected repair time. ``probabilities[k]`` is the probability of ``least + k`` periods."""
    least, probabilities = repair_distribution(case, fault)
    return least + float(probabilities @ np.arange(len(probabilities)))


# ---- 2. Who gets power in one period


def islands(case: Case, repaired: set[str]) -> list[set[str]]:
    """The groups of connected buses once some faults are repaired. Every switch may be closed."""
    broken = {fault.line for fault in case.faults if fault.name not in repaired}
    graph = nx.empty_graph(bus.name for bus in case.buses)
    graph.add_edges_from((line.from_bus, line.to_bus) for line in case.lines if line.name not in broken)
    return list(nx.connected_components(graph))


def supply(state: State, island: set[str], generators: Orders) -> float:
    """The kW that an island can get from its sources, and from the ``generators`` at its access points."""
    case = state.case
    sources = [source for source in case.sources if source.bus in island and source.kind != "capacitor"]
    fixed = sum(min(source.kw, 1e9) * state.weather.get(source.curve, 1) for source in sources)  # not inf × 0
    access_points = island.intersection(case.access_points)
    return fixed + sum(unit.kw for unit in case.units if generators.get(unit.name) in access_points)


def demand(state: State, island: set[str]) -> float:
    """The kW that the loads of an island want."""
    return state.weather["load"] * sum(load.kw for load in state.case.loads if load.bus in island)


def shed(state: State, island: set[str], kw: float) -> Iterator[tuple[float, float]]:
    """Give ``kw`` to an island's loads, highest price first. Yields (price, kW not served) for each load."""
    for load in sorted((load for load in state.case.loads if load.bus in island), key=lambda x: -x.price):
        wanted = load.kw * state.weather["load"]
        served = min(wanted, kw)
        kw -= served
        yield load.price, wanted - served


def lost_value(state: State, repaired: set[str], generators: Orders) -> float:
    """LV: the $/h that would be lost with these faults repaired and the generators at these places."""
    return sum(
        price * unserved
        for island in islands(state.case, repaired)
        for price, unserved in shed(state, island, supply(state, island, generators))
    )


def island_of(state: State, battery: Battery, repaired: set[str]) -> set[str]:
    """The island of a battery, as far as the faults are known."""
    return next(island for island in islands(state.case, repaired) if battery.bus in island)


def set_point(state: State, battery: Battery) -> float:
    """The base policy of a battery: the most kW that it may give, or may take if negative.

    It charges if its island has a surplus. Otherwise it spreads its energy evenly over the outage.
    """
    island, energy = island_of(state, battery, state.repaired), state.energy[battery.name]
    if supply(state, island, state.parked) >= demand(state, island) - TINY:
        return -min(battery.kw, max(battery.kwh - energy, 0) / battery.charge_efficiency / state.case.hours)
    usable = max(energy - battery.reserve * battery.kwh, 0) * battery.discharge_efficiency
    deadline = state.last_until.get(battery.name, 0)
    periods = deadline - state.t if deadline > state.t else guess_outage(state, battery)
    return min(battery.kw, usable / (max(periods, 1) * state.case.hours))


def guess_outage(state: State, battery: Battery) -> float:
    """The periods that a battery must last, if rollout has not given it a deadline from a simulation."""
    case, repair = state.case, {f.name: mean_repair_time(state.case, f) for f in state.case.faults}
    trips = [travel_time(case, "crew", place, fault) for place, _, _ in crew_places(case) for fault in repair]
    typical_job = fmean(trips) + fmean(repair.values()) if repair else 1.0
    island = island_of(state, battery, set(state.arrival))  # once the jobs under way are finished
    no_sun = replace(state, weather=dict.fromkeys(state.weather, 0.0) | {"load": 1.0})
    if supply(no_sun, island, {}) >= demand(no_sun, island) - TINY:
        return typical_job
    jobs_per_crew = (len(case.faults) - len(state.repaired)) / len(case.crews)
    return typical_job * max(1, jobs_per_crew / 2)  # on average, an island waits for half of these jobs


def operate(case: Case, state: State) -> tuple[float, dict[str, float]]:
    """C: the dollars lost in this period, and the energy of each battery afterwards (1l).

    This estimate by islands replaces the optimal power flow (20), which is in ``distflow.py``.
    ``case`` is the real one, so a fault that nobody has found yet cuts off power too.
    """
    loss, energy = 0.0, dict(state.energy)
    for island in islands(case, state.repaired):
        kw = supply(state, island, state.parked)
        for battery in (battery for battery in case.batteries if battery.bus in island):
            limit, shortage = set_point(state, battery), demand(state, island) - kw
            discharge, charge = max(min(shortage, limit), 0), max(min(-shortage, -limit), 0)
            kw += discharge - charge
            stored = charge * battery.charge_efficiency - discharge / battery.discharge_efficiency
            energy[battery.name] += stored * case.hours
        loss += sum(price * unserved for price, unserved in shed(state, island, kw)) * case.hours
    return loss, energy


# ---- 3. The transition (7)


def observe(case: Case, state: State, scenario: Scenario) -> State:
    """Reveal the news of this period: new faults, the weather, and the repair time where a crew arrives."""
    ends = {fault: t + scenario.repair[fault] for fault, t in state.arrival.items() if t <= state.t}
    weather = scenario.day[state.t % len(scenario.day)]
    return replace(state, case=case.as_known(state.t), repair_end=ends, weather=dict(weather))


def give_orders(state: State, action: Action) -> State:
    """The state just after the crews and generators have left. Trips and repairs are never interrupted.

    A crew that leaves in period t arrives in t + T. It is free, and the line works, from t + T + R.
    """
    for crew, fault in action.crews.items():
        if crew not in state.free_crews or fault not in state.open_faults:
            raise ValueError(f"cannot send {crew} to {fault}: the crew must be free and the fault open")
        arrival = {fault: state.t + travel_time(state.case, "crew", state.crew_at[crew], fault)}
        state = replace(state, crew_at=state.crew_at | {crew: fault}, arrival=state.arrival | arrival)
    arrivals = dict(state.generator_arrival)
    for name, bus in action.generators.items():
        if name not in state.parked or bus not in state.case.access_points:
            raise ValueError(f"cannot send {name} to {bus}: it must be parked, and go to an access point")
        arrivals[name] = state.t + travel_time(state.case, "unit", state.generator_at[name], bus)
    places, deadlines = state.generator_at | action.generators, state.last_until | action.last_until
    return replace(state, generator_at=places, generator_arrival=arrivals, last_until=deadlines)


def play(case: Case, state: State, policy: Policy, scenario: Scenario) -> Iterator[tuple[State, float]]:
    """Algorithm 1: follow a policy until every fault is repaired. Yields each period's state and loss."""
    while state.t < MAX_PERIODS:
        state = observe(case, state, scenario)
        if len(state.repaired) == len(case.faults):
            return
        state = give_orders(state, policy(state))
        loss, energy = operate(case, state)
        yield state, loss
        state = replace(state, t=state.t + 1, energy=energy)
    raise RuntimeError(f"after {MAX_PERIODS:,} periods, the policy has sent no crew to {state.open_faults}")


# ---- 4. The base policy


def efficiency(gain: float, travel: float, repair: float) -> float:
    """I_CL (15), the paper's priority rule: the $/h recovered for each period of travel and repair.

    The arguments describe all the free crews together. ``gain`` is the total $/h that their jobs recover.
    ``travel`` and ``repair`` are the mean periods of one job. The choice with the highest value wins.

    To try another rule, write a function with these arguments. Then simulate ``rollout_policy(rule=my_rule)``
    or ``partial(base_policy, rule=my_rule)``. If your rule needs to know more, edit ``rank_jobs``.
    """
    return gain / (travel + repair)


def rounded(value: float) -> float:
    """Round to a multiple of 1/1024, so that rounding errors in a sum never decide a tie."""
    return floor(value * 1024 + 0.5) / 1024


def rank_jobs(state: State, rule: Rule, jobs: Orders) -> tuple[float, ...]:
    """The priority of giving these faults to these crews. Python compares tuples item by item.

    The rule's index comes first. A tie goes to less travel. If two choices are still tied, remove the last
    job from each and compare again.
    """
    if not jobs:
        return ()
    assigned = set(state.arrival)  # these faults count as repaired, and the generators count as arrived
    before = lost_value(state, assigned, state.generator_at)
    after = lost_value(state, assigned | set(jobs.values()), state.generator_at)
    travel = sum(travel_time(state.case, "crew", state.crew_at[crew], fault) for crew, fault in jobs.items())
    repair = sum(mean_repair_time(state.case, f) for f in state.case.faults if f.name in jobs.values())
    index = rule(rounded(before - after), travel / len(jobs), rounded(repair) / len(jobs))
    return index, -travel, *rank_jobs(state, rule, dict(list(jobs.items())[:-1]))


def crew_choices(state: State, rule: Rule) -> list[Orders]:
    """Every way to give open faults to the free crews, best first. Equal ranks keep the case's order."""
    crews, faults = state.free_crews, state.open_faults
    if len(crews) <= len(faults):
        choices = [dict(zip(crews, chosen, strict=True)) for chosen in permutations(faults, len(crews))]
    else:
        choices = [dict(zip(chosen, faults, strict=True)) for chosen in permutations(crews, len(faults))]
    distinct: dict[frozenset, Orders] = {}  # to swap two crews that stand at the same place changes nothing
    for jobs in sorted(choices, key=partial(rank_jobs, state, rule), reverse=True):
        distinct.setdefault(frozenset((state.crew_at[crew], fault) for crew, fault in jobs.items()), jobs)
    return list(distinct.values())


def rank_moves(state: State, moves: Orders) -> tuple[float, int]:
    """The priority of moving some generators: I_DL (17), the $/h recovered. A tie goes to less travel."""
    before = lost_value(state, state.repaired, state.generator_at)
    after = lost_value(state, state.repaired, state.generator_at | moves)
    travel = sum(travel_time(state.case, "unit", state.parked[name], bus) for name, bus in moves.items())
    return rounded(before - after), -travel


def best_moves(state: State, moves: Orders) -> Orders:
    """A greedy approximation of (18): add the best single move to ``moves``, until none gains anything."""
    waiting = [name for name in state.parked if name not in moves]
    longer = [moves | {name: bus} for name in waiting for bus in state.case.access_points]
    best = max([moves, *longer], key=partial(rank_moves, state))
    return moves if best is moves else best_moves(state, best)


def base_policy(state: State, rule: Rule = efficiency) -> Action:
    """π_B: the free crews take their best choice (16). The generators may move when the islands change."""
    return Action(crew_choices(state, rule)[0], best_moves(state, {}) if state.islands_changed else {})


# ---- 5. Scenarios


def make_scenario(case: Case, quantiles: dict[str, float], errors: dict[str, np.ndarray]) -> Scenario:
    """Turn random numbers into repair times and a day's weather. Whatever the case fixes is not random."""
    repair = {}
    for fault in case.faults:  # the first repair time whose cumulative probability exceeds the quantile
        least, probabilities = repair_distribution(case, fault)
        extra = int(sum(probabilities.cumsum()[:-1] <= quantiles[fault.name]))
        repair[fault.name] = fault.repair or least + extra
    minutes = (round(case.start_hour * 60) + np.arange(0, 1440, case.period_minutes)) % 1440
    shares = {}
    for name, error in errors.items():
        curve = next((curve for curve in case.curves if curve.name == name), Curve(name, (1.0,)))
        values = curve.actual or curve.forecast
        share = np.array(values)[minutes * len(values) // 1440]
        if curve.actual:
            shares[name] = share
        elif name == "load":
            shares[name] = share * (1 + case.load_error * error)
        else:
            shares[name] = np.clip(share * (1 + case.sun_error * error), 0, np.maximum(share, 1))
    return Scenario(repair, [{name: float(shares[name][t]) for name in shares} for t in range(len(minutes))])


def sun_curves(case: Case) -> list[str]:
    """The names of the curves that sources follow."""
    return list(dict.fromkeys(source.curve for source in case.sources if source.curve))


def sample_scenarios(state: State, count: int) -> list[Scenario]:
    """Futures that agree with all that is known. Load errors are uniform, and sun errors are normal."""
    rng = np.random.default_rng([0, 1, state.t])  # the same random numbers as ``restorekit.Rollout``
    case, periods, suns = state.case, ceil(1440 / state.case.period_minutes), sun_curves(state.case)
    quantiles = {fault.name: rng.random(count) for fault in case.faults}
    load, sun = rng.uniform(-1, 1, (count, periods)), rng.standard_normal((count, periods, len(suns)))
    scenarios = []
    for i in range(count):
        errors = {name: sun[i, :, k] for k, name in enumerate(suns)} | {"load": load[i]}
        scenario = make_scenario(case, {name: values[i] for name, values in quantiles.items()}, errors)
        scenario.repair.update({fault: end - state.arrival[fault] for fault, end in state.repair_end.items()})
        scenario.day[state.t % periods] = state.weather
        scenarios.append(scenario)
    return scenarios


def true_scenario(case: Case, seed: int) -> Scenario:
    """What really happens: the same as in ``restorekit.simulate``. Each name has its own random numbers."""

    def rng(name: str) -> np.random.Generator:
        return np.random.default_rng([seed, 0, crc32(name.encode())])

    periods = ceil(1440 / case.period_minutes)
    quantiles = {fault.name: rng(f"fault {fault.name}").random() for fault in case.faults}
    errors = {name: rng(f"curve {name}").standard_normal(periods) for name in sun_curves(case)}
    return make_scenario(case, quantiles, errors | {"load": rng("curve load").uniform(-1, 1, periods)})


# ---- 6. Rollout


def roll_out(state: State, action: Action, base: Policy, scenario: Scenario) -> list[tuple[State, float]]:
    """Take ``action`` now, and follow ``base`` afterwards. The simulation has only the faults known now."""
    return list(play(state.case, state, lambda then: action if then.t == state.t else base(then), scenario))


def q_value(state: State, action: Action, base: Policy, futures: list[Scenario]) -> float:
    """Q (11): the loss from now on, if we take ``action`` and then follow ``base``; a mean over scenarios."""
    return fmean(sum(loss for _, loss in roll_out(state, action, base, scenario)) for scenario in futures)


def generator_choices(state: State) -> list[Orders]:
    """Every way to move the parked generators, best first, and then fewest moves. None means to stay."""
    options = product([*state.case.access_points, None], repeat=len(state.parked))
    choices = [{name: bus for name, bus in zip(state.parked, buses, strict=True) if bus} for buses in options]
    distinct: dict[tuple, Orders] = {}  # of the moves that give each island the same supply, keep the best
    for moves in sorted(choices, key=lambda moves: (*rank_moves(state, moves), -len(moves)), reverse=True):
        places = state.generator_at | moves
        supplies = [rounded(supply(state, island, places)) for island in islands(state.case, state.repaired)]
        distinct.setdefault(tuple(supplies), moves)
    return list(distinct.values())


def outage_end(future: list[tuple[State, float]], battery: Battery) -> int:
    """When the highest-priced unserved load in a battery's island gets power from another source."""
    prices = []
    for state, _ in future:
        island = island_of(state, battery, state.repaired)
        loads = shed(state, island, supply(state, island, state.parked))
        prices.append(max((price for price, unserved in loads if unserved > TINY), default=0))
    # That load has power once the highest unserved price is lower than at first, or nothing is unserved.
    served = (k for k in range(1, len(prices)) if prices[k] < prices[0] or prices[k] == 0)
    return future[0][0].t + next(served, len(future))


def battery_deadlines(state: State, action: Action, base: Policy, futures: list[Scenario]) -> dict[str, int]:
    """For each battery, the mean end of its outage in the rollouts, if that is after the next period."""
    runs = [roll_out(state, action, base, scenario) for scenario in futures if state.case.batteries]
    ends = {b.name: round(fmean(outage_end(run, b) for run in runs)) for b in state.case.batteries}
    return {name: end for name, end in ends.items() if end > state.t + 1}


def decide(state: State, base: Policy, rule: Rule, actions: int, scenarios: int) -> Action:
    """Algorithm 2: start from the base policy's action. Improve the crews' orders, then the generators'.

    A last step gives batteries their simulated outage, as in the paper's text on the base policy for storage.
    The base action is always a candidate. So with exact Q-values and no hidden faults, rollout's expected
    loss is at most the base policy's (13). One run can be worse. ``base`` may be any policy of your own.
    """
    action = base(state)
    news = state.islands_changed or state.t in state.arrival.values()
    if not news or len(state.repaired) == len(state.case.faults):
        return action
    futures = sample_scenarios(state, scenarios)  # all candidates use the same scenarios

    def best_of(candidates: list[Action]) -> Action:
        """(19), (12): among the first K_a different candidates, take the least Q. The first wins a tie."""
        top = [a for i, a in enumerate(candidates) if a not in candidates[:i]][:actions]
        q = [q_value(state, a, base, futures) for a in top] if len(top) > 1 else [0.0]
        return next(a for a, value in zip(top, q, strict=True) if value <= min(q) + TINY)

    action = best_of([action, *(replace(action, crews=jobs) for jobs in crew_choices(state, rule))])
    moves = [{}, *generator_choices(state)]  # {} means that all generators stay
    action = best_of([action, *(replace(action, generators=choice) for choice in moves)])
    return best_of([action, replace(action, last_until=battery_deadlines(state, action, base, futures))])


def rollout_policy(actions: int = 40, scenarios: int = 50, rule: Rule = efficiency) -> Policy:
    """μ: the policy that tries K_a ``actions`` in N_S ``scenarios``, to improve on a priority ``rule``."""
    actions, scenarios = require_whole("actions", actions, 1), require_whole("scenarios", scenarios, 1)
    return lambda state: decide(state, partial(base_policy, rule=rule), rule, actions, scenarios)


# ---- 7. A whole restoration


def start(case: Case) -> State:
    """Period 0, before ``observe``. A case that goes beyond the paper, or is too large, is refused."""
    used = {name: getattr(case, name) for name in ("shifts", "roads", "jobs", "positions", "deadlines")}
    used |= {"elapsed time": case.elapsed, "mobile storage": any(unit.kwh < inf for unit in case.units)}
    if beyond := [name for name in used if used[name]]:
        raise ValueError(f"the paper's model has no {' or '.join(beyond)}; use restorekit.simulate instead")
    if (choices := perm(*sorted([len(case.crews), len(case.faults)], reverse=True))) > 5000:
        raise ValueError(f"{choices:,} choices for the crews are too many to list; use restorekit.simulate")
    crews, generators = ({it.name: it.depot for it in fleet} for fleet in (case.crews, case.units))
    energy = {battery.name: battery.initial * battery.kwh for battery in case.batteries}
    return State(case.as_known(0), 0, crews, generators, dict.fromkeys(generators, 0), energy)


def simulate(case: Case, policy: Policy, seed: int = 0) -> float:
    """The dollars that a policy of this file loses, with the repair times and weather that ``seed`` draws.

    >>> from restorekit import load_case
    >>> simulate(load_case("tiny"), rollout_policy(actions=3, scenarios=10))
    38800.0
    """
    return sum((loss for _, loss in play(case, start(case), policy, true_scenario(case, seed))), 0.0)


if __name__ == "__main__":
    from restorekit import load_case

    print(f"The base policy loses ${simulate(load_case('tiny'), base_policy):,.0f}")
    print(f"Rollout loses ${simulate(load_case('tiny'), rollout_policy()):,.0f}")
