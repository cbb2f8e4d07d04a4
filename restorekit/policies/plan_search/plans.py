"""Whole plans, written as ``FixedRoutes``: how the first plan is made, and how a plan is improved."""

from math import ceil

import numpy as np

from restorekit.fast.annealing import Annealing, anneal, new_annealing_space
from restorekit.fast.compiling import in_python
from restorekit.fast.excess import flows_of, no_flows, with_power_flow
from restorekit.fast.plans import Backlog, Plan, Weather
from restorekit.fast.threads import in_threads
from restorekit.fast.travel import travel_of
from restorekit.fast.waiting import PLAN_SEARCH, POWER_FLOW, load_kernel, use_compiled
from restorekit.fast.world import fleet_of, world_of
from restorekit.grid.islands import find_islands
from restorekit.policies.fixed_routes import FixedRoutes
from restorekit.policies.foresight import NEGLIGIBLE
from restorekit.policies.priority.policy import Priority, unit_power
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import NEVER
from restorekit.sim.transition import play

LEGS = 3  # the most trips of one mobile unit that the search considers
NEIGHBOURS = 12  # a change looks for a crew's next job among this many nearest faults
DRAWS = 0.4  # the changes that are screened for each priced plan, for each remaining fault
TOLERANCE = 0.02  # see ``Annealing``
EXACT_FAULTS, EXACT_PERIODS = 6, 200  # up to which a problem with one scenario is priced exactly
TYPICAL_FAULTS = 24  # the size of storm for which the temperatures and ``TOLERANCE`` are given


def first_plan(obs: Observation, scenario: Scenario, physics: str = "islands") -> FixedRoutes:
    """The routes that the efficiency rule would take if ``scenario`` were true."""
    crews: dict[str, list[str]] = {name: [] for name in obs.model.names["crew"]}
    units: dict[str, list[tuple[int, str]]] = {name: [] for name in obs.model.names["unit"]}
    for period in play(obs, Priority(physics=physics), scenario):
        for crew, fault in period.action.crews.items():
            crews[crew].append(fault)
        for unit, bus in period.action.units.items():
            units[unit].append((period.obs.period, bus))
    return FixedRoutes(crews, units)


def improve(
    obs: Observation,
    plans: list[FixedRoutes],
    futures: Scenario,
    evaluations: int,
    heat: float,
    seed: int,
    physics: str = "islands",
) -> list[tuple[FixedRoutes, float]]:
    """Anneal each plan with an equal share of ``evaluations``. Return the plans and losses, best first."""
    task, weather = _backlog(obs, physics, is_small_and_certain(obs, futures)), _weather(futures, obs.period)
    flows = flows_of(obs.model) if task.limits else no_flows()
    seeds = np.random.SeedSequence([seed, obs.period, len(plans)]).generate_state(len(plans)).tolist()
    # In a larger storm, one change affects a smaller share of the loss.
    scale = min(1.0, TYPICAL_FAULTS / max(task.broken, 1))
    draws = 1 if task.limits else ceil(DRAWS * task.broken)  # the screening ignores the limits
    each = int(evaluations // len(plans))
    searches = [Annealing(each, draws, heat * scale, TOLERANCE * scale, s) for s in seeds]
    spaces = [new_annealing_space(obs.model, obs.period, task, _packed(obs, plan), weather) for plan in plans]
    parts = [PLAN_SEARCH, POWER_FLOW] if task.limits else [PLAN_SEARCH]
    if compiled := use_compiled(obs.model, parts, evaluations):
        load_kernel(
            PLAN_SEARCH, anneal, lambda: (task, flows, weather, searches[0], spaces[0], np.zeros(1, bool))
        )
    if task.limits:
        flows = with_power_flow(flows, compiled)
    run, jobs = anneal if compiled else in_python(anneal), list(zip(searches, spaces, strict=True))
    losses = in_threads(
        lambda job, stop: run(task, flows, weather, *job, stop), jobs, "searches", None if compiled else 0
    )
    found = [(_named(obs, s.best), loss * obs.case.hours) for s, loss in zip(spaces, losses, strict=True)]
    return sorted(found, key=lambda run: run[1])


def is_small_and_certain(obs: Observation, futures: Scenario) -> bool:
    """Whether plans are so cheap to price that the search can afford exact prices, and more of them."""
    return (~obs.repaired).sum() <= EXACT_FAULTS and futures.certain


def limits_bind(obs: Observation, plan: FixedRoutes, futures: Scenario) -> bool:
    """Whether the network's limits add to a plan's loss."""
    without, within = (
        improve(obs, [plan], futures, 0, 0, 0, physics)[0][1] for physics in ("islands", "distflow")
    )
    return within > without * (1 + NEGLIGIBLE) + 1e-6


def _backlog(obs: Observation, physics: str, exact: bool) -> Backlog:
    world, state, now = world_of(obs.model), fleet_of(obs.state), obs.period
    island = np.array(find_islands(obs.model.grid, obs.repaired, obs.load, obs.sun).of)
    zones = np.zeros(world.zones.shape)
    np.add.at(zones, island, world.zones)
    crews, units = travel_of(obs.model)
    waiting = np.flatnonzero(~obs.taken)
    by_distance = waiting[obs.model.crew_travel[world.depots :, waiting].argsort(axis=1, kind="stable")]
    return Backlog(
        zones=zones,
        island=island,
        prices=world.prices,
        fault_ends=world.fault_ends,
        crew_travel=crews.periods,
        unit_travel=units.periods,
        fixed_trips=not (len(world.shifts.crew) or obs.closed.any()),
        exact_until=EXACT_PERIODS if exact else 0,
        nearest=by_distance[:, :NEIGHBOURS].copy(),
        site_zone=world.site_zone,
        depots=world.depots,
        limits=physics == "distflow",
        repaired=obs.repaired.copy(),
        broken=int((~obs.repaired).sum()),
        release=np.array([fault.discovered - now for fault in obs.case.faults], np.int64),
        arrive=state.arrive - now,
        crew_at=state.crew_at,
        crew_busy=obs.busy.astype(np.int64),
        unit_at=state.unit_at,
        unit_ready=np.maximum(state.unit_ready - now, 0),
        unit_kw=unit_power(obs),
        endurance=np.where(world.generator_kw > 0, NEVER, round(world.job)),
    )


def _weather(futures: Scenario, now: int) -> Weather:
    futures = futures[:1] if futures.certain else futures
    day = np.roll(np.dstack([futures.load, futures.sun]), -now, axis=1)
    return Weather(futures.repair, np.pad(day.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)]), futures.opens)


def _packed(obs: Observation, plan: FixedRoutes) -> Plan:
    names = obs.model.names
    routes = np.zeros((len(names["crew"]), len(names["fault"])), np.int64)
    lengths = np.array([len(plan.crews[crew]) for crew in names["crew"]], np.int64)
    legs = np.tile(np.array([-1, 0], np.int64), (len(names["unit"]), LEGS, 1))
    for c, crew in enumerate(names["crew"]):
        routes[c, : lengths[c]] = [names["fault"].index(fault) for fault in plan.crews[crew]]
    for u, unit in enumerate(names["unit"]):
        for k, (depart, bus) in enumerate(plan.units[unit][:LEGS]):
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
