"""The record of a run, and the tables and resilience indices that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.case import Case
from restorekit.case.summary import html_table
from restorekit.grid.zones import Grid, components
from restorekit.sim.legs import crew_legs, unit_legs
from restorekit.sim.model import Model, build_model
from restorekit.sim.outlook import WHOLE, back_from, load_buses
from restorekit.sim.step import Step

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What happened in a run. You get one from ``simulate``, ``Restoration.result`` or ``Result.load``.

    If the run is not ``finished``, or its solver failed, the result says so in ``caveats``, in its
    figures, and in the top left corner of its tables.

    Parameters
    ----------
    model
        The case as arrays.
    policy, seed, physics
        The policy's name, and the arguments of the run.
    steps
        One ``Step`` for each period: the orders, the state after them, and what the grid did.
    repair
        The true repair time of each of ``case.faults``, in periods. It is 0 until a crew has reported it.
    lower_bound
        Given by ``hindsight``: no schedule loses less than this with the same seed.
    opens
        The period in which each of ``model.closures`` opened. It is ``NEVER`` while a road is closed.

    Examples
    --------
    >>> import restorekit as rk
    >>> result = rk.simulate(rk.load_case("tiny"), rk.Priority(), physics="islands")
    >>> result.economic_loss, result.finished
    (44800.0, True)
    """

    model: Model
    policy: str
    seed: int
    physics: str
    steps: tuple[Step, ...]
    repair: Ints
    lower_bound: float | None = None
    opens: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def __repr__(self) -> str:
        notes = "".join(f". {caveat.removesuffix('.')}" for caveat in self.caveats)
        fallbacks = f", {self.fallbacks} fallbacks" if self.fallbacks else ""
        return (
            f"<Result: ${self.economic_loss:,.0f} lost, {self.energy_not_served_kwh:,.0f} kWh not served, "
            f"{self.weighted_outage_hours:.2f} h weighted outage, {len(self.steps)} periods{fallbacks}"
            f"{notes}>"
        )

    def _repr_html_(self) -> str:
        gaps = [step.dispatch.gap for step in self.steps if step.dispatch.gap and not step.dispatch.failure]
        so_far = "" if self.finished else " so far"
        rows = [
            *(("Warning", caveat) for caveat in self.caveats),
            ("Policy", self.policy),
            ("Storm", f"seed {self.seed}, {self.physics} physics"),
            ("Periods", f"{len(self.steps):,}{so_far}"),
            ("Economic loss", f"${self.economic_loss:,.0f}{so_far}"),
            ("Energy not served", f"{self.energy_not_served_kwh:,.0f} kWh{so_far}"),
            ("Weighted outage", f"{self.weighted_outage_hours:.2f} h{so_far}"),
        ]
        if self.case.customers:
            rows.append(("SAIDI", f"{self.saidi_minutes:,.0f} min{so_far}"))
        if self.lower_bound is not None:
            rows.append(("Lower bound", f"${self.lower_bound:,.0f}"))
        if self.fallbacks:
            rows.append(("Fallbacks", f"{self.fallbacks:,}"))
        if gaps:
            unproven = f"in {len(gaps):,} of the periods, by ${sum(gaps):,.0f} at most"
            rows.append(("Switching not proven best", unproven))
        return html_table(f"Result on {self.case.name}", rows)

    @property
    def case(self) -> Case:
        """The case that was run."""
        return self.model.case

    @property
    def finished(self) -> bool:
        """Whether the last repair has ended. Until then, every total counts only the periods so far."""
        state = self.steps[-1].state if self.steps else self.model.start
        return bool(self.repair.all() and (state.arrive + self.repair <= len(self.steps)).all())

    @cached_property
    def solver_failures(self) -> dict[int, str]:
        """The solver's reason for each period in which it failed. That period's loss may be too high."""
        return {t: step.dispatch.failure for t, step in enumerate(self.steps) if step.dispatch.failure}

    @property
    def caveats(self) -> list[str]:
        """Sentences that say why the totals are not final. There are none for a normal run."""
        notes = [] if self.finished else ["The run is not finished, so all totals are those so far."]
        if failures := self.solver_failures:
            first, doubt = min(failures), sum(self.steps[t].dispatch.gap for t in failures)
            notes.append(
                f"The solver failed in {len(failures):,} of {len(self.steps):,} periods, so the loss may be "
                f"too high by up to ${doubt:,.0f}. In period {first}: {failures[first].removesuffix('.')}."
            )
        return notes

    @cached_property
    def economic_loss(self) -> float:
        """The value of the energy not served, in dollars."""
        return float(sum(step.loss(self.model.grid) for step in self.steps))

    @cached_property
    def energy_not_served_kwh(self) -> float:
        """The energy that the loads demanded and did not get, in kWh."""
        return float(sum(step.shed_kw(self.model.grid).sum() for step in self.steps) * self.case.hours)

    @cached_property
    def weighted_outage_hours(self) -> float:
        """The mean hours without power of the buses with load, weighted by their prices.

        A period in which half of a load is served counts as half a period. If a bus has several loads,
        their prices and hours are first averaged, weighted by kW.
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
        """SAIDI: the customer minutes without power, divided by the number of customers. See ``outages``."""
        customers, minutes = self._customer_minutes()
        return float(customers @ minutes / customers.sum()) if customers.any() else 0.0

    @property
    def outages(self) -> "DataFrame":
        """One row for each bus with load: ``bus``, ``customers``, ``minutes`` without power, and ``back``.

        ``back`` is the period from which all of the bus's load stays served. In an unfinished run it is
        missing until a substation serves the bus in full, because local supply may still run out.
        A period in which half of a bus's kW is served counts as half a period.
        If the case lists no customers, each bus counts as one customer.
        """
        grid, buses = self.model.grid, load_buses(self.model.grid)
        back = back_from(grid, [step.dispatch.served for step in self.steps])
        settled = back if self.finished else np.where(self._restored()[buses], back, np.nan)
        rows = zip([self.case.buses[b].name for b in buses], *self._customer_minutes(), settled, strict=True)
        return self._table(rows, ["bus", "customers", "minutes", "back"])

    def _restored(self) -> Bools:
        """For each bus, whether it was connected to a substation and fully served in the latest period."""
        if not self.steps:
            return np.zeros(len(self.case.buses), bool)
        grid, dispatch = self.model.grid, self.steps[-1].dispatch
        _, restored = bus_islands(grid, self.steps[-1])
        restored[grid.load_bus[(dispatch.served < WHOLE) & (grid.load_kw > 0)]] = False
        return restored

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
        """Whether it is proven that no schedule loses less with the same seed."""
        bound = self.lower_bound
        return bound is not None and self.finished and self.economic_loss <= bound * (1 + 1e-6) + 1e-6

    @property
    def fallbacks(self) -> int:
        """How many decisions an optimising policy left to its base policy."""
        return sum(bool(step.action.notes.get("fallback")) for step in self.steps)

    @property
    def periods(self) -> "DataFrame":
        """One row for each period: ``demand_kw``, ``served_kw``, ``loss``, ``stored_kwh`` and ``loss_gap``.

        ``stored_kwh`` is the energy at the start of the period. ``loss_gap`` is the most that other
        switching might have saved, where DistFlow could not prove that its dispatch is the best.
        If the solver failed in any period, a column ``solver_failure`` gives its reasons.
        """
        grid, rows = self.model.grid, []
        for step in self.steps:
            demand = grid.load_kw.sum() * step.conditions.load
            served = demand - step.shed_kw(grid).sum()
            rows.append((demand, served, step.loss(grid), step.state.energy.sum(), step.dispatch.gap))
        table = self._table(rows, ["demand_kw", "served_kw", "loss", "stored_kwh", "loss_gap"]).astype(float)
        if self.solver_failures:
            table["solver_failure"] = [step.dispatch.failure for step in self.steps]
        return table.rename_axis("period")

    @property
    def repairs(self) -> "DataFrame":
        """One row for each repair: ``crew``, ``fault``, and the periods ``depart``, ``arrive`` and ``done``.

        ``depart`` is missing for a job that was already under way in period 0. In an unfinished run,
        ``done`` is missing until the crew arrives and sees how long the repair will take.
        """
        names, rows = self.model.names, []
        for crew, _, place, depart, arrive, end in crew_legs(self.model, self.steps, self.repair):
            times = np.nan if depart is None else depart, arrive, end if end > arrive else np.nan
            rows.append((names["crew"][crew], names["fault"][place - self.model.depots], *times))
        return self._table(rows, ["crew", "fault", "depart", "arrive", "done"])

    @property
    def moves(self) -> "DataFrame":
        """One row for each trip of a mobile unit: ``unit``, ``bus``, ``depart`` and ``arrive`` (periods).

        ``depart`` is missing for a trip that was already under way in period 0.
        """
        names = self.model.names
        rows = [
            (names["unit"][unit], names["site"][site], np.nan if depart is None else depart, arrive)
            for unit, _, site, depart, arrive, _ in unit_legs(self.model, self.steps)
            if depart is not None or (arrive > 0 and site >= self.model.depots)
        ]
        return self._table(rows, ["unit", "bus", "depart", "arrive"])

    @property
    def decisions(self) -> "DataFrame":
        """One row for each decision: ``period``, ``seconds``, ``action``, and the policy's notes."""
        rows = [
            {**step.action.notes, "period": period, "seconds": step.seconds, "action": str(step.action)}
            for period, step in enumerate(self.steps)
            if step.event or step.action.crews or step.action.units or step.action.notes
        ]
        columns = ["period", "seconds", "action", *(key for row in rows for key in row)]
        return self._table(rows, list(dict.fromkeys(columns)))

    @property
    def q_values(self) -> "DataFrame":
        """One row for each candidate of rollout: ``period``, ``stage``, ``candidate`` and its estimate.

        ``q`` is the mean loss over so many ``scenarios``, and ``stderr`` is its standard error.
        ``base`` marks the candidate to beat, and ``chosen`` marks the winner.
        """
        rows = []
        for period, step in enumerate(self.steps):
            for trial in step.action.trials:
                costs = trial.costs[~np.isnan(trial.costs)]
                q, n = costs.mean(), len(costs)
                stderr = costs.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
                rows.append((period, trial.stage, trial.candidate, q, stderr, n, trial.base, trial.chosen))
        columns = ["period", "stage", "candidate", "q", "stderr", "scenarios", "base", "chosen"]
        return self._table(rows, columns)

    def replay(self, physics: str = "distflow", solver: str | None = None) -> "Result":
        """Carry out the same orders with the same seed, under another physics.

        Parameters
        ----------
        physics, solver
            As in ``simulate``.

        Returns
        -------
        Result
            A new run, with as many periods as this one.
        """
        from restorekit.sim.restoration import Restoration

        run = Restoration(self.case, self.seed, physics, solver)
        for step in self.steps:
            run.step(step.action, step.seconds)
        return run.result(self.policy)

    def net(self, period: int) -> Any:
        """The network in one period, for your own power flow.

        Parameters
        ----------
        period
            A period of the run, counted from 0.

        Returns
        -------
        pandapowerNet
            The served loads and the closed lines, with a slack bus in each energised island.
        """
        from restorekit.grid.ac import period_net

        if not 0 <= period < len(self.steps):
            raise ValueError(f"the run has periods 0 to {len(self.steps) - 1}, not {period}")
        step = self.steps[period]
        return period_net(self.case, step.conditions, step.dispatch)

    def check_ac(self) -> "DataFrame":
        """Check each period with pandapower's AC power flow.

        Returns
        -------
        DataFrame
            For each period: whether the flow converges, its violations, and its difference from LinDistFlow.
        """
        from restorekit.grid.ac import check_period

        rows = [check_period(self.case, step.conditions, step.dispatch) for step in self.steps]
        return self._table(rows).rename_axis("period")

    def save(self, path: str | Path, overwrite: bool = False) -> Path:
        """Write the result and its case as one JSON file, which ``Result.load`` reads.

        Parameters
        ----------
        path
            The file to write. If writing fails, an earlier file of that name is unchanged.
        overwrite
            Whether an existing file may be replaced.

        Returns
        -------
        Path
            The file that was written.
        """
        from restorekit.sim.result_file import write

        record = {part.name: getattr(self, part.name) for part in fields(self) if part.name != "model"}
        return write(path, self.case, {"caveats": self.caveats} | record, overwrite)

    @staticmethod
    def load(path: str | Path) -> "Result":
        """Read a result that this release or an earlier one saved.

        Parameters
        ----------
        path
            A file that ``Result.save`` wrote.

        Returns
        -------
        Result
            The run, with its case and all of its tables.
        """
        from restorekit.sim.result_file import read

        return read(path, lambda case, caveats=(), **record: Result(build_model(case), **record))

    def plot_curves(self, *others: "Result") -> Any:
        """Draw the restoration curve, beside those of the ``others``. See ``plots.curves``."""
        return _plots().curves(self, *others)

    def plot_map(self, period: int | None = None) -> Any:
        """Draw the network in one ``period``, or animate all of them. See ``plots.network``."""
        return _plots().network(self, period)

    def plot_gantt(self) -> Any:
        """Draw the schedule of the crews and mobile units. See ``plots.gantt``."""
        return _plots().gantt(self)

    def plot_q_values(self, period: int = 0, stage: str | None = None) -> Any:
        """Draw the Q-value of each candidate of one decision. See ``plots.q_values``."""
        return _plots().q_values(self, period, stage)

    def plot_convergence(self, period: int = 0, stage: str | None = None) -> Any:
        """Draw how the Q-values of one decision converge. See ``plots.convergence``."""
        return _plots().convergence(self, period, stage)

    def plot_island_losses(self) -> Any:
        """Draw the loss over time, split by the islands that the storm left. See ``plots.island_losses``."""
        return _plots().island_losses(self)

    def plot_voltages(self, period: int = 0) -> Any:
        """Draw the voltage profile in one ``period`` of a DistFlow run. See ``plots.voltages``."""
        return _plots().voltages(self, period)

    def plot_decision_times(self, *others: "Result") -> Any:
        """Draw how long each decision took. See ``plots.decision_times``."""
        return _plots().decision_times(self, *others)

    def _table(self, rows: Iterable[Any], columns: list[str] | None = None) -> "DataFrame":
        """A table with the caveats as the name of its columns, which pandas shows in the top left corner."""
        from pandas import DataFrame  # slow to load, and a run does not need it

        flags = ["so far"] * (not self.finished) + ["solver failed"] * bool(self.solver_failures)
        return DataFrame(rows, columns=columns).rename_axis(columns=", ".join(flags) or None)


def bus_islands(grid: Grid, step: Step) -> tuple[Ints, Bools]:
    """For each bus, the number of its island in a period, and whether that island has a substation."""
    case = grid.case
    island = components(len(case.buses), grid.line_ends[step.dispatch.closed])
    substations = [case.bus_index[source.bus] for source in case.sources if source.kind == "substation"]
    return island, np.isin(island, island[substations])


def _plots() -> Any:
    """The figures are built on ``Result``, so they are imported when one is asked for."""
    from restorekit import plots

    return plots
