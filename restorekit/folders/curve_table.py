"""Curves as a table with one row for each step of each curve, so that curves may differ in length."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from restorekit.case.checks.schema import CurveStep
from restorekit.case.checks.values import checked_columns
from restorekit.case.checks.wording import nearest, quoted
from restorekit.case.parts import Curve
from restorekit.folders.cells import clock

SLACK_HOURS = 59.5 / 3600  # a spreadsheet may drop the seconds


def curve_steps(curves: Iterable[Curve]) -> Iterator[CurveStep]:
    """The rows of the table."""
    for name, forecast, actual in curves:
        for i, share in enumerate(forecast):
            yield CurveStep(name, 24 * i / len(forecast), share, actual[i] if actual else None)


def gather_curves(
    path: Path, steps: tuple[Any, ...], row_numbers: list[int]
) -> tuple[tuple[Curve, ...], list[int], list[str]]:
    """Build curves from steps in any order. Also return the first row of each curve, and the errors."""
    _, found = checked_columns("curves", CurveStep, steps)
    complaints = [f"{path}, row {row_numbers[p.row or 0]}: {p.message}" for p in found]
    groups: dict[str, list[tuple[Any, int]]] = {}
    for step, row in zip(steps, row_numbers, strict=True):
        if isinstance(step.name, str):
            groups.setdefault(step.name, []).append((step, row))
    curves = []
    for name, group in groups.items():
        if found:  # only the names are of use, to check the sources that refer to them
            curves.append(Curve(name, (1.0,)))
            continue
        in_order = sorted(group, key=lambda pair: pair[0].time)
        if gap := next(_gaps(name, in_order), None):
            similar = nearest(name, [other for other in groups if other != name], 0.8)
            hint = f". Is {quoted(similar)} the same curve? Then spell both alike" if similar else ""
            complaints.append(f"{path}, row {gap[0]}: {gap[1]}{hint}")
        _, _, forecast, actual = zip(*(step for step, _ in in_order), strict=True)
        curves.append(Curve(name, forecast, None if None in actual else actual))
    return tuple(curves), [group[0][1] for group in groups.values()], complaints


def _gaps(name: str, steps: list[tuple[Any, int]]) -> Iterator[tuple[int, str]]:
    """The rows at which a curve leaves its even steps through the day, or lacks an actual value."""
    hours = [step.time for step, _ in steps]
    if any(abs(hour - 24 * i / len(hours)) > SLACK_HOURS for i, hour in enumerate(hours)):
        # Report the row after the gap, and not the first row that the gap displaces.
        spans = [b - a for a, b in zip(hours, [*hours[1:], 24], strict=True)]
        usual = sorted(spans)[(len(spans) - 1) // 2]
        odd = (i + 1 for i, span in enumerate(spans) if abs(span - usual) > SLACK_HOURS or not span)
        step, row = steps[0 if hours[0] else min(next(odd, 0), len(steps) - 1)]
        yield (
            row,
            f"the steps of curve {quoted(name)} are uneven at {clock(step.time)}; "
            "give it one row for each even step of the whole day, from 00:00",
        )
    if any(step.actual is not None for step, _ in steps):
        for step, row in steps:
            if step.actual is None:
                yield row, f"actual is empty; fill it in on every row of curve {quoted(name)}, or on none"
