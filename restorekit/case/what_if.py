"""Changes that people ask of a case: one fault more or fewer, and more or less uncertainty."""

from restorekit.case.case import Case
from restorekit.case.changes import new_name, resolve  # noqa: F401 (a released name)
from restorekit.case.checks.wording import choose, quoted
from restorekit.case.errors import CaseError, warn
from restorekit.case.parts import Fault
from restorekit.case.repair_times import with_width

# The paper's three levels as (width of the range of repair times in periods, forecast error).
UNCERTAINTY = {"none": (0, 0.0), "low": (2, 0.1), "medium": (6, 0.2), "high": (10, 0.4)}


def break_line(case: Case, line: str) -> Case:
    """The case with one more fault, on ``line``."""
    _require_line(case, line)
    times = (case.faults[0].repair_min, case.faults[0].repair_max) if case.faults else ()
    return case.replace(faults=(*case.faults, Fault(new_name("F", case.faults), line, *times)))


def mend_line(case: Case, line: str) -> Case:
    """The case with no fault on ``line``."""
    _require_line(case, line)
    if all(fault.line != line for fault in case.faults):
        warn(f"line {quoted(line)} has no fault to mend")
    return case.replace(faults=[fault for fault in case.faults if fault.line != line])


def _require_line(case: Case, line: object) -> None:
    if not isinstance(line, str):
        name = getattr(line, "line", getattr(line, "name", case.lines[0].name if case.lines else "L1"))
        raise CaseError(f"give one line by its name, such as {name!r}, not {quoted(line)}")
    if line not in case.line_index:
        lines = {fault.name: fault.line for fault in case.faults}
        cure = f"that fault is on line {lines[line]!r}" if line in lines else choose(line, case.line_index)
        raise CaseError(f"the case has no line {quoted(line)}; {cure}")


def with_uncertainty(case: Case, level: str) -> Case:
    """The case at a level of ``UNCERTAINTY``, which changes the spread of repair times and not their mean.

    A repair time that the case fixes stays true, and its range moves to hold it.
    """
    if not isinstance(level, str) or level not in UNCERTAINTY:
        raise CaseError(f"unknown level of uncertainty {level!r}; use one of {', '.join(UNCERTAINTY)}")
    width, error = UNCERTAINTY[level]
    # Apart, so that a time which is drawn never makes up for the range of one which is fixed.
    fixed = with_width([fault for fault in case.faults if fault.repair], width, case.repair_shape)
    drawn = with_width([fault for fault in case.faults if not fault.repair], width, case.repair_shape)
    new = {fault.name: fault for fault in fixed + drawn}
    return case.replace(faults=[new[fault.name] for fault in case.faults], sun_error=error, load_error=error)
