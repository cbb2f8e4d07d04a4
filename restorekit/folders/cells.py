"""One cell of a table: text that no spreadsheet runs, and numbers and times as people write them."""

import re
from collections.abc import Iterable

from restorekit.case.checks.schema import Unreadable
from restorekit.case.checks.wording import quoted

_FORMULA = re.compile("'*[=+\\-@＝＋－＠]")
_PLAIN = re.compile(r"-?\d+(?:\.\d*)?")
_SIGNS = str.maketrans("−－．", "--.", "$")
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
    cell, exponent = cell.translate(_SIGNS).strip(), ""
    if cell.endswith("%"):
        cell, exponent = cell[:-1].rstrip(), "e-2"
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's minus
        cell = f"-{cell[1:-1]}"
    return {
        mark: float(re.sub(f"[{other}]|{_GROUPING}", "", cell).replace(",", ".") + exponent)
        for mark, other in (".,", ",.")
        if _NUMBER[mark].fullmatch(cell) and not (exponent and "e" in cell.lower())
    }


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, as "0,5" does and "1,234" does not."""
    shown: set[str] = set()
    for cell in cells:
        news = ("." in cell and "." not in shown) or ("," in cell and "," not in shown)
        if news and len(found := readings(cell)) == 1:
            shown.update(found)
    return shown


def read_number(cell: str, shown: set[str], usual: str | None) -> float | Unreadable:
    """The number in a cell, given the marks that its table has ``shown`` and the ``usual`` one for its file.

    Only 1,234 and 1.234 need those. The mark in them is decimal if the table shows it, or shows
    none and it is the usual one. It separates thousands only if all the evidence says so.
    """
    if "," not in shown and "." in shown and _PLAIN.fullmatch(cell):  # most cells, so spare them the rest
        return float(cell)
    found = readings(cell)
    if not found:
        return Unreadable(f"is {quoted(cell)}, which is not a number; write digits alone, with no unit")
    small, large = min(found.values(), key=abs), max(found.values(), key=abs)
    mark, other = ",." if "," in cell else ".,"
    if small == large or shown == {mark} or (not shown and usual == mark):
        return small
    if shown == {other} and usual != mark:
        return large
    return Unreadable(
        f"is {quoted(cell)}, which may mean {small:g} or {large:g}; write {small:.4f} or {large:g}"
    )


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
