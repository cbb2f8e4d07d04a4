"""Checks on the arguments of runs and policies."""

from numbers import Integral


def require_whole(name: str, value: object, least: int, most: int = 2**63) -> None:
    """Raise a ValueError unless ``value`` is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        limit = f"from {least} to {most:,}" if most < 2**63 else f"of at least {least}"
        raise ValueError(f"{name} must be a whole number {limit}, not {value!r}")
