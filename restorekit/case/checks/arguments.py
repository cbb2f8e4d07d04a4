"""Checks on the arguments that users pass to functions. A wrong value raises ``CaseError``, a ValueError."""

from collections.abc import Callable
from inspect import signature
from math import inf
from numbers import Integral, Real

from restorekit.case.errors import CaseError


def require_whole(name: str, value: object, least: int = 0, most: float = 2**63) -> int:
    """Return ``value`` as an int, if it is a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most >= 2**63 else f"from {least} to {most:,}"
        raise CaseError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def require_positive(name: str, value: object) -> float:
    """Return ``value`` as a float, if it is a finite number above 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < inf:
        raise CaseError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def require_physics(physics: object) -> None:
    """Refuse an unknown name of a physics model. None means the physics of the run."""
    if physics not in (None, "distflow", "islands"):
        raise CaseError(f"physics must be 'distflow' or 'islands', not {physics!r}")


def require_policy(name: str, policy: object) -> None:
    """Raise ``TypeError`` for anything but a policy, such as a class or a priority rule."""
    if not callable(policy) or isinstance(policy, type):
        raise TypeError(f"{name} must be a policy, such as Priority('efficiency'), not {policy!r}")
    if takes(policy, 3) and not takes(policy, 1):
        raise TypeError(
            f"{name} must be a policy f(obs), but this function takes three arguments, like a priority rule "
            "f(gain, travel, repair). Make a policy from it with Priority(rule)"
        )


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether a function can be called with ``count`` arguments. True if Python cannot tell."""
    try:
        signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        pass
    return True
