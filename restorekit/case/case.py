"""A case: a network, the storm that damaged it, and the fleet that restores it."""

import copy
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from restorekit.case.changes import resolve
from restorekit.case.checks.rules import check
from restorekit.case.checks.unused import unused
from restorekit.case.contents import Contents
from restorekit.case.errors import warn
from restorekit.case.summary import case_table


@dataclass(frozen=True, repr=False, kw_only=True)
class Case(Contents):
    """Everything that a restoration needs. Immutable, and checked when it is made.

    The tables are tuples of the records in ``restorekit.case.parts``. Crews and units cover
    ``speed`` units of distance in a period, measured by ``metric``: "manhattan" or "euclidean".
    ``sun_error`` is the standard deviation of the sun's relative forecast error, ``load_error``
    the half-width of the load's, and ``repair_shape`` the Weibull shape of repair times.
    """

    def __post_init__(self) -> None:
        self._settle(given=self.__dataclass_fields__)

    def _settle(self, given: Collection[str]) -> None:
        """Freeze and check the tables, and warn of what nothing uses in those that were just ``given``."""
        vars(self).update({key: tuple(value) for key, value in vars(self).items() if isinstance(value, list)})
        check(self)
        for problem in unused(self):
            if problem.table in given:
                warn(str(problem))

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {len(self.buses)} buses, {len(self.faults)} faults, "
            f"{len(self.crews)} crews, {len(self.units)} mobile units>"
        )

    def _repr_html_(self) -> str:
        return case_table(self)

    @property
    def net(self) -> Any:
        """The intact network as a new pandapower net."""
        from restorekit.networks.to_pandapower import to_pandapower

        return to_pandapower(self)

    def replace(self, **changes: Any) -> "Case":
        """A copy with some fields changed, such as ``case.replace(faults=case.faults[:3])``.

        ``crews`` and ``generators`` may be numbers: the fleet is cut or grown to that size.
        """
        changes, new = resolve(self, changes), object.__new__(type(self))
        vars(new).update({key: getattr(self, key) for key in self.__dataclass_fields__} | changes)
        new._settle(given=[key for key in changes if getattr(new, key) is not getattr(self, key)])
        return new

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the case as a folder of editable tables."""
        from restorekit.folders.write import write_folder

        return write_folder(self, folder, overwrite)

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
            roads=tuple(road if road.opens is None else road._replace(opens=None) for road in self.roads),
            repair_times=tuple(row for row in self.repair_times if row.fault not in hidden),
            jobs=tuple(job for job in self.jobs if job.fault not in hidden),
        )
        return known
