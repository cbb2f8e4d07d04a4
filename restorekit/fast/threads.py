"""Distribute the calls of a kernel over the cores, and stop them all on Ctrl-C."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.sim.progress import report

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Job, Bools], Answer], jobs: Sequence[Job], what: str, workers: int | None = None
) -> list[Answer]:
    """``work(job, stop)`` for each job. With 0 ``workers``, this thread does the work.

    No signal reaches a compiled kernel, so the kernel must return when ``stop[0]`` becomes true.
    """
    stop, answers = np.zeros(1, bool), []
    if workers == 0:
        return [work(job, stop) for job in jobs]
    with ThreadPoolExecutor(workers or cores()) as threads:
        try:
            report(f"0 of {len(jobs)} {what}")
            for answer in threads.map(lambda job: work(job, stop), jobs):
                answers.append(answer)
                report(f"{len(answers)} of {len(jobs)} {what}")
        finally:
            stop[0] = True
    return answers
