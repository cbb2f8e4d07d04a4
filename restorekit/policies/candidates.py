"""The actions that rollout compares. Each stage varies one part of the best action so far."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from restorekit.policies.beam import best_choices
from restorekit.policies.futures import Futures, key
from restorekit.policies.priority import Priority, planned_islands
from restorekit.policies.units import unit_orders
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation

Stage = tuple[str, Callable[[Action], list[Action]]]  # its name, and the rivals of an action


def stages(futures: Futures, count: int, one_at_a_time: bool) -> Iterator[Stage]:
    """Crews, then mobile units, then storage. Any base policy but a ``Priority`` ranks by efficiency."""
    obs = futures.obs
    ranker = futures.base if isinstance(futures.base, Priority) else Priority("efficiency")
    if one_at_a_time:
        for c in np.flatnonzero(obs.free).tolist():
            yield obs.case.crews[c].name, partial(_one_crew, obs, ranker, c, count)
        for u in np.flatnonzero(obs.parked).tolist():
            yield obs.case.units[u].name, partial(_one_unit, obs, u, count)
    else:
        yield "crews", lambda best: [replace(best, crews=crews) for crews in ranker.crew_orders(obs, count)]
        yield "units", lambda best: [replace(best, units=units) for units in [{}, *unit_orders(obs, count)]]
    if len(obs.state.energy) and count > 1:
        yield "storage", partial(_simulated_outages, futures)


def distinct(actions: list[Action]) -> list[Action]:
    """The actions in order, without repeats."""
    first: dict[object, Action] = {}
    for action in actions:
        first.setdefault(key(action), action)
    return list(first.values())


def _one_crew(obs: Observation, ranker: Priority, c: int, count: int, best: Action) -> list[Action]:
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
    for ((_, f),) in best_choices(
        model, ranker.index, islands, {c: int(obs.state.crew_at[c])}, faults, count
    ):
        fault = names["fault"][f]
        swapped = {who: best.crews.get(crew, "") if job == fault else job for who, job in best.crews.items()}
        rivals.append(
            replace(best, crews={who: job for who, job in (swapped | {crew: fault}).items() if job})
        )
    return rivals


def _one_unit(obs: Observation, u: int, count: int, best: Action) -> list[Action]:
    others = {unit: site for unit, site in best.units.items() if unit != obs.case.units[u].name}
    return [replace(best, units=others | move) for move in [{}, *unit_orders(obs, count, [u])]]


def _simulated_outages(futures: Futures, best: Action) -> list[Action]:
    """Spread each store's energy over the outage that the rollouts of ``best`` saw."""
    obs, ends = futures.obs, np.rint(futures.relief(best)).astype(int).tolist()
    stores = zip(obs.model.names["store"], ends, obs.state.spend_by, strict=True)
    new = {store: end for store, end, old in stores if obs.period + 1 < end != old}
    return [replace(best, spend_by={**best.spend_by, **new})]
