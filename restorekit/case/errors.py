"""The error raised for anything wrong with a case."""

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
