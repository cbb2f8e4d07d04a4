"""The record of one period of a run."""

from dataclasses import dataclass

from restorekit.case.arrays import Floats
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.zones import Grid
from restorekit.sim.action import Action
from restorekit.sim.state import State


@dataclass(frozen=True, eq=False)
class Step:
    """One period: the action, the state just after the orders, and who received power."""

    action: Action
    state: State
    conditions: Conditions
    dispatch: Dispatch
    event: bool
    seconds: float

    def shed_kw(self, grid: Grid) -> Floats:
        """The power that each load demands but does not receive."""
        return grid.load_kw * self.conditions.load * (1 - self.dispatch.served)

    def loss(self, grid: Grid) -> float:
        """The period's loss in dollars: the sum over loads of price × kW not served × hours."""
        return float((grid.prices[grid.load_level] * self.shed_kw(grid)).sum() * grid.case.hours)
