"""Warnings about a network: what was left out or assumed, and what it cannot serve."""

import warnings
from collections.abc import Iterable


class NetworkWarning(UserWarning):
    """Something about a network that is worth knowing, but does not stop a run."""


def warn(message: str) -> None:
    """Issue a ``NetworkWarning``."""
    warnings.warn(message, NetworkWarning, stacklevel=3)


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    unique = list(dict.fromkeys(map(str, names)))
    return ", ".join(unique[:most]) + (f" and {len(unique) - most:,} more" if len(unique) > most else "")
