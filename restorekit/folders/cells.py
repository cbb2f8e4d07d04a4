"""Read and write one cell: text that no spreadsheet runs as a formula, and numbers as people write them."""

import re
from collections.abc import Collection, Iterable
from math import ceil, floor, inf
from typing import Any, NamedTuple

from restorekit.case.checks.schema import FLAG, HOUR, Number, Text, Unreadable
from restorekit.case.checks.wording import quoted
from restorekit.folders.units import MOMENTS, ColumnUnit, column_units, lookup_key

Cell = str | float | Unreadable  # only a workbook knows that a cell is a number

NOTHING = {"na", "n/a", "#n/a", "nan", "none", "null", "-", "–", "—"}
NO_LIMIT = {"inf", "+inf", "infinity", "∞", "unlimited"}
FLAGS = dict.fromkeys(("yes", "y", "true", "t", "x", "1", "1.0"), True)
FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0", "0.0", *NOTHING), False)
COMMENT = "(?:#|//|%|!|;|--)"

_FORMULA = re.compile("'*[=+\\-@＝＋－＠]")
_MARKED = re.compile(f"{_FORMULA.pattern}|'*{COMMENT}")
_PLAIN = re.compile(r"-?\d+(?:\.\d*)?")
_SIGNS = str.maketrans("−－．％", "--.%", "$")
_GROUPING = "[ '’\u00a0\u202f\u2009]"
_UNIT = re.compile(r"(?<=[\d.,)])\s*((?:/\s*)?(?:[^\W\d_]|[%¢])\D{0,30})$")
_AM_PM = re.compile(r"(1[0-2]|0?[1-9])(?:[:.]([0-5]\d)(?::([0-5]\d))?)?\s*([ap])\.?m\.?", re.I)
_H_MM = re.compile(r"(\d{1,6})(?::|\s*(?:h|hrs?|hours?)\s*)([0-5]?\d)(?::([0-5]\d))?\s*(?:h|m|mins?)?", re.I)

# A number under each decimal mark, with the other mark or a space between thousands.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:(?:[{other}]|{_GROUPING})\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Percent(float):
    """A share that a workbook shows as a percentage."""


class DateCell(Unreadable):
    """A date in a workbook. No table of a case can use it, but a log reads its ``text``."""

    text = ""


class Context(NamedTuple):
    """What we need to know about a table to read one of its cells.

    ``shown`` are the decimal marks that the table clearly uses, ``usual`` is the one for its kind of
    file, and ``unit`` is the one in its header.
    """

    period_minutes: int = 15
    start_hour: float = 8.0
    shown: Collection[str] = ()
    usual: str | None = "."
    unit: str = ""

    def column_unit(self, field: str) -> ColumnUnit:
        """The unit of a field that holds a number."""
        return column_units(self.period_minutes)[field]


def formula_safe(text: str) -> str:
    """The text as a CSV cell that no spreadsheet takes for a formula. ``original_text`` undoes it.

    Text that starts like a formula gains an apostrophe. Text with space at either end, which
    readers trim, gains one on both sides.
    """
    if _padded(text):
        return f"'{text}'"
    return f"'{text}" if _FORMULA.match(text) else text


def name_cell(text: str) -> str:
    """A name as a cell that is neither a formula nor the start of a comment."""
    return f"'{text}" if _MARKED.match(text) and not _padded(text) else formula_safe(text)


def original_text(cell: str) -> str:
    """The text that ``name_cell`` or ``formula_safe`` was given. Any other apostrophe is part of it."""
    if not cell.startswith("'"):
        return cell
    if _padded(cell):
        return cell[1:-1] if cell.endswith("'") else cell
    return cell[1:] if _MARKED.match(cell) else cell


def _padded(text: str) -> bool:
    inner = text.strip("'")
    return inner != inner.strip()


def read_cell(cell: Cell, field: str, kind: Text | Number, context: Context) -> Any:
    """The value of a filled cell, in its field's own unit, or else an ``Unreadable`` that says why not."""
    if isinstance(cell, Unreadable):
        return cell
    if isinstance(kind, Text):
        text = original_text(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")
        if kind.choices and kind.may_be_empty and text.lower() in NOTHING:
            return ""
        return text.lower() if text.lower() in kind.choices else text
    if kind is FLAG:
        return FLAGS.get(str(cell).lower(), Unreadable(f"is {quoted(cell)}; write yes or no"))
    if isinstance(cell, str) and cell.lower() in NO_LIMIT:
        return inf
    if isinstance(cell, str) and cell.lower() in NOTHING and kind.blank:
        return kind.blank[0]
    try:
        number, unit = _quantity(cell, field, context)
        return _converted(number, unit, field, kind, context)
    except ValueError as why:
        advice = "; write a time of day such as 08:15" if kind is HOUR else why
        return Unreadable(f"is {quoted(cell)}{advice}")


def _quantity(cell: str | float, field: str, context: Context) -> tuple[float, str]:
    """The number in a cell, and its unit: the cell's own, or else the header's."""
    if not isinstance(cell, str):
        return cell, "" if isinstance(cell, Percent) else context.unit
    if _PLAIN.fullmatch(cell) and ("." not in cell or context.shown == {"."}):  # most cells
        return float(cell), context.unit
    if time := _AM_PM.fullmatch(cell) or _H_MM.fullmatch(cell):
        return _hours(time, field, context), "h"
    digits, unit = split_unit(cell)
    if not (found := readings(digits)):
        raise ValueError(f", which is not a number; write one, in {context.column_unit(field).words}")
    # Only 1,234 and 1.234 have two readings. Their mark is decimal if the table shows it, or shows
    # none and it is the usual one. It separates thousands only if all the evidence says so.
    small, large = min(found.values(), key=abs), max(found.values(), key=abs)
    mark, other = ",." if "," in digits else ".,"
    if small == large or context.shown == {mark} or (not context.shown and context.usual == mark):
        return small, lookup_key(unit) or context.unit
    if context.shown == {other} and context.usual != mark:
        return large, lookup_key(unit) or context.unit
    unit = f" {unit}".rstrip()
    raise ValueError(f", which may mean {small:g} or {large:g}; write {small:.4f}{unit} or {large:g}{unit}")


def time_of_day(cell: str) -> float | None:
    """The hours after midnight in "8:15 AM" or in "08:15", up to "24:00". None if the cell is neither."""
    if time := _AM_PM.fullmatch(cell):
        return _in_hours(time) % 12 + 12 * (time[4].lower() == "p")
    time = _H_MM.fullmatch(cell)
    return _in_hours(time) if time and cell.replace(":", "").isdigit() and _in_hours(time) <= 24 else None


def _in_hours(time: re.Match[str]) -> float:
    hour, minute, second = (int(part or 0) for part in time.groups()[:3])
    return hour + minute / 60 + second / 3600


def _hours(time: re.Match[str], field: str, context: Context) -> float:
    """The hours in "1:30" or "1 h 30", and those since midnight or since the start in "8:15 AM"."""
    of_day, hours = time.re is _AM_PM, time_of_day(time[0])
    if hours is None or hours == 24:
        return _in_hours(time)
    if of_day and field not in (*MOMENTS, "time", "start_hour"):
        raise ValueError(f", a time of day; write a number, in {context.column_unit(field).words}")
    if field not in MOMENTS:
        return hours
    since = hours - context.start_hour
    if (of_day and since >= 0) or since == hours:
        return since
    start = clock(context.start_hour)
    by_clock, by_length = (ceil(h * 60 / context.period_minutes - 1e-9) for h in (since % 24, hours))
    if of_day:
        raise ValueError(f", before the start at {start}; write 0, or {by_clock} periods for the next day")
    raise ValueError(
        f"; write {by_clock} periods for that time of day, or {by_length} for that long after {start}"
    )


def _converted(number: float, unit: str, field: str, kind: Number, context: Context) -> float:
    if unit:
        own_unit = context.column_unit(field)
        if field == "speed" and unit.endswith(("h", "hr", "hour")):
            speed = number * context.period_minutes / 60
            raise ValueError(f"; if x and y are in that unit of length, write {speed:g}, for one period")
        if unit not in own_unit.factors:
            raise ValueError(f"; convert it to {own_unit.words}")
        number = float(f"{number * own_unit.factors[unit]:.15g}")  # 1.1 MW is 1100 kW, to the last bit
        if kind.whole and kind.low - 1 < number < kind.high:
            if abs(number - round(number)) > 1e-6:
                near = " or ".join(str(n) for n in (floor(number), ceil(number)) if n >= kind.low)
                own = own_unit.words.split()[0]  # a bare number would be taken in the header's unit
                raise ValueError(f", which makes {number:.3g} {own_unit.words}; write {near} {own}")
            return round(number)
    return int(number) if kind.whole and number % 1 == 0 else float(number)


def split_unit(cell: str) -> tuple[str, str]:
    """The digits of "1.5 MW", and its unit as it is written."""
    cell = cell.translate(_SIGNS).strip()
    unit = _UNIT.search(cell)
    return (cell[: unit.start()], unit[1]) if unit else (cell, "")


def readings(digits: str) -> dict[str, float]:
    """A number under each decimal mark that fits: "1,234" has two readings, "1,5" one, "abc" none."""
    if digits.startswith("(") and digits.endswith(")"):  # an accountant's minus
        digits = f"-{digits[1:-1]}"
    return {
        mark: float(re.sub(f"[{other}]|{_GROUPING}", "", digits).replace(",", "."))
        for mark, other in (".,", ",.")
        if _NUMBER[mark].fullmatch(digits)
    }


def magnitude(cell: Cell) -> float | None:
    """The smallest number that a cell may hold, whatever its unit."""
    return min(readings(split_unit(str(cell))[0]).values(), key=abs, default=None)


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell clearly uses. "0,5" is clear, but "1,234" is not."""
    shown: set[str] = set()
    for cell in cells:
        news = ("." in cell and "." not in shown) or ("," in cell and "," not in shown)
        if news and len(found := readings(split_unit(cell)[0])) == 1:
            shown.update(found)
    return shown


def clock(hour: float) -> str:
    """An hour of the day as "08:15", with seconds if it has any."""
    minutes, seconds = divmod(round(hour * 3600), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
