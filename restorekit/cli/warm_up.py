"""Compile the kernels now, so that nobody waits later: ``python -m restorekit.cli.warm_up``."""

import os
import sys
from collections.abc import Sequence


def warm_up(parts: Sequence[str] = ()) -> None:
    """Compile some parts of the fast code, or all of them. The first lesson's parts come first."""
    import restorekit as rk
    from restorekit.fast import waiting

    # The case must not count as small, or its jobs would run in Python.
    obs = rk.Restoration(rk.load_case("case33"), physics="islands").observe()
    policies = {
        waiting.SIMULATOR: rk.Rollout(),
        waiting.POWER_FLOW: rk.Priority(physics="distflow"),
        waiting.PLAN_SEARCH: rk.PlanSearch(),
    }
    for part in parts or policies:
        policies[part].warm_up(obs)  # type: ignore[attr-defined]


if __name__ == "__main__":
    if "--background" in sys.argv and hasattr(os, "fork"):
        if os.fork():  # the parent ends at once, so that the process that started it need not wait
            os._exit(0)
        os.setsid()
        os.nice(5)
    warm_up([part for part in sys.argv[1:] if part != "--background"])
    from restorekit.fast.cache import CACHE

    print(f"The compiled code is in {CACHE}" if CACHE else "No cache can be written; set NUMBA_CACHE_DIR")
