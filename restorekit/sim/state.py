"""The state s_t: where every crew and mobile unit is, and how much energy is stored."""

from dataclasses import dataclass

from restorekit.case.arrays import Bools, Floats, Ints

NEVER = 10**9  # a period that is never reached, such as the arrival at a fault that has no crew


@dataclass(frozen=True, eq=False)
class State:
    """The state at the start of a period. It holds no repair time, so it reveals nothing of the truth.

    A crew or a mobile unit that is on the road is listed at its destination.
    """

    period: int
    crew_at: Ints  # [crews] the place of each crew
    arrive: Ints  # [faults] the period in which a crew arrives there, or NEVER
    unit_at: Ints  # [units] the site of each mobile unit
    unit_ready: Ints  # [units] the period from which the unit supplies power and can be moved
    held: Bools  # [units] whether the unit was told to stay for as long as it serves any load
    energy: Floats  # [stores] kWh
    spend_by: Ints  # [stores] the period until which the energy should last; a past period has no effect
