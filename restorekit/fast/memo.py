"""A table of numbers that have been worked out before, which threads share without a lock."""

import numpy as np

from restorekit.case.arrays import Ints
from restorekit.fast.compiling import inner


def new_table(slots: int) -> Ints:
    """An empty table; ``slots`` is a power of two. A new entry replaces whatever stood in its slot."""
    return np.zeros((slots, 2), np.int64)


@inner
def recall(table: Ints, key: int) -> float:
    """The value stored under a key, or NaN.

    A slot holds key XOR value, and the value. So one that two threads wrote at once matches no key.
    """
    slot = (key >> 20) & (len(table) - 1)
    check, bits = table[slot, 0], table[slot, 1]
    return np.int64(bits).view(np.float64) if check ^ bits == key | 1 else np.nan


@inner
def remember(table: Ints, key: int, value: float) -> None:
    """Store a value under a key."""
    slot, bits = (key >> 20) & (len(table) - 1), np.float64(value).view(np.int64)
    table[slot, 0], table[slot, 1] = (key | 1) ^ bits, bits
