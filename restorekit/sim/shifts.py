"""When crews are on duty. A crew accepts a job only while it is on duty, and always finishes that job."""

from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Ints
from restorekit.case.case import Case
from restorekit.case.parts import Shift
from restorekit.sim.state import NEVER


class Shifts(NamedTuple):
    """The crews' shifts as arrays over rows, ordered by crew. They are empty if no crew has a shift."""

    crew: Ints
    start: Ints
    end: Ints  # NEVER if the shift does not end
    every: Ints  # 0 if the shift does not repeat
    first_row: Ints  # [crews + 1] crew c has the rows from first_row[c] up to first_row[c + 1]

    def on_duty_from(self, period: Ints) -> Ints:
        """For each crew, the first period at or after its ``period`` in which it is on duty, or NEVER.

        The last axis of ``period`` runs over the crews.
        """
        if not len(self.crew):
            return period
        t, repeats = period[..., self.crew], self.every > 0
        later = np.maximum(t - self.start, 0) // np.maximum(self.every, 1) * self.every  # the last repeat
        next_shift = np.where(repeats, self.start + later + self.every, NEVER)
        begins = np.maximum(t, np.where(t < self.end + later, self.start + later, next_shift))
        return np.minimum.reduceat(begins, self.first_row[:-1], axis=-1)


def build_shifts(case: Case) -> Shifts:
    """Tabulate the crews' rows of ``case.shifts``. A crew without a row gets one that never ends."""
    own: dict[str, list[Shift]] = {crew.name: [] for crew in case.crews}
    for shift in case.shifts:
        own.get(shift.who, []).append(shift)  # the rows of mobile units belong to the start state
    rows = [
        (c, shift.start, NEVER if shift.end is None else shift.end, shift.every or 0)
        for c, (crew, shifts) in enumerate(own.items())
        for shift in shifts or [Shift(crew, -NEVER)]
    ]
    crew, start, end, every = np.array(rows if any(own.values()) else [], np.int64).reshape(-1, 4).T.copy()
    return Shifts(crew, start, end, every, np.searchsorted(crew, np.arange(len(own) + 1)).astype(np.int64))
