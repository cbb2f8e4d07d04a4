"""``restorekit advise``: the dispatch sheet for now, from a case folder and its log."""

import argparse
from pathlib import Path

import restorekit as rk
from restorekit.cli.cases import read
from restorekit.cli.terminal import CASE, add_physics, path, require_writable, say, working


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``advise``."""
    add = parser.add_argument
    add("case", metavar="CASE", help=CASE)
    add("--at", required=True, nargs="+", metavar="TIME", help="now: 14:00, day 2 14:00 or 2025-10-03 14:00")
    add("--log", type=path, metavar="FILE", help="the log; by default log.csv or log.xlsx in the case folder")
    add_physics(parser)
    add = parser.add_argument_group("files").add_argument
    add("--csv", type=path, metavar="FILE.csv", help="write the sheet for a spreadsheet")
    add("--report", type=path, metavar="FILE.html", help="write a page to print, with the map and outlook")
    add("--overwrite", action="store_true", help="replace these files if they exist")


def advise(args: argparse.Namespace) -> None:
    """say what each crew should do now, from the log of a storm"""
    from restorekit.case.files import write_file
    from restorekit.studies.export import to_csv

    case = read(args.case)
    log = args.log or _log_in(path(args.case))
    for file in (args.csv, args.report):
        if file and file.exists() and log.exists() and file.samefile(log):
            raise ValueError(f"{file} is the log, which is never replaced; choose another name")
    require_writable([args.csv, args.report], args.overwrite)
    now = rk.situation(case, log, " ".join(args.at))
    with working("Working out the advice"):
        advice = rk.advise(now, physics=args.physics)
        text, page = str(advice), advice.page() if args.report else ""
    try:  # the files first, so that a closed pipe loses neither; the sheet even if a disk is full
        if args.csv:
            say(f"Wrote the sheet to {to_csv(advice.sheet, args.csv, args.overwrite)}")
        if args.report:
            say(f"Wrote the page to {write_file(args.report, page, args.overwrite)}")
    finally:
        print(text)


def _log_in(source: Path) -> Path:
    """The log in a case folder, whatever the letter case of its name."""
    from restorekit.folders.file_names import SUFFIXES

    folder = source.parent if source.is_file() else source
    logs = sorted(file for file in folder.glob("*") if file.name.lower() in (f"log{end}" for end in SUFFIXES))
    if len(logs) > 1:
        raise ValueError(f"{folder} holds both {logs[0].name} and {logs[1].name}; choose one with --log")
    if not logs:
        advice = "add one with the header time,event,who,where,hours, or name a log with --log"
        raise FileNotFoundError(f"{folder} has no log.csv; {advice}")
    return logs[0]
