"""The record of a run, and the tables and resilience indices that follow from it."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.case.case import Case
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.zones import Grid
from restorekit.sim.action import Action
from restorekit.sim.model import Model
from restorekit.sim.state import State

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Step:
    """One period: the action, the state just after it, and what the grid did."""

    action: Action
    state: State
    conditions: Conditions
    dispatch: Dispatch
    event: bool
    seconds: float

    def shed_kw(self, grid: Grid) -> Floats:
        """The power that each load lacks."""
        return grid.load_kw * self.conditions.load * (1 - self.dispatch.served)

    def loss(self, grid: Grid) -> float:
        """The sum over loads of price × kW not served × hours."""
        return float((grid.prices[grid.load_level] * self.shed_kw(grid)).sum() * grid.case.hours)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What happened in a run. ``steps`` holds each period in full, and the tables sum it up."""

    model: Model
    policy: str
    seed: int
    physics: str
    steps: tuple[Step, ...]
    repair: Ints  # [faults] true repair times; 0 where no crew has arrived yet
    lower_bound: float | None = None  # from ``hindsight``: no schedule loses less on this storm

    def __repr__(self) -> str:
        fallbacks = f", {self.fallbacks} fallbacks" if self.fallbacks else ""
        return (
            f"<Result: ${self.economic_loss:,.0f} lost, {self.energy_not_served_kwh:,.0f} kWh not served, "
            f"{self.weighted_outage_hours:.2f} h weighted outage, {len(self.steps)} periods{fallbacks}>"
        )

    @property
    def case(self) -> Case:
        """The case that was run."""
        return self.model.case

    @cached_property
    def economic_loss(self) -> float:
        """The value of the energy not served, in dollars."""
        return float(sum(step.loss(self.model.grid) for step in self.steps))

    @cached_property
    def energy_not_served_kwh(self) -> float:
        """The energy that loads wanted and did not get."""
        return float(sum(step.shed_kw(self.model.grid).sum() for step in self.steps) * self.case.hours)

    @cached_property
    def weighted_outage_hours(self) -> float:
        """The price-weighted mean, over buses with load, of the hours without power.

        A half-served period counts half. A bus with several loads takes their means by kW.
        """
        grid = self.model.grid
        hours = sum(1 - step.dispatch.served for step in self.steps) * self.case.hours
        bus_kw = np.bincount(grid.load_bus, grid.load_kw)[grid.load_bus]
        part = grid.load_kw / np.where(bus_kw > 0, bus_kw, 1)
        bus_price = np.bincount(grid.load_bus, part * grid.prices[grid.load_level])
        bus_hours = np.bincount(grid.load_bus, part * hours)
        return float(bus_price @ bus_hours / bus_price.sum()) if bus_price.any() else 0.0

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no schedule loses less on this storm."""
        return self.lower_bound is not None and self.economic_loss <= self.lower_bound * (1 + 1e-6) + 1e-6

    @property
    def fallbacks(self) -> int:
        """How many decisions an optimising policy left to its base policy."""
        return sum(bool(step.action.notes.get("fallback")) for step in self.steps)

    @property
    def periods(self) -> "DataFrame":
        """By period: demand_kw, served_kw, loss, and stored_kwh at its start."""
        return _late("sim.tables").periods(self)

    @property
    def repairs(self) -> "DataFrame":
        """One row a repair: crew, fault, depart, arrive, done."""
        return _late("sim.tables").repairs(self)

    @property
    def moves(self) -> "DataFrame":
        """One row a trip of a mobile unit: unit, bus, depart, arrive."""
        return _late("sim.tables").moves(self)

    @property
    def decisions(self) -> "DataFrame":
        """One row a decision: period, seconds, action, and the policy's notes."""
        return _late("sim.tables").decisions(self)

    @property
    def q_values(self) -> "DataFrame":
        """One row a candidate: period, stage, candidate, q, stderr, scenarios, base, chosen."""
        return _late("sim.tables").q_values(self)

    def replay(self, physics: str = "distflow", solver: str | None = None) -> "Result":
        """The same orders on the same storm, under another physics."""
        run = _late("sim.restoration").Restoration(self.case, self.seed, physics, solver)
        for step in self.steps:
            run.step(step.action, step.seconds)
        return run.result(self.policy)

    def net(self, period: int) -> Any:
        """One period as a pandapower net, with a slack in each live island."""
        if not 0 <= period < len(self.steps):
            raise ValueError(f"the run has periods 0 to {len(self.steps) - 1}, not {period}")
        step = self.steps[period]
        return _late("grid.ac").period_net(self.case, step.conditions, step.dispatch)

    def check_ac(self) -> "DataFrame":
        """By period: whether the AC flow converges, its violations, and its gap to LinDistFlow."""
        return _late("sim.tables").ac_check(self)

    def save(self, path: str | Path, overwrite: bool = False) -> Path:
        """Write the result, with its case, as versioned JSON."""
        return _late("sim.result_file").save(self, Path(path), overwrite)

    @staticmethod
    def load(path: str | Path) -> "Result":
        """Read a result that ``save`` wrote."""
        return _late("sim.result_file").load(Path(path))

    def plot_curves(self, *others: "Result") -> Any:
        """The restoration curve, beside those of other results."""
        return _late("plots").curves(self, *others)

    def plot_map(self, period: int | None = None) -> Any:
        """The network in one period, or animated over all of them."""
        return _late("plots").network(self, period)

    def plot_gantt(self) -> Any:
        """What each crew and mobile unit did when."""
        return _late("plots").gantt(self)

    def plot_q_values(self, period: int = 0, stage: str | None = None) -> Any:
        """The Q-value of each candidate of one decision, with its interval."""
        return _late("plots").q_values(self, period, stage)

    def plot_convergence(self, period: int = 0, stage: str | None = None) -> Any:
        """How the Q-values of one decision settle as scenarios are added."""
        return _late("plots").convergence(self, period, stage)

    def plot_island_losses(self) -> Any:
        """The loss over time, by the islands that the storm left."""
        return _late("plots").island_losses(self)

    def plot_voltages(self, period: int = 0) -> Any:
        """The voltage profile of one period of a DistFlow run."""
        return _late("plots").voltages(self, period)

    def plot_decision_times(self, *others: "Result") -> Any:
        """How long each decision took."""
        return _late("plots").decision_times(self, *others)


def _late(module: str) -> Any:
    """Import on first use. These modules are slow to load, or are built on ``Result`` themselves."""
    return import_module(f"restorekit.{module}")
