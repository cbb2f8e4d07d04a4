"""How the kernels are compiled, and where their machine code is kept.

To step through them in a debugger, set ``NUMBA_DISABLE_JIT=1``.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numba
from platformdirs import user_cache_path

from restorekit.fast.inlining import InnerCompiler

PACKAGE = Path(__file__).parent.parent
# The files that the kernels read.
SOURCES = (
    "fast/*.py",
    "case/travel.py",
    "grid/feeder.py",
    "grid/sweep.py",
    "grid/zones.py",
    "sim/shifts.py",
    "sim/state.py",
)


def _cache_folder() -> Path | None:
    """A writable folder named after all the sources, since numba sees edits to a kernel's own file only."""
    sources = sorted(path for pattern in SOURCES for path in PACKAGE.glob(pattern))
    name = "kernels-" + sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    for root in (numba.config.CACHE_DIR, PACKAGE / "fast" / "__pycache__", user_cache_path("restorekit")):
        if root:
            with suppress(OSError):
                Path(root, name).mkdir(parents=True, exist_ok=True)
                TemporaryFile(dir=Path(root, name)).close()
                return Path(root, name)
    return None


CACHE = _cache_folder()


def cached(compiler: Callable[..., Any], *signature: Any, **options: Any) -> Callable[[Any], Any]:
    """One of numba's decorators, keeping its work in ``CACHE`` if there is one."""

    def decorate(function: Any) -> Any:
        users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE or "")
        try:
            return compiler(*signature, cache=bool(CACHE), error_model="numpy", **options)(function)
        finally:
            numba.config.CACHE_DIR = users_own

    return decorate


# Python calls a kernel, which releases the GIL so that threads can share the cores. Kernels call routines
# and inner functions. Inner ones allocate nothing, and are several times faster without reference counting.
_NO_PYTHON_CALLER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
kernel = cached(numba.njit, nogil=True, no_cfunc_wrapper=True)
routine = cached(numba.njit, _nrt=True, forceinline=False, **_NO_PYTHON_CALLER)
inner = numba.njit(
    error_model="numpy", _nrt=False, forceinline=True, pipeline_class=InnerCompiler, **_NO_PYTHON_CALLER
)


def load(function: Any, what: str, arguments: Callable[[], tuple[Any, ...]]) -> None:
    """Compile a kernel for such arguments in this thread, where Ctrl-C reaches it."""
    if not (numba.config.DISABLE_JIT or function.overloads):
        announce(function, what)
        function.compile(tuple(map(numba.typeof, arguments())))


def announce(function: Any, what: str) -> None:
    """Say so if a function has yet to be compiled, which takes long enough to look like a hang."""
    if not (CACHE and any(CACHE.glob(f"*/*.{function.__name__}-*.nbi"))):
        once = "once" if CACHE else "as no cache can be written; set NUMBA_CACHE_DIR to keep it"
        print(f"restorekit: compiling {what}, {once} (about 20 s)", file=sys.stderr)
