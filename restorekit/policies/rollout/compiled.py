"""Run the rollouts of a ``Priority`` policy with the compiled code in ``fast/``."""

from dataclasses import astuple
from functools import cache, partial
from threading import get_ident
from typing import Any

import numpy as np

from restorekit.case.arrays import Bools, Floats
from restorekit.fast.beam import BeamSettings
from restorekit.fast.compiling import in_python
from restorekit.fast.excess import flows_of, no_flows, with_power_flow
from restorekit.fast.rollouts import RolloutSettings, new_rollout_space, rollouts
from restorekit.fast.rules import CompiledRule
from restorekit.fast.threads import in_threads
from restorekit.fast.travel import new_routers
from restorekit.fast.waiting import POWER_FLOW, SIMULATOR, load_kernel, use_compiled
from restorekit.fast.world import fleet_of, world_of
from restorekit.policies.priority.beam import EXACT, WIDTH, index
from restorekit.policies.priority.policy import RULES, Priority, efficiency
from restorekit.policies.rollout.value import Value
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import NEVER
from restorekit.sim.transition import depart


def compiled_rollouts(
    obs: Observation,
    base: Priority,
    jobs: list[tuple[Action, Scenario]],
    physics: str = "islands",
    workers: int | None = None,
    depth: int | None = None,
    value: Value | None = None,
    outages: bool = False,
) -> list[Floats]:
    """For each action and its batch of scenarios, the losses that ``roll_out`` would give.

    With ``outages``, each result is instead what ``outage_ends`` would give: [scenarios, stores].
    """
    foresees, limits = base.physics == "distflow", physics == "distflow"
    parts = [SIMULATOR, POWER_FLOW] if limits or foresees else [SIMULATOR]
    compiled = use_compiled(obs.model, parts, sum(len(batch) for _, batch in jobs))
    rule = CompiledRule(base.index, partial(index, base.index), base.index in RULES.values(), compiled)
    screened = base.index is efficiency and not foresees
    search = BeamSettings(rule.fast, rule.careful, screened, foresees, bool(base.busy_crews), EXACT, WIDTH)
    weights = np.array(astuple(value or Value()), float)
    settings = RolloutSettings(obs.period, limits, int(depth or NEVER), weights)
    world, flows = world_of(obs.model), flows_of(obs.model) if POWER_FLOW in parts else no_flows()
    space = cache(
        lambda thread: new_rollout_space(world, fleet_of(obs.state), search, new_routers(obs.model))
    )

    def arguments(action: Action, futures: Scenario) -> tuple[Any, ...]:
        start, outcome = fleet_of(depart(obs, action)), np.zeros(len(futures))
        ends = np.zeros((len(futures), len(start.energy) if outages else 0))
        scenarios = futures.repair, futures.load, futures.sun, futures.opens
        return world, flows, search, settings, space(get_ident()), start, *scenarios, outcome, ends

    def run(job: tuple[Action, Scenario], stop: Bools) -> Floats:
        *given, costs, ends = arguments(*job)
        (rollouts if compiled else in_python(rollouts))(*given, costs, ends, stop)
        if rule.errors:
            raise rule.errors[0]
        return ends if outages else costs

    if compiled:
        load_kernel(SIMULATOR, rollouts, lambda: (*arguments(*jobs[0]), np.zeros(1, bool)))
    if POWER_FLOW in parts:
        flows = with_power_flow(flows, compiled)
    # A rule that runs in Python gains nothing from threads. It may also draw random numbers in a fixed order.
    workers = 1 if rule.fast == rule.careful else workers
    return in_threads(run, jobs, "candidates", workers if compiled else 0)
