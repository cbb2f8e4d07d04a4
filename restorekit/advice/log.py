"""Read a log: a table of what was reported during a storm, typed in a hurry."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import cached_property, partial
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from restorekit.advice.times import NOW, minutes_from_start, read_time
from restorekit.case.case import Case
from restorekit.case.checks.schema import AMOUNT, Text, Unreadable
from restorekit.case.checks.wording import choose, folded, quoted, some
from restorekit.case.errors import CaseError, warn
from restorekit.case.files import user_path
from restorekit.case.limits import MAX_PERIODS
from restorekit.folders.cells import NOTHING, Context, DateCell, marks_shown, read_cell
from restorekit.folders.header import fit
from restorekit.folders.sheets import Sheet, read_sheet
from restorekit.folders.tables import read_table
from restorekit.plots.style import clock

EVENTS = ("found", "closed", "opened", "sent", "arrived", "repaired")  # their order within one moment
SYNONYMS = {
    "found": ("discovered", "reported"),
    "closed": ("blocked",),
    "opened": ("reopened",),
    "sent": ("send", "dispatch", "dispatched", "assigned", "en route"),
    "arrived": ("arrive", "arrival", "on site", "on scene"),
    "repaired": ("fixed", "done", "finished", "complete", "completed"),
}
MAX_COMPLAINTS = 20


class Row(NamedTuple):
    """The columns of a log. ``date`` is for spreadsheets that keep the date apart from the time."""

    time: str
    event: str
    who: str = ""
    where: str = ""
    hours: str = ""
    date: str = ""


class Report(NamedTuple):
    """A row that has been understood. Its names are spelt as in the case."""

    row: int  # as a spreadsheet numbers it
    minute: float  # from period 0
    event: str
    who: str
    where: Any  # a name, or the set of a road's two junctions
    hours: float | None


class Log(NamedTuple):
    """The reports up to the present ``minute``. ``source`` names the log in messages."""

    source: str
    reports: list[Report]
    minute: float

    def at(self, *rows: int) -> str:
        """The start of a message about some rows. Row 0 stands for what the case itself says."""
        numbers = sorted(set(rows) - {0})
        return f"{self.source}, row{'s' * (len(numbers) > 1)} {some(numbers)}"


def read_log(case: Case, log: Any, time: Any) -> Log:
    """Read a path, a DataFrame or a list of tuples. A ``CaseError`` lists the rows that cannot be read."""
    source, rows, context = _rows(log, case.period_minutes)
    result, names = Log(source, [], 0.0), _Names(case)
    reports, times, complaints = {}, {}, {}
    try:
        times[NOW] = read_time(f"period {time}" if isinstance(time, Integral) else _text(_cell(time)))
    except ValueError as error:
        complaints[NOW] = str(error)
    # Other rows may name the faults that were found, so those rows are read first.
    for number, cells in sorted(rows.items(), key=lambda row: _event(str(row[1]["event"])) != "found"):
        try:
            row = Row(**{column: _text(cell) for column, cell in cells.items()})
            day = re.sub(r"^(\d{1,3})$", r"day \1", row.date.removesuffix(" 00:00:00"))
            times[number] = read_time(f"{day} {row.time}".strip())
            reports[number] = Report(number, 0.0, *names.of(row), _hours(row, context))
        except ValueError as error:
            complaints[number] = str(error)
    if not complaints:
        minutes, complaints = minutes_from_start(case, times)
    if complaints:
        lines = [f"{result.at(row) if row else 'time'}: {complaints[row]}" for row in sorted(complaints)]
        more = [f"{source}: {len(lines) - MAX_COMPLAINTS:,} more rows cannot be read"]
        raise CaseError("\n".join(lines[:MAX_COMPLAINTS] + more * (len(lines) > MAX_COMPLAINTS)))

    if later := [row for row in reports if minutes[row] > minutes[NOW]]:
        warn(
            f"{result.at(*later)}: later than {clock(case, minutes[NOW] / case.period_minutes)}, so not "
            "used. If the storm has lasted more than a day, write each time with its day, as in day 2 14:00"
        )
    used = [report._replace(minute=minutes[row]) for row, report in reports.items() if row not in later]
    return Log(source, used, minutes[NOW])


def _rows(log: Any, period_minutes: int) -> tuple[str, dict[int, dict[str, Any]], Context]:
    """The log's name, the cells of each numbered row, and how its numbers are written."""
    if isinstance(log, str | os.PathLike):
        path, first_row = user_path(log), 1
        if not path.exists():
            raise CaseError(f"{path}: no such log; write a table with the header time,event,who,where,hours")
        sheet = read_sheet(path, partial(fit, record=Row))
    else:
        path, first_row, sheet = Path("the log"), 0, _sheet(log)
    for doubt in sheet.doubts:
        warn(doubt)
    table = read_table(path, sheet, "log", period_minutes, set, Row)
    if table.complaints:
        raise CaseError("\n".join(table.complaints))
    rows = {
        number + first_row - 1: {column: cells[i] for column, cells in table.cells.items()}
        for i, number in enumerate(table.row_numbers)
    }
    marks = marks_shown(map(str, table.cells.get("hours", ())))
    return str(path), rows, Context(period_minutes, shown=marks, usual="," if sheet.separator == ";" else ".")


def _sheet(log: Any) -> Sheet:
    """A DataFrame or a list of tuples as the rows of a file."""
    header = list(Row._fields[:5])
    if hasattr(log, "itertuples"):
        log = log.reset_index() if any(log.index.names) else log
        header, log = list(log.columns) or header, log.itertuples(index=False)
    elif not isinstance(log, Iterable) or isinstance(log, Mapping):
        raise TypeError(f"log must be a path, a DataFrame or a list of tuples, not {quoted(log)}")
    rows = list(log)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, tuple | list) or len(row) > len(header):
            form = "(time, event, who, where) or (time, event, who, where, hours)"
            raise CaseError(f"the log, row {number}: write {form}, not {quoted(row)}")
    return Sheet([[_cell(value) for value in row] for row in [header, *rows]])


def _cell(value: Any) -> str:
    """A Python value as a spreadsheet would show it."""
    if isinstance(value, tuple | list):  # the two ends of a road or a line
        return " - ".join(map(_cell, value))
    if isinstance(value, timedelta):  # "6:00:00" would be read as a clock time
        return f"{value / timedelta(minutes=1):g} minutes"
    text = str(value).strip()
    if isinstance(value, str):
        return text
    return "" if text in ("None", "nan", "NaT", "<NA>") else text.removesuffix(".0")


def _text(cell: Any) -> str:
    if isinstance(cell, DateCell):
        return cell.text
    if isinstance(text := read_cell(cell, "", Text(), Context()), Unreadable):
        raise ValueError(f"a cell {text.why}")
    return str(text)


def _event(text: str) -> str:
    """The event that a word such as "Dispatched" stands for. Any other text is returned unchanged."""
    return next((e for e in EVENTS if folded(text) in map(folded, (e, *SYNONYMS[e]))), text)


def _hours(row: Row, context: Context) -> float | None:
    """The estimate of the time left. It may have its own unit, as in "45 min" or "1:30"."""
    if not row.hours or row.hours.lower() in NOTHING:
        if _event(row.event) == "closed":
            raise ValueError("a closed road needs an estimate of how long it stays closed; fill in hours")
        return None
    minutes = read_cell(row.hours, "minutes", AMOUNT, context._replace(unit="h"))
    most = MAX_PERIODS * context.period_minutes
    # 14:30 is more likely a clock time than a length of time.
    if isinstance(minutes, Unreadable) or not 0 <= minutes <= (359 if ":" in row.hours else most):
        raise ValueError(f"hours is {quoted(row.hours)}; write the number of hours left, such as 1.5")
    return float(minutes / 60)


class _Names:
    """Finds the parts of a case that a row names, whatever their letter case and spacing."""

    def __init__(self, case: Case) -> None:
        self.case, self.spellings = case, dict[str, dict[str, list[str]]]()
        self.line_of = {fault.name: fault.line for fault in case.faults}
        self.known = {
            "event": list(EVENTS),
            "crew": [crew.name for crew in case.crews],
            "crew or mobile unit": [member.name for member in case.crews + case.units],
            "access point": [*case.access_points, *(depot.name for depot in case.depots)],
            "fault": list(self.line_of),
            "line": list(case.line_index),
            "bus": list(case.bus_index),
            "junction": [junction.name for junction in case.junctions],
        }

    @cached_property
    def roads(self) -> set[frozenset[str]]:
        return {frozenset(road[:2]) for road in self.case.roads}

    def of(self, row: Row) -> tuple[str, str, Any]:
        """The event, who and where of a row."""
        event = self.require("event", _event(row.event))
        if event in ("closed", "opened"):
            ends = self.ends("junction", row.where) or self.ends("junction", f"{row.who} - {row.where}")
            if ends not in self.roads:
                example = " - ".join(self.case.roads[0][:2]) if self.roads else ""
                advice = f"name two neighbouring junctions, as in {example}" if example else "it has no roads"
                raise ValueError(f"the case has no road {quoted(row.where)}; {advice}")
            return event, "", ends
        if event == "found":
            return event, *self.found(row)
        if event == "repaired":
            nobody = row.who.lower() in ("", *NOTHING) and not self.find("crew", row.who)
            return event, "" if nobody else self.require("crew", row.who), self.fault(row.where)
        who = self.require("crew or mobile unit", row.who)
        is_crew = who in self.known["crew"]
        return event, who, self.fault(row.where) if is_crew else self.require("access point", row.where)

    def found(self, row: Row) -> tuple[str, str]:
        """The name and the line of a fault that was found. Later rows may use that name."""
        name = self.find("fault", row.who) or row.who
        if not name or name in (depot.name for depot in self.case.depots):
            raise ValueError("give the new fault a name in the column who, different from those of depots")
        self.known["fault"].append(name)  # even if its line is wrong, or each of those rows would fail too
        self.spellings.pop("fault")
        ends = None if row.where in self.case.line_index else self.ends("bus", row.where)
        between = [line.name for line in self.case.lines if {*line[1:3]} == ends] if ends else []
        line = between[0] if len(between) == 1 else self.require("line", row.where)
        if self.line_of.setdefault(name, line) != line:
            cause = f"there is already a fault {quoted(name)}, on line {quoted(self.line_of[name])}"
            raise ValueError(f"{cause}; give the fault on line {quoted(line)} another name")
        return name, line

    def fault(self, text: str) -> str:
        """A fault, by its own name or by that of its line."""
        if not self.find("fault", text) and (line := self.find("line", text)):
            on_line = [fault for fault in self.line_of if self.line_of[fault] == line]
            if len(on_line) != 1:
                advice = f"name one of {some(on_line)}" if on_line else "add a row in which one is found"
                raise ValueError(f"line {quoted(line)} has {len(on_line) or 'no'} faults; {advice}")
            return on_line[0]
        return self.require("fault", text)

    def ends(self, kind: str, text: str) -> frozenset[str] | None:
        """Two names, as in "A - B" or "A to B". A name may itself contain a hyphen or a space."""
        for mark in re.finditer(r"\s+to\s+|\s*(?:<?-+>?|[–—→/,;:|>])\s*|\s+", text, re.I):
            a, b = self.find(kind, text[: mark.start()]), self.find(kind, text[mark.end() :])
            if a and b:
                return frozenset((a, b))
        return None

    def find(self, kind: str, text: str) -> str | None:
        """The one name of a kind that a text can mean. It may start with a word such as "bus"."""
        if kind not in self.spellings:
            self.spellings[kind] = {}
            for name in dict.fromkeys(self.known[kind]):
                self.spellings[kind].setdefault(_loose(name), []).append(name)
        for typed in (text, re.sub(r"^(bus|line|fault|crew)\s+", "", text, flags=re.I)):
            alike = self.spellings[kind].get(_loose(typed), [])
            if typed in alike or len(alike) == 1:
                return typed if typed in alike else alike[0]
        return None

    def require(self, kind: str, text: str) -> str:
        """Like ``find``, but an unknown name is an error."""
        if name := self.find(kind, text):
            return name
        cause = f"there is no {kind} {quoted(text)}" if text else f"the {kind} is missing"
        cause += " in the case, and no row has found it" * bool(text and kind == "fault")
        raise ValueError(f"{cause}; {choose(text, self.known[kind])}")


def _loose(name: str) -> str:
    """A name without its letter case, and without any space that does not separate two digits."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))
