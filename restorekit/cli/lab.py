"""``restorekit lab``: copy the notebooks to a working folder, and open JupyterLab there."""

import argparse
import os
import subprocess
import sys
import sysconfig
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path

from restorekit.cli.terminal import path, say

FOLDER = "restorekit-notebooks"
FIRST = "00_start_here.ipynb"
SOLUTIONS = "solutions"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``lab``."""
    add = parser.add_argument
    add("folder", metavar="FOLDER", nargs="?", help=f"where you work; ./{FOLDER} by default")
    add("--no-browser", action="store_true", help="only print the address")
    add("--port", type=int, metavar="N", help="8888 or the next free one by default")
    add("--ip", metavar="ADDRESS", help="where JupyterLab listens; localhost by default")
    add("--allow-root", action="store_true", help="run as root, as in a container; added if you are root")
    add("--copy-only", action="store_true", help="copy the notebooks and stop, to use another editor")
    add("--no-solutions", action="store_true", help="leave out the solutions of the exercises")
    parser.epilog = "Any other flag goes to JupyterLab. A file that is already in FOLDER is never replaced."


def lab(args: argparse.Namespace) -> int:
    """copy the notebooks to a working folder, and open JupyterLab"""
    from restorekit.case.checks.wording import some
    from restorekit.folders.load import bundled

    for before, word in zip(args.argv, args.argv[1:], strict=False):
        if word == args.folder and before in args.extra and "=" not in before:
            raise ValueError(
                f"if {word} is the folder, put it before {before}; if not, write {before}={word}"
            )
    folder = path(args.folder or FOLDER).resolve()
    copied, kept = copy_missing(bundled("notebooks"), folder, leave_out=[SOLUTIONS] * args.no_solutions)
    say(f"The notebooks are in {folder} ({copied} new files).")
    if kept:
        say(f"Kept {some(kept)}, which you have changed or an earlier release wrote.")
        say("To get this release's version of one, rename your copy and start again.")
    if args.no_solutions and (folder / SOLUTIONS).exists():
        say(f"warning: {folder / SOLUTIONS} is there from before, and was kept; delete it yourself")
    if args.copy_only:
        return 0
    if not find_spec("jupyterlab"):
        raise ModuleNotFoundError("JupyterLab is not installed; install it with `pip install jupyterlab`")

    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
    if not any("default_url" in word for word in args.extra):
        command.append(f"--LabApp.default_url=/lab/tree/{FIRST}")
    command += ["--no-browser"] * args.no_browser
    command += [f"--{name}={value}" for name in ("port", "ip") if (value := getattr(args, name)) is not None]
    if args.allow_root or (hasattr(os, "geteuid") and os.geteuid() == 0):
        command.append("--allow-root")
        if not args.allow_root:
            say("You are root, so JupyterLab gets --allow-root. To reach it in a container, see --ip.")
    # A kernel that another Python has registered for this user would not have restorekit.
    scripts = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    compile_in_background()
    return launch([*command, *args.extra], {"JUPYTER_PREFER_ENV_PATH": "1", **os.environ, "PATH": scripts})


def copy_missing(source: Path, folder: Path, leave_out: Collection[str] = ()) -> tuple[int, list[str]]:
    """Copy the files that ``folder`` lacks. Returns their number, and the names of those that differ."""
    from restorekit.case.files import write_file

    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; give a folder for the notebooks")
    copied, kept = 0, []
    for file in sorted(source.rglob("*")):
        name = file.relative_to(source)
        if file.is_dir() or any(part.startswith((".", "__")) or part in leave_out for part in name.parts):
            continue
        copy, content = folder / name, file.read_bytes()
        if not os.path.lexists(copy):
            write_file(copy, content)  # all or nothing, since half a copy would look like the user's edit
            copied += 1
        elif not copy.is_file() or copy.read_bytes() != content:
            kept.append(name.as_posix())
    return copied, kept


def compile_in_background() -> None:
    """Start a silent process that compiles the kernels and ends. If it fails, a notebook compiles them."""
    from restorekit.fast import waiting  # numba is slow to import

    waiting.compile_in_background()


def launch(command: list[str], environment: dict[str, str]) -> int:
    """Become the command, so that Ctrl-C and other signals reach it. Windows can only wait for it."""
    if os.name == "nt":
        return subprocess.call(command, env=environment)
    os.execve(command[0], command, environment)
