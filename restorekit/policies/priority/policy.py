"""The base policy: send crews by a priority index, and move mobile units where they gain the most.

The crews' index is the paper's I_CL, equations (15) and (16). The index of a mobile unit's move is the
load value that the move gains. It is the paper's I_DL, equations (17) and (18).
"""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cache
from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.case.checks.arguments import require_physics, takes
from restorekit.grid.islands import Islands, find_islands
from restorekit.policies.foresight import WhatIf, what_if
from restorekit.policies.priority.beam import CrewSearch, Pairs, Rule, best_choices, snap
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.storage import usable_kw


def efficiency(gain: float, travel: float, repair: float) -> float:
    """The load value that is recovered for each period of work: the paper's I_CL."""
    return gain / (travel + repair)


def distance(gain: float, travel: float, repair: float) -> float:
    """The nearest fault first."""
    return -travel


def load(gain: float, travel: float, repair: float) -> float:
    """The most load value recovered, however long it takes."""
    return gain


RULES: dict[str, Rule] = {"efficiency": efficiency, "distance": distance, "load": load}


@dataclass(frozen=True, repr=False)
class Priority:
    """The base policy: the free crews jointly take the faults with the highest priority index.

    Whenever the islands change, the policy also moves mobile units to where they gain the most.

    Parameters
    ----------
    rule : {"efficiency", "distance", "load"} or callable
        The index. A function ``f(gain, travel, repair)`` receives the recovered load value in dollars
        an hour, and the mean travel time and expected repair time in periods. Higher is better.
    busy_crews : bool
        Also give each busy crew a next fault during the search, as the paper does. This is slower.
    physics : {"islands", "distflow"}
        How ``gain`` is computed. "islands" gives the paper's index. "distflow" counts only the load
        that the lines can carry, and also sends mobile units to places with low voltage.

    Examples
    --------
    >>> import restorekit as rk
    >>> obs = rk.Restoration(rk.load_case("tiny"), physics="islands").observe()
    >>> print(rk.Priority("efficiency")(obs))
    RC1→F3
    >>> print(rk.Priority(lambda gain, travel, repair: -travel)(obs))  # the nearest fault first
    RC1→F1
    """

    rule: str | Rule = "efficiency"
    busy_crews: bool = False
    _: KW_ONLY
    physics: str = "islands"

    def __post_init__(self) -> None:
        if not callable(self.rule) and self.rule not in list(RULES):
            raise ValueError(
                f"rule must be one of {list(RULES)} or f(gain, travel, repair), not {self.rule!r}"
            )
        if callable(self.rule) and takes(self.rule, 1) and not takes(self.rule, 3):
            raise TypeError(
                "Priority needs a rule f(gain, travel, repair) that returns a number, but this function "
                "takes one argument, like a policy f(obs). Pass a policy directly to simulate or to Rollout"
            )
        if self.busy_crews in ("distflow", "islands"):
            raise TypeError(f"name the physics: Priority({self.rule!r}, physics={self.busy_crews!r})")
        require_physics(self.physics or "")

    def __repr__(self) -> str:
        name = repr(self.rule) if isinstance(self.rule, str) else getattr(self.rule, "__name__", "own rule")
        options = ", busy_crews=True" * self.busy_crews + ", physics='distflow'" * (self.physics != "islands")
        return f"Priority({name}{options})"

    @property
    def index(self) -> Rule:
        """The rule as a function."""
        return RULES[self.rule] if isinstance(self.rule, str) else self.rule

    def warm_up(self, obs: Observation) -> None:
        """Load or compile the power flow now, so that this does not count as time of the first decision."""
        if excess := what_if(obs, self.physics, obs.taken):
            excess((), {})

    def __call__(self, obs: Observation) -> Action:
        faults, crews = np.flatnonzero(~obs.taken).tolist(), np.flatnonzero(obs.free).tolist()
        pairs: Pairs = ()
        if crews and faults:
            if self.busy_crews:
                crews += np.flatnonzero(obs.busy).tolist()[: max(0, len(faults) - len(crews))]
            [pairs] = best_choices(crew_search(obs, crews, self.index, self.physics), faults, 1)
        return Action(crew_orders(obs, pairs), move_for_gain(obs, self.physics) if obs.changed else {})


def crew_search(
    obs: Observation, crews: list[int], rule: Rule, physics: str, taken: Bools | None = None
) -> CrewSearch:
    """Prepare the search for some crews. Faults that have a crew, or are ``taken``, count as repaired."""
    model, taken = obs.model, obs.taken if taken is None else taken
    places = {c: int(obs.state.crew_at[c]) for c in crews}
    travel = {c: obs.crew_trips(place).tolist() for c, place in places.items()}
    limit_gain = None
    if excess := what_if(obs, physics, taken):
        before = excess((), {})
        limit_gain = cache(lambda faults: before - excess(faults, {}))
    ends, repair = model.grid.fault_ends.tolist(), model.mean_repair.tolist()
    return CrewSearch(rule, planned_islands(obs, taken), ends, repair, places, travel, limit_gain)


def planned_islands(obs: Observation, repaired: Bools | None = None) -> Islands:
    """The islands after every mobile unit has arrived and every job under way, or ``repaired``, is done."""
    repaired = obs.taken if repaired is None else repaired
    units = zip(obs.model.site_bus[obs.state.unit_at], unit_power(obs), strict=True)
    return find_islands(obs.model.grid, repaired, obs.load, obs.sun, units)


def crew_orders(obs: Observation, pairs: Pairs) -> dict[str, str]:
    """Turn a choice into orders by name. Only the free crews get an order."""
    return {obs.case.crews[c].name: obs.case.faults[f].name for c, f in sorted(pairs) if obs.free[c]}


class _Moves(NamedTuple):
    """A set of moves of mobile units."""

    gain: float  # dollars an hour
    travel: int  # periods in total
    sites: dict[int, int]  # the destination of each unit that moves
    islands: Islands  # after the units have arrived
    excess: float = 0.0  # the loss that the network's limits then add


def move_for_gain(obs: Observation, physics: str) -> dict[str, str]:
    """Make the move that gains the most. Repeat this with the other parked units until no move gains."""
    parked = np.flatnonzero(obs.parked).tolist()
    excess = what_if(obs, physics, obs.repaired) if parked else None
    moves = _stay(obs, excess)
    while True:
        waiting = [u for u in parked if u not in moves.sites]
        longer = (more for u in waiting for more in _one_more(obs, moves, u, excess, obs.state.held[u]))
        best = min([moves, *longer], key=_rank)
        if best is moves:
            return _named(obs, moves)
        moves = best


def unit_orders(obs: Observation, physics: str, units: list[int], count: int) -> list[dict[str, str]]:
    """Up to ``count`` sets of moves for some parked units, best first, found by a beam search.

    If several sets give every island the same supply, only the one with the least travel is kept.
    """
    excess = what_if(obs, physics, obs.repaired) if units else None
    beam = [_stay(obs, excess)]
    reachable = sorted({beam[0].islands.of[zone] for zone in obs.model.site_zone.tolist() if zone >= 0})
    for u in units:
        longer = beam + [more for moves in beam for more in _one_more(obs, moves, u, excess)]
        outcomes: dict[tuple[float, ...], _Moves] = {}
        for moves in sorted(nsmallest(4 * count, longer, key=_rank), key=lambda moves: moves.travel):
            outcomes.setdefault((moves.excess, *[snap(moves.islands.supply[i]) for i in reachable]), moves)
        beam = nsmallest(count, outcomes.values(), key=_rank)
    return [_named(obs, moves) for moves in beam]


def unit_power(obs: Observation) -> Floats:
    """The kW of each unit: a generator's rating, or what mobile storage can supply for one typical job."""
    stores, kw = obs.model.grid.stores, obs.model.grid.generator_kw.copy()
    lasting = np.minimum(stores.kw, usable_kw(obs.model, obs.state.energy) / obs.model.job)
    kw[stores.unit[stores.unit >= 0]] = lasting[stores.unit >= 0]
    return kw


def _stay(obs: Observation, excess: WhatIf | None) -> _Moves:
    return _Moves(0.0, 0, {}, planned_islands(obs, obs.repaired), snap(excess((), {})) if excess else 0.0)


def _one_more(
    obs: Observation, moves: _Moves, u: int, excess: WhatIf | None, held: bool = False
) -> Iterator[_Moves]:
    """Add a move of unit ``u`` to each other access point.

    Without limits, all access points of an island have the same gain, so only the nearest is tried.
    """
    at, zone = obs.state.unit_at[u], obs.model.site_zone.tolist()
    travel, kw = obs.unit_trips(at).tolist(), float(unit_power(obs)[u])

    def excess_with(site: int) -> float:
        return snap(excess((), moves.sites | {u: site})) if excess else 0.0

    without = moves.islands.fed(zone[at], -kw)
    given_up = _worth(without, zone[at], kw)
    limit_gain = max(0.0, excess_with(0) - moves.excess)  # of staying here. Site 0 is a depot
    if held and snap(given_up) + limit_gain > 0:
        return
    reached = {without.of[zone[at]]} if zone[at] >= 0 else set()
    for site in sorted(range(obs.model.depots, len(zone)), key=travel.__getitem__):
        island = without.of[zone[site]]
        if site != at and (excess or island not in reached):
            reached.add(island)
            after = excess_with(site)
            # While the unit travels, it eases no limit. The move must make up for that within one job.
            on_the_road = snap(limit_gain * travel[site] / obs.model.job)
            gain = moves.gain + snap(_worth(without, island, kw) - given_up) + moves.excess - after
            sites = moves.sites | {u: site}
            yield _Moves(
                gain - on_the_road, moves.travel + travel[site], sites, without.fed(island, kw), after
            )


def _worth(islands: Islands, zone: int, kw: float) -> float:
    """The load value that ``kw`` more supply would add in a zone. Zone -1 is a depot."""
    return islands.value(islands.of[zone], kw) - islands.value(islands.of[zone]) if zone >= 0 else 0.0


def _rank(moves: _Moves) -> tuple[float, int]:
    return -moves.gain, moves.travel


def _named(obs: Observation, moves: _Moves) -> dict[str, str]:
    names = obs.model.names
    return {names["unit"][u]: names["site"][site] for u, site in sorted(moves.sites.items())}
