"""What a case holds: its tables and its settings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.case.parts import (
    Battery,
    Bus,
    Crew,
    Curve,
    Customers,
    Deadline,
    Depot,
    Fault,
    Fragility,
    Job,
    Junction,
    Line,
    Load,
    Position,
    RepairTime,
    Road,
    Shift,
    Source,
    Trip,
    Unit,
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Contents:
    """The fields of a ``Case``. They stand apart for the code that a case itself calls."""

    name: str = "case"
    description: str = ""
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...] = ()
    loads: tuple[Load, ...] = ()
    sources: tuple[Source, ...] = ()
    batteries: tuple[Battery, ...] = ()
    depots: tuple[Depot, ...] = ()
    crews: tuple[Crew, ...] = ()
    units: tuple[Unit, ...] = ()
    access_points: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()
    curves: tuple[Curve, ...] = ()
    trips: tuple[Trip, ...] = ()
    customers: tuple[Customers, ...] = ()
    shifts: tuple[Shift, ...] = ()
    junctions: tuple[Junction, ...] = ()
    roads: tuple[Road, ...] = ()
    repair_times: tuple[RepairTime, ...] = ()
    fragility: tuple[Fragility, ...] = ()
    jobs: tuple[Job, ...] = ()
    positions: tuple[Position, ...] = ()
    deadlines: tuple[Deadline, ...] = ()
    period_minutes: int = 15
    start_hour: float = 8.0
    metric: str = "manhattan"
    speed: float = 1.0
    sun_error: float = 0.2
    load_error: float = 0.2
    repair_shape: float = 2.0
    elapsed: int = 0
    islands_changed: bool = True
    projection: tuple[float, ...] = ()

    @property
    def hours(self) -> float:
        """The length of a period."""
        return self.period_minutes / 60

    @cached_property
    def bus_index(self) -> dict[str, int]:
        """Each bus's position in ``buses``."""
        return {bus.name: i for i, bus in enumerate(self.buses)}

    @cached_property
    def line_index(self) -> dict[str, int]:
        """Each line's position in ``lines``."""
        return {line.name: i for i, line in enumerate(self.lines)}

    @cached_property
    def repair_tables(self) -> dict[str, tuple[int, Floats]]:
        """The distribution for each name in ``repair_times``, as ``repair_distribution`` returns it."""
        rows: dict[str, list[RepairTime]] = {}
        for row in self.repair_times:
            if row.weight:
                rows.setdefault(row.fault, []).append(row)
        tables = {}
        for name, own in rows.items():
            _, periods, weights = zip(*own, strict=True)
            mass = np.bincount(periods, weights)[min(periods) :]
            tables[name] = int(min(periods)), mass / mass.sum()
        return tables

    @property
    def repaired(self) -> frozenset[str]:
        """The names of the faults that were repaired before period 0."""
        return frozenset(job.fault for job in self.jobs if job.done is not None and job.done <= 0)

    @property
    def line_ends(self) -> Ints:
        """The positions in ``buses`` of the two ends of each line."""
        ends = [self.bus_index[bus] for line in self.lines for bus in (line.from_bus, line.to_bus)]
        return np.array(ends, np.int64).reshape(-1, 2)
