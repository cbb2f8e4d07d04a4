"""The times of a log: periods, clock times, days and dates. The day of a time is never guessed."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from math import ceil
from typing import NamedTuple

from restorekit.case.case import Case
from restorekit.case.checks.wording import quoted
from restorekit.case.errors import warn
from restorekit.case.limits import MAX_PERIODS
from restorekit.folders.cells import time_of_day
from restorekit.plots.style import clock, hour

DAY = 1440  # minutes
NOW = 0  # the key of the present time among the numbers of a log's rows

_FILLER = re.compile("st|nd|rd|th|of|at|on|mon|tue|wed|thu|fri|sat|sun")


class Time(NamedTuple):
    """A time as it was written: a ``period``, or ``minutes`` after midnight with perhaps a day or a date."""

    text: str
    period: int | None = None
    minutes: float = 0.0
    day: int | None = None  # the storm began on day 1
    dates: tuple[date | None, ...] = ()  # read with the day first, and with the month first
    zone: timedelta | None = None


def read_time(text: str) -> Time:
    """Read a period, or a clock time with an optional day or date before or after it."""
    if number := re.fullmatch(r"(?:period ?)?(0|-?[1-9]\d{0,8})", text, re.I):
        return Time(text, period=int(number[1]))
    if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:", text):
        with suppress(ValueError):
            at = datetime.fromisoformat(text)
            minutes = 60 * at.hour + at.minute + at.second / 60
            return Time(text, minutes=minutes, dates=(at.date(),) * 2, zone=at.utcoffset())
    words = text.lower().replace(",", " ").split()[:10]
    for i in range(len(words)):
        left, right = " ".join(words[:i]), " ".join(words[i:])
        for day, time in ((left, right), (right, left)):
            if (hours := _hours(time)) is None:
                continue
            minutes = round(hours * 60, 6)
            if numbered := re.fullmatch(r"(?:day ?(\d{1,3}))?", day):
                return Time(text, minutes=minutes, day=int(numbered[1]) if day else None)
            if any(dates := (_date(day, "%d %m"), _date(day, "%m %d"))):
                return Time(text, minutes=minutes, dates=dates)
    raise ValueError(
        f"{quoted(text)} is not a time; write it like 14:00, day 2 14:00 or 2025-10-03 14:00, "
        "or as a whole number of periods"
    )


def _hours(text: str) -> float | None:
    """Like ``time_of_day``, but "14.30", "14h30" and "14:30 h" are clock times too."""
    text = re.sub(r"^(\d\d?)[.h](\d\d)$", r"\1:\2", re.sub(r"( ?h| ?hrs|(?<=:\d\d)\.\d{3,6})$", "", text))
    return time_of_day("12:00" if text == "noon" else text)


def _date(text: str, order: str) -> date | None:
    """The date in a text. ``order`` tells how to read two numbers, as in 03/10/2025."""
    words = [word if word.isdigit() else word[:3] for word in re.findall(r"\d+|[a-z]+", text)]
    words = [word for word in words if not _FILLER.fullmatch(word)]
    text = " ".join(words if len(words) > 2 else [*words, "2000"])  # only differences of dates matter
    forms = [f"{form} {year}" for form in (order, "%d %b", "%b %d") for year in ("%Y", "%y")]
    for form in ["%Y %m %d", *forms]:
        with suppress(ValueError):
            return datetime.strptime(text, form).date()
    return None


def minutes_from_start(case: Case, times: Mapping[int, Time]) -> tuple[dict[int, float], dict[int, str]]:
    """The minutes from period 0 to each time, and a complaint about each time that is not certain.

    The keys are the numbers of a log's rows, and ``NOW``.
    """
    if complaints := _numbers_for_clock_times(times):
        return {}, complaints
    start = round(hour(case, 0) * 60, 6)  # from the midnight before the storm
    found, complaints = _from_dates(case, {row: t for row, t in times.items() if t.dates}, start)
    for row, time in times.items():
        if time.period is not None:
            found[row] = time.period * case.period_minutes
        elif time.day is not None:
            found[row] = (time.day - 1) * DAY + time.minutes - start
    for row, minutes in found.items():
        if abs(minutes) > MAX_PERIODS * case.period_minutes:
            cause = f"{quoted(times[row].text)} is more than {MAX_PERIODS:,} periods from the start"
            complaints[row] = f"{cause}; check the dates, and give either all or none of them a year"
    if complaints:
        return found, complaints

    def choices(time: Time, *minutes: float) -> str:
        return " or ".join(f"day {(start + m) // DAY + 1:.0f} {time.text}" for m in minutes)

    def afternoon(time: Time) -> tuple[float, str]:
        """The minutes to 13:10 if the time is 1:10, and that text. A time from 12:00 stays as it is."""
        hours, minutes = divmod(int(time.minutes) % (DAY // 2) + DAY // 2, 60)
        return (60 * hours + minutes - start) % DAY, f"{hours}:{minutes:02}"

    if NOW not in found:
        found[NOW] = now = (times[NOW].minutes - start) % DAY
        if (last := found[row := max(found, key=found.__getitem__)]) > now:
            cause = f"row {row} of the log is later, at {clock(case, last / case.period_minutes)}"
            both = choices(times[NOW], now, now + DAY * ceil((last - now) / DAY))
            return found, {NOW: f"{times[NOW].text} could mean two days, since {cause}; write {both}"}
        minutes, text = afternoon(times[NOW])
        if re.fullmatch(r"\d:\d\d", times[NOW].text) and minutes < now and len(found) == 1:
            taken = clock(case, now / case.period_minutes)
            warn(f"time: {times[NOW].text} means {taken}; did you mean {text}?")
    if (now := found[NOW]) < 0:
        return found, {NOW: f"{times[NOW].text} is before the case starts, at {clock(case, 0)}"}

    for row, time in times.items():
        if row in found:
            continue
        found[row] = first = (time.minutes - start) % DAY
        if first + DAY <= now:
            complaints[row] = f"{time.text} could mean two days; write {choices(time, first, first + DAY)}"
        elif first > now and first - DAY >= -case.elapsed * case.period_minutes:
            found[row] = first - DAY  # in a situation, the storm began before period 0
        elif first > now and (start + first) // DAY > (start + now) // DAY:
            cause = f"{time.text} is either before the case starts at {clock(case, 0)}, or on the next day"
            minutes, text = afternoon(time)
            guess = f"did you mean {text}? If not, " * (minutes <= now)
            complaints[row] = (
                f"{cause}; {guess}write {choices(time, first - DAY, first)}, or change start_hour"
            )
    return found, complaints


def _numbers_for_clock_times(times: Mapping[int, Time]) -> dict[int, str]:
    """Complaints about whole numbers, such as 14 or 1450, where they may be clock times and not periods."""
    numbers = {row: int(time.text) for row, time in times.items() if re.fullmatch(r"-?\d+", time.text)}
    has_clock_times = any(time.period is None for row, time in times.items() if row != NOW)
    if not has_clock_times and not all(600 <= n < 2400 and n % 100 < 60 for n in numbers.values()):
        return {}
    complaints = {}
    for row, number in numbers.items():
        hours, minutes = divmod(number, 100) if number >= 100 else (number, 0)
        guess = f"{hours:02}:{minutes:02}" if 0 <= hours <= 24 and minutes < 60 else "a time like 14:00"
        complaints[row] = (
            f"{number} could be a clock time or a period; write {guess}, or else period {number}"
        )
    return complaints


def _from_dates(case: Case, times: dict[int, Time], start: float) -> tuple[dict[int, float], dict[int, str]]:
    """Like ``minutes_from_start``, for the times that have a date.

    A case has no date. So the earliest date and time is taken to lie within 24 hours after period 0.
    For a situation the latest one is, because its log may also hold the rows from before period 0.
    """
    if not times:
        return {}, {}
    first, readings = next(iter(times)), []
    for row, time in times.items():
        if len({time.zone, times[first].zone} - {None}) > 1:
            return {}, {row: f"{time.text} and {times[first].text} differ in time zone; use the case's clock"}
    for order in (0, 1):
        at = {row: day.toordinal() * DAY + t.minutes for row, t in times.items() if (day := t.dates[order])}
        if len(at) == len(times):
            anchor = max(at.values()) if case.elapsed else min(at.values())
            readings.append({row: round(t - anchor + (anchor - start) % DAY, 6) for row, t in at.items()})
    if not readings or readings[0] != readings[-1]:
        row = next(row for row, time in times.items() if time.dates[0] != time.dates[1])
        cause = f"it is not clear whether the day or the month comes first in {quoted(times[row].text)}"
        return {}, {row: f"{cause}; write the dates like 2025-10-03 14:00, or like day 2 14:00"}
    row = min(times, key=readings[0].__getitem__)
    if not case.elapsed and start + readings[0][row] >= DAY:
        warn(
            f"the earliest date is {times[row].text}, so the case is taken to start at {clock(case, 0)} "
            "on the day before. If that is wrong, change the case's start_hour"
        )
    return readings[0], {}
