"""The tables and settings of a case. ``Case`` documents them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from restorekit.case import parts
from restorekit.case.arrays import Floats, Ints


@dataclass(frozen=True, repr=False, kw_only=True)
class Contents:
    """The fields of a ``Case``. The checks use this class, because they cannot import ``Case`` itself."""

    name: str = "case"
    description: str = ""
    buses: tuple[parts.Bus, ...]
    lines: tuple[parts.Line, ...] = ()
    loads: tuple[parts.Load, ...] = ()
    sources: tuple[parts.Source, ...] = ()
    batteries: tuple[parts.Battery, ...] = ()
    depots: tuple[parts.Depot, ...] = ()
    crews: tuple[parts.Crew, ...] = ()
    units: tuple[parts.Unit, ...] = ()
    access_points: tuple[str, ...] = ()
    faults: tuple[parts.Fault, ...] = ()
    curves: tuple[parts.Curve, ...] = ()
    trips: tuple[parts.Trip, ...] = ()
    customers: tuple[parts.Customers, ...] = ()
    shifts: tuple[parts.Shift, ...] = ()
    junctions: tuple[parts.Junction, ...] = ()
    roads: tuple[parts.Road, ...] = ()
    repair_times: tuple[parts.RepairTime, ...] = ()
    fragility: tuple[parts.Fragility, ...] = ()
    jobs: tuple[parts.Job, ...] = ()
    positions: tuple[parts.Position, ...] = ()
    deadlines: tuple[parts.Deadline, ...] = ()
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
        """The length of one period, in hours."""
        return self.period_minutes / 60

    @cached_property
    def bus_index(self) -> dict[str, int]:
        """The position of each bus in ``buses``, by its name."""
        return {bus.name: i for i, bus in enumerate(self.buses)}

    @cached_property
    def line_index(self) -> dict[str, int]:
        """The position of each line in ``lines``, by its name."""
        return {line.name: i for i, line in enumerate(self.lines)}

    @cached_property
    def repair_tables(self) -> dict[str, tuple[int, Floats]]:
        """The distribution for each name in ``repair_times``, as ``repair_distribution`` returns it."""
        rows: dict[str, list[parts.RepairTime]] = {}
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
        """An array [lines, 2]: the positions in ``buses`` of each line's ``from_bus`` and ``to_bus``."""
        ends = [self.bus_index[bus] for line in self.lines for bus in (line.from_bus, line.to_bus)]
        return np.array(ends, np.int64).reshape(-1, 2)
