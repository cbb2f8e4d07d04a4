"""One cell of a table: text that no spreadsheet runs, and numbers and times as people write them."""

import re
from collections.abc import Callable, Iterable

from restorekit.case.errors import quoted
from restorekit.case.schema import Unreadable

_FORMULA = re.compile("'*[=+\\-@＝＋－＠]")
_PLAIN = re.compile(r"-?\d+(?:\.\d*)?")
_GROUPING = "[ '’\u00a0\u202f\u2009]"
_TIME = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)

# A number under each decimal mark, with the other mark or a space between thousands.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:(?:[{other}]|{_GROUPING})\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def formula_safe(text: str) -> str:
    """The text as a CSV cell that no spreadsheet takes for a formula. ``original_text`` undoes it.

    Text that starts like a formula gains an apostrophe. Text with space at either end, which
    readers trim, gains one on both sides.
    """
    if _padded(text):
        return f"'{text}'"
    return f"'{text}" if _FORMULA.match(text) else text


def original_text(cell: str) -> str:
    """The text that ``formula_safe`` was given. Any other apostrophe is part of the name."""
    if not cell.startswith("'"):
        return cell
    if _padded(cell):
        return cell[1:-1] if cell.endswith("'") else cell
    return cell[1:] if _FORMULA.match(cell) else cell


def _padded(text: str) -> bool:
    inner = text.strip("'")
    return inner != inner.strip()


def readings(cell: str) -> dict[str, float]:
    """The number in a cell under each decimal mark that fits: "1,234" has two, "1,5" one, "abc" none."""
    cell, exponent = cell.replace("−", "-").replace("$", "").strip(), ""
    if cell.endswith("%"):
        cell, exponent = cell[:-1].rstrip(), "e-2"
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's minus
        cell = f"-{cell[1:-1]}"
    return {
        mark: float(re.sub(f"[{other}]|{_GROUPING}", "", cell).replace(",", ".") + exponent)
        for mark, other in (".,", ",.")
        if _NUMBER[mark].fullmatch(cell) and not (exponent and "e" in cell.lower())
    }


def number_reader(cells: Iterable[str], separator: str) -> Callable[[str], float | Unreadable]:
    """A function that reads the numbers of a table, given all of them and the file's separator.

    1,234 and 1.234 can each be read two ways, so the table's other numbers must show its decimal
    mark. If none does, only the mark that goes with the separator is trusted.
    """
    shown: set[str] = set()
    for cell in cells:
        if any(mark in cell for mark in ".," if mark not in shown) and len(found := readings(cell)) == 1:
            shown.update(found)
    usual = {",": ".", ";": ","}.get(separator)
    mark = min(shown) if len(shown) == 1 else None

    def read(cell: str) -> float | Unreadable:
        if mark == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        found = readings(cell)
        if not found:
            return Unreadable(f"is {quoted(cell)}, which is not a number; write digits alone, with no unit")
        small, large = sorted(found.values(), key=abs) if len(found) == 2 else (*found.values(),) * 2
        if small == large:
            return small
        # A decimal comma in a file of commas may be one cell typed out of habit: it proves no thousands.
        if mark and (mark in cell or mark != separator):
            return found[mark]
        if usual and usual in cell and not shown:
            return found[usual]
        return Unreadable(
            f"is {quoted(cell)}, which may mean {small:g} or {large:g}; write {small:.4f} or {large:g}"
        )

    return read


def hour_of_day(cell: str) -> float | None:
    """The hours since midnight of "08:15", "8:15:00" or "8:15 AM", or None for any other text."""
    match = _TIME.fullmatch(" ".join(cell.split()))
    if not match or (match[4] and not 1 <= int(match[1]) <= 12):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        hour = hour % 12 + (12 if match[4].lower() == "p" else 0)
    return hour + minute / 60 + second / 3600


def clock(hour: float) -> str:
    """An hour of the day as "08:15", with seconds if it has any."""
    minutes, seconds = divmod(round(hour * 3600), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
