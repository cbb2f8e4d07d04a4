"""Where a study's runs happen: in this process, on this machine's cores, or on the user's executor."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, as_completed, wait
from contextlib import contextmanager
from functools import partial
from multiprocessing import resource_tracker
from typing import Any

from restorekit.case.checks.arguments import require_whole
from restorekit.studies.job import Job, Outcome, failure, perform

Outcomes = Generator[tuple[str, Outcome], None, None]  # each job's key and outcome, as the runs end


def runner(executor: Any) -> Callable[[dict[str, Job]], Outcomes]:
    """The function that runs jobs on what ``study`` takes as its ``executor``."""
    if isinstance(executor, str) and executor == "serial":
        return _serial
    if executor is None:
        return partial(_local, None)
    if isinstance(executor, int):
        require_whole("the number of processes", executor, 1, 1024)
        return partial(_local, executor)
    if hasattr(executor, "get_executor"):  # a Dask client
        return partial(_submitted, executor.get_executor(pure=False))
    if hasattr(executor, "submit"):
        return partial(_submitted, executor)
    raise ValueError(
        "executor must be None (all cores), a number of processes, 'serial', a Dask client "
        f"or a concurrent.futures executor, not {executor!r}"
    )


def _serial(jobs: dict[str, Job]) -> Outcomes:
    for key, job in jobs.items():
        yield key, perform(job)


def _submitted(executor: Any, jobs: dict[str, Job]) -> Outcomes:
    futures: dict[Future, str] = {}
    try:
        for key, job in jobs.items():
            try:
                futures[executor.submit(partial(perform, job, 1))] = key
            except (TypeError, RuntimeError) as error:  # Dask finds at once that a policy cannot be sent
                yield key, failure(error)
        for future in as_completed(futures):
            yield futures[future], _outcome(future)
    finally:
        for future in futures:
            future.cancel()


def _local(processes: int | None, jobs: dict[str, Job]) -> Outcomes:
    """Each process is a pool of its own, so that a run which crashes its process takes no other with it.

    Unlike the standard library's, loky's processes take lambdas and need no ``__main__`` guard.
    """
    from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

    count = min(processes or cpu_count(), len(jobs))
    threads = max(1, cpu_count() // max(count, 1))
    new_pool = partial(ProcessPoolExecutor, 1, initializer=_serve, initargs=(os.getpid(),))
    pools = [new_pool() for _ in range(count)]
    idle, waiting = list(range(count)), list(reversed(jobs))
    running: dict[Future, tuple[str, int]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                key, i = waiting.pop(), idle.pop()
                with _ctrl_c_deferred():
                    running[pools[i].submit(perform, jobs[key], threads)] = key, i
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, i = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    pools[i].shutdown()
                    pools[i] = new_pool()
                idle.append(i)
                yield key, _outcome(future)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _outcome(future: Future) -> Outcome:
    try:
        return future.result()
    except Exception as error:  # the policy could not be sent, or its process died
        return failure(error, " To find the cause, run the study serially.")


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A process that starts in here inherits the block, so Ctrl-C cannot break into its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # loky would start it in here, and starting it lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the study's process, and never outlive it, even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == born_to:
            time.sleep(0.5)
        os._exit(1)

    born_to = parent if os.name == "posix" else os.getppid()  # Windows may put a launcher in between
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
