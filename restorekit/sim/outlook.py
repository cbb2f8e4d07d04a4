"""When will my power be back? Simulate a policy in many scenarios, and take quantiles of the answers.

A bus is *back* from the period after the last one in which any of its load is shed.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.grid.islands import pool, served_shares
from restorekit.grid.period import Conditions, Dispatch
from restorekit.grid.zones import Grid
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.progress import progress_bar
from restorekit.sim.scenarios import Scenario
from restorekit.sim.transition import play

if TYPE_CHECKING:
    from pandas import DataFrame

QUANTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
WHOLE = 1 - 1e-6  # a load counts as served if it receives at least this share

Served = tuple[Conditions, Floats]  # a period, and the share of each load that its island can serve
PowerFlow = Callable[[Conditions], Dispatch]


def estimate(
    obs: Observation,
    past: Sequence[Conditions],
    policy: Policy,
    scenarios: Scenario,
    power_flow: PowerFlow | None = None,
) -> "DataFrame":
    """For each bus with load, quantiles over the scenarios of the period in which it is back.

    The ``power_flow`` is slow. So island physics decides who is served, unless the power flow sheds
    more load in a sample of the periods. Future periods use the power flow's ``quick`` form, if it has one.
    """
    from pandas import DataFrame

    grid, count = obs.model.grid, len(scenarios)
    before = [(now, served_shares(grid, pool(grid, now)[0])) for now in past]
    obs = replace(obs, memory=copy.deepcopy(obs.memory))
    orders = Action() if obs.repaired.all() else policy(obs)  # today's orders are the same in every scenario
    futures = [
        [(p.conditions, served_shares(grid, p.islands)) for p in play(obs, policy, scenarios[i], orders)]
        for i in _counted(count, "Outlook")
    ]
    probes, quick = _probes(before, futures), getattr(power_flow, "quick", power_flow)
    if power_flow and quick and any((quick(now).served < share - 1e-4).any() for now, share in probes):
        before = [(now, power_flow(now).served) for now in past]
        for i in _counted(count, "Power flows"):
            futures[i] = [(now, quick(now).served) for now, _ in futures[i]]
    back = [back_from(grid, [share for _, share in before + future]) for future in futures]
    # A new draw is below the k-th smallest of n draws with probability k / (n + 1): the "weibull" method.
    quantiles = np.quantile(back, [*QUANTILES.values()], axis=0, method="weibull").round().astype(int)
    buses = [grid.case.buses[bus].name for bus in load_buses(grid)]
    return DataFrame({"bus": buses} | dict(zip(QUANTILES, quantiles, strict=True)))


def load_buses(grid: Grid) -> Ints:
    """The buses that have load, in the case's order."""
    return np.unique(grid.load_bus[grid.load_kw > 0])


def back_from(grid: Grid, served: Sequence[Floats]) -> Ints:
    """For each of ``load_buses``, the period from which it stays served, given [periods][loads] shares."""
    back = np.zeros(len(grid.case.buses), np.int64)
    for period, shares in enumerate(served):
        back[grid.load_bus[(shares < WHOLE) & (grid.load_kw > 0)]] = period + 1
    return back[load_buses(grid)]


def _probes(before: list[Served], futures: list[list[Served]]) -> Iterator[Served]:
    """The periods to check for a binding limit: the past, and every second period at its highest load."""
    yield from before
    for versions in list(zip_longest(*futures))[::2]:
        yield max(filter(None, versions), key=lambda period: period[0].load)


def _counted(count: int, name: str) -> Iterator[int]:
    """``range(count)``, with a progress bar if it takes long."""
    with progress_bar(count, name, "scenario", delay=2) as bar:
        for i in range(count):
            yield i
            bar.update()
