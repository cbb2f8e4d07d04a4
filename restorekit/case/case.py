"""A case: a network, the storm that damaged it, and the fleet that restores it."""

import copy
import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from restorekit.case.arrays import Ints
from restorekit.case.checks.rules import check
from restorekit.case.checks.wording import some
from restorekit.case.parts import Battery, Bus, Crew, Curve, Depot, Fault, Line, Load, Source, Trip, Unit
from restorekit.case.summary import html_table


@dataclass(frozen=True, repr=False, kw_only=True)
class Case:
    """Everything that a restoration needs. Immutable, and checked when it is made.

    The tables are tuples of the records in ``restorekit.case.parts``. Crews and units cover
    ``speed`` units of distance in a period, measured by ``metric``: "manhattan" or "euclidean".
    ``sun_error`` is the standard deviation of the sun's relative forecast error, ``load_error``
    the half-width of the load's, and ``repair_shape`` the Weibull shape of repair times.
    """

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
    period_minutes: int = 15
    start_hour: float = 8.0
    metric: str = "manhattan"
    speed: float = 1.0
    sun_error: float = 0.2
    load_error: float = 0.2
    repair_shape: float = 2.0

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if isinstance(value := getattr(self, field.name), list):
                object.__setattr__(self, field.name, tuple(value))
        check(self)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {len(self.buses)} buses, {len(self.faults)} faults, "
            f"{len(self.crews)} crews, {len(self.units)} mobile units>"
        )

    def _repr_html_(self) -> str:
        switches = [line.switch for line in self.lines if line.switch]
        late = sum(fault.discovered > 0 for fault in self.faults)
        rows = {
            "Description": self.description,
            "Buses": f"{len(self.buses):,}",
            "Lines": f"{len(self.lines):,} (switches: {len(switches):,}, open: {switches.count('open'):,})",
            "Load": f"{sum(load.kw for load in self.loads):,.0f} kW",
            "Sources": some(source.name for source in self.sources),
            "Batteries": some(battery.name for battery in self.batteries),
            "Faults": f"{len(self.faults):,}" + (f" ({late:,} found late)" if late else ""),
            "Crews": some(crew.name for crew in self.crews),
            "Mobile units": some(unit.name for unit in self.units),
            "Period": f"{self.period_minutes} minutes",
        }
        return html_table(f"Case {self.name}", [(label, text) for label, text in rows.items() if text])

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

    @property
    def line_ends(self) -> Ints:
        """The positions in ``buses`` of the two ends of each line."""
        ends = [self.bus_index[bus] for line in self.lines for bus in (line.from_bus, line.to_bus)]
        return np.array(ends, np.int64).reshape(-1, 2)

    @property
    def net(self) -> Any:
        """The intact network as a new pandapower net."""
        from restorekit.networks.to_pandapower import to_pandapower

        return to_pandapower(self)

    def replace(self, **changes: Any) -> "Case":
        """A copy with some fields changed, such as ``case.replace(faults=case.faults[:3])``.

        ``crews`` and ``generators`` may be numbers: the fleet is cut or grown to that size.
        """
        from restorekit.case.what_if import resolve

        return dataclasses.replace(self, **resolve(self, changes))

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the case as a folder of editable tables."""
        from restorekit.folders.write import write_folder

        return write_folder(self, Path(folder), overwrite)

    def as_known(self, period: int) -> "Case":
        """What a planner knows at ``period``: no hidden fault, true repair time or true curve."""
        hidden = {fault.name for fault in self.faults if fault.discovered > period}
        known = copy.copy(self)  # part of a checked case needs no second check
        vars(known).update(
            faults=tuple(f._replace(repair=None) for f in self.faults if f.name not in hidden),
            curves=tuple(curve._replace(actual=None) for curve in self.curves),
            trips=tuple(
                t for t in self.trips if t.fleet != "crew" or hidden.isdisjoint((t.origin, t.destination))
            ),
        )
        return known
