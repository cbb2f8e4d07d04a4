"""What some orders would do, for the map and its caption. A preview uses only what the policy knew."""

from dataclasses import dataclass, replace
from typing import Any

from restorekit.case.arrays import Floats
from restorekit.grid.islands import pool, served_shares
from restorekit.grid.period import Conditions
from restorekit.plots.style import clock
from restorekit.policies.foresight import excess_under
from restorekit.sim.action import Action
from restorekit.sim.model import build_model
from restorekit.sim.observation import Observation, reveal
from restorekit.sim.transition import conditions, depart, transition
from restorekit.widgets.words import dollars, trips

LEAST_KW = 0.5  # a smaller change of a load is not shown


@dataclass(frozen=True, eq=False)
class Preview:
    """Orders as the map shows them."""

    orders: Action
    gained: Floats  # [loads] the kW that they would add
    words: str


class Previewer:
    """Tries orders in one period. It has a model of its own, because a job may be using the run's model."""

    def __init__(self, obs: Observation) -> None:
        self.obs = replace(obs, model=build_model(obs.case))
        self._forecast, self._excess = self.obs.forecast(), excess_under(obs.physics, self.obs.model)

    def __call__(self, action: Action, parts: list[str]) -> Preview:
        """What the trips in some ``parts`` of an action change, at the time when the last of them is done.

        The forecast is simulated up to that time, with and without those trips, and with no later orders.
        """
        obs, model, grid = self.obs, self.obs.model, self.obs.model.grid
        orders = Action(**{part: getattr(action, part) for part in parts})
        state, names = depart(obs, action), model.names
        faults = map(names["fault"].index, orders.crews.values())
        ends = [state.arrive[f] + self._forecast.repair[f] for f in faults]
        ends += [state.unit_ready[names["unit"].index(unit)] for unit in orders.units]
        if not ends:
            nobody = "No mobile unit moves." if parts == ["units"] else "No crew is sent."
            return Preview(orders, 0 * grid.load_kw, nobody)
        nobody_sent: Any = {part: {} for part in parts}
        others = replace(action, **nobody_sent)
        after, before = (self._later(first, int(max(ends))) for first in (action, others))
        shares = served_shares(grid, pool(grid, after)[0]) - served_shares(grid, pool(grid, before)[0])
        kw = shares * grid.load_kw * after.load
        gained, lost = kw * (kw >= LEAST_KW), -kw * (kw <= -LEAST_KW)
        effects = [f"{gained.sum():,.0f} kW more (ringed)"] * bool(gained.any())
        effects += [f"{lost.sum():,.0f} kW less"] * bool(lost.any())
        words = f"{trips(orders)} would {'be done' if orders.crews else 'arrive'} by about "
        words += f"{clock(obs.case, max(ends))}, and then serve {' and '.join(effects) or 'no more load'}"
        if abs(worth := float(kw @ grid.prices[grid.load_level])) >= 0.5:
            words += f", {'saving' if worth > 0 else 'losing'} {dollars(worth)}/h"
        if self._excess and abs(shed := self._excess(after) - self._excess(before)) >= 0.5:
            words += f". The limits would cost {dollars(shed)}/h {'more' if shed > 0 else 'less'}"
        return Preview(orders, gained, f"{words}.")

    def _later(self, action: Action, period: int) -> Conditions:
        """The grid in a later period, if ``action`` is taken now and nobody gets further orders."""
        obs = self.obs
        while obs.period < period:
            obs, action = reveal(obs.model, transition(obs, action)[0], self._forecast), Action()
        return conditions(obs, depart(obs, action), action, ~obs.repaired)
