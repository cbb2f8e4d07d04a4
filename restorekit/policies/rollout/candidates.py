"""The actions that rollout compares. Each stage varies one part of the best action so far."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from restorekit.policies.priority.beam import Rule, best_choices, few
from restorekit.policies.priority.policy import Priority, efficiency, orders, planned_islands
from restorekit.policies.priority.units import unit_orders
from restorekit.policies.rollout.chains import best_sets
from restorekit.policies.rollout.futures import Futures, key
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation

Stage = tuple[str, Callable[[Action], list[Action]]]  # its name, and the rivals of an action


def stages(futures: Futures, count: int, one_at_a_time: bool) -> Iterator[Stage]:
    """Crews, then mobile units, then storage. Any base policy but a ``Priority`` ranks by efficiency."""
    obs = futures.obs
    rule = futures.base.index if isinstance(futures.base, Priority) else efficiency
    parked = np.flatnonzero(obs.parked).tolist()
    if one_at_a_time:
        for c in np.flatnonzero(obs.free).tolist():
            yield obs.case.crews[c].name, partial(_one_crew, obs, rule, c, count)
    else:
        yield "crews", partial(_all_crews, obs, rule, count)
    if parked and isinstance(futures.base, Priority):
        yield "hold", partial(_hold_or_release, obs)
    if one_at_a_time:
        for u in parked:
            yield obs.case.units[u].name, partial(_units, obs, [u], count)
    else:
        yield "units", partial(_units, obs, parked, count)
    if len(obs.state.energy) and count > 1:
        yield "storage", partial(_simulated_outages, futures)


def distinct(actions: list[Action]) -> list[Action]:
    """The actions in order, without repeats."""
    first: dict[object, Action] = {}
    for action in actions:
        first.setdefault(key(action), action)
    return list(first.values())


def _all_crews(obs: Observation, rule: Rule, count: int, best: Action) -> list[Action]:
    """The free crews try the joint choices with the highest index."""
    places = {c: int(obs.state.crew_at[c]) for c in np.flatnonzero(obs.free).tolist()}
    faults = np.flatnonzero(~obs.taken).tolist()
    if not places or not faults:
        return []
    search = best_choices if few(len(places), len(faults)) or len(places) >= len(faults) else best_sets
    choices = search(obs.model, rule, planned_islands(obs), places, faults, count)
    return [replace(best, crews=orders(obs, pairs)) for pairs in choices]


def _one_crew(obs: Observation, rule: Rule, c: int, count: int, best: Action) -> list[Action]:
    """Crew ``c`` tries its best faults. Earlier crews keep theirs, and a later crew swaps with it."""
    model, names = obs.model, obs.model.names
    crew, islands = names["crew"][c], planned_islands(obs)
    settled = [names["fault"].index(best.crews[other]) for other in names["crew"][:c] if other in best.crews]
    for f in settled:
        islands = islands.joined(*model.grid.fault_ends[f])
    faults = [f for f in np.flatnonzero(~obs.taken).tolist() if f not in settled]
    if not faults:
        return []
    rivals = []
    for ((_, f),) in best_choices(model, rule, islands, {c: int(obs.state.crew_at[c])}, faults, count):
        fault = names["fault"][f]
        swapped = {who: best.crews.get(crew, "") if job == fault else job for who, job in best.crews.items()}
        rivals.append(
            replace(best, crews={who: job for who, job in (swapped | {crew: fault}).items() if job})
        )
    return rivals


def _hold_or_release(obs: Observation, best: Action) -> list[Action]:
    """The units' rule ignores the time on the road. Try keeping them where they are of use."""
    hold = dict.fromkeys(obs.model.names["unit"], not obs.state.held.any())
    return [replace(best, hold=hold)]


def _units(obs: Observation, units: list[int], count: int, best: Action) -> list[Action]:
    """Some units try staying, and their best moves. The others keep their orders."""
    moving = {obs.case.units[u].name for u in units}
    others = {unit: site for unit, site in best.units.items() if unit not in moving}
    return [replace(best, units=others | moves) for moves in [{}, *unit_orders(obs, units, count)]]


def _simulated_outages(futures: Futures, best: Action) -> list[Action]:
    """Spread each store's energy over the outage that the rollouts of ``best`` saw."""
    obs, ends = futures.obs, np.rint(futures.relief(best)).astype(int).tolist()
    stores = zip(obs.model.names["store"], ends, obs.state.spend_by, strict=True)
    new = {store: end for store, end, old in stores if obs.period + 1 < end != old}
    return [replace(best, spend_by={**best.spend_by, **new})]
