"""Sentences under the dispatch sheet: how its policies work, and what its times assume."""

import numpy as np

from restorekit.grid.switches import TIE, Switches
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.observation import Observation, Policy

PREFERENCES = {
    "efficiency": "the faults that restore the most load value for each hour of driving and repair",
    "distance": "the nearest faults",
    "load": "the faults that restore the most load value",
}


def name_of(policy: Policy) -> str:
    """The name of a function, or else the policy with its settings."""
    return getattr(policy, "__name__", None) or repr(policy)


def explain(policy: Policy) -> str:
    """How a policy decides. This is empty for the user's own policy or rule."""
    if isinstance(policy, Rollout):
        return (
            "Rollout simulates what follows from several possible sets of orders, "
            "and chooses the set with the lowest expected loss."
        ) + " It ignores advantages that are too small to be sure of." * bool(policy.margin)
    if isinstance(policy, Priority) and isinstance(policy.rule, str):
        return f"{policy} is a simple rule that prefers {PREFERENCES[policy.rule]}."
    return ""


def about_ties(obs: Observation) -> str:
    """Which ties are taken to be closed. This is empty if there is no switching to assume."""
    grid, broken = obs.model.grid, ~obs.repaired
    switches = Switches(grid)
    is_tie = switches.kind == TIE
    # A repair only makes ties unnecessary, unless it is the repair of a tie. So no other tie is needed later.
    closed = switches.radial(broken) | switches.radial(broken & ~is_tie[grid.fault_line])
    ties = [obs.case.lines[line] for line in np.flatnonzero(closed & is_tie)]
    names = ", ".join(f"{tie.name} (buses {tie.from_bus} and {tie.to_bus})" for tie in ties)
    assumed = (
        "The orders and the outlook assume that these ties are closed, with no crew and no delay, for as "
        f"long as they bypass a fault: {names}. If they stay open, some buses may get power back later. "
    )
    others = "The power flow may change any switch to keep within the voltage and line limits."
    return (assumed * bool(ties) + others * bool(obs.physics != "islands" and is_tie.any())).strip()


def about_sources(obs: Observation) -> str:
    """Why the outlook can be earlier than a repair. This is empty if only substations supply power."""
    case = obs.case
    if not case.units and not case.batteries and all(source.kind == "substation" for source in case.sources):
        return ""
    moves = " This includes later moves of the mobile units, which are not orders yet." * bool(case.units)
    return f"In the outlook, a generator or battery can supply a bus before its repair ends.{moves}"


def about_times(obs: Observation) -> str:
    """How exact the sheet's times are."""
    return (
        f"Times are rounded to periods of {obs.case.period_minutes} minutes. An arrival that was not "
        "reported is an estimate, even if it is in the past and the crew is shown as repairing. "
        "A range runs from the 10th to the 90th percentile. The ranges of the outlook come from a sample of "
        "scenarios, so they can differ from those of the repairs."
    )
