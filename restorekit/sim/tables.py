"""The DataFrames of a ``Result``."""

import numpy as np
import pandas as pd

from restorekit.sim.result import Result


def periods(result: Result) -> pd.DataFrame:
    """Demand, supply, loss and stored energy in each period."""
    grid, rows = result.model.grid, []
    for step in result.steps:
        demand = grid.load_kw.sum() * step.conditions.load
        rows.append((demand, demand - step.shed_kw(grid).sum(), step.loss(grid), step.state.energy.sum()))
    columns = ["demand_kw", "served_kw", "loss", "stored_kwh"]
    return pd.DataFrame(rows, columns=columns, dtype=float).rename_axis("period")


def repairs(result: Result) -> pd.DataFrame:
    """The crews' jobs in order of departure. In an unfinished run, ``done`` is NaN until arrival."""
    rows = []
    for period, step in enumerate(result.steps):
        for crew, fault in step.action.crews.items():
            f = result.model.names["fault"].index(fault)
            arrive, repair = step.state.arrive[f], result.repair[f]
            rows.append((crew, fault, period, arrive, arrive + repair if repair else np.nan))
    return pd.DataFrame(rows, columns=["crew", "fault", "depart", "arrive", "done"])


def moves(result: Result) -> pd.DataFrame:
    """The mobile units' trips in order of departure."""
    rows, at = [], {unit.name: unit.depot for unit in result.case.units}
    for period, step in enumerate(result.steps):
        for unit, bus in step.action.units.items():
            if at[unit] != bus:
                rows.append(
                    (unit, bus, period, step.state.unit_ready[result.model.names["unit"].index(unit)])
                )
            at[unit] = bus
    return pd.DataFrame(rows, columns=["unit", "bus", "depart", "arrive"])


def decisions(result: Result) -> pd.DataFrame:
    """Every period with an event, a departure or a note."""
    rows = [
        {**step.action.notes, "period": period, "seconds": step.seconds, "action": str(step.action)}
        for period, step in enumerate(result.steps)
        if step.event or step.action.crews or step.action.units or step.action.notes
    ]
    columns = dict.fromkeys(["period", "seconds", "action", *(key for row in rows for key in row)])
    return pd.DataFrame(rows, columns=list(columns))


def q_values(result: Result) -> pd.DataFrame:
    """Each candidate's mean cost from its period on, and the standard error of that mean."""
    rows = []
    for period, step in enumerate(result.steps):
        for trial in step.action.trials:
            costs = trial.costs[~np.isnan(trial.costs)]
            stderr = costs.std(ddof=1) / np.sqrt(len(costs)) if len(costs) > 1 else np.nan
            rows.append(
                (
                    period,
                    trial.stage,
                    trial.candidate,
                    costs.mean(),
                    stderr,
                    len(costs),
                    trial.base,
                    trial.chosen,
                )
            )
    columns = ["period", "stage", "candidate", "q", "stderr", "scenarios", "base", "chosen"]
    return pd.DataFrame(rows, columns=columns)


def ac_check(result: Result) -> pd.DataFrame:
    """An AC power flow of each period."""
    from restorekit.grid.ac import check_period

    rows = [check_period(result.case, step.conditions, step.dispatch) for step in result.steps]
    return pd.DataFrame(rows).rename_axis("period")
