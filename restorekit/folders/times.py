"""Times that are not simply converted to periods: the clock times of shifts, and observed repair times."""

import re
from math import ceil, inf
from typing import Any, NamedTuple

from restorekit.case.checks.schema import Number, Unreadable
from restorekit.case.checks.wording import quoted
from restorekit.case.parts import RepairTime, Shift
from restorekit.folders.cells import Cell, Context, clock, read_cell, time_of_day

_ON_DAY = re.compile(r"(?:day\s*(\d{1,3})\b[\s,]*)?(.*)", re.I | re.S)
_DOUBTFUL = re.compile(r"0\d\.?\d\d|\d\d?h\d\d|\d+:[\d:]+")  # 0600, 06.00, 6h00, 30:00


class ClockTime(NamedTuple):
    """Hours after midnight, and the day if it is stated. Period 0 is on day 1."""

    hours: float
    day: int | None


def read_row_cell(record: Any, cell: Cell, field: str, kind: Any, context: Context) -> Any:
    """The same as ``read_cell``, but a clock time in a shift is left for `shift_in_periods` to convert."""
    if record is RepairTime and field == "periods":
        periods = read_cell(cell, field, Number(kind.wanted), context)
        return max(1, round(periods)) if isinstance(periods, float) and 0 < periods < inf else periods
    if record is Shift and field == "every" and str(cell).lower() == "daily":
        return 1440 // context.period_minutes
    if record is Shift and field in ("start", "end") and isinstance(cell, str):
        day, time = _ON_DAY.findall(cell)[0]
        if (hours := time_of_day(time)) is not None:
            return ClockTime(hours, int(day) if day else None)
        if day or _DOUBTFUL.fullmatch(cell):
            advice = (
                "write a clock time such as 06:00 or day 2 06:00, or the time from the start, such as 6 h"
            )
            return Unreadable(f"is {quoted(cell)}; {advice}")
    return read_cell(cell, field, kind, context)


def shift_in_periods(shift: Any, context: Context) -> Shift:
    """Convert a shift's clock times to periods.

    A shift between two clock times is the first such shift that ends after period 0, so it may be under way.
    A start that could be on either of two days becomes an ``Unreadable``.
    A time inside a period is rounded up, since a crew is on duty if its shift includes the period's start.
    """

    def minutes(time: ClockTime) -> float:
        """From period 0 to that time, on day 1 unless another is stated."""
        day = 1 if time.day is None else time.day
        return round((24 * (day - 1) + time.hours - context.start_hour) * 60, 6)

    start, end, length = shift.start, shift.end, context.period_minutes
    if isinstance(start, ClockTime):
        begin, days = minutes(start), ""
        if start.day is None and isinstance(end, ClockTime) and end.day is None:
            duration = (minutes(end) - begin) % 1440 or 1440
            begin = ((begin + duration) % 1440 or 1440) - duration
            if begin < minutes(start) - 1 and shift.every != 1440 // length:
                days = "day 0 {0} if the shift is under way, or day 1 {0} if it is still to come"
        elif start.day is None and begin < 0:
            days = "day 1 {0} if it has passed when the case starts, or day 2 {0} if it is still to come"
        if days:
            why = Unreadable(f"is {{0}}, which could be on two days; write {days}".format(clock(start.hours)))
            return shift._replace(start=why, end=None if isinstance(end, ClockTime) else end)
        start = ceil(begin / length)
    else:
        begin = start * length if isinstance(start, int) else 0
    if isinstance(end, ClockTime):
        finish = minutes(end) if end.day is not None else begin + ((minutes(end) - begin) % 1440 or 1440)
        end = ceil(round(finish, 6) / length)
    return shift._replace(start=start, end=end)
