"""Where a study's runs happen: in this process, on this machine's cores, or on the user's executor."""

import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import gettempdir
from typing import Any
from uuid import uuid4

import psutil

from restorekit.case.checks.arguments import require_whole
from restorekit.studies.job import Job, Outcome, failure, perform

MAX_SUBMITTED = 1000  # at a time, since each holds a copy of its case
WAIT = 0.5  # seconds of one wait: on Windows, Ctrl-C cannot break into it

Outcomes = Generator[tuple[str, Outcome], None, None]  # each job's key and outcome, as the runs end


def runner(executor: Any) -> Callable[[dict[str, Job]], Outcomes]:
    """The function that runs jobs on what ``study`` takes as its ``executor``."""
    if executor == "serial":
        return _serial
    if executor is None:
        send = partial(_local, None)
    elif isinstance(executor, int):
        require_whole("the number of processes", executor, 1, 1024)
        send = partial(_local, executor)
    elif hasattr(executor, "get_executor"):  # a Dask client
        send = partial(_submitted, partial(executor.submit, pure=False), executor.cancel)
    elif hasattr(executor, "submit"):
        send = partial(_submitted, executor.submit, lambda futures: [one.cancel() for one in futures])
    else:
        raise ValueError(
            "executor must be None (all cores), a number of processes, 'serial', a Dask client "
            f"or a concurrent.futures executor, not {executor!r}"
        )

    def run_all(jobs: dict[str, Job]) -> Outcomes:
        yield from send({key: job for key, job in jobs.items() if job.policy.packed})
        yield from _serial({key: job for key, job in jobs.items() if not job.policy.packed})

    return run_all


def _serial(jobs: dict[str, Job]) -> Outcomes:
    for key, job in jobs.items():
        yield key, perform(job)


def _submitted(submit: Callable[..., Any], cancel: Callable[..., Any], jobs: dict[str, Job]) -> Outcomes:
    """Runs that end are handed on at once, while others are still being submitted."""
    waiting, ended = list(reversed(jobs)), SimpleQueue[Future]()
    running: dict[Future, str] = {}
    stop = os.path.join(gettempdir(), f"restorekit-stop-{uuid4().hex}")
    try:
        while waiting or running:
            if waiting and ended.empty() and len(running) < MAX_SUBMITTED:
                key = waiting.pop()
                try:
                    future = submit(partial(_perform_until, stop, jobs[key]))
                except RuntimeError as error:  # a run has crashed the executor
                    yield key, failure(error)
                    continue
                running[future] = key
                future.add_done_callback(ended.put)
            else:
                with suppress(Empty):
                    future = ended.get(timeout=WAIT)
                    yield running.pop(future), _outcome(future)
    except BaseException:
        with suppress(OSError):
            Path(stop).touch()
        cancel(list(running))  # all at once, since each call waits for Dask's scheduler
        raise


def _perform_until(stop: str, job: Job) -> Outcome:
    """Run a job, and pass Ctrl-C on to it once the file ``stop`` exists.

    No executor can cancel a run that has begun, and each waits for its runs when it closes. A file
    reaches the threads, processes and Dask workers of this machine alike.
    """
    thread, over = ctypes.c_ulong(threading.get_ident()), threading.Event()

    def watch() -> None:
        while not over.wait(WAIT):
            if os.path.exists(stop) and not over.is_set():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(KeyboardInterrupt))
                return

    try:
        if not os.path.exists(stop):
            threading.Thread(target=watch, daemon=True).start()
            return perform(job, 1)
    except KeyboardInterrupt:
        pass
    finally:
        over.set()
    return {"error": "KeyboardInterrupt"}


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
            for future in wait(running, WAIT, FIRST_COMPLETED).done:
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
    except Exception as error:  # its process died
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
    """Leave Ctrl-C to the study's process, and end this worker when that process ends for any reason."""

    def watch() -> None:
        # ``os.getppid`` would not do: on Windows it keeps its value after the parent has ended.
        with suppress(psutil.NoSuchProcess):
            study = psutil.Process(parent)
            while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
                time.sleep(WAIT)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
