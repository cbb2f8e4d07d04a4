"""Progress bars, and reports from inside a long decision."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event, Thread
from typing import Any

_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


@contextmanager
def progress_bar(
    total: int | None, name: str, unit: str = "repair", leave: bool = False, **how: Any
) -> Iterator[Any]:
    """A tqdm bar that is redrawn every second, also while nothing is counted.

    Outside a notebook, the bar is hidden unless standard error is a terminal. Otherwise every redraw
    would add a line to the user's log file.
    """
    from tqdm.auto import tqdm

    def tick() -> None:
        while not over.wait(1):
            bar.update(0) if how.get("delay") else bar.refresh()  # only an update respects the delay

    over = Event()
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    how["disable"] = how.get("disable") or not (in_notebook or (sys.stderr and sys.stderr.isatty()))
    with tqdm(total=total, unit=unit, desc=name, leave=leave, **how) as bar:
        # ipykernel keeps the cell that a message belongs to in a context variable.
        clock = Thread(target=copy_context().run, args=(tick,), daemon=True)
        clock.start()
        try:
            with listening(lambda text: bar.set_postfix_str(text, refresh=False)):
                yield bar
        finally:
            over.set()
            clock.join()


@contextmanager
def listening(listener: Callable[[str], object]) -> Iterator[None]:
    """Pass each ``report`` to ``listener``. The listener may raise an exception to stop the decision."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(text: str) -> None:
    """Tell the listener, if there is one, how far a decision has come."""
    if listener := _listener.get():
        listener(text)
