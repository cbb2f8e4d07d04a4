"""Why a decision went as it did. A reason uses only what the policy knew, and is left out if it is unsure."""

from collections.abc import Callable, Sequence

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.grid.islands import lost_value, served_shares
from restorekit.plots.estimates import estimate
from restorekit.policies.foresight import excess_under
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.action import Action, Trial
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import Scenario
from restorekit.sim.transition import play
from restorekit.widgets.words import dollars, listed, verdict

REPLAYED = 12  # the most scenarios that are simulated again, load by load, to find where a saving comes from
LEAST_SHARE, LEAST_MINUTES = 0.1, 5  # a smaller part of the saving is not given as its reason


def finding(trials: Sequence[Trial]) -> tuple[str, bool]:
    """How the winner of a stage compares with the base pick, and whether its saving calls for a ``cause``."""
    winner, base = _winner_and_base(trials)
    if len(trials) == 1:
        return "There is only one candidate, so the base pick is kept", False
    if winner is base:
        return f"The base pick, {base.candidate}, is kept: no other candidate does better on average", False
    change = _change(winner, base)
    gap, margin = estimate(winner.costs - base.costs)
    if np.isnan(margin):
        return f"{change} looks {dollars(gap)} better, but one scenario cannot tell that from noise", False
    if verdict(gap, margin) != "better":
        return f"{change} leads by {dollars(gap, margin)}, which is not statistically significant", False
    return f"{change} should save {dollars(gap, margin)}", True


def cause(obs: Observation, trials: Sequence[Trial], rollout: Rollout, check: Callable[[], object]) -> str:
    """The largest part of the winner's saving, as the end of a sentence, or "" if no part is sure.

    A part is the loads of one zone that gain, or the voltage and line limits. It must be statistically
    significant over the replayed scenarios, which are spread evenly from the least saving to the largest.
    """
    (winner, base), grid = _winner_and_base(trials), obs.model.grid
    savings, futures = base.costs - winner.costs, obs.scenarios(rollout.scenarios, rollout.seed)
    middles = ((np.arange(REPLAYED) + 0.5) * len(savings) / REPLAYED).astype(int)
    replayed = np.argsort(savings, kind="stable")[np.unique(middles)].tolist()
    before, after = (
        np.array([_outage(obs, trial.action, futures[i], rollout, check) for i in replayed])
        for trial in (base, winner)
    )
    lost, hours, shed = (before - after).transpose(1, 0, 2)  # each is [scenarios, loads]
    gains, zones = (lost.mean(axis=0) > 0.005) & (hours.mean(axis=0) > 0), grid.zone[grid.load_bus]
    zone = np.bincount(zones, lost.mean(axis=0) * gains).argmax()
    loads = gains & (zones == zone)
    limits = shed.sum() > lost[:, loads].sum()
    part, margin = estimate(shed.sum(axis=1) if limits else lost[:, loads].sum(axis=1))
    whole = max((lost + shed).sum(axis=1).mean(), savings.mean())
    if part <= max(margin, LEAST_SHARE * whole):
        return ""
    because = ", mainly because" if part - margin > whole / 2 else ", partly because"
    if limits:
        return f"{because} less load is shed for voltage and line limits"
    shorter = np.average(hours[:, loads].mean(axis=0), weights=grid.load_kw[loads])
    if 60 * shorter < LEAST_MINUTES:
        return ""
    faults = [
        f.name for f, ends in zip(obs.case.faults, grid.fault_ends, strict=True) if sum(ends == zone) == 1
    ]
    where = f"around bus {obs.case.buses[grid.load_bus[np.argmax(loads * lost.mean(axis=0))]].name}"
    if 0 < len(faults) <= 3:
        where = f"between {listed(faults)}" if faults[1:] else f"next to {faults[0]}"
    time = f"{shorter:.1f} h" if shorter >= 1 else f"{60 * shorter:.0f} min"
    return f"{because} the outage of {grid.load_kw[loads].sum():,.0f} kW {where} is about {time} shorter"


def _outage(
    obs: Observation, action: Action, future: Scenario, rollout: Rollout, check: Callable[[], object]
) -> Floats:
    """One rollout as [3, loads]: dollars lost, hours without power, and an even share of what limits add."""
    grid, hours = obs.model.grid, obs.case.hours
    excess = excess_under(rollout.physics or obs.physics, obs.model)
    worth, total = grid.load_kw * grid.prices[grid.load_level], np.zeros((3, len(grid.load_kw)))
    for period in play(obs, rollout.base, future, action, excess):
        check()
        out = (1 - served_shares(grid, period.islands)) * hours
        total[0] += out * worth * period.obs.load
        total[1] += out
        total[2] += (period.loss - lost_value(period.islands) * hours) / len(worth)
    return total


def _change(winner: Trial, base: Trial) -> str:
    """What the winner does differently, to begin a sentence."""
    ours, theirs = winner.action.crews, base.action.crews
    new, old = ([f for f in a.values() if f not in b.values()] for a, b in ((ours, theirs), (theirs, ours)))
    if new and old:
        return f"Taking {listed(new)} instead of {listed(old)}"
    if ours != theirs:
        return f"Sending {Action({crew: fault for crew, fault in ours.items() if theirs.get(crew) != fault})}"
    if winner.action.units and winner.action.units != base.action.units:
        return f"Sending {winner.candidate}"
    return winner.candidate[:1].upper() + winner.candidate[1:]


def _winner_and_base(trials: Sequence[Trial]) -> tuple[Trial, Trial]:
    base = next((trial for trial in trials if trial.base), trials[0])
    return next((trial for trial in trials if trial.chosen), base), base
