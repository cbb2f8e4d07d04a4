"""What both physics models are asked, and what they answer, for one period."""

from dataclasses import dataclass

from restorekit.case.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Conditions:
    """The state of the grid in one period."""

    broken: Bools  # [faults]
    load: float  # demand over nominal demand
    sun: Floats  # [curves of supply] available over nominal power
    unit_bus: Ints  # [units] -1 at a depot or on the road
    setpoint: Floats  # [stores] most kW to give (positive) or to take (negative)


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Who gets power, and from where. Island physics leaves kvar, flows and voltages as ``None``."""

    served: Floats  # [loads] share of demand
    closed: Bools  # [lines] healthy and, if it has a switch, switched in
    source_kw: Floats  # [sources]
    unit_kw: Floats  # [units] generators alone: mobile storage counts under stores
    store_kw: Floats  # [stores] negative when charging
    source_kvar: Floats | None = None
    unit_kvar: Floats | None = None
    store_kvar: Floats | None = None
    line_kw: Floats | None = None  # [lines] from from_bus to to_bus
    line_kvar: Floats | None = None
    voltage: Floats | None = None  # [buses] per unit; NaN in a dead island
    gap: float = 0.0  # dollars that other switching might still save; 0 if this is proven the least loss
    failure: str = ""  # the solver's reason, if it failed. The loss may then be too high by up to ``gap``
