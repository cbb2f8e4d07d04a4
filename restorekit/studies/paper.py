"""The experiments of the paper's case study (Li, Wei, Xu, Wang and Shi, arXiv:2512.18885), one function each.

The paper mostly reports a single run. Here every experiment except the two comparisons of methods gives
means over many seeds. Each seed draws new repair times, and differences are taken seed by seed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from restorekit.case.case import Case
from restorekit.case.files import write_file
from restorekit.case.parts import Curve
from restorekit.case.what_if import with_uncertainty
from restorekit.plots import studies as plots
from restorekit.policies.hindsight import hindsight
from restorekit.policies.mpc import MPC
from restorekit.policies.plan_search.policy import PlanSearch
from restorekit.policies.priority.policy import RULES, Priority
from restorekit.policies.rollout.policy import Rollout
from restorekit.policies.two_stage import TwoStage
from restorekit.sim.model import build_model
from restorekit.sim.restoration import simulate
from restorekit.sim.result import Result
from restorekit.sim.scenarios import forecast, truth
from restorekit.studies.export import cells, comparison, markdown, to_csv
from restorekit.studies.run import study


@dataclass(frozen=True)
class Setup:
    """What the experiments share. ``options`` go to ``study``; with a store there, they share runs too."""

    case: Case
    large: Case | None = None
    seeds: int = 20
    solver_seeds: int = 3  # storms for MPC and TwoStage, which take minutes each; 0 leaves out all solves
    solver: str | None = None
    mpc_seconds: float = 20
    two_stage_seconds: float = 300
    options: dict[str, Any] = field(default_factory=dict)

    def storms(self, policies: dict[str, Any], seeds: int | None = None, **settings: Any) -> pd.DataFrame:
        """Policies on many storms of the case."""
        return study(self.case, policies, seeds or self.seeds, settings=settings, redraw=True, **self.options)

    def solvers(self) -> dict[str, Any]:
        """The paper's two benchmarks, unless solves are left out."""
        if not self.solver_seeds:
            return {}
        return {
            "MPC": MPC(solver=self.solver, time_limit=self.mpc_seconds),
            "two-stage": TwoStage(solver=self.solver, time_limit=self.two_stage_seconds),
        }

    def searches(self, bound: bool = False) -> dict[str, Any]:
        """The policies that need no solver. Hindsight computes its bound only if ``bound`` is set."""
        best = partial(hindsight, bound_seconds=self.mpc_seconds if bound and self.solver_seeds else 0)
        return {"base": Priority(), "rollout": Rollout(), "plan search": PlanSearch(), "hindsight": best}


@dataclass(frozen=True, eq=False)
class Findings:
    """An experiment's runs, its tables by caption, and its figures."""

    runs: pd.DataFrame
    tables: dict[str, dict[str, list[str]]]
    figures: list[Any]

    def __str__(self) -> str:
        return "\n\n".join(f"{caption}\n\n{markdown(table)}" for caption, table in self.tables.items())

    def write(self, folder: Path, name: str) -> None:
        """Write NAME.md, NAME.csv and NAME.html, replacing earlier files of those names."""
        to_csv(self.runs, folder / f"{name}.csv", overwrite=True)
        write_file(folder / f"{name}.md", f"{self}\n")
        write_file(folder / f"{name}.html", plots.page(EXPERIMENTS[name].__doc__ or name, self.figures))


def methods(setup: Setup) -> Findings:
    """The methods and the three indices, on one storm"""
    runs = study(setup.case, setup.searches(bound=True) | setup.solvers(), 1, **setup.options)
    printed = {"base": 176_235, "rollout": 121_601, "MPC": 147_782, "two-stage": 132_633}
    table = _beside(comparison(runs), printed)
    return Findings(
        runs, {f"{setup.case.name}, seed 0, against the base policy:": table}, [plots.boxes(runs)]
    )


def seeds(setup: Setup) -> Findings:
    """The methods on many storms"""
    runs = setup.storms(setup.searches())
    if solvers := setup.solvers():
        runs = pd.concat(
            [runs, setup.storms(solvers, min(setup.seeds, setup.solver_seeds))], ignore_index=True
        )
    printed = {"base": 174_589, "rollout": 125_372, "MPC": 150_632}
    tables = {"Against the base policy:": _beside(comparison(runs), printed)}
    for baseline in ("rollout", "hindsight"):
        table = comparison(runs, baseline)
        kept = [title for title in table if title in ("policy", "Change", "95% interval ($)", "Wins")]
        tables[f"Against {baseline}:"] = {title: table[title] for title in kept}
    return Findings(runs, tables, [plots.boxes(runs), plots.differences(runs, "rollout")])


def bases(setup: Setup) -> Findings:
    """The three base policies"""
    runs = setup.storms({"base": Priority(), "rollout": Rollout()}, base=list(RULES))
    printed = [176_235, 246_451, 200_062, 121_601, 152_088, 136_455]
    tables = {
        "Each rollout against its own base policy:": comparison(runs) | {"Paper ($)": cells(printed, "{:,}")},
        "Each rule against efficiency:": comparison(runs, "efficiency", "base"),
    }
    return Findings(runs, tables, [plots.boxes(runs), plots.differences(runs)])


def information(setup: Setup) -> Findings:
    """Which uncertainty matters"""
    policies = {
        "rollout": Rollout(),
        "told load and sun": partial(told, weather=True),
        "told faults and repair times": partial(told, damage=True),
        "told everything": partial(told, damage=True, weather=True),
    }
    runs = setup.storms(policies)
    table = _beside(comparison(runs), dict(zip(policies, (121_601, 119_792, 110_763, 106_233), strict=True)))
    del table["Decision (s)"]
    return Findings(runs, {"Against rollout that is told nothing:": table}, [plots.differences(runs)])


def scenarios(setup: Setup) -> Findings:
    """The number of scenarios, N_S"""
    return _sweep(setup, "scenarios", [2, 10, 20, 30, 40, 50, 100, 200], 50)


def actions(setup: Setup) -> Findings:
    """The number of candidates, K_a"""
    return _sweep(setup, "actions", [2, 5, 10, 20, 30, 40, 60, 100], 40)


def levels(setup: Setup) -> Findings:
    """Three levels of uncertainty in the forecasts, on half as many storms"""
    grid = {"level": ["low", "medium", "high"], "scenarios": [10, 20, 50, 100]}
    runs = setup.storms({"rollout": unsure}, ceil(setup.seeds / 2), **grid)
    table = comparison(runs, "low", "level")
    del table["Decision (s)"]
    figures = [plots.sensitivity(runs, "scenarios"), plots.differences(runs, "low", by="level")]
    return Findings(runs, {"Against low uncertainty, at the same number of scenarios:": table}, figures)


def large(setup: Setup) -> Findings:
    """The large feeder, on one storm"""
    if setup.large is None:
        raise ValueError("this experiment needs a large case")
    policies = setup.searches()
    if setup.solver_seeds:
        hourly = min(24, max(1, 60 // setup.large.period_minutes))
        policies["MPC"] = MPC(24, setup.solver, setup.mpc_seconds, interval=hourly)
    runs = study(setup.large, policies, 1, **setup.options)
    table = _beside(comparison(runs), {"base": 277_271, "rollout": 208_522, "MPC": 249_262})
    return Findings(
        runs, {f"{setup.large.name}, seed 0, against the base policy:": table}, [plots.boxes(runs)]
    )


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


def _sweep(setup: Setup, setting: str, values: list[int], usual: int) -> Findings:
    runs = setup.storms({"rollout": Rollout()}, None, **{setting: values})
    figures = [
        plots.sensitivity(runs, setting, baseline=usual),
        plots.sensitivity(runs, setting, "decision_seconds"),
    ]
    return Findings(runs, {f"Against the paper's {usual}:": comparison(runs, usual, setting)}, figures)


def _beside(table: dict[str, list[str]], printed: dict[str, int]) -> dict[str, list[str]]:
    """A table with the losses that the paper prints. They are for its own storms, whatever the case is."""
    return table | {"Paper ($)": cells(map(printed.get, table["policy"]), "{:,}")}


EXPERIMENTS: dict[str, Callable[[Setup], Findings]] = {
    experiment.__name__: experiment
    for experiment in (methods, seeds, bases, information, scenarios, actions, levels, large)
}
