"""The error for an invalid case, and the warning for a case that may not be what its author meant."""

import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class Problem(NamedTuple):
    """What is wrong and how to fix it. ``table`` is a field of ``Case``, and ``row`` counts from 0."""

    table: str
    row: int | None
    message: str

    def __str__(self) -> str:
        where = self.table if self.row is None else f"{self.table}[{self.row}]"
        return f"{where}: {self.message}"


class CaseError(ValueError):
    """A case or an argument is not valid. This is a kind of ``ValueError``.

    Parameters
    ----------
    message : str
        One line for each problem. It says where the problem is, what is wrong, and what to do.
    problems : iterable of Problem
        The problems in a case's tables and settings, each with a ``table``, a ``row`` and a ``message``.
        They are kept in the attribute ``problems``.

    Examples
    --------
    >>> import restorekit as rk
    >>> try:
    ...     rk.load_case("tiny").replace(speed=0)
    ... except rk.CaseError as error:
    ...     print(error)
    speed: speed is 0; write a number above 0
    """

    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


class NetworkWarning(UserWarning):
    """Something about a case or its network that is worth knowing, but does not stop a run."""


def warn(message: str) -> None:
    """Issue a ``NetworkWarning`` that points to the user's own line of code."""
    # The argument skip_file_prefixes would do the same, but it needs Python 3.12.
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("restorekit.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NetworkWarning, stacklevel=level)
