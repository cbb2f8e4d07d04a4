"""What the subcommands share: messages, Ctrl-C, common flags, and a check of the files they will write."""

import argparse
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

CASE = "a case folder, a bundled case (tiny, case33, storm33, ieee123, river, large), or the paper's .mat"
PHYSICS = ["distflow", "islands"]
PATIENCE = 2.0  # seconds for which a command may work in silence
GRACE = 2.0  # seconds in which a command may tidy up after Ctrl-C


def say(message: str) -> None:
    """Print to standard error, which keeps standard output for results."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def working(task: str) -> Iterator[None]:
    """Print the name of a slow task. Repeat it every ten seconds in a terminal, and less often in a log."""
    over, start = threading.Event(), time.monotonic()

    def tell() -> None:
        pause = PATIENCE
        while not over.wait(pause):
            say(f"{task}... {time.monotonic() - start:.0f} s")
            pause = 10 if sys.stderr.isatty() else max(10, 2 * pause)

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def end_soon_after_ctrl_c() -> None:
    """End the process ``GRACE`` seconds after Ctrl-C, if it has not ended by itself.

    Python holds the interrupt back while a solver or a kernel runs, and drops one that arrives in
    a compiler's callback. Its wake-up socket hears of the signal at once.
    """
    heard, told = socket.socketpair()
    told.setblocking(False)

    def watch() -> None:
        with heard, told:
            while heard.recv(1)[0] != signal.SIGINT:
                pass
            time.sleep(GRACE)
            os.write(2, b"\ninterrupted\n")
            os._exit(130)

    if threading.current_thread() is threading.main_thread():
        signal.set_wakeup_fd(told.fileno())
        threading.Thread(target=watch, daemon=True).start()


def is_interrupt(error: BaseException | None) -> bool:
    """Whether an error is Ctrl-C, which compiled libraries wrap in errors of their own."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def path(text: str) -> Path:
    """A path from the command line. The shell leaves the ~ of ``--save=~/run.json`` alone."""
    return Path(os.path.expanduser(text))


def points(track: list[float]) -> list[tuple[float, float]]:
    """The numbers of ``--track`` as (x, y) points."""
    if len(track) % 2:
        raise ValueError("--track takes an x and a y for each point, such as --track 0 0 10 5")
    return list(zip(track[::2], track[1::2], strict=True))


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The flags among ``names`` that the user gave. The others keep the defaults of the Python call."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def flag(name: str) -> str:
    """The flag for a Python argument."""
    return f"--{name.replace('_', '-')}"


def add_physics(parser: argparse.ArgumentParser) -> None:
    """Add ``--physics``."""
    parser.add_argument(
        "--physics",
        choices=PHYSICS,
        default="distflow",
        help="LinDistFlow with its limits (the default), or pooled islands, which is faster",
    )


def require_writable(files: list[Path | None], overwrite: bool) -> None:
    """Check before a long run that its files can be written."""
    wanted = [file for file in files if file is not None]
    if len({file.resolve() for file in wanted}) < len(wanted):
        raise ValueError("two outputs have the same name; give each a file of its own")
    for file in wanted:
        if file.is_dir():
            raise IsADirectoryError(f"{file} is a folder; give the name of a file")
        if file.exists() and not overwrite:
            raise FileExistsError(f"{file} exists; choose another name, or add --overwrite")
        folder = next(parent for parent in file.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise NotADirectoryError(f"cannot write {file}: {folder} is a file; choose another place")
        if not os.access(folder, os.W_OK) or (file.exists() and not os.access(file, os.W_OK)):
            raise PermissionError(f"you may not write {file}; choose another place")
