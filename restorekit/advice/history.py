"""Replay the reports of a log, to learn where everyone has been and which roads are closed."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor
from typing import NoReturn

import numpy as np

from restorekit.advice.log import EVENTS, Log, Report
from restorekit.case.case import Case
from restorekit.case.errors import CaseError, warn
from restorekit.case.parts import Fault, RepairTime, Road
from restorekit.plots.style import clock
from restorekit.sim.model import Model, build_model, overdue_periods
from restorekit.sim.state import NEVER


@dataclass
class Visit:
    """The trip of a crew to a fault, or of a mobile unit to a site. Times are periods of the case."""

    who: str
    where: str
    origin: str
    leave: int
    arrive: int
    row: int = 0  # the last report of the trip; 0 if it comes from the case
    seen: bool = False  # whether the arrival was reported
    done: int | None = None  # the end of the repair, as reported or as estimated by the crew


class History:
    """What the case and the log together say about the time up to period ``now``."""

    def __init__(self, case: Case, log: Log) -> None:
        self.case, self.log, self.now = case, log, floor(log.minute / case.period_minutes + 1e-9)
        self.reports = reports = _in_order(_news(case, log.reports))
        self.faults, self.repair_times = self._with_found_faults(reports)
        self.roads, self.reclosed = list(case.roads), set[int]()
        self.ever_closed = {report.where for report in reports if report.event == "closed"}
        self.repaired = dict.fromkeys(case.repaired, 0)  # with the row that says so
        self.doubts: dict[str, str] = {}  # about the faults that a crew left after it should have arrived

        self.crews: dict[str, list[Visit]] = {crew.name: [] for crew in case.crews} | {"": []}
        for job in sorted(case.jobs, key=lambda job: (job.fault not in case.repaired, job.arrive)):
            visit = Visit(job.crew, job.fault, self._place(job.crew), -NEVER, job.arrive, done=job.done)
            self.crews[job.crew].append(visit)
        self.units: dict[str, list[Visit]] = {unit.name: [] for unit in case.units}
        for unit, site, arrive, _ in case.positions:
            self.units[unit].append(Visit(unit, site, self._place(unit), -NEVER, arrive))

        for before, report in zip([None, *reports], reports, strict=False):
            if before and before[1:4] == report[1:4] and report.event in ("sent", "arrived"):
                self._require_one_place(before, report)
            if report.event in ("closed", "opened"):
                self._change_road(report)
            elif report.event == "repaired":
                self._repair(report)
            elif report.event != "found":
                self._move(report)
            elif report.who in self.repaired:
                cause, advice = f"{report.who} is found after its repair", "give a new fault a new name"
                self._refuse(cause, advice, report.row, self.repaired[report.who])
        for fault in self.faults:
            has_crew = self._only_visit(fault.name) or fault.name in self.repaired
            if fault.name in self.doubts and not has_crew:
                warn(self.doubts[fault.name])

    @cached_property
    def model(self) -> Model:
        """The model of what is known by now. Every road that was ever closed is one of its closures."""
        case = copy(self.case)  # it is not checked, since it only serves to look up trips and islands
        roads = [r._replace(opens_max=1) if frozenset(r[:2]) in self.ever_closed else r for r in case.roads]
        vars(case).update(faults=self.faults, roads=roads)
        return build_model(case.as_known(self.now))

    def roads_in(self, period: int) -> list[Road]:
        """The roads by the reports so far. A logged closure stays closed after its estimate has passed."""
        roads, soon = list(self.roads), period + overdue_periods(self.case.period_minutes)
        for r in self.reclosed:
            if roads[r].opens_max <= period:
                roads[r] = roads[r]._replace(opens_min=period + 1, opens_max=soon)
        return roads

    def _period(self, report: Report) -> int:
        """The period whose start is nearest to the time of a report."""
        return min(floor(report.minute / self.case.period_minutes + 0.5), self.now)

    def _estimate(self, report: Report) -> int:
        """The first period that starts after a report, and not before the end of its estimated hours."""
        end = (report.minute + 60 * (report.hours or 0)) / self.case.period_minutes
        return max(ceil(end - 1e-6), self._period(report) + 1)

    def _with_found_faults(self, reports: list[Report]) -> tuple[list[Fault], list[RepairTime]]:
        """A new fault gets the usual range of repair times. Any fault that the log names is discovered."""
        faults, estimates = {fault.name: fault for fault in self.case.faults}, {}
        ranges = [fault[2:4] for fault in self.case.faults if fault.discovered <= self.now]
        usual = max(ranges, key=ranges.count, default=())
        found = [report for report in reports if report.event == "found"]
        for _, _, _, name, line, hours in found:
            faults.setdefault(name, Fault(name, line, *usual))
            if hours is not None:
                estimates[name] = RepairTime(name, max(1, round(hours / self.case.hours)), 1.0)
        visited = {r.where for r in reports if r.who not in (unit.name for unit in self.case.units)}
        for name in ({report.who for report in found} | visited) & faults.keys():
            faults[name] = faults[name]._replace(discovered=0)
        times = [row for row in self.case.repair_times if row.fault not in estimates]
        return [*faults.values()], [*times, *estimates.values()]

    def _change_road(self, report: Report) -> None:
        closed = report.event == "closed"
        opens = self._estimate(report) if closed else 0
        for r, road in enumerate(self.roads):
            if {*road[:2]} == report.where:
                self.roads[r] = road._replace(opens_min=opens, opens_max=opens, opens=None)
                self.reclosed.add(r) if closed else self.reclosed.discard(r)

    def _place(self, who: str) -> str:
        """Where a crew or a unit is, or is going."""
        if visits := self.crews[who] if who in self.crews else self.units[who]:
            return visits[-1].where
        return next((member.depot for member in self.case.crews + self.case.units if member.name == who), "")

    def _move(self, report: Report) -> Visit:
        """Record that a crew or a unit was sent to a place, or was seen there."""
        who, where, period = report.who, report.where, self._period(report)
        is_crew = who in self.crews
        visits = self.crews[who] if is_crew else self.units[who]
        if is_crew and where in self.repaired:
            self._refuse(
                f"{who} is {'sent to' if report.event == 'sent' else 'reported at'} {where} after its repair",
                "correct a time or a name",
                report.row,
                self.repaired[where],
            )
        if not visits or visits[-1].where != where:
            origin = self._leave(report, visits)
            trip = self._trip(is_crew, origin, where, period) if report.event == "sent" else 0
            visits.append(Visit(who, where, origin, period, period + trip))
        visit = visits[-1]
        if not visit.seen:
            visit.row, visit.seen = report.row, report.event != "sent"
            if report.event == "arrived":
                visit.arrive = period
            elif report.event == "sent" and report.hours is not None:
                visit.arrive = self._estimate(report)
        if report.event == "arrived" and report.hours is not None:
            visit.done = self._estimate(report)
        return visit

    def _leave(self, report: Report, visits: list[Visit]) -> str:
        """The place from which a trip is counted. A crew that is redirected gives up its last job."""
        if not visits:
            return self._place(report.who)
        last = visits[-1]
        has_arrived = last.arrive <= self._period(report)
        if report.who in self.units:
            return last.where if has_arrived else last.origin
        if last.where in self.repaired:
            return last.where
        cause = f"{last.who} goes on to {report.where}, but the repair of {last.where} is not reported"
        typo = f"; or did row {report.row} mean {last.where}?" * (report.event != "sent")
        if last.seen:
            advice = f"add that repair, or delete row {last.row} if the crew left {last.where} unrepaired"
            self._refuse(f"a crew cannot be in two places: {cause}", advice + typo, last.row, report.row)
        if has_arrived:
            self.doubts[last.where] = (
                f"{self.log.at(last.row, report.row)}: {cause}, so that fault still waits for a crew{typo}"
            )
        visits.pop()
        return last.where if has_arrived else last.origin

    def _trip(self, is_crew: bool, origin: str, destination: str, period: int) -> int:
        """The periods that the model gives a trip, on the roads as they were known when it began."""
        model, names, roads = self.model, self.model.names, self.roads_in(period)
        ends = names["fault"] if is_crew else names["site"]
        starts = names["site"][: model.depots] + ends if is_crew else ends
        travel, i, j = (
            model.crew_roads if is_crew else model.unit_roads,
            starts.index(origin),
            ends.index(destination),
        )
        if not len(model.closures):
            return int(travel.periods[i, j])
        latest = np.array([roads[r].opens_max or -NEVER for r in model.closures])
        return int(travel._replace(latest=latest[travel.closure]).trips(i, period, latest)[j])

    def _repair(self, report: Report) -> None:
        if report.where in self.repaired:  # the same repair again, unless this crew has never been there
            places = [visit.where for visit in self.crews[report.who]]
            if places and report.where not in places and places[-1] not in self.repaired:
                rows = self.log.at(self.repaired[report.where], report.row)
                warn(f"{rows}: {report.where} is repaired twice; did row {report.row} mean {places[-1]}?")
            return
        if report.who:
            self._move(report)
        period = self._period(report)
        if not (visit := self._only_visit(report.where)):
            self.crews[""].append(visit := Visit("", report.where, "", period, period))
        visit.arrive, visit.done = min(visit.arrive, period), period
        self.repaired[report.where] = report.row

    def _only_visit(self, fault: str) -> Visit | None:
        """The visit of the one crew that has been sent to a fault, if there is one."""
        visits = [visits[-1] for visits in self.crews.values() if visits and visits[-1].where == fault]
        if len(visits) > 1:
            cause = f"{' and '.join(visit.who for visit in visits)} share {fault}, but a fault has one crew"
            self._refuse(cause, "correct a name, or send one of them elsewhere", *(v.row for v in visits))
        return visits[0] if visits else None

    def _require_one_place(self, a: Report, b: Report) -> None:
        if a.where != b.where:
            time = clock(self.case, a.minute / self.case.period_minutes)
            cause = f"{a.who} cannot be in two places, {a.where} and {b.where}, at {time}"
            self._refuse(cause, "correct a time or a name", a.row, b.row)

    def _refuse(self, cause: str, advice: str, *rows: int) -> NoReturn:
        raise CaseError(f"{self.log.at(*rows)}: {cause}; {advice}")


def _in_order(reports: list[Report]) -> list[Report]:
    """The reports by time. Within one moment, what was begun earlier ends before anything new begins."""
    first: dict[object, float] = {}
    for report in sorted(reports, key=lambda report: report.minute):
        first.setdefault(report.where, report.minute)
    ends = {(r.minute, r.where) for r in reports if r.event == "repaired"}
    starts = {(r.minute, r.who, r.where) for r in reports if r.event == "sent"}

    def key(r: Report) -> tuple[object, ...]:
        if r.event == "found":
            return r.minute, -1, r.who, r.hours or 0
        if (r.minute, r.where) in ends:
            return r.minute, 0, first[r.where], r.where, EVENTS.index(r.event), r.who == "", r.who
        is_new = (r.minute, r.who, r.where) in starts
        return r.minute, 1 + is_new, EVENTS.index(r.event), r.who, str(r.where), r.hours or 0

    return sorted(reports, key=key)


def _news(case: Case, reports: list[Report]) -> list[Report]:
    """The reports that a situation may not include yet. Its log may hold all rows since the storm began.

    Of the rows up to period 0, a trip counts only if it is the last row of its crew or unit.
    """
    if not case.elapsed:
        return reports
    last = {report.who: report for report in _in_order(reports) if report.minute < case.period_minutes}
    units, news = {unit.name for unit in case.units}, []
    for report in reports:
        fault = report.who if report.event == "found" else report.where
        if report.minute >= case.period_minutes:
            news.append(report)
        elif fault in case.repaired and report.who not in units:
            continue
        elif report.event in ("found", "closed", "opened") or report is last[report.who]:
            news.append(report)
        elif report.event == "repaired":
            news.append(report._replace(who=""))
    return news
