"""The bridge from a ``Priority`` policy to its compiled twin in ``fast/``."""

from functools import partial

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.fast.beam import Search
from restorekit.fast.compiling import load
from restorekit.fast.excess import flows_of, no_flows
from restorekit.fast.rollouts import rollouts
from restorekit.fast.rules import CompiledRule
from restorekit.fast.threads import in_threads
from restorekit.fast.world import fleet_of, world_of
from restorekit.policies.priority.beam import EXACT, WIDTH, index
from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import Scenario
from restorekit.sim.transition import depart


def compiled_rollouts(
    obs: Observation, base: Priority, jobs: list[tuple[Action, Scenario]], physics: str, workers: int | None
) -> list[tuple[Floats, Floats]]:
    """What ``roll_out`` gives, for each action in a batch of scenarios."""
    rule = CompiledRule(base.index, partial(index, base.index), built_in=base.index in RULES.values())
    search = Search(rule.fast, rule.careful, base.physics == "distflow", bool(base.busy_crews), EXACT, WIDTH)
    limits = physics == "distflow"
    shared = (
        world_of(obs.model),
        flows_of(obs.model) if limits or search.limits else no_flows(),
        limits,
        search,
    )
    calls = [
        (*shared, fleet_of(depart(obs, action)), obs.period, futures.repair, futures.load, futures.sun)
        for action, futures in jobs
    ]

    def run(call: tuple[object, ...], stop: Bools) -> tuple[Floats, Floats]:
        outcome = rollouts(*call, stop)
        if rule.errors:
            raise rule.errors[0]
        return outcome

    load(rollouts, "the fast simulator", *calls[0], np.zeros(1, bool))
    # A rule in Python gains nothing from threads, and may draw random numbers, whose order must stay fixed.
    return in_threads(run, calls, "candidates", 1 if rule.fast == rule.careful else workers)
