"""The record of a run, and the tables and resilience indices that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.case.case import Case
from restorekit.case.summary import html_table
from restorekit.sim.model import Model, build_model
from restorekit.sim.outlook import back_from, load_buses
from restorekit.sim.state import State, initial_state
from restorekit.sim.step import Step

if TYPE_CHECKING:
    from pandas import DataFrame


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
    # [model.closures] the period in which each closed road opened, or NEVER if it had not opened yet
    opens: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def __repr__(self) -> str:
        fallbacks = f", {self.fallbacks} fallbacks" if self.fallbacks else ""
        return (
            f"<Result: ${self.economic_loss:,.0f} lost, {self.energy_not_served_kwh:,.0f} kWh not served, "
            f"{self.weighted_outage_hours:.2f} h weighted outage, {len(self.steps)} periods{fallbacks}>"
        )

    def _repr_html_(self) -> str:
        gaps = [step.dispatch.gap for step in self.steps if step.dispatch.gap]
        rows = {
            "Policy": self.policy,
            "Storm": f"seed {self.seed}, {self.physics} physics",
            "Periods": f"{len(self.steps):,}",
            "Economic loss": f"${self.economic_loss:,.0f}",
            "Energy not served": f"{self.energy_not_served_kwh:,.0f} kWh",
            "Weighted outage": f"{self.weighted_outage_hours:.2f} h",
        }
        if self.case.customers:
            rows["SAIDI"] = f"{self.saidi_minutes:,.0f} min"
        if self.lower_bound is not None:
            rows["Lower bound"] = f"${self.lower_bound:,.0f}"
        if self.fallbacks:
            rows["Fallbacks"] = f"{self.fallbacks:,}"
        if gaps:
            rows["Switching not proven best"] = (
                f"in {len(gaps):,} of the periods, by ${sum(gaps):,.0f} at most"
            )
        return html_table(f"Result on {self.case.name}", rows.items())

    @property
    def case(self) -> Case:
        """The case that was run."""
        return self.model.case

    @property
    def finished(self) -> bool:
        """Whether the last repair has ended. Until then, every total counts only the periods so far."""
        return bool((self._last_state.arrive + self.repair <= len(self.steps)).all())

    @property
    def _last_state(self) -> State:
        return self.steps[-1].state if self.steps else initial_state(self.model)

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

    @cached_property
    def saidi_minutes(self) -> float:
        """SAIDI: the customer minutes without power, over all customers. See ``outages``."""
        customers, minutes = self._customer_minutes()
        return float(customers @ minutes / customers.sum()) if customers.any() else 0.0

    @property
    def outages(self) -> "DataFrame":
        """One row a bus with load: bus, customers, minutes without power, and the period when it is back.

        A period in which half of a bus's kW is served counts half. From ``back`` on, all of it is served.
        If the case lists no customers, each bus counts as one.
        """
        grid = self.model.grid
        buses = [self.case.buses[bus].name for bus in load_buses(grid)]
        back = back_from(grid, [step.dispatch.served for step in self.steps])
        rows = zip(buses, *self._customer_minutes(), back, strict=True)
        return _table(rows, ["bus", "customers", "minutes", "back"])

    def _customer_minutes(self) -> tuple[Ints, Floats]:
        """For each bus with load, its customers and their mean minutes without power."""
        case, grid, buses = self.case, self.model.grid, load_buses(self.model.grid)
        listed = dict(case.customers)
        customers = np.array(
            [listed.get(case.buses[bus].name, 0) if listed else 1 for bus in buses], np.int64
        )
        periods = sum(1 - step.dispatch.served for step in self.steps)
        lost, kw = (np.bincount(grid.load_bus, grid.load_kw * part)[buses] for part in (periods, 1))
        return customers, lost / kw * case.period_minutes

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
        """By period: demand_kw, served_kw, loss, stored_kwh at its start, and loss_gap.

        The last is what other switching might have saved, where DistFlow could not prove its dispatch best.
        """
        grid, rows = self.model.grid, []
        for step in self.steps:
            demand = grid.load_kw.sum() * step.conditions.load
            served = demand - step.shed_kw(grid).sum()
            rows.append((demand, served, step.loss(grid), step.state.energy.sum(), step.dispatch.gap))
        columns = ["demand_kw", "served_kw", "loss", "stored_kwh", "loss_gap"]
        return _table(rows, columns).astype(float).rename_axis("period")

    @property
    def repairs(self) -> "DataFrame":
        """One row a repair: crew, fault, depart, arrive, done (NaN in an unfinished run, until arrival)."""
        rows = []
        for period, step in enumerate(self.steps):
            for crew, fault in step.action.crews.items():
                f = self.model.names["fault"].index(fault)
                arrive, repair = step.state.arrive[f], self.repair[f]
                rows.append((crew, fault, period, arrive, arrive + repair if repair else np.nan))
        return _table(rows, ["crew", "fault", "depart", "arrive", "done"])

    @property
    def moves(self) -> "DataFrame":
        """One row a trip of a mobile unit: unit, bus, depart, arrive."""
        rows, at = [], {unit.name: unit.depot for unit in self.case.units}
        for period, step in enumerate(self.steps):
            for unit, bus in step.action.units.items():
                if at[unit] != bus:
                    arrive = step.state.unit_ready[self.model.names["unit"].index(unit)]
                    rows.append((unit, bus, period, arrive))
                at[unit] = bus
        return _table(rows, ["unit", "bus", "depart", "arrive"])

    @property
    def decisions(self) -> "DataFrame":
        """One row a decision: period, seconds, action, and the policy's notes."""
        rows = [
            {**step.action.notes, "period": period, "seconds": step.seconds, "action": str(step.action)}
            for period, step in enumerate(self.steps)
            if step.event or step.action.crews or step.action.units or step.action.notes
        ]
        columns = ["period", "seconds", "action", *(key for row in rows for key in row)]
        return _table(rows, list(dict.fromkeys(columns)))

    @property
    def q_values(self) -> "DataFrame":
        """One row a candidate: period, stage, candidate, q, stderr, scenarios, base, chosen."""
        rows = []
        for period, step in enumerate(self.steps):
            for trial in step.action.trials:
                costs = trial.costs[~np.isnan(trial.costs)]
                q, n = costs.mean(), len(costs)
                stderr = costs.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
                rows.append((period, trial.stage, trial.candidate, q, stderr, n, trial.base, trial.chosen))
        return _table(rows, ["period", "stage", "candidate", "q", "stderr", "scenarios", "base", "chosen"])

    def replay(self, physics: str = "distflow", solver: str | None = None) -> "Result":
        """The same orders on the same storm, under another physics."""
        from restorekit.sim.restoration import Restoration

        run = Restoration(self.case, self.seed, physics, solver)
        for step in self.steps:
            run.step(step.action, step.seconds)
        return run.result(self.policy)

    def net(self, period: int) -> Any:
        """One period as a pandapower net, with a slack in each live island."""
        from restorekit.grid.ac import period_net

        if not 0 <= period < len(self.steps):
            raise ValueError(f"the run has periods 0 to {len(self.steps) - 1}, not {period}")
        step = self.steps[period]
        return period_net(self.case, step.conditions, step.dispatch)

    def check_ac(self) -> "DataFrame":
        """By period: whether the AC flow converges, its violations, and its gap to LinDistFlow."""
        from restorekit.grid.ac import check_period

        rows = [check_period(self.case, step.conditions, step.dispatch) for step in self.steps]
        return _table(rows).rename_axis("period")

    def save(self, path: str | Path, overwrite: bool = False) -> Path:
        """Write the result, with its case, as versioned JSON."""
        from restorekit.sim.result_file import write

        record = {part.name: getattr(self, part.name) for part in fields(self) if part.name != "model"}
        return write(Path(path), self.case, record, overwrite)

    @staticmethod
    def load(path: str | Path) -> "Result":
        """Read a result that ``save`` wrote."""
        from restorekit.sim.result_file import read

        return read(Path(path), lambda case, **record: Result(build_model(case), **record))

    def plot_curves(self, *others: "Result") -> Any:
        """The restoration curve, beside those of other results."""
        return _plots().curves(self, *others)

    def plot_map(self, period: int | None = None) -> Any:
        """The network in one period, or animated over all of them."""
        return _plots().network(self, period)

    def plot_gantt(self) -> Any:
        """What each crew and mobile unit did when."""
        return _plots().gantt(self)

    def plot_q_values(self, period: int = 0, stage: str | None = None) -> Any:
        """The Q-value of each candidate of one decision, with its interval."""
        return _plots().q_values(self, period, stage)

    def plot_convergence(self, period: int = 0, stage: str | None = None) -> Any:
        """How the Q-values of one decision settle as scenarios are added."""
        return _plots().convergence(self, period, stage)

    def plot_island_losses(self) -> Any:
        """The loss over time, by the islands that the storm left."""
        return _plots().island_losses(self)

    def plot_voltages(self, period: int = 0) -> Any:
        """The voltage profile of one period of a DistFlow run."""
        return _plots().voltages(self, period)

    def plot_decision_times(self, *others: "Result") -> Any:
        """How long each decision took."""
        return _plots().decision_times(self, *others)


def _table(rows: Iterable[Any], columns: list[str] | None = None) -> "DataFrame":
    from pandas import DataFrame  # slow to load, and a run needs none of it

    return DataFrame(rows, columns=columns)


def _plots() -> Any:
    """The figures are built on ``Result``, so they load when one is asked for."""
    from restorekit import plots

    return plots
