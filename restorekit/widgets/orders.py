"""A form for one period's orders: a menu for each free crew and each parked mobile unit."""

from dataclasses import replace
from typing import Any

import numpy as np

from restorekit.policies.priority.policy import planned_islands
from restorekit.sim.action import Action
from restorekit.widgets.recording import Moment


class OrderForm:
    """Holds the ``action`` that the menus show. Orders for storage have no menu, and stay as they are."""

    def __init__(self, moment: Moment, start: Action) -> None:
        self.moment, self.action = moment, start
        obs = moment.obs
        model, state, islands = obs.model, obs.state, planned_islands(obs)
        gains = [max(0.0, islands.gain(*ends)) for ends in model.grid.fault_ends.tolist()]
        self._menus: list[tuple[str, str, dict[str, str]]] = []  # the part of an action, who, and the choices
        for c in np.flatnonzero(obs.free) if obs.open_faults else ():
            hours = (obs.crew_trips(state.crew_at[c]) + model.mean_repair) * obs.case.hours
            jobs = {
                name: f"{name}: +${gains[f]:,.0f}/h in {hours[f]:.1f} h"
                for f, name in enumerate(model.names["fault"])
                if not obs.taken[f]
            }
            self._menus.append(("crews", model.names["crew"][c], {"": "wait"} | jobs))
        for u in np.flatnonzero(obs.parked):
            here, sites, unit = state.unit_at[u], model.names["site"], model.names["unit"][u]
            drives = obs.unit_trips(here) * obs.case.hours
            moves = {
                name: f"to {'bus ' * (s >= model.depots)}{name}: {drives[s]:.2g} h"
                for s, name in enumerate(sites)
                if s != here
                and (s >= model.depots or name in (start.units.get(unit), moment.advice.units.get(unit)))
            }
            self._menus.append(("units", unit, {"": f"stay at {sites[here]}"} | moves))

    def choose(self, menu: int, target: str) -> None:
        """Move one menu. A crew that had the same fault gives it up."""
        part, who, choices = self._menus[menu]
        if target in choices:
            orders = getattr(self.action, part).items()
            kept = {other: to for other, to in orders if other != who and (part, to) != ("crews", target)}
            chosen = kept | {who: target} if target else kept
            in_order: Any = {
                name: chosen[name] for kind, name, _ in self._menus if kind == part and name in chosen
            }
            self.action = replace(self.action, **{part: in_order})

    def assign(self, fault: str) -> None:
        """Take a fault back from the crew that has it, or give it to the first that waits, or to the last."""
        crews = [
            (i, self.action.crews.get(who)) for i, (part, who, _) in enumerate(self._menus) if part == "crews"
        ]
        if holder := [i for i, job in crews if job == fault]:
            self.choose(holder[0], "")
        elif crews:
            self.choose(next((i for i, job in crews if not job), crews[-1][0]), fault)

    def view(self) -> list[tuple[str, dict[str, str], str]]:
        """Each menu: who, the choices, and the one that is made."""
        return [(who, choices, getattr(self.action, part).get(who, "")) for part, who, choices in self._menus]
