"""A form for one period's orders: a menu for each free crew and each parked mobile unit."""

from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as w
import numpy as np

from restorekit.plots.style import clock
from restorekit.policies.priority.policy import planned_islands
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.widgets.parts import box, text


class OrderForm:
    """``ask`` about an observation, then read the ``action``."""

    def __init__(self) -> None:
        self._heading, self._list = text("heading"), box("orders")
        self._rows: list[Any] = []  # reused, so that a long game makes no more widgets
        self._crews: dict[str, Any] = {}
        self._units: dict[str, Any] = {}
        self._start = Action()
        self.box = box("group", self._heading, self._list)

    def ask(self, obs: Observation, start: Action) -> None:
        """Offer what can be ordered in this period, with the menus set to ``start``."""
        model, state, islands = obs.model, obs.state, planned_islands(obs)
        gains = [max(0.0, islands.gain(*ends)) for ends in model.grid.fault_ends.tolist()]
        crews, units = {}, {}
        for c in np.flatnonzero(obs.free) if obs.open_faults else ():
            trips = model.crew_travel[state.crew_at[c]]
            crews[model.names["crew"][c]] = [("wait", "")] + [
                (f"{name}: ${gains[f]:,.0f}/h, {trips[f]} + {model.mean_repair[f]:.0f} periods", name)
                for f, name in enumerate(model.names["fault"])
                if not obs.taken[f]
            ]
        for u in np.flatnonzero(obs.parked):
            here, sites = state.unit_at[u], model.names["site"]
            units[model.names["unit"][u]] = [(f"stay at {sites[here]}", "")] + [
                (f"{'bus ' * (s >= model.depots)}{name}: {model.unit_travel[here, s]} periods away", name)
                for s, name in enumerate(sites)
                if s != here and (s >= model.depots or name in start.units.values())
            ]
        menus = self._menus([*crews.items(), *units.items()])
        self._crews = dict(zip(crews, menus, strict=False))
        self._units = dict(zip(units, menus[len(crews) :], strict=True))
        key = "<small>fault: value regained, travel + repair</small>" * bool(crews)
        self._heading.value = f"Orders at {clock(obs.case, obs.period)}{key}"
        self.fill(start)

    def fill(self, action: Action) -> None:
        """Set the menus to an action. Its orders for storage are kept as they are."""
        self._start = action
        for menus, orders in ((self._crews, action.crews), (self._units, action.units)):
            for name, menu in menus.items():
                menu.value = orders[name] if orders.get(name) in dict(menu.options).values() else ""

    def assign(self, fault: str) -> None:
        """Give a fault to the first crew that is waiting, or take it back from the crew that has it."""
        for old, new in ((fault, ""), ("", fault)):
            for menu in self._crews.values():
                if menu.value == old and new in dict(menu.options).values():
                    menu.value = new
                    return

    @property
    def action(self) -> Action:
        """The orders in the menus."""
        crews = {name: menu.value for name, menu in self._crews.items() if menu.value}
        units = {name: menu.value for name, menu in self._units.items() if menu.value}
        return replace(self._start, crews=crews, units=units)

    def _menus(self, choices: list[tuple[str, list[tuple[str, str]]]]) -> list[Any]:
        self._rows += [box("order", text("label"), w.Dropdown()) for _ in choices[len(self._rows) :]]
        for row, (name, options) in zip(self._rows, choices, strict=False):
            row.children[0].value = f'<span title="{escape(name)}">{escape(name)}</span>'
            row.children[1].options = options
        self._list.children = self._rows[: len(choices)]
        return [row.children[1] for row in self._list.children]
