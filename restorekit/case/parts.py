"""The parts of a case: one record type for each of its tables.

Parts refer to each other by name. Units are kW, kvar, kWh, dollars and periods.
Records are immutable: ``part._replace(kw=500)`` returns a changed copy.
"""

from math import inf
from typing import NamedTuple


class Bus(NamedTuple):
    """A node of the network, with its position, its nominal voltage and its voltage limits in per unit."""

    name: str
    x: float = 0.0
    y: float = 0.0
    kv: float = 12.47
    v_min: float = 0.9
    v_max: float = 1.1


class Line(NamedTuple):
    """A line, a transformer or a regulator.

    The impedance is referred to the voltage of ``to_bus``. ``ratio`` is the per-unit voltage of
    ``to_bus`` over that of ``from_bus`` at no load. ``switch`` is "" if the line has no switch.
    Otherwise it is the switch's normal state: "closed", or "open" for a tie.
    """

    name: str
    from_bus: str
    to_bus: str
    r_ohm: float = 0.0
    x_ohm: float = 0.0
    max_kva: float = inf
    switch: str = ""
    ratio: float = 1.0


class Load(NamedTuple):
    """Nominal demand, which the curve named "load" scales. ``price`` is the loss in $ per kWh not served."""

    bus: str
    kw: float
    kvar: float = 0.0
    price: float = 5.0


class Customers(NamedTuple):
    """How many customers share the load of a bus."""

    bus: str
    count: int  # type: ignore[assignment]  # this name hides tuple.count


class Source(NamedTuple):
    """A "substation", "turbine", "pv" or "capacitor".

    It supplies up to ``kw``, multiplied by its ``curve`` if it names one. It supplies or absorbs up to
    ``kvar``, but a capacitor only supplies. A substation holds the voltage of its bus at ``v_pu``.
    """

    name: str
    bus: str
    kind: str = "turbine"
    kw: float = inf
    kvar: float = inf
    curve: str = ""
    v_pu: float = 1.0


class Battery(NamedTuple):
    """Fixed storage. ``initial`` and ``reserve`` are its first and lowest charge, as shares of ``kwh``."""

    name: str
    bus: str
    kw: float
    kwh: float
    initial: float = 1.0
    reserve: float = 0.0
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95
    kvar: float = inf


class Depot(NamedTuple):
    """Where crews and mobile units start."""

    name: str
    x: float = 0.0
    y: float = 0.0


class Crew(NamedTuple):
    """A repair crew."""

    name: str
    depot: str


class Unit(NamedTuple):
    """A mobile generator or, if ``kwh`` is finite, mobile storage with the fields of a ``Battery``."""

    name: str
    depot: str
    kw: float
    kvar: float = inf
    kwh: float = inf
    initial: float = 1.0
    reserve: float = 0.0
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95


class Fault(NamedTuple):
    """Damage at the middle of a line. Planners learn of it in period ``discovered``.

    Planners know that the repair takes ``repair_min`` to ``repair_max`` periods, unless the case's
    ``repair_times`` apply. ``repair`` fixes the true time; without it, the run's seed draws one.
    """

    name: str
    line: str
    repair_min: int = 2
    repair_max: int = 8
    repair: int | None = None
    discovered: int = 0


class Curve(NamedTuple):
    """Shares of the nominal power, at equal steps through one day from midnight.

    ``actual`` fixes the true values; without it, the run's seed draws them around the forecast.
    """

    name: str
    forecast: tuple[float, ...]
    actual: tuple[float, ...] | None = None


class Trip(NamedTuple):
    """A travel time in periods that replaces the time from distances or roads.

    ``fleet`` is "crew" (between depots and faults) or "unit" (between depots and access points).
    The time applies in both directions, unless the way back has its own row.
    """

    fleet: str
    origin: str
    destination: str
    periods: int


class Shift(NamedTuple):
    """The crew named ``who`` is on duty in each period ``t`` with ``start <= t < end``.

    A shift with no ``end`` never ends, and one with ``every`` repeats after that many periods.
    ``start`` and ``end`` are negative for a shift that began before period 0. A crew with no shift
    is always on duty. A mobile unit may have one row with only a ``start``: the period of its arrival.
    """

    who: str
    start: int
    end: int | None = None
    every: int | None = None


class Junction(NamedTuple):
    """A point where roads meet, in the same coordinates as the buses."""

    name: str
    x: float
    y: float


class Road(NamedTuple):
    """A road between two junctions that takes ``minutes`` to drive.

    A road is closed at the start if ``opens_max`` is above 0. Planners know that it opens in a period
    from ``opens_min`` to ``opens_max``, each equally likely. ``opens`` fixes the true period; without
    it, the run's seed draws one.
    """

    origin: str
    destination: str
    minutes: float
    one_way: bool = False
    opens_min: int = 0
    opens_max: int = 0
    opens: int | None = None


class RepairTime(NamedTuple):
    """The repair of ``fault`` takes ``periods``, with a probability in proportion to ``weight``.

    Rows whose ``fault`` is "" apply to every fault that has no rows of its own.
    """

    fault: str
    periods: int
    weight: float


class Fragility(NamedTuple):
    """A line's own lognormal fragility curve, which `storm` uses if it is given a wind.

    In a wind of ``median`` m/s, a line of average length fails with probability one half. ``spread`` is
    the standard deviation of the logarithm of the wind speed at which it fails.
    """

    line: str
    median: float
    spread: float = 0.25


class Job(NamedTuple):
    """A repair that was assigned before period 0, in a case that starts in the middle of a storm.

    The crew reaches the fault in period ``arrive``, which is negative if that is in the past. ``done``
    is the period in which the repair ends: 0 or less if the fault is repaired, above 0 if planners
    know the end, and None if the end is uncertain. Only a repaired fault may have no ``crew``.
    """

    fault: str
    crew: str = ""
    arrive: int = 0
    done: int | None = None


class Position(NamedTuple):
    """A mobile unit is at ``site`` (a depot or an access point) from period ``arrive``.

    ``held`` is True if the unit has orders to stay there for as long as it serves any load.
    """

    unit: str
    site: str
    arrive: int = 0
    held: bool = False


class Deadline(NamedTuple):
    """An earlier order: the energy of ``store``, a battery or a mobile unit, must last until ``period``."""

    store: str
    period: int
