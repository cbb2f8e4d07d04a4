"""What follows an action: the base policy's loss in each scenario, in plain Python or compiled."""

import copy
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.policies.priority.policy import Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.scenarios import Scenario
from restorekit.sim.storage import dearest_unserved
from restorekit.sim.transition import depart, refuse_idling, transition


def roll_out(obs: Observation, action: Action, base: Policy, scenario: Scenario) -> tuple[float, Floats]:
    """Take ``action``, then follow ``base`` to the last repair, as if ``scenario`` were true.

    Returns the loss, and for each store the period in which the dearest of its island's unserved
    loads gets power back.
    """
    start, memory, loss = obs.period, copy.deepcopy(obs.memory), 0.0
    first_price = dearest_unserved(obs, depart(obs, action))
    relief = np.zeros(len(first_price))
    while not obs.repaired.all():
        if obs.period > start:
            action = base(obs)
            refuse_idling(obs, since=start)
            price = dearest_unserved(obs, depart(obs, action))
            relief[(relief == 0) & ((price < first_price) | (price == 0))] = obs.period
        state, period_loss = transition(obs, action)
        loss += period_loss
        obs = reveal(obs.model, state, scenario, memory=memory)
    return loss, np.where(relief == 0, obs.period, relief)


class Futures:
    """One decision's rollouts. All actions meet the same scenarios, and none is simulated twice."""

    def __init__(
        self, obs: Observation, base: Policy, scenarios: Scenario, compiled: bool, workers: int | None
    ) -> None:
        self.obs, self.base, self.scenarios = obs, base, scenarios
        self.workers = 1
        self._run = self._plain
        self._done: dict[object, tuple[Floats, Floats]] = {}
        if compiled and isinstance(base, Priority) and type(base).__call__ is Priority.__call__:
            from restorekit.fast.world import cores
            from restorekit.policies.rollout.compiled import compiled_rollouts

            twin = compiled_rollouts(obs, base)
            self._run = lambda action, scenarios: twin(depart(obs, action), scenarios)
            self.workers = workers or cores()

    @property
    def count(self) -> int:
        """How many rollouts have been run."""
        return sum(len(costs) for costs, _ in self._done.values())

    def costs(self, actions: list[Action], scenarios: int) -> Floats:
        """The loss after each action in each of the first so many scenarios: [actions, scenarios]."""
        extend = partial(self._extend, scenarios=scenarios)
        if self.workers == 1:
            return np.array([extend(action) for action in actions])
        with ThreadPoolExecutor(self.workers) as threads:
            return np.array(list(threads.map(extend, actions)))

    def relief(self, action: Action) -> Floats:
        """For each store, the mean period in which its island's dearest unserved load gets power."""
        self._extend(action, len(self.scenarios))
        return self._done[key(action)][1].mean(axis=0)

    def _extend(self, action: Action, scenarios: int) -> Floats:
        costs, relief = self._done.get(key(action), (np.zeros(0), np.zeros((0, len(self.obs.state.energy)))))
        if len(costs) < scenarios:
            more_costs, more_relief = self._run(action, self.scenarios[len(costs) : scenarios])
            costs, relief = np.append(costs, more_costs), np.vstack([relief, more_relief])
            self._done[key(action)] = costs, relief
        return costs[:scenarios]

    def _plain(self, action: Action, scenarios: Scenario) -> tuple[Floats, Floats]:
        runs = [roll_out(self.obs, action, self.base, scenarios[i]) for i in range(len(scenarios))]
        return np.array([loss for loss, _ in runs]), np.array([relief for _, relief in runs])


def key(action: Action) -> object:
    """Equal for actions that give the same orders."""
    return tuple(
        frozenset(part.items())
        for part in (action.crews, action.units, action.storage, action.spend_by, action.hold)
    )
