"""The ``restorekit`` command. Each subcommand imports its libraries late, so that help is instant."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from restorekit import __version__
from restorekit.cli import advise, cases, lab, run, study
from restorekit.cli.terminal import end_soon_after_ctrl_c, is_interrupt, say

# What a user can cause and fix. Anything else is a bug, and keeps its traceback.
USER_ERRORS = (ValueError, OSError, ImportError, RuntimeError)


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    top = argparse.ArgumentParser(
        prog="restorekit",
        description="Restore a storm-damaged distribution grid by rollout.",
        epilog="Start with `restorekit lab` or `restorekit run ieee123`. Each command has its own --help.",
    )
    top.add_argument("--version", action="version", version=f"restorekit {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND")
    for name, add_flags, command in (
        ("lab", lab.add_flags, lab.lab),
        ("run", run.add_flags, run.run),
        ("new", cases.add_new_flags, cases.new),
        ("check", cases.add_check_flags, cases.check),
        ("advise", advise.add_flags, advise.advise),
        ("study", study.add_flags, study.study),
    ):
        summary = command.__doc__ or ""
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(command=command, parser=sub)
        add_flags(sub)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, or 1 for an error, 2 for bad usage and 130 for Ctrl-C."""
    if argv is None:  # the process is ours to end
        end_soon_after_ctrl_c()
    top, argv = parser(), list(sys.argv[1:] if argv is None else argv)
    args, extra = top.parse_known_args(argv)
    command = getattr(args, "command", None)
    if extra and command is not lab.lab:
        getattr(args, "parser", top).error(f"unrecognized arguments: {' '.join(extra)}")
    if command is None:
        top.print_help()
        return 0
    args.argv, args.extra = argv, extra
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show must not lose a run
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            status = command(args) or 0
            sys.stdout.flush()
            return status
        except BrokenPipeError:  # as after `| head`; Python would complain again when it closes the stream
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (Exception, KeyboardInterrupt) as error:
            if is_interrupt(error):
                say("interrupted")
                return 130
            if not isinstance(error, USER_ERRORS) or os.environ.get("RESTOREKIT_TRACEBACK"):
                raise
            if isinstance(error, OSError) and error.filename:
                say(f"error: {error.filename}: {error.strerror}")
            else:
                say(f"error: {error}")
        return 1
