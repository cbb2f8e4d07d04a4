"""What the explorer's two modes share: the board, the form for orders, the status line and the worker."""

from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets as w

from restorekit.plots.style import clock
from restorekit.sim.action import Action
from restorekit.sim.restoration import Restoration
from restorekit.widgets.board import Board
from restorekit.widgets.orders import OrderForm
from restorekit.widgets.parts import box, reveal, text
from restorekit.widgets.worker import Worker

PHYSICS = "Island physics: each island pools its supply, with no limits on voltages or lines."


class Screen:
    """Runs jobs in the background, and shows their progress and their errors.

    ``root`` gets the CSS class rk-busy, rk-ready or rk-failed.
    """

    def __init__(
        self, root: Any, on_line: Callable[[str], object], on_pick: Callable[[int, Action], object]
    ) -> None:
        self.board, self.form, self.worker = Board(on_line, on_pick), OrderForm(), Worker(self.failed)
        self._root, self._message, self._bar = root, text("message"), w.FloatProgress(max=1)
        self.status = box("status", self._bar, self._message)

    def start(self, words: str, job: Callable[[], str | None]) -> None:
        """Drop the work under way for a new job, which may return a message to show."""

        def work() -> None:
            self._say("busy", words)
            message = job()
            self.worker.check()
            self._say("ready", message or PHYSICS)

        self._say("busy", words)
        self.worker.submit(work)

    def progress(self, name: str, run: Restoration) -> None:
        """Show how far a run has got, or stop it if it has become stale."""
        self.worker.check()
        if not run.done and (obs := run.observe()).changed:  # not every period: messages cost time
            repaired, faults = int(obs.repaired.sum()), len(run.case.faults)
            words = f"{name}: {clock(run.case, run.period)}, {repaired} of {faults} faults repaired"
            self._say("busy", words, repaired / faults)

    def failed(self, error: Exception) -> None:
        """Name an error. A ValueError is one of ours, and needs no type in front."""
        self._say(
            "failed", str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        )

    def _say(self, state: str, words: str, share: float = 0.0) -> None:
        self._message.value, self._bar.value = escape(words), share
        reveal(self._bar, state == "busy")
        self._root._dom_classes = ("rk-explorer", f"rk-{state}")  # one message, where add and remove take two
