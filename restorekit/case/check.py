"""The rules that every case obeys."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from restorekit.case.errors import CaseError, Problem

if TYPE_CHECKING:
    from restorekit.case.case import Case


def check(case: "Case") -> None:
    """Raise one ``CaseError`` that lists everything wrong with the case."""
    if found := list(problems(case)):
        raise CaseError("\n".join(map(str, found)), found)


def problems(case: "Case") -> Iterator[Problem]:
    """Everything wrong with the case."""
    if case.faults and not case.crews:
        yield Problem("crews", None, "there are faults but no crew to repair them; add a crew")
