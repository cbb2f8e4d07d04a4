"""Small random changes to a plan: the neighbourhood that the annealing explores."""

from threading import local

import numpy as np
from numba.extending import overload

from restorekit.case.arrays import Ints
from restorekit.fast.compiling import inner
from restorekit.fast.plans import Backlog, Plan

NEAR = 0.6  # the share of changes that join neighbours


_thread = local()


def seed_random(seed: int) -> None:
    """Seed this thread's random numbers. Python and compiled code give the same sequence."""
    _thread.numbers = np.random.RandomState(seed)


def random() -> float:
    """A random number from 0 up to 1."""
    return _thread.numbers.random_sample()


overload(seed_random)(lambda seed: lambda seed: np.random.seed(seed))  # numba keeps one sequence a thread
overload(random)(lambda: lambda: np.random.random())


@inner
def change_routes(task: Backlog, old: Plan, new: Plan, where: Ints) -> tuple[int, int]:
    """Trade two stretches of jobs, either of which may be empty, or reverse one. Returns the two crews.

    ``where`` gives each fault's crew and position. Only those two crews' routes are written to ``new``.
    """
    a, b = _below(len(old.routes)), _below(len(old.routes))
    i, j = _early(old.lengths[a] + 1), _below(old.lengths[b] + 1)
    kind = random()
    if kind < NEAR and i:  # try to follow a job with one that lies near it
        near = task.nearest[old.routes[a, i - 1], _early(task.nearest.shape[1])]
        b, j = where[near, 0], where[near, 1]
    elif kind < (1 + NEAR) / 2 and a != b:  # jobs at about the same time are the likeliest to trade well
        j = min(max(i + _below(3) - 1, 0), old.lengths[b])
    if a == b:
        _reorder(old.routes[a], new.routes[a], old.lengths[a], i, j)
        new.lengths[a] = old.lengths[a]
        return a, b
    one, two = old.routes[a, : old.lengths[a]], old.routes[b, : old.lengths[b]]
    i_end, j_end = min(i + (_below(5) + 1) // 2, len(one)), min(j + (_below(4) + 1) // 2, len(two))
    if random() < 0.2:
        i_end, j_end = len(one), len(two)
    new.lengths[a] = _splice(new.routes[a], one, i, i_end, two[j:j_end])
    new.lengths[b] = _splice(new.routes[b], two, j, j_end, one[i:i_end])
    return a, b


@inner
def _reorder(old: Ints, new: Ints, length: int, i: int, j: int) -> None:
    """Bring job ``j`` to position ``i``: by a swap, by a reversal, or with a block that it heads or ends."""
    kind, size = _below(6), 1 + _early(1 + _early(length))
    for k in range(length):
        new[k] = old[k]
    if j == length or i == j:
        return
    if kind == 0 and i < length:
        new[i], new[j] = old[j], old[i]
    elif kind <= 2:
        low, high = (i, j) if i < j else (j + 1, i - 1)
        for k in range(low, high + 1):
            new[k] = old[low + high - k]
    else:
        step = -1 if kind == 3 else 1
        size = min(size, (j + 1 - i * (i < j)) if step < 0 else (length if i < j else i) - j)
        start = j if step > 0 else j + 1 - size
        for k in range(i, start):
            new[k + size] = old[k]
        for k in range(start + size, i):
            new[k - size] = old[k]
        for k in range(size):
            new[(i if i < j else i - size) + k] = old[j + step * k]


@inner
def _splice(new: Ints, old: Ints, start: int, end: int, piece: Ints) -> int:
    """Write ``old`` with ``piece`` in place of start:end, and return the new length."""
    for k in range(start):
        new[k] = old[k]
    for k in range(len(piece)):
        new[start + k] = piece[k]
    for k in range(end, len(old)):
        new[start + len(piece) + k - end] = old[k]
    return len(old) + len(piece) - (end - start)


@inner
def change_leg(task: Backlog, legs: Ints) -> None:
    """Redirect a leg, shift it, drop it, draw it anew, or let two units trade the rest of their legs."""
    u, k, kind = _below(len(legs)), _below(legs.shape[1]), _below(6)
    site = task.depots + _below(len(task.site_zone) - task.depots)
    if kind == 0:
        other = _below(len(legs))
        for later in range(k, legs.shape[1]):
            for column in range(2):
                legs[u, later, column], legs[other, later, column] = (
                    legs[other, later, column],
                    legs[u, later, column],
                )
    elif kind == 1 or legs[u, k, 0] < 0:
        span = 1 + 12 * task.broken // len(task.crew_at)
        legs[u, k, 0], legs[u, k, 1] = site, _below(span) if _below(3) else 0
    elif kind == 2:
        legs[u, k, 0] = -1
    elif kind == 3:
        legs[u, k, 0] = site
    else:
        legs[u, k, 1] = max(0, legs[u, k, 1] + (1 + _below(1 + _below(8))) * (1 if kind == 4 else -1))


@inner
def _below(n: int) -> int:
    return int(random() * n)


@inner
def _early(n: int) -> int:
    """A position that favours the start of a route, where most of the loss is decided."""
    return int(random() ** 2 * n)
