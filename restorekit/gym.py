"""Restoration as a Gymnasium environment. One step gives one free crew its fault.

Faults are numbered in the order in which they become known. Action ``i`` sends the crew to fault ``i``,
and the last action leaves it where it is for this period. The reward is minus the dollars lost until
the next crew must be asked.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_policy, require_whole
from restorekit.policies.priority.policy import Priority, planned_islands
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.restoration import Restoration
from restorekit.sim.transition import Idling, depart

try:
    import gymnasium
    from gymnasium import spaces
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("restorekit.gym needs Gymnasium: `pip install gymnasium`") from error

View = dict[str, np.ndarray]  # an ``Observation`` as arrays of fixed shapes
Agent = Callable[[View, Bools], int]  # (view, mask) -> action

COLUMNS = ("open", "gain", "travel", "repair", "unserved", "done_in")  # of ``view["faults"]``
HUGE = np.finfo(np.float32).max


class Turns:
    """One period's orders, collected from one free crew after another."""

    def __init__(self, obs: Observation, slots: int) -> None:
        self.obs, self.slots, self.waiting = obs, slots, obs.free_crews
        self.known = np.argsort([fault.discovered for fault in obs.case.faults], kind="stable")
        self.faults = [obs.case.faults[f].name for f in self.known]
        self.orders: dict[str, str] = {}

    @property
    def over(self) -> bool:
        """Whether no crew is left to ask, or no fault to take."""
        return not self.waiting or len(self.orders) == (~self.obs.taken).sum()

    def mask(self) -> Bools:
        """Which actions are legal. Waiting always is."""
        free = set(self.obs.open_faults) - set(self.orders.values())
        return np.array([fault in free for fault in self.faults] + [False] * self._unknown + [True])

    def take(self, action: int) -> None:
        """Give the next crew its order. An order for a fault that is not open counts as waiting."""
        array = np.asarray(action)  # agents often give an array with one element
        if (
            array.size != 1
            or array.dtype.kind not in "iub"
            or not 0 <= (choice := array.item()) <= self.slots
        ):
            raise ValueError(f"an action is a whole number from 0 to {self.slots}, not {action!r}")
        crew = self.waiting.pop(0)
        if choice < self.slots and self.mask()[int(choice)]:
            self.orders[crew] = self.faults[choice]

    def view(self) -> View:
        """What the next crew sees, once the earlier ones have left."""
        obs, model = replace(self.obs, state=depart(self.obs, Action(self.orders))), self.obs.model
        crew = model.names["crew"].index(self.waiting[0]) if self.waiting else 0
        islands, ends = planned_islands(obs), model.grid.fault_ends.tolist()
        columns = (
            ~obs.taken,
            [islands.gain(a, b) for a, b in ends],
            obs.crew_trips(obs.state.crew_at[crew]),
            model.mean_repair,
            [sum(map(islands.lost, {islands.of[a], islands.of[b]})) for a, b in ends],
        )
        faults = np.column_stack([np.array(columns).T * ~obs.taken[:, None], obs.time_left])[self.known]
        return {
            "faults": np.pad(faults, [(0, self._unknown), (0, 0)]).clip(0).astype(np.float32),
            "now": np.array([obs.period, obs.load, len(self.waiting)], np.float32),
        }

    @property
    def _unknown(self) -> int:
        return self.slots - len(self.known)


class RestorationEnv(gymnasium.Env):
    """The storms of a case, for reinforcement learning. ``reset(seed=s)`` starts that of ``simulate``.

    ``view["faults"]`` has a row for each fault, of zeros while it is unknown, and these columns:

    - ``open``: 1 if no crew has taken it. The next four are 0 unless it is open.
    - ``gain``: the dollars an hour that its repair would save, once the jobs under way are done.
    - ``travel``, ``repair``: the crew's trip on the present roads, and the mean repair time, in periods.
    - ``unserved``: the dollars an hour that the islands at its two ends would still lose.
    - ``done_in``: the expected periods until a job under way ends.

    ``view["now"]`` is the period, the load as a share of nominal, and the crews yet to be asked.
    The attribute ``run`` is the ``Restoration`` that is being played.

    Parameters
    ----------
    case : Case
        The network, the storm and the fleet.
    physics : {"distflow", "islands"}
        The physics of the runs.
    base : callable, optional
        The policy that gives the orders for mobile units and storage. The default is ``Priority()``.
    render_mode : {None, "ansi"}
        With "ansi", ``render`` returns one line of text about the present period.
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 4}

    def __init__(
        self,
        case: Case,
        physics: str = "distflow",
        base: Policy | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.run, self.base = Restoration(case, physics=physics), base or Priority()
        require_policy("base", self.base)
        if render_mode not in (None, "ansi"):
            raise ValueError(f"render_mode must be None or 'ansi', not {render_mode!r}")
        self.render_mode = render_mode
        if len(case.faults) == len(case.jobs):
            raise ValueError("the case has no faults that need a crew, so there is nothing to decide")
        self._slots = len(case.faults)
        self._turns: Turns | None = None
        self.action_space = spaces.Discrete(self._slots + 1)
        shapes = {"faults": (self._slots, len(COLUMNS)), "now": (3,)}
        self.observation_space = spaces.Dict({k: spaces.Box(0, HUGE, shape) for k, shape in shapes.items()})

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[View, dict[str, Any]]:
        """Start the storm of ``seed``, or a random one."""
        seed = seed if seed is None else require_whole("seed", seed)
        super().reset(seed=seed)
        storm = int(self.np_random.integers(2**31)) if seed is None else seed
        self.run, self._owed = Restoration(self.run.case, storm, self.run.physics), 0.0
        self._look()
        self._play_on()
        return self._now.view(), self._info()

    def step(self, action: int) -> tuple[View, float, bool, bool, dict[str, Any]]:
        """Give the order. The episode is truncated if every crew has idled for a day."""
        if self._now.over:
            raise RuntimeError("the episode is over; call reset()")
        self._now.take(action)
        truncated = not self._play_on()
        reward, self._owed = -self._owed, 0.0
        return self._now.view(), reward, self.run.done, truncated, self._info()

    def render(self) -> Any:
        """The present period as a line of text, or None if the environment has no ``render_mode``."""
        return repr(self._now.obs) if self.render_mode else None

    def action_masks(self) -> Bools:
        """Which actions are legal."""
        return self._now.mask()

    def action_of(self, policy: Policy) -> int:
        """What a policy would have this crew do. If it is the ``base`` too, it loses as in ``simulate``."""
        fault = self._orders_of(policy).crews.get(self._now.waiting[0])
        return self._slots if fault is None else self._now.faults.index(fault)

    def policy_of(self, agent: Agent) -> Policy:
        """A function ``agent(view, mask) -> action`` as a policy, for ``simulate`` or as a rollout's base."""
        return AgentPolicy(agent, self._slots, self.base)

    @property
    def _now(self) -> Turns:
        if self._turns is None:
            raise RuntimeError("call reset() first")
        return self._turns

    def _look(self) -> None:
        self._turns = Turns(self.run.observe(), self._slots)
        self._asked: list[tuple[Policy, Action]] = []

    def _orders_of(self, policy: Policy) -> Action:
        """A policy is asked once a period, as in a run."""
        for asked, action in self._asked:
            if asked == policy:
                return action
        self._asked.append((policy, policy(self._now.obs)))
        return self._asked[-1][1]

    def _play_on(self) -> bool:
        """Play until a crew must be asked. False if the run refuses to idle any longer."""
        try:
            while self._now.over and not self.run.done:
                self._owed += self.run.step(replace(self._orders_of(self.base), crews=self._now.orders))
                self._look()
        except Idling:
            self._look()
            return False
        return True

    def _info(self) -> dict[str, Any]:
        crew = None if self._now.over else self._now.waiting[0]
        return {"crew": crew, "faults": self._now.faults, "action_mask": self.action_masks().astype(np.int8)}


@dataclass(frozen=True)
class AgentPolicy:
    """An agent sends the crews, and ``base`` gives the other orders."""

    agent: Agent
    slots: int
    base: Policy

    def __call__(self, obs: Observation) -> Action:
        if len(obs.case.faults) > self.slots:
            raise ValueError(f"the agent sees {self.slots} faults, but this case has {len(obs.case.faults)}")
        turns = Turns(obs, self.slots)
        while not turns.over:
            turns.take(self.agent(turns.view(), turns.mask()))
        return replace(self.base(obs), crews=turns.orders)
