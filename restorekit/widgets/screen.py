"""What the explorer's two modes share: the board, the form for orders, the status line and the worker."""

from collections.abc import Callable
from typing import Any

from restorekit.plots.style import clock
from restorekit.sim.action import Action
from restorekit.sim.restoration import Restoration
from restorekit.widgets.board import Board
from restorekit.widgets.orders import OrderForm
from restorekit.widgets.status import Status
from restorekit.widgets.worker import Worker


class Screen:
    """Runs jobs in the background, and shows their progress and their errors."""

    def __init__(
        self, root: Any, on_line: Callable[[str], object], on_pick: Callable[[int, Action], object]
    ) -> None:
        self.board, self.form, self.status = Board(on_line, on_pick), OrderForm(), Status(root)
        self.worker = Worker(self.status.failed)

    def start(self, words: str, job: Callable[[], str | None]) -> None:
        """Drop the work under way for a new job, which may return a message to show."""

        def work() -> None:
            self.status.busy(words)
            message = job()
            self.worker.check()
            self.status.ready(message or "")

        self.status.busy(words)
        self.worker.submit(work)

    def progress(self, name: str, run: Restoration) -> None:
        """Show how far a run has got, or stop it if it has become stale."""
        self.worker.check()
        if not run.done and (obs := run.observe()).changed:  # not every period: messages cost time
            repaired, faults = int(obs.repaired.sum()), len(run.case.faults)
            words = f"{name}: {clock(run.case, run.period)}, {repaired} of {faults} faults repaired"
            self.status.busy(words, repaired / faults)
