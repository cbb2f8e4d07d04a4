"""Check single values against the schema, a whole column at a time, so that large cases are quick."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf, nan
from numbers import Integral, Real
from typing import Any

import numpy as np

from restorekit.case.checks.schema import ANY, FLAG, PROJECTION, Number, Text, Unreadable, columns
from restorekit.case.checks.wording import choose, quoted
from restorekit.case.errors import Problem
from restorekit.case.limits import MAX_NAME, MAX_NUMBER

MAX_LISTED = 50  # problems of one kind that are listed; the rest are only counted

_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def flaw(value: Any, kind: Text | Number) -> str | None:
    """What is wrong with a value and how to fix it, or None. The text follows the name of the field."""
    if isinstance(value, Unreadable):
        return value.why
    if isinstance(kind, Text):
        if not isinstance(value, str):
            return f"is {quoted(value)}, which is not text; put it in quotation marks"
        if _NOT_TEXT.search(value):
            return f"{quoted(value)} contains a control character; remove it"
        if not value:
            return None if kind.may_be_empty else "is empty; fill it in"
        if kind.choices and value not in kind.choices:
            return f"is {quoted(value)}; {choose(value, kind.choices)}"
        if len(value) > MAX_NAME and not kind.may_be_empty:
            return f"{quoted(value)} is over {MAX_NAME:,} characters long; shorten it"
        return None
    if kind is PROJECTION:
        numbers = isinstance(value, tuple) and len(value) in (0, 4) and all_valid(value, ANY)
        return (
            None if numbers and min(value[2:], default=1) > 0 else f"is {quoted(value)}; write {kind.wanted}"
        )
    if (value is None and None in kind.blank) or (kind is FLAG and isinstance(value, bool | np.bool_)):
        return None
    if isinstance(value, Integral if kind.whole else Real) and not isinstance(value, bool):
        number: Any = value if isinstance(value, Integral) else float(value)
        if kind.low <= number <= kind.high or number in kind.blank:
            return None
        if MAX_NUMBER < abs(number) < inf:
            return f"is {quoted(value)}, beyond the limit of {MAX_NUMBER:g}; write {kind.wanted}"
    shown = repr(value) if isinstance(value, float) and kind.whole else quoted(value)
    return f"is {shown}; write {kind.wanted}"


def checked_columns(table: str, record: Any, rows: Sequence[Any]) -> tuple[dict[str, Any], list[Problem]]:
    """A table's columns and its problems. In the columns, an invalid number is NaN and invalid text None."""
    good: dict[str, Any] = {}
    found: list[Problem] = []
    for j, (field, kind) in enumerate(columns(record).items()):
        column = [row[j] for row in rows]
        if not all_valid(column, kind):
            bad = [i for i, value in enumerate(column) if _is_flawed(value, kind)]
            found += row_problems(table, bad, lambda i: f"{field} {flaw(column[i], kind)}")  # noqa: B023
            for i in bad:
                column[i] = nan if isinstance(kind, Number) else None
        good[field] = np.array(column, float) if isinstance(kind, Number) else column
    return good, found


def all_valid(column: Sequence[Any], kind: Text | Number) -> bool:
    """Whether every value is valid. Ordinary columns are checked without a Python loop."""
    types = set(map(type, column))
    if isinstance(kind, Text) and types == {str} and not kind.choices:
        if (kind.may_be_empty or all(column)) and max(map(len, column)) <= MAX_NAME:
            return not _NOT_TEXT.search("".join(column))
    elif isinstance(kind, Number) and not kind.whole and types <= {float, np.float64}:
        numbers = np.array(column)
        unlimited = (numbers == inf) & (inf in kind.blank)
        return bool(np.all((kind.low <= numbers) & (numbers <= kind.high) | unlimited))
    elif types <= {str, int, type(None)} or types == {bool}:  # a set would confuse True, 1 and 1.0
        column = list(set(column))
    return not any(_is_flawed(value, kind) for value in column)


def _is_flawed(value: Any, kind: Text | Number) -> bool:
    if isinstance(kind, Text) and kind.choices and isinstance(value, str) and value:
        return value not in kind.choices  # this avoids the slow search for a similar choice
    return flaw(value, kind) is not None


def row_problems(table: str, rows: Iterable[Any], message: Callable[[int], str]) -> Iterator[Problem]:
    """One problem for each of the first ``MAX_LISTED`` rows, and one for all the remaining rows."""
    rows = list(map(int, rows))
    for i in rows[:MAX_LISTED]:
        yield Problem(table, i, message(i))
    if rest := rows[MAX_LISTED:]:
        yield Problem(table, rest[0], f"{message(rest[0])} (the first of {len(rest):,} more rows like this)")
