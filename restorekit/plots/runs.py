"""What several figures need to know about runs: their labels, their indices and their moments."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import nan
from numbers import Integral
from typing import TypeVar

from restorekit.grid.islands import IslandPhysics
from restorekit.grid.period import Conditions
from restorekit.sim.action import Action
from restorekit.sim.result import Result
from restorekit.sim.scenarios import truth
from restorekit.sim.step import Step

Runs = Result | Mapping[str, Result]
Thing = TypeVar("Thing")


def labelled(*runs: Runs) -> dict[str, Result]:
    """Results under their given labels, or else under their policies' names, made distinct."""
    pairs = [pair for run in runs for pair in (run.items() if isinstance(run, Mapping) else [(None, run)])]
    if not pairs:
        raise ValueError("give at least one result to draw")
    for _, result in pairs:
        require_result(result)
    return numbered((result.policy if label is None else label, result) for label, result in pairs)


def numbered(pairs: Iterable[tuple[object, Thing]]) -> dict[str, Thing]:
    """Things by their labels. A label that comes again gets "(2)", and so on."""
    named: dict[str, Thing] = {}
    for label, thing in pairs:
        name, copies = str(label), 1
        while name in named:
            copies += 1
            name = f"{label} ({copies})"
        named[name] = thing
    return named


def require_result(result: object) -> None:
    """Raise a TypeError for anything but a ``Result``."""
    if not isinstance(result, Result):
        raise TypeError(f"expected a Result, not {result!r}; get one from restorekit.simulate")


def require_period(period: object, last: int) -> None:
    """Raise a ValueError unless ``period`` is one from 0 to ``last``."""
    if last < 0:
        raise ValueError("the run has no periods: its case has no fault, or it has not begun")
    if not isinstance(period, Integral) or not 0 <= int(period) <= last:
        raise ValueError(f"the run has periods 0 to {last}, not {period!r}")


def caveats(runs: Mapping[str, Result]) -> list[str]:
    """The caveats of several runs, each after its run's label."""
    named = len(runs) > 1
    return [f"{label}: {note}" if named else note for label, run in runs.items() for note in run.caveats]


def indices(result: Result, saidi: bool = False) -> dict[str, tuple[float, str]]:
    """The resilience indices by name, each with its format. Lower is better in all of them.

    The formats of an unfinished run say "so far", and its time to restore is NaN.
    """
    so_far = "" if result.finished else " so far"
    hours = len(result.steps) * result.case.hours
    rows = {
        "Economic loss": (result.economic_loss, "${:,.0f}" + so_far),
        "Energy not served": (result.energy_not_served_kwh, "{:,.0f} kWh" + so_far),
        "Weighted outage": (result.weighted_outage_hours, "{:.2f} h" + so_far),
        "Time to restore": (hours, "{:.2f} h") if result.finished else (nan, "not yet"),
    }
    return rows | {"SAIDI": (result.saidi_minutes, "{:,.0f} min" + so_far)} if saidi else rows


def moment(result: Result, period: int) -> Step:
    """A period of the run, or the moment after its last: no orders, idle storage, island physics."""
    require_period(period, len(result.steps))
    if period < len(result.steps):
        return result.steps[period]
    model = result.model
    state = replace(result.steps[-1].state, period=period) if result.steps else model.start
    load, sun = truth(model, result.seed).weather(period)
    broken = (result.repair == 0) | (state.arrive + result.repair > period)
    now = Conditions(broken, load, sun, model.unit_buses(state), 0 * state.energy)
    return Step(Action(), state, now, IslandPhysics(model.grid)(now), False, 0.0)


def served_percent(result: Result, step: Step) -> float:
    """The share of the demand in kW that is served."""
    kw = result.model.grid.load_kw
    return float(100 * (kw @ step.dispatch.served) / kw.sum()) if kw.any() else 100.0
