"""The dispatch sheet: the orders of one period in words and clock times, and the faults that still wait."""

from typing import TYPE_CHECKING

import numpy as np

from restorekit.plots.style import clock
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.outlook import QUANTILES
from restorekit.sim.state import NEVER, State
from restorekit.sim.transition import depart

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = ("who", "doing", "order", "line", "arrives", "finishes", "next")


def dispatch_sheet(obs: Observation, action: Action, next_jobs: dict[str, tuple[str, float]]) -> "DataFrame":
    """A row of text for each crew, each mobile unit, and each battery that has an order."""
    from pandas import DataFrame

    after, rows = depart(obs, action), []
    for c, crew in enumerate(obs.case.crews):
        fault, share = next_jobs[crew.name]
        rows.append({"who": crew.name, "next": fault and f"{fault} ({share:.0%})"} | _crew(obs, after, c))
    for u, unit in enumerate(obs.case.units):
        row = {"who": unit.name} | _unit(obs, after, u)
        rows.append(row | {"order": "; ".join([row["order"], *_storage_orders(obs, action, unit.name)])})
    for battery in obs.case.batteries:
        if orders := _storage_orders(obs, action, battery.name):
            rows.append({"who": battery.name, "doing": f"at bus {battery.bus}", "order": "; ".join(orders)})
    return DataFrame([[row.get(column, "") for column in COLUMNS] for row in rows], columns=list(COLUMNS))


def waiting_faults(obs: Observation, action: Action) -> "DataFrame":
    """A row for each known fault that has no crew after the orders."""
    from pandas import DataFrame

    case = obs.case
    faults = [case.faults[f] for f in np.flatnonzero(depart(obs, action).arrive == NEVER)]
    rows = [(fault.name, *case.lines[case.line_index[fault.line]][:3]) for fault in faults]
    return DataFrame(rows, columns=["fault", "line", "from_bus", "to_bus"])


def _crew(obs: Observation, after: State, c: int) -> dict[str, str]:
    model, case = obs.model, obs.case
    place = [*model.names["site"][: model.depots], *model.names["fault"]][obs.state.crew_at[c]]
    f = after.crew_at[c] - model.depots
    if obs.busy[c]:
        doing, order = f"{'driving to' if after.arrive[f] > 0 else 'repairing'} {place}", "continue"
    elif not obs.on_duty[c]:
        start = int(model.on_duty_from(0)[c])
        return {"doing": f"off duty at {place}", "order": f"start at {clock(case, start)}" * (start < NEVER)}
    elif after.crew_at[c] == obs.state.crew_at[c]:
        return {"doing": f"free at {place}", "order": "wait"}
    else:
        doing, order = f"free at {place}", f"go to {case.faults[f].name}"
    # The model's distribution already allows for the time worked, and for a crew's own estimate.
    levels = QUANTILES["p10"] + 1e-9, QUANTILES["p90"] - 1e-9
    lengths = model.repair_least[f] + np.searchsorted(model.repair_odds[f].cumsum(), levels)
    finishes = " to ".join(dict.fromkeys(clock(case, after.arrive[f] + length) for length in lengths))
    arrives = clock(case, after.arrive[f])
    return {
        "doing": doing,
        "order": order,
        "line": case.faults[f].line,
        "arrives": arrives,
        "finishes": finishes,
    }


def _unit(obs: Observation, after: State, u: int) -> dict[str, str]:
    model = obs.model
    site, destination = (
        "bus " * int(at >= model.depots) + model.names["site"][at]
        for at in (obs.state.unit_at[u], after.unit_at[u])
    )
    arrives = clock(obs.case, after.unit_ready[u])
    if not obs.parked[u]:
        return {"doing": f"driving to {site}", "order": "continue", "arrives": arrives}
    if destination != site:
        return {"doing": f"at {site}", "order": f"go to {destination}", "arrives": arrives}
    is_held = after.held[u] and after.unit_at[u] >= model.depots
    return {"doing": f"at {site}", "order": "stay while it serves load" if is_held else "stay"}


def _storage_orders(obs: Observation, action: Action, store: str) -> list[str]:
    orders = []
    if (kw := action.storage.get(store)) is not None:
        orders.append(f"{'supply' if kw >= 0 else 'charge at'} {abs(kw):,.0f} kW")
    if (period := action.spend_by.get(store, 0)) > 0:
        orders.append(f"make the energy last until {clock(obs.case, period)}")
    return orders
