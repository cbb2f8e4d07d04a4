"""Whole plans, written as ``FixedRoutes``: a first one, and the search that improves one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from restorekit.case.arrays import Ints
from restorekit.fast.annealing import anneal
from restorekit.fast.plans import Plan, Task, Weather
from restorekit.fast.world import announce_compilation, cores, world_of
from restorekit.grid.islands import find_islands
from restorekit.policies.fixed_routes import FixedRoutes
from restorekit.policies.priority.policy import Priority
from restorekit.policies.priority.units import unit_power
from restorekit.sim.observation import Observation, reveal
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import NEVER
from restorekit.sim.transition import transition

LEGS = 3  # trips that a plan may hold for one unit


def first_plan(obs: Observation, scenario: Scenario) -> FixedRoutes:
    """The routes that the efficiency rule would take if ``scenario`` were true."""
    crews: dict[str, list[str]] = {name: [] for name in obs.model.names["crew"]}
    units: dict[str, list[tuple[int, str]]] = {name: [] for name in obs.model.names["unit"]}
    while obs.open_faults:
        action = Priority()(obs)
        for crew, fault in action.crews.items():
            crews[crew].append(fault)
        for unit, bus in action.units.items():
            units[unit].append((obs.period, bus))
        obs = reveal(obs.model, transition(obs, action)[0], scenario)
    return FixedRoutes(crews, {unit: legs[:LEGS] for unit, legs in units.items()})


def improve(
    obs: Observation, plans: list[FixedRoutes], futures: Scenario, evaluations: int, heat: float, seed: int
) -> list[tuple[FixedRoutes, float]]:
    """Anneal each plan, sharing out ``evaluations`` and the cores. Returns plans and losses, best first."""
    announce_compilation(anneal)
    task, weather = _task(obs), _weather(futures, obs.period)
    seeds = np.random.SeedSequence([seed, obs.period, len(plans)]).generate_state(len(plans)).tolist()

    def search(plan: FixedRoutes, seed: int) -> tuple[FixedRoutes, float]:
        best, loss = anneal(task, _packed(obs, plan), weather, evaluations // len(plans), heat, seed)
        return _named(obs, best), loss * obs.case.hours

    with ThreadPoolExecutor(cores()) as threads:
        return sorted(threads.map(search, plans, seeds), key=lambda run: run[1])


def _task(obs: Observation) -> Task:
    model, state, grid, now = obs.model, obs.state, obs.model.grid, obs.period
    island = np.array(find_islands(grid, obs.repaired, obs.load, obs.sun).of)
    rows = world_of(model).zones
    zones = np.zeros(rows.shape)
    np.add.at(zones, island, rows)
    release: Ints = np.array([fault.discovered - now for fault in obs.case.faults], np.int64)
    endurance = np.where(grid.generator_kw > 0, NEVER, round(model.job))
    return Task(
        zones, island, grid.prices, grid.fault_ends, model.crew_travel, model.unit_travel, model.site_zone,
        model.depots, int((~obs.repaired).sum()), release, state.arrive - now, state.crew_at, 1 - obs.free,
        state.unit_at, np.maximum(state.unit_ready - now, 0), unit_power(obs), endurance,
    )  # fmt: skip


def _weather(futures: Scenario, now: int) -> Weather:
    day = np.roll(np.dstack([futures.load, futures.sun]), -now, axis=1)
    return Weather(futures.repair, np.pad(day.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)]))


def _packed(obs: Observation, plan: FixedRoutes) -> Plan:
    names = obs.model.names
    routes = np.zeros((len(names["crew"]), len(names["fault"])), np.int64)
    lengths = np.array([len(plan.crews[crew]) for crew in names["crew"]], np.int64)
    legs = np.tile(np.array([-1, 0], np.int64), (len(names["unit"]), LEGS, 1))
    for c, crew in enumerate(names["crew"]):
        routes[c, : lengths[c]] = [names["fault"].index(fault) for fault in plan.crews[crew]]
    for u, unit in enumerate(names["unit"]):
        for k, (depart, bus) in enumerate(plan.units[unit]):
            legs[u, k] = names["site"].index(bus), max(0, depart - obs.period)
    return Plan(routes, lengths, legs)


def _named(obs: Observation, plan: Plan) -> FixedRoutes:
    names = obs.model.names
    crews = {
        crew: [names["fault"][f] for f in plan.routes[c, : plan.lengths[c]]]
        for c, crew in enumerate(names["crew"])
    }
    units: dict[str, list[tuple[int, str]]] = {}
    for unit, at, legs in zip(names["unit"], obs.state.unit_at, plan.legs.tolist(), strict=True):
        units[unit] = []
        for site, depart in legs:
            if site not in (-1, at):
                units[unit].append((obs.period + depart, names["site"][site]))
                at = site
    return FixedRoutes(crews, units)
