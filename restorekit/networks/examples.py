"""The example networks of pandapower, by name."""

import inspect
import random
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from typing import Any

from restorekit.case.errors import CaseError


def example_names() -> list[str]:
    """The names that ``read_network`` knows: pandapower's own, without "create_"."""
    return sorted(_makers())


def example(name: str) -> Any:
    """The example as a pandapower net."""
    makers = _makers()
    if not (make := makers.get(name.removeprefix("create_"))):
        close = get_close_matches(name, makers, cutoff=0.5) or ["case33bw", "mv_oberrhein"]
        raise CaseError(f"no such network file or pandapower example; try {' or '.join(close)}")
    # The Kerber nets draw their cables from the global stream, but a name must always mean one network.
    state = random.getstate()
    random.seed(0)
    try:
        return make()
    finally:
        random.setstate(state)


def _makers() -> dict[str, Callable[[], Any]]:
    import pandapower.networks as networks

    makers: dict[str, Callable[[], Any]] = {
        name.removeprefix("create_"): function
        for name, function in inspect.getmembers(networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks") and _needs_no_argument(function)
    }
    return makers | {"cigre_network_mv_der": partial(networks.create_cigre_network_mv, with_der="all")}


def _needs_no_argument(function: Callable[..., Any]) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in parameters)
