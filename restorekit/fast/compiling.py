"""The decorators that compile the kernels.

Python calls a *kernel*. A kernel calls *routines*, which may allocate arrays, and *inner* functions, which
may not. All of them remain ordinary Python functions too: ``in_python(kernel)`` runs the same source
without the compiler, and gives the same result. Set ``NUMBA_DISABLE_JIT=1`` to run everything that way,
for example in a debugger.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from restorekit.fast.cache import CACHE

try:
    from restorekit.fast.inlining import APART_OPTIONS, INNER_OPTIONS, KERNEL_OPTIONS, ROUTINE_OPTIONS
except (ImportError, AttributeError):  # numba has changed a private part. Its public options are only slower
    APART_OPTIONS = INNER_OPTIONS = KERNEL_OPTIONS = ROUTINE_OPTIONS = {}


def cached(compiler: Callable[..., Any], *signature: Any, **options: Any) -> Callable[[Any], Any]:
    """One of numba's decorators, with its machine code kept in ``CACHE`` if there is one."""

    def decorate(function: Any) -> Any:
        users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE or "")
        try:
            return compiler(*signature, cache=bool(CACHE), error_model="numpy", **options)(function)
        finally:
            numba.config.CACHE_DIR = users_own

    return decorate


kernel = cached(numba.njit, nogil=True, **KERNEL_OPTIONS)  # without the GIL, threads can use all cores
routine = register_jitable(error_model="numpy", **ROUTINE_OPTIONS)
inner = register_jitable(error_model="numpy", **INNER_OPTIONS)
# An inner function that is called instead of inlined, so that it does not slow a loop that seldom needs it.
apart = register_jitable(error_model="numpy", **APART_OPTIONS)


def in_python(function: Any) -> Callable[..., Any]:
    """A kernel's source as a Python function. Like the compiled code, it ignores floating-point errors."""

    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return getattr(function, "py_func", function)(*arguments)

    return run
