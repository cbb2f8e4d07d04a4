"""A progress bar that keeps moving through a long decision."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event, Thread
from typing import Any

_bar: ContextVar[Any] = ContextVar("progress bar", default=None)


@contextmanager
def progress_bar(
    total: int | None, name: str, unit: str = "repair", leave: bool = False, **how: Any
) -> Iterator[Any]:
    """A tqdm bar, redrawn every second: tqdm itself waits for the next update."""
    from tqdm.auto import tqdm

    def tick() -> None:
        while not over.wait(1):
            bar.refresh()

    over = Event()
    with tqdm(total=total, unit=unit, desc=name, leave=leave, **how) as bar:
        # ipykernel keeps the cell that a message belongs to in a context variable.
        token, clock = _bar.set(bar), Thread(target=copy_context().run, args=(tick,), daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            over.set()
            clock.join()
            _bar.reset(token)


def report(text: str) -> None:
    """Show beside the bar, if there is one, how far a decision has come."""
    if (bar := _bar.get()) is not None:
        bar.set_postfix_str(text, refresh=False)
