"""What the subcommands share: messages, common flags, and a check of the files they will write."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

CASE = "a case folder, a bundled case (tiny, case33, ieee123, large), or one of the paper's .mat files"


def say(message: str) -> None:
    """Print to standard error, which keeps standard output for results."""
    print(message, file=sys.stderr, flush=True)


def path(text: str) -> Path:
    """A path from the command line. The shell leaves the ~ of ``--save=~/run.json`` alone."""
    return Path(text).expanduser()


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The flags among ``names`` that the user gave. The others keep the defaults of the Python call."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def flag(name: str) -> str:
    """The flag for a Python argument."""
    return f"--{name.replace('_', '-')}"


def add_physics(parser: Any, default: str | None = "distflow") -> None:
    """Add ``--physics``."""
    parser.add_argument(
        "--physics",
        choices=["distflow", "islands"],
        default=default,
        help="LinDistFlow with its limits (the default), or pooled islands, which is faster",
    )


def require_writable(files: list[Path | None], overwrite: bool) -> None:
    """Refuse before a long run what would be refused after it."""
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
