"""A case: a network, the storm that damaged it, and the fleet that restores it."""

import copy
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from restorekit.case.changes import resolve
from restorekit.case.checks.journeys import road_doubts
from restorekit.case.checks.rules import check
from restorekit.case.checks.unused import surprises, unused
from restorekit.case.contents import Contents
from restorekit.case.errors import warn
from restorekit.case.summary import case_table


@dataclass(frozen=True, repr=False, kw_only=True)
class Case(Contents):
    """A network, the storm that damaged it, and the fleet that restores it.

    A case is immutable, and it is checked when it is made. Use `replace` to get a changed copy.
    Each table is a tuple of the records in ``restorekit.case.parts``; you may pass a list instead.
    Only ``buses`` is required.

    Parameters
    ----------
    name, description : str
        Text for titles and summaries.
    buses, lines, loads, sources, batteries, customers : tuple
        The network: ``Bus``, ``Line``, ``Load``, ``Source``, ``Battery`` and ``Customers`` records.
    depots, crews, units : tuple
        The fleet: ``Depot``, ``Crew`` and ``Unit`` records. A unit is a mobile generator or mobile storage.
    access_points : tuple of str
        The buses at which a mobile unit can connect.
    faults : tuple of Fault
        The damage.
    curves : tuple of Curve
        How the load and the sun change during a day.
    trips : tuple of Trip
        Travel times that replace those from distances or roads.
    shifts : tuple of Shift
        When the crews are on duty. A crew with no row is always on duty.
    junctions, roads : tuple
        The road network: ``Junction`` and ``Road`` records. Without roads, vehicles drive directly.
    repair_times : tuple of RepairTime
        Distributions of the repair time, which replace the Weibull distribution.
    fragility : tuple of Fragility
        The fragility curves of single lines, for `storm` with a wind.
    jobs, positions, deadlines : tuple
        For a case that starts in the middle of a storm: ``Job``, ``Position`` and ``Deadline`` records.
        `situation` fills them in.
    period_minutes : int
        The length of a period. It must divide a day.
    start_hour : float
        The time of day at which period 0 starts, in hours after midnight.
    metric : {"manhattan", "euclidean"}
        How distances are measured.
    speed : float
        The distance that a vehicle covers in one period, in the units of the buses' ``x`` and ``y``.
    sun_error : float
        The standard deviation of the relative error in the forecast of the sun.
    load_error : float
        The largest relative error in the forecast of the load. The error is uniformly distributed.
    repair_shape : float
        The shape parameter of the Weibull distribution of repair times.
    elapsed : int
        The number of periods between the start of the storm and period 0.
    islands_changed : bool
        Whether period 0 counts as a change of the islands, so that mobile units reconsider their sites.
    projection : tuple of float
        Empty, or ``(longitude, latitude, x_per_degree, y_per_degree)``: the point on the Earth at
        which ``x`` and ``y`` are 0, and their scales. `read_network` sets it, and ``with_roads`` uses it.

    Raises
    ------
    CaseError
        If the case is not valid. The message lists every problem.

    Examples
    --------
    >>> from restorekit.case.parts import Bus, Crew, Depot, Fault, Line, Load, Source
    >>> Case(
    ...     name="farm",
    ...     buses=[Bus("substation"), Bus("farm", x=2)],
    ...     lines=[Line("L1", "substation", "farm")],
    ...     loads=[Load("farm", kw=50)],
    ...     sources=[Source("grid", "substation", kind="substation")],
    ...     depots=[Depot("yard")],
    ...     crews=[Crew("RC1", "yard")],
    ...     faults=[Fault("F1", "L1")],
    ... )
    <Case 'farm': 2 buses, 1 faults, 1 crews, 0 mobile units>
    """

    def __post_init__(self) -> None:
        self._settle(given=self.__dataclass_fields__)

    def _settle(self, given: Collection[str]) -> None:
        """Turn lists into tuples and check the case. Warn about unused rows only in the ``given`` tables."""
        vars(self).update({key: tuple(value) for key, value in vars(self).items() if isinstance(value, list)})
        check(self)
        for problem in unused(self):
            if problem.table in given:
                warn(str(problem))
        if "junctions" in given or "roads" in given:
            for problem in road_doubts(self):
                warn(str(problem))

    def __repr__(self) -> str:
        repaired = f" ({len(self.repaired)} repaired)" if self.repaired else ""
        return (
            f"<Case {self.name!r}: {len(self.buses)} buses, {len(self.faults)} faults{repaired}, "
            f"{len(self.crews)} crews, {len(self.units)} mobile units>"
        )

    def _repr_html_(self) -> str:
        return case_table(self)

    @property
    def net(self) -> Any:
        """The network without its faults, as a new pandapower net that is independent of the case."""
        from restorekit.networks.to_pandapower import to_pandapower

        return to_pandapower(self)

    def replace(self, **changes: Any) -> "Case":
        """Make a copy of the case with some fields changed.

        When you remove a part, the rows that describe it (its trips, shifts, jobs and so on) are removed
        too. A place that you move loses its trips, with a warning. To keep such rows, pass their table
        as well. A change that can have no effect also gives a warning.

        Parameters
        ----------
        **changes
            New values for any parameters of `Case`. In addition, ``crews`` and ``generators`` may be
            numbers, which cut or grow the fleet to that size. New crews and generators start at the depot
            that has the fewest, and new crews copy the shifts of the existing crews in turn.

        Returns
        -------
        Case
            The changed copy, checked like any new case.

        Examples
        --------
        >>> import restorekit as rk
        >>> case = rk.load_case("tiny")
        >>> case.replace(crews=3, faults=case.faults[:2])
        <Case 'tiny': 6 buses, 2 faults, 3 crews, 0 mobile units>
        """
        fields, new = resolve(self, changes), object.__new__(type(self))
        vars(new).update({key: getattr(self, key) for key in self.__dataclass_fields__} | fields)
        given = {*changes, "units"} if "generators" in changes else changes
        new._settle([key for key in fields if key in given and fields[key] is not getattr(self, key)])
        for message in surprises(self, new, changes):
            warn(message)
        return new

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the case as a folder with ``case.toml`` and one CSV file for each table.

        If saving fails, the folder is left unchanged. Files that are not part of a case are kept.

        Parameters
        ----------
        folder : str or Path
            Where to save the case. The folder is created if necessary.
        overwrite : bool
            Whether to replace a case that is already in the folder, instead of raising ``FileExistsError``.

        Returns
        -------
        Path
            The folder, which `load_case` can read.

        Examples
        --------
        >>> import tempfile, restorekit as rk
        >>> case = rk.load_case("tiny")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rk.load_case(case.save(folder)) == case
        True
        """
        from restorekit.folders.write import write_folder

        return write_folder(self, folder, overwrite)

    def as_known(self, period: int) -> "Case":
        """Make a copy of the case that holds only what a planner may know.

        Parameters
        ----------
        period : int
            The faults that are discovered after this period are left out, with their rows in other tables.

        Returns
        -------
        Case
            The copy. It has no true repair times, no true opening times of roads and no actual curves.

        Examples
        --------
        >>> import restorekit as rk
        >>> case = rk.load_case("ieee123")
        >>> len(case.faults), len(case.as_known(0).faults)
        (24, 21)
        """
        hidden = {fault.name for fault in self.faults if fault.discovered > period}
        known = copy.copy(self)  # a part of a valid case needs no second check
        vars(known).pop("repair_tables", None)  # this cached property would still name the hidden faults
        vars(known).update(
            faults=tuple(f._replace(repair=None) for f in self.faults if f.name not in hidden),
            curves=tuple(curve._replace(actual=None) for curve in self.curves),
            trips=tuple(
                t for t in self.trips if t.fleet != "crew" or hidden.isdisjoint((t.origin, t.destination))
            ),
            roads=tuple(road if road.opens is None else road._replace(opens=None) for road in self.roads),
            repair_times=tuple(row for row in self.repair_times if row.fault not in hidden),
        )
        return known
