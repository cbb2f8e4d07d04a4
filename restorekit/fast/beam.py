"""The compiled version of ``best_choices`` in ``policies/priority/beam.py``."""

from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.fast.addresses import call
from restorekit.fast.compiling import inner
from restorekit.fast.excess import GridState, Limits, excess
from restorekit.fast.islands import DEMAND, SUPPLY, VALUE, gain, root_of, snap, value
from restorekit.fast.world import World, scramble

INDEX, TRAVEL, GAIN, REPAIR = range(4)
SLACK = 1 / 1024  # more than ``snap`` can add or take


class BeamSettings(NamedTuple):
    """The settings of the search."""

    rule: int  # the two addresses of a CompiledRule
    careful_rule: int
    efficiency: bool  # the rule is gain / (travel + repair), so a poor choice can be told without a call
    limits: bool  # gains come from the power flow
    busy_crews: bool
    exact: int
    width: int


class Beam(NamedTuple):
    """Working space. The first axis of the first four alternates between shorter and longer choices."""

    pairs: Ints  # [2, slots, crews, 2] (crew, fault)
    sums: Floats  # [2, slots, 4] INDEX, TRAVEL, GAIN, REPAIR
    key: Ints  # [2, slots] equal for choices that only swap crews at one place
    order: Ints  # [2, slots] slots, best first
    crews: Ints  # who chooses
    faults: Ints  # from what
    trips: Ints  # [crews, faults] the travel times of those crews to those faults
    alone: Floats  # [faults] the gain of each repair on its own
    job: Floats  # [faults + crews] the travel and repair that each option adds
    ends: Ints  # [faults, 2] the islands that it joins
    used: Ints  # [faults + crews] 1 if in the choice being extended
    parent: Ints  # [zones + crews] the row of ``now`` that an island has been merged into


def new_beam(world: World, crews: int, slots: int) -> Beam:
    """Allocate the working space. Unsigned indices are faster: numba need not test for negative ones."""
    faults = len(world.fault_ends)
    return Beam(
        np.empty((2, slots, crews, 2), np.uint32),
        np.empty((2, slots, 4)),
        np.empty((2, slots), np.int64),
        np.empty((2, slots), np.uint32),
        np.empty(crews, np.uint32),
        np.empty(faults, np.uint32),
        np.empty((crews, faults), np.int64),
        np.empty(faults),
        np.empty(faults + crews),
        np.empty((faults, 2), np.uint32),
        np.zeros(faults + crews, np.uint32),
        np.arange(len(world.zones) + crews, dtype=np.uint32),
    )


@inner
def best_choice(
    world: World, flows: Limits, search: BeamSettings, beam: Beam,
    now: Floats, of: Ints, planned: GridState, crew_at: Ints, crews: int, faults: int,
) -> tuple[int, int]:  # fmt: skip
    """Search the first ``crews`` and ``faults`` of the beam's lists. Returns the best one's side and slot."""
    ends, prices, zones = beam.ends, world.prices, len(of)
    size, most = min(crews, faults), max(crews, faults)
    combinations = 1
    for depth in range(size):
        combinations = min(combinations * (most - depth), search.exact + 1)
    width = search.exact if combinations <= search.exact else search.width
    for i in range(zones):
        if of[i] == i:
            now[i, VALUE] = value(now, prices, i, now[i, SUPPLY])
    for f in beam.faults[:faults]:
        ends[f, 0], ends[f, 1] = of[world.fault_ends[f, 0]], of[world.fault_ends[f, 1]]
        beam.alone[f] = gain(now, prices, ends[f, 0], ends[f, 1])
    before = excess(flows, planned) if search.limits else 0.0

    kept, beam.order[0, 0], beam.key[0, 0] = 1, 0, 0
    beam.sums[0, 0, TRAVEL] = beam.sums[0, 0, GAIN] = beam.sums[0, 0, REPAIR] = 0.0
    for depth in range(size):
        old, new, longer = depth % 2, 1 - depth % 2, 0
        room, n, bar = width if depth < size - 1 else 1, depth + 1, 0.0
        for option in range(most):
            c = beam.crews[depth if crews <= faults else option]
            f = beam.faults[option if crews <= faults else depth]
            beam.job[option] = beam.trips[c, f] + world.mean_repair[f]
        for slot in beam.order[old, :kept]:
            pairs, sums = beam.pairs[old, slot, :depth], beam.sums[old, slot]
            gained, travelled, worked = sums[GAIN], sums[TRAVEL], sums[REPAIR]
            _try_on(world, beam, now, zones, planned, pairs)
            for option in range(most):
                f = beam.faults[option if crews <= faults else depth]
                a, b, more = beam.parent[ends[f, 0]], beam.parent[ends[f, 1]], beam.alone[f]
                if max(a, b) >= zones:
                    more = gain(now, prices, root_of(beam.parent, a), root_of(beam.parent, b))
                if (gained + SLACK + more) * n < bar * (travelled + worked - SLACK + beam.job[option]):
                    continue
                c = beam.crews[depth if crews <= faults else option]
                if beam.used[f] or beam.used[len(ends) + c]:
                    continue
                total, travel = gained + more, travelled + beam.trips[c, f]
                repair, limit_gain = worked + world.mean_repair[f], 0.0
                if search.limits:
                    planned.repaired[f] = True
                    limit_gain = before - excess(flows, planned)
                    planned.repaired[f] = False
                index = _index(search, snap(total + limit_gain), travel / n, snap(repair) / n)
                if longer == room and not _beats(index, travel, beam.sums[new, beam.order[new, room - 1]]):
                    continue
                key = beam.key[old, slot] ^ scramble(crew_at[c] * len(ends) + f)
                to = _make_room(beam, new, longer, room, index, travel, key)
                if to >= 0:
                    longer = min(longer + 1, room)
                    beam.sums[new, to, GAIN], beam.sums[new, to, REPAIR] = total, repair
                    for d in range(depth):
                        beam.pairs[new, to, d, 0], beam.pairs[new, to, d, 1] = pairs[d, 0], pairs[d, 1]
                    beam.pairs[new, to, depth, 0], beam.pairs[new, to, depth, 1] = c, f
                    if search.efficiency and longer == room:
                        bar = beam.sums[new, beam.order[new, room - 1], INDEX]
            _take_off(beam, zones, planned, pairs)
        kept = longer
    return size % 2, beam.order[size % 2, 0]


@inner
def _index(search: BeamSettings, gain: float, travel: float, repair: float) -> float:
    index = call(search.rule, gain, travel, repair)
    return call(search.careful_rule, gain, travel, repair) if np.isnan(index) else index


@inner
def _try_on(world: World, beam: Beam, now: Floats, zones: int, planned: GridState, pairs: Ints) -> None:
    """Join the islands of a choice in spare rows of ``now``, so that it is cheap to undo."""
    ends = beam.ends
    for d in range(len(pairs)):
        c, f, row = pairs[d, 0], pairs[d, 1], zones + d
        beam.used[f] = beam.used[len(ends) + c] = 1
        planned.repaired[f] = True
        a, b = root_of(beam.parent, ends[f, 0]), root_of(beam.parent, ends[f, 1])
        if a != b:
            for column in range(DEMAND + len(world.prices)):
                now[row, column] = now[a, column] + now[b, column]
            now[row, VALUE] = value(now, world.prices, row, now[row, SUPPLY])
            beam.parent[a] = beam.parent[b] = row


@inner
def _take_off(beam: Beam, zones: int, planned: GridState, pairs: Ints) -> None:
    ends = beam.ends
    for d in range(len(pairs)):
        c, f = pairs[d, 0], pairs[d, 1]
        beam.used[f] = beam.used[len(ends) + c] = 0
        planned.repaired[f] = False
        a, b, row = ends[f, 0], ends[f, 1], zones + d
        beam.parent[a], beam.parent[b], beam.parent[row] = a, b, row


@inner
def _make_room(beam: Beam, side: int, kept: int, room: int, index: float, travel: float, key: int) -> int:
    """Enter a choice in the ranking and return its slot, or -1 if it is there already."""
    order, sums = beam.order[side], beam.sums[side]
    rank = kept
    while rank > 0 and _beats(index, travel, sums[order[rank - 1]]):
        rank -= 1
    for tied in range(rank - 1, -1, -1):
        if sums[order[tied], INDEX] != index or sums[order[tied], TRAVEL] != travel:
            break
        if beam.key[side, order[tied]] == key:
            return -1
    slot = kept if kept < room else order[room - 1]
    for i in range(min(kept, room - 1), rank, -1):
        order[i] = order[i - 1]
    order[rank], sums[slot, INDEX], sums[slot, TRAVEL], beam.key[side, slot] = slot, index, travel, key
    return slot


@inner
def _beats(index: float, travel: float, other: Floats) -> bool:
    return index > other[INDEX] or (index == other[INDEX] and travel < other[TRAVEL])
