"""Checks on the numbers that people pass to the generators of storms and feeders."""

from math import inf
from numbers import Integral, Real
from typing import Any

from restorekit.case.errors import CaseError


def whole_number(name: str, value: Any, low: int = 0, high: float = inf) -> int:
    """``value`` as an int, or a ``CaseError`` that names it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of {low} or more" if high == inf else f"from {low} to {high:,}"
        raise CaseError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    """``value`` as a float, or a ``CaseError`` that names it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < inf:
        raise CaseError(f"{name} must be a number above 0, not {value!r}")
    return float(value)
