"""Run the explorer's long jobs in one background thread, which only works for the newest request.

A ``ThreadPoolExecutor`` cannot drop a job that has begun, and Python would wait for that job at its exit.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from threading import Event, RLock, Thread
from time import monotonic, sleep

from restorekit.sim.progress import listening

Job = Callable[[], object]

PACE = 0.5  # the least seconds between two reports of progress, because messages cost time


class Replaced(BaseException):
    """A newer job is waiting. This is not an ``Exception``, so that a policy's ``except`` cannot catch it."""


class JobRunner:
    """Runs one job at a time. Its ``state`` is "busy", "ready" or "failed".

    The kernel's thread handles the user's moves while it holds ``lock``. A job computes without the lock,
    and changes what is shown only inside ``update``. It calls ``check`` often, and stops there as soon as
    a newer job is waiting.
    """

    def __init__(self, draw: Callable[[], object]) -> None:
        self.draw, self.lock = draw, RLock()
        self.state, self.words, self.share = "ready", "", 0.0
        self.error: Exception | None = None
        self._next: Job | None = None
        self._subject: object = None  # of the job that ``when_idle`` started
        self._reported, self._idle = 0.0, Event()
        self._idle.set()

    def start(self, words: str, job: Job) -> None:
        """Drop the work under way, and start a new job."""

        def work() -> None:
            job()
            with self.update():
                self.state, self.words = "ready", ""

        self.state, self.words, self.share, self.error = "busy", words, 0.0, None
        self._reported = monotonic()
        self._submit(work)

    def when_idle(self, subject: object, job: Job) -> None:
        """Start a job that nothing waits for, unless there is other work or ``subject`` already has a job."""

        def work() -> None:
            sleep(0.1)  # the browser is drawing, perhaps on the same cores, and the next move may come soon
            self.check()
            job()

        if self.state == "ready" and subject is not self._subject:
            self._submit(work, subject)

    def stop(self, words: str = "") -> None:
        """Drop the work under way. This starts no thread, so it is safe while Python shuts down."""
        if not self._idle.is_set():
            self._next = lambda: None
        self.state, self.words, self.error, self._subject = "ready", words, None, None

    def check(self) -> None:
        """Raise ``Replaced`` if a newer job is waiting."""
        if self._next is not None:
            raise Replaced

    def wait(self) -> None:
        """Block until there is no work left."""
        while not self._idle.wait(0.2):  # short waits let Ctrl-C work on Windows too
            pass

    @contextmanager
    def update(self, draw: bool = True) -> Iterator[None]:
        """Let a job change what is shown."""
        with self.lock:
            self.check()
            yield
            if draw:
                self.draw()
        if draw:
            sleep(0.003)  # the kernel's thread that sends the page would otherwise wait for the interpreter

    def progress(self, words: str, share: float) -> None:
        """Show how far a job has got, or stop the job if it has been replaced."""
        with self.update(draw=False):
            self.words, self.share = words, share
            if monotonic() - self._reported > PACE:
                self._reported = monotonic()
                self.draw()

    def _submit(self, job: Job, subject: object = None) -> None:
        with self.lock:
            self._next, self._subject = job, subject
            if self._idle.is_set():
                self._idle.clear()
                # ipykernel keeps the cell that a message belongs to in a context variable.
                Thread(target=copy_context().run, args=(self._work,), name="explorer", daemon=True).start()

    def _work(self) -> None:
        while job := self._take():
            # If even the error cannot be drawn, it stays in ``self.error``, and the thread goes on.
            with (
                suppress(Replaced, Exception),
                listening(lambda _: self.check()),
            ):  # one decision can take minutes
                try:
                    job()
                except Replaced:
                    raise
                except BaseException as error:  # a policy that calls exit() must not leave the page busy
                    with self.update():
                        self.error = error if isinstance(error, Exception) else RuntimeError(repr(error))
                        self.state, self.words = "failed", error_sentence(self.error)

    def _take(self) -> Job | None:
        with self.lock:
            job, self._next = self._next, None
            if job is None:
                self._idle.set()
            return job


def error_sentence(error: Exception) -> str:
    """An error as a sentence. The package's own errors name their cause; others come from the user's code."""
    if isinstance(error, ValueError | OSError) or " must " in str(error):
        return str(error)[:1].upper() + str(error)[1:]
    return f"The run stopped at an error: {error} ({type(error).__name__}). explorer.result shows where."
