"""Hide the wait for the compiler.

A small job runs in Python while a background process compiles. A large job waits, but the parts that it
needs are compiled at the same time. Both ways run the same source, so the result is the same.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numba

from restorekit.fast import cache
from restorekit.sim.model import Model

SIMULATOR, POWER_FLOW, PLAN_SEARCH = "simulator", "power flow", "plan search"
SMALL_FAULTS, SMALL_BUSES = 4, 20  # the largest case that runs in Python,
SMALL_SIMULATIONS = 5000  # and the most rollouts or plans in one call

Compiled = TypeVar("Compiled")

_loaded: set[str] = set()  # the parts that this process has in memory
_started: set[str] = set()  # the parts for which it has started a background process


def use_compiled(model: Model, parts: list[str], simulations: int = 0) -> bool:
    """Whether a job should use compiled code. Missing parts are handed to background processes.

    If the answer is True, the caller loads the parts in the given order, and compiles the first itself.
    """
    if numba.config.DISABLE_JIT:
        return False
    missing = [part for part in parts if part not in _loaded and not cache.is_compiled(part)]
    if not missing:
        return True
    case = model.case
    small = len(case.faults) <= SMALL_FAULTS and len(case.buses) <= SMALL_BUSES
    small &= simulations <= SMALL_SIMULATIONS
    for part in missing if small else missing[1:]:
        if part not in _started and not cache.is_being_compiled(part):
            _started.add(part)
            compile_in_background(part)
    return not small


def load(part: str, compile_or_load: Callable[[], Compiled]) -> Compiled:
    """Call a function that compiles a part or loads it from the cache. Say so if that will take long."""
    if part in _loaded:
        return compile_or_load()
    if cache.is_compiled(part):
        compiled = compile_or_load()
    else:
        once = "once" if cache.CACHE else "as no cache can be written; set NUMBA_CACHE_DIR to keep it"
        print(f"restorekit: compiling the {part}, {once} (about 15 s)", file=sys.stderr)
        with cache.lock(part), _no_garbage_collection():
            compiled = compile_or_load()
            cache.mark_compiled(part)
    _loaded.add(part)
    return compiled


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load_kernel(part: str, kernel: Any, arguments: Callable[[], tuple]) -> None:
    """Load a kernel for arguments of these types. This thread does it, so that Ctrl-C can interrupt it."""
    if part not in _loaded:
        load(part, lambda: kernel.compile(tuple(map(numba.typeof, arguments()))))


def compile_in_background(*parts: str) -> None:
    """Start a silent process that compiles some parts, or all. If it fails, they are compiled when needed."""
    if not cache.CACHE:
        return
    command = [sys.executable, "-P", "-m", "restorekit.cli.warm_up", "--background", *parts]
    # The process must find this copy of the package, and write to this cache.
    search_path = os.pathsep.join(filter(None, [str(cache.PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": search_path, "NUMBA_CACHE_DIR": str(cache.CACHE.parent)}
    nowhere = subprocess.DEVNULL
    with suppress(OSError):
        process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment)
        if hasattr(os, "fork"):
            process.wait()  # it forks and ends at once
