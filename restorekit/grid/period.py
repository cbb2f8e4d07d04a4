"""The input and the output of both physics models, island physics and DistFlow, for one period."""

from dataclasses import dataclass

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Conditions:
    """The state of the grid in one period. Arrays follow the order of the case's tables.

    The *stores* are the batteries, followed by the mobile units that are storage.
    """

    broken: Bools  # [faults] True until the fault is repaired
    load: float  # the demand, as a multiple of the nominal demand
    sun: Floats  # [curves of supply] the power available, as a share of the rating
    unit_bus: Ints  # [units] where each mobile unit is connected; -1 at a depot or on the road
    setpoint: Floats  # [stores] the most kW that each may give (positive) or take (negative)

    def key(self) -> bytes:
        """A dictionary key that is the same for equal conditions."""
        return np.concatenate([self.broken, [self.load], self.sun, self.unit_bus, self.setpoint]).tobytes()


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Who gets power in one period, and from which sources.

    Island physics leaves the reactive power, the flows and the voltages as ``None``.
    ``gap`` is 0 if no other dispatch has a lower loss. Otherwise the loss may be too high by up to ``gap``
    dollars: either the search of the switches was cut short, or the solver failed and ``failure`` says why.
    """

    served: Floats  # [loads] the share of the demand that is served
    closed: Bools  # [lines] True if the line is healthy and its switch, if it has one, is closed
    source_kw: Floats  # [sources]
    unit_kw: Floats  # [units] 0 for mobile storage, which appears in ``store_kw``
    store_kw: Floats  # [stores] negative when charging
    source_kvar: Floats | None = None
    unit_kvar: Floats | None = None
    store_kvar: Floats | None = None
    line_kw: Floats | None = None  # [lines] positive from from_bus to to_bus
    line_kvar: Floats | None = None
    voltage: Floats | None = None  # [buses] per unit; NaN where the bus is de-energised
    gap: float = 0.0
    failure: str = ""
