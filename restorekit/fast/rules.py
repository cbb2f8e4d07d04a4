"""Hand a priority rule to the kernels as a C function, so that a new rule recompiles none of them."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from inspect import getclosurevars, isfunction, ismodule
from typing import Any

import numba
import numpy as np

from restorekit.fast.addresses import address_of, callback
from restorekit.fast.compiling import cached

SIGNATURE = "f8(f8, f8, f8)"


class CompiledRule:
    """A rule at two addresses: ``fast`` in machine code, and ``careful``, which calls ``checked`` in Python.

    The kernels ask the careful one wherever the fast one gives NaN or fails, and always if the rule is
    not ``compiled``. A callback cannot raise through a kernel, so its exceptions wait in ``errors``.
    """

    def __init__(
        self, rule: Callable[..., float], checked: Callable[..., float], built_in: bool, compiled: bool
    ) -> None:
        self.errors: list[BaseException] = []

        def careful(gain: float, travel: float, repair: float) -> float:
            try:
                return 0.0 if self.errors else checked(gain, travel, repair)
            except BaseException as error:
                self.errors.append(error)
                return 0.0

        self._careful, self._fast = callback(careful), None
        if isfunction(rule) and compiled:
            self._fast = _built_in(rule) if built_in else _users_own(rule, _constants(rule))
        self.careful, self.fast = address_of(self._careful), address_of(self._fast or self._careful)


@lru_cache
def _built_in(rule: Any) -> Any:
    return cached(numba.cfunc, SIGNATURE)(rule)


@lru_cache(maxsize=32)
def _users_own(rule: Any, constants: tuple[object, ...]) -> Any:
    """Machine code, or None. numba freezes the ``constants``, so other ones need new code."""
    if any("random" in str(constant).lower() for constant in constants):
        return None  # numba's generators ignore the user's seed

    def guarded(gain: float, travel: float, repair: float) -> float:
        try:
            return float(compiled(gain, travel, repair))
        except Exception:
            return np.nan

    with suppress(Exception):  # numba has no one class for "this is not in my subset of Python"
        compiled = numba.njit(error_model="numpy")(rule)
        return numba.cfunc(SIGNATURE, error_model="numpy")(guarded)
    return None


def _constants(rule: Any) -> tuple[object, ...]:
    """The present value of all that a rule reads from outside: globals, a closure, attributes of modules."""
    codes = [rule.__code__]
    for code in codes:  # the lists grow as they are read
        codes += [inside for inside in code.co_consts if hasattr(inside, "co_names")]
    names = sorted({name for code in codes for name in code.co_names})
    values = [*getclosurevars(rule).nonlocals.values(), *map(rule.__globals__.get, names), rule.__defaults__]
    opened = set()
    for value in values:
        if ismodule(value) and value not in opened:
            opened.add(value)
            values += map(vars(value).get, names)
    return *codes, *names, *(v.tobytes() if isinstance(v, np.ndarray) else repr(v) for v in values)
