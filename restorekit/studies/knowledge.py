"""The same storm, with planners who know more or less of it. Each function can stand as a study's policy."""

import numpy as np

from restorekit.case.case import Case
from restorekit.case.parts import Curve
from restorekit.case.what_if import with_uncertainty
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.model import build_model
from restorekit.sim.restoration import simulate
from restorekit.sim.result import Result
from restorekit.sim.scenarios import forecast, truth


def pinned(case: Case, seed: int) -> Case:
    """The case with the truth of ``seed`` written into it, so that a new forecast keeps the storm."""
    model = build_model(case)
    true, start = truth(model, seed), round(case.start_hour * 60) // case.period_minutes
    curves = {curve.name: curve for curve in case.curves}
    days = (np.column_stack([one.load, one.sun]) for one in (forecast(model), true))
    mean, actual = (np.roll(day, start, axis=0).T.tolist() for day in days)  # a curve begins at midnight
    for i, name in enumerate(("load", *model.grid.curves)):
        curves[name] = Curve(name, tuple(mean[i]), tuple(actual[i]))
    faults = [fault._replace(repair=int(r)) for fault, r in zip(case.faults, true.repair, strict=True)]
    return case.replace(faults=faults, curves=list(curves.values()))


def told(
    case: Case,
    seed: int,
    physics: str,
    solver: str | None = None,
    damage: bool = False,
    weather: bool = False,
) -> Result:
    """Rollout that is told every fault and repair time at the start, or the true load and sun, or both."""
    case = pinned(case, seed)
    if damage:
        faults = [
            f._replace(repair_min=f.repair or 1, repair_max=f.repair or 1, discovered=0) for f in case.faults
        ]
        case = case.replace(faults=faults)
    if weather:
        curves = [curve._replace(forecast=curve.actual or curve.forecast) for curve in case.curves]
        case = case.replace(curves=curves, sun_error=0.0, load_error=0.0)
    return simulate(case, Rollout(), seed, physics, solver)


def unsure(
    case: Case, seed: int, physics: str, solver: str | None = None, level: str = "medium", scenarios: int = 50
) -> Result:
    """Rollout whose forecasts of the storm have a level of uncertainty."""
    return simulate(
        with_uncertainty(pinned(case, seed), level), Rollout(scenarios=scenarios), seed, physics, solver
    )
