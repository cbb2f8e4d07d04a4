"""The actions that rollout compares: the top K_a of equation (19).

A decision is made in stages. Each stage varies one part of the best action so far.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, zip_longest
from math import comb

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.policies.priority.beam import Pairs, Rule, best_choices, best_sets, few
from restorekit.policies.priority.policy import Priority, crew_orders, crew_search, efficiency, unit_orders
from restorekit.policies.rollout.futures import Futures, orders_key
from restorekit.sim.action import ORDERS, Action, Trial
from restorekit.sim.observation import Observation
from restorekit.sim.storage import deadline_orders

Source = Callable[[Observation, int], Iterable[Action]]  # (observation, K_a) -> candidates

NEW_PER_SEARCH = 4  # the most varied candidates that are taken from one search


@dataclass(frozen=True)
class Stage:
    """One choice within a decision.

    ``rivals(futures, best, count)`` gives actions that differ from ``best`` in the field ``part``.
    If ``part`` is empty, they may differ in any field.
    """

    name: str
    part: str
    rivals: Callable[[Futures, Action, int], list[Action]]
    first: bool = False

    def candidates(self, futures: Futures, best: Action, count: int) -> list[Action]:
        """The action to beat, followed by its rivals, without repeats.

        The list is empty if there is no rival. The exception is a first stage that sends crews: it
        keeps its single candidate, so that every departure has a Q-value on record.
        """
        distinct: dict[object, Action] = {}
        for action in [best, *self.rivals(futures, best, count)]:
            distinct.setdefault(orders_key(action), action)
        candidates = list(distinct.values())[:count]
        return candidates if len(candidates) > 1 or (self.first and best.crews) else []

    def trials(self, candidates: list[Action], costs: Floats, best: Action) -> list[Trial]:
        """The record of the stage, which appears in ``Result.q_values``."""
        return [
            Trial(self.name, action, self._label(action), costs[i], i == 0, action is best)
            for i, action in enumerate(candidates)
        ]

    def _label(self, action: Action) -> str:
        if not self.part:
            return str(action)
        varied = getattr(action, self.part)
        return "stay" if self.part == "units" and not varied else str(Action(**{self.part: varied}))


def stages(obs: Observation, source: str | Source, one_at_a_time: bool, hold: bool) -> Iterator[Stage]:
    """The stages of a decision: crews, then mobile units, then storage."""
    parked, names = np.flatnonzero(obs.parked).tolist(), obs.model.names
    if callable(source):
        yield Stage("crews", "", partial(_from_user, source), first=True)
    elif not one_at_a_time:
        yield Stage("crews", "crews", partial(_all_crews, source == "varied"), first=True)
    if one_at_a_time:
        for turn, c in enumerate(np.flatnonzero(obs.free).tolist()):
            yield Stage(names["crew"][c], "crews", partial(_one_crew, c, source == "varied"), turn == 0)
    if parked and hold:
        yield Stage("hold", "hold", _hold_or_release)
    if one_at_a_time:
        for u in parked:
            yield Stage(names["unit"][u], "units", partial(_units, [u]))
    elif parked:
        yield Stage("units", "units", partial(_units, parked))
    if names["store"]:
        yield Stage("storage", "spend_by", _simulated_outages)


def _ranking(futures: Futures) -> tuple[Rule, str]:
    """The rule that ranks the rivals, and the physics that gives its gain.

    A base policy that is not a ``Priority`` has no rule, so its rivals are ranked by efficiency.
    """
    if not isinstance(futures.base, Priority):
        return efficiency, futures.physics
    return futures.base.index, "distflow" if futures.physics == "distflow" else futures.base.physics


def _all_crews(varied: bool, futures: Futures, best: Action, count: int) -> list[Action]:
    """The free crews try the joint choices with the highest index, or good choices that differ more."""
    obs = futures.obs
    crews, faults = np.flatnonzero(obs.free).tolist(), np.flatnonzero(~obs.taken).tolist()
    if not crews or not faults:
        return []
    search = crew_search(obs, crews, *_ranking(futures))

    def best_among(some: list[int]) -> list[Pairs]:
        method = best_choices if few(len(crews), len(some)) or len(crews) >= len(some) else best_sets
        return method(search, some, count)

    too_many = comb(len(faults), len(crews)) > count
    choices = _varied_choices(best_among, faults, count) if varied and too_many else best_among(faults)
    return [replace(best, crews=crew_orders(obs, pairs)) for pairs in choices]


def _varied_choices(search: Callable[[list[int]], list[Pairs]], faults: list[int], count: int) -> list[Pairs]:
    """Up to ``count`` choices that all repair different sets of faults.

    The choices with the highest index share their best faults, and differ only in the least important
    one. So their rollouts give almost the same information. Here the ``search`` is repeated without
    each fault of its best choice, then without two of them, and so on.
    """
    found: dict[frozenset[int], Pairs] = {}
    queue: list[frozenset[int]] = [frozenset()]
    for withheld in queue:  # breadth first: the queue grows as it is read
        choices, enough = search([f for f in faults if f not in withheld]), len(found) + NEW_PER_SEARCH
        for pairs in choices:
            if len(found) < min(enough, count):
                found.setdefault(frozenset(f for _, f in pairs), pairs)
        if len(found) == count:
            break
        if len(withheld) + len(choices[0]) < len(faults) and len(queue) < count:
            queue += [more for _, f in sorted(choices[0]) if (more := withheld | {f}) not in queue]
    return list(found.values())


def _from_user(source: Source, futures: Futures, best: Action, count: int) -> list[Action]:
    """The user's candidates. If one leaves out a kind of order, it takes that from the best action."""
    given, rivals = source(futures.obs, count), []
    for action in islice(given, count) if isinstance(given, Iterable) else [None]:
        if not isinstance(action, Action):
            raise TypeError(f"candidates must give a list of restorekit.Action, not {given!r}")
        rivals.append(Action(*(getattr(action, part) or getattr(best, part) for part in ORDERS)))
    return rivals


def _one_crew(c: int, varied: bool, futures: Futures, best: Action, count: int) -> list[Action]:
    """Crew ``c`` tries its best faults. Earlier crews keep their faults, and a later crew swaps with it.

    If ``varied``, the crew alternates between its nearest faults and the best ones that no crew has.
    """
    obs, names = futures.obs, futures.obs.model.names
    crew = names["crew"][c]
    fixed = set(names["crew"]) - {crew} if varied else set(names["crew"][:c])
    kept = {fault for who, fault in best.crews.items() if who in fixed}
    taken = obs.taken | np.array([fault in kept for fault in names["fault"]])
    search, faults = crew_search(obs, [c], *_ranking(futures), taken), np.flatnonzero(~taken).tolist()
    tries = [f for pairs in best_choices(search, faults, count) for _, f in pairs]
    if varied:
        nearest = [f for f in np.argsort(search.travel[c], kind="stable").tolist() if not obs.taken[f]]
        tries = [f for pair in zip_longest(nearest[:count], tries) for f in pair if f is not None]
    rivals = []
    for fault in [names["fault"][f] for f in tries]:
        jobs = {who: best.crews.get(crew, "") if job == fault else job for who, job in best.crews.items()}
        jobs[crew] = fault
        rivals.append(replace(best, crews={who: job for who, job in jobs.items() if job}))
    return rivals


def _hold_or_release(futures: Futures, best: Action, count: int) -> list[Action]:
    """Try keeping the mobile units where they serve load, because their rule ignores the travel time."""
    obs = futures.obs
    return [replace(best, hold=dict.fromkeys(obs.model.names["unit"], not obs.state.held.any()))]


def _units(units: list[int], futures: Futures, best: Action, count: int) -> list[Action]:
    """Some units try staying, and try their best moves. The other units keep their orders."""
    obs, (_, physics) = futures.obs, _ranking(futures)
    moving = {obs.case.units[u].name for u in units}
    others = {unit: site for unit, site in best.units.items() if unit not in moving}
    return [replace(best, units=others | moves) for moves in [{}, *unit_orders(obs, physics, units, count)]]


def _simulated_outages(futures: Futures, best: Action, count: int) -> list[Action]:
    """Spread each store's energy over the outage that is simulated after the best action."""
    new = deadline_orders(futures.obs, futures.outage_ends(best)) if count > 1 else {}
    return [replace(best, spend_by={**best.spend_by, **new})]
