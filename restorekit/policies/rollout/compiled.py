"""The bridge from a ``Priority`` policy to its compiled twin in ``fast/``."""

from collections.abc import Callable
from functools import partial

from restorekit.case.arrays import Floats
from restorekit.fast.beam import Search
from restorekit.fast.rollouts import rollouts
from restorekit.fast.rules import CompiledRule
from restorekit.fast.world import announce_compilation, fleet_of, world_of
from restorekit.policies.priority.beam import EXACT, WIDTH, Rule, index
from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.observation import Observation
from restorekit.sim.scenarios import Scenario
from restorekit.sim.state import State


def compiled_rollouts(obs: Observation, base: Priority) -> Callable[[State, Scenario], tuple[Floats, Floats]]:
    """A function that does what ``roll_out`` does, for the state after an action and many scenarios."""
    announce_compilation(rollouts)
    world, rule = world_of(obs.model), _compiled_rule(obs, base.index)
    search = Search(rule.address, bool(base.busy_crews), EXACT, WIDTH)

    def run(state: State, futures: Scenario) -> tuple[Floats, Floats]:
        outcome = rollouts(
            world, search, fleet_of(state), state.period, futures.repair, futures.load, futures.sun
        )
        if rule.errors:
            raise rule.errors.pop()
        return outcome

    return run


def _compiled_rule(obs: Observation, rule: Rule) -> CompiledRule:
    # numba freezes the global variables that a rule reads, so a user's rule is compiled anew for each run.
    built_in = rule in RULES.values()
    known = _BUILT_IN if built_in else obs.memory
    if ("compiled", id(rule)) not in known:
        known["compiled", id(rule)] = CompiledRule(rule, partial(index, rule), cache=built_in)
    return known["compiled", id(rule)]


_BUILT_IN: dict[object, CompiledRule] = {}
