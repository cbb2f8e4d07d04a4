"""The error for a case that cannot be used, and the warning for one that may not be what was meant."""

import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class Problem(NamedTuple):
    """A cause and its cure, found in ``table`` (a field of ``Case``) at position ``row`` from 0."""

    table: str
    row: int | None
    message: str

    def __str__(self) -> str:
        where = self.table if self.row is None else f"{self.table}[{self.row}]"
        return f"{where}: {self.message}"


class CaseError(ValueError):
    """A case that cannot be used. The message names the file, the row, the cause and the cure."""

    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


class NetworkWarning(UserWarning):
    """Something about a case or its network that is worth knowing, but does not stop a run."""


def warn(message: str) -> None:
    """Issue a ``NetworkWarning``, at the user's own line. ``skip_file_prefixes`` would need Python 3.12."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("restorekit.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NetworkWarning, stacklevel=level)
