"""Rollout, the paper's method: try the most promising actions, simulate a base policy, take the best.

    Q(s, a) ≈ (1 / N_S) Σ over scenarios of [the loss from taking a, then following the base policy]

K_a is ``actions`` and N_S is ``scenarios``. The base policy's own action is always a candidate. So
with exact Q-values, rollout's expected loss is at most that of its base policy.

``textbook/rollout.py`` states the same method in one file, without options. Read that first.
"""

from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_physics, require_policy, require_positive, require_whole
from restorekit.case.errors import warn
from restorekit.case.limits import MAX_SCENARIOS
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.candidates import Source, stages
from restorekit.policies.rollout.futures import CLOSED_FORM, Estimate, Futures
from restorekit.sim.action import Action, require_action
from restorekit.sim.observation import Observation, Policy

USUAL_FAULTS, USUAL_CREWS = 60, 16  # up to this size of storm, the default settings are fast enough
SLOW_FAULTS = 100  # with more faults, the default settings get a warning
WARNED = "warned that Rollout is slow"  # a key of the run's memory
WORK = 4e7  # the most simulated repairs × faults in one decision of a larger storm
# The actions, scenarios and margin to choose from. With fewer scenarios, a larger margin is needed.
SIZES = ((16, 32, 1.0), (8, 32, 1.0), (8, 16, 1.0), (8, 8, 1.5), (6, 6, 1.5), (4, 4, 2.0))


@dataclass(frozen=True)
class Rollout:
    """Improve a base policy by simulating it after each candidate action.

    ``Rollout(physics="islands", hold=False)`` is the method of the paper.

    Parameters
    ----------
    base : callable
        The policy to improve: a ``Priority``, or any function from an observation to an action.
        Rollout also tries orders that this policy would never give. If some orders are forbidden,
        pass ``candidates`` too.
    actions : int
        The most candidates that one stage of a decision compares: the paper's K_a.
    scenarios : int
        The number of scenarios, which all candidates share: the paper's N_S.
    seed : int
        Fixes the scenarios. The truth has its own seed, in ``simulate``.
    compiled : bool
        Simulate a ``Priority`` with compiled code. Any other base policy runs in plain Python.
    physics : {"distflow", "islands"}, optional
        The physics of the simulations. By default it is the physics of the run.
    candidates : {"top", "varied"} or callable
        The crews' orders to try. "top" takes those with the highest index, as the paper does. "varied"
        takes good orders that differ more. A function ``f(obs, count)`` returns a list of actions.
    depth : int, optional
        Stop each simulation after this many repairs, and estimate the remaining loss by ``value``.
    value : Value or callable, optional
        The estimate of the remaining loss. The default is ``Value()``. A function ``f(obs)`` that
        returns dollars works too, but runs in plain Python.
    one_at_a_time : bool
        Improve one crew or unit at a time (multiagent rollout). The work then grows only linearly
        with the size of the fleet.
    adaptive : bool
        Stop simulating candidates that are clearly worse than the best.
    hold : bool
        Also try telling the mobile units to stay where they serve load. The paper does not do this.
    margin : float
        Replace the best action so far only by a candidate that is better by this many standard errors
        of their difference. This helps when there are too few scenarios to tell candidates apart.
    workers : int, optional
        The number of threads for compiled simulations. The default is all cores. It never changes
        the result.

    Examples
    --------
    >>> import restorekit as rk
    >>> policy = rk.Rollout(rk.Priority("efficiency"), actions=40, scenarios=50)
    >>> rk.simulate(rk.load_case("tiny"), policy, physics="islands").economic_loss
    38800.0
    """

    base: Policy = field(default_factory=Priority)
    actions: int = 40
    scenarios: int = 50
    seed: int = 0
    compiled: bool = True
    _: KW_ONLY
    physics: str | None = None
    candidates: str | Source = "top"
    depth: int | None = None
    value: Estimate | None = None
    one_at_a_time: bool = False
    adaptive: bool = False
    hold: bool = True
    margin: float = 0.0
    workers: int | None = None

    def __post_init__(self) -> None:
        require_policy("base", self.base)
        require_whole("actions", self.actions, 1, 2000)
        require_whole("scenarios", self.scenarios, 1, MAX_SCENARIOS)
        require_whole("seed", self.seed, 0)
        require_whole("workers", 1 if self.workers is None else self.workers, 1)
        require_physics(self.physics)
        if self.margin != 0:
            require_positive("margin", self.margin)
        require_whole("depth", 1 if self.depth is None else self.depth, 1, 10**6)
        if not callable(self.candidates) and self.candidates not in ("top", "varied"):
            raise ValueError(f"candidates must be 'top', 'varied' or f(obs, count), not {self.candidates!r}")
        if self.value is not None and (not callable(self.value) or isinstance(self.value, type)):
            raise TypeError(f"value must be a Value() or a function of an observation, not {self.value!r}")
        if self.value is not None and self.depth is None:
            raise ValueError("value estimates the loss after depth repairs, so give a depth too")

    def __repr__(self) -> str:
        def text(name: str) -> str:
            setting = getattr(self, name)
            return getattr(setting, "__name__", None) or repr(setting)

        options = "one_at_a_time", "adaptive", "physics", "candidates", "depth", "value", "margin"
        given = [name for name in options if getattr(self, name) not in (None, False, "top")]
        given += [] if self.hold else ["hold"]
        settings = ", ".join(f"{name}={text(name)}" for name in given)
        base = getattr(self.base, "__name__", self.base)
        usual = f"actions={self.actions}, scenarios={self.scenarios}, seed={self.seed}"
        return f"Rollout({base}, {usual}{settings and ', '}{settings})"

    @classmethod
    def for_case(cls, case: Case, physics: str = "distflow", base: Policy | None = None) -> "Rollout":
        """Rollout with settings that limit the simulation work of each decision in a large storm.

        The settings depend only on the size of the case, so they are the same on every machine. Up to
        60 faults and 16 crews they are the defaults. Beyond that, one crew is improved at a time, with
        fewer candidates and scenarios, and a ``margin``. In the largest storms, simulations also stop early.

        Parameters
        ----------
        case : Case
            The case that the policy will run on.
        physics : {"distflow", "islands"}
            The physics of that run. The power flow makes each simulation slower.
        base : callable, optional
            The policy to improve. The default is ``Priority()``.

        Returns
        -------
        Rollout
            Print it to see the settings.

        Examples
        --------
        >>> import restorekit as rk
        >>> rk.Rollout.for_case(rk.load_case("ieee123")) == rk.Rollout()
        True
        """
        if not isinstance(case, Case):
            raise TypeError(f"expected a Case, not {case!r}; get one from restorekit.load_case")
        require_physics(physics)
        policy = cls(Priority() if base is None else base)
        faults = len(case.faults) - len(case.repaired)
        if faults <= USUAL_FAULTS and min(len(case.crews), faults) <= USUAL_CREWS:
            return policy
        # One simulated repair takes time in proportion to the number of faults, and longer with limits.
        stages = len(case.crews) + len(case.units) + 1
        repairs_per_stage = (WORK if physics == "islands" else WORK / 2) / (faults * stages)
        rollouts = repairs_per_stage / faults
        actions, scenarios, margin = next(
            (size for size in SIZES if size[0] * size[1] <= rollouts), SIZES[-1]
        )
        depth = (
            None
            if actions * scenarios <= rollouts
            else max(1, int(repairs_per_stage / (actions * scenarios)))
        )
        return replace(
            policy,
            actions=actions,
            scenarios=scenarios,
            depth=depth,
            candidates="varied",
            one_at_a_time=True,
            margin=margin,
        )

    def warm_up(self, obs: Observation) -> None:
        """Load or compile the fast code now, so that this does not count as time of the first decision."""
        self._futures(obs, 1, self.physics or obs.physics).warm_up()

    def __call__(self, obs: Observation) -> Action:
        """Start from the base policy's action, and improve it stage by stage: equation (12)."""
        best = self.base(obs)
        require_action(best)
        if obs.repaired.all() or not (obs.event or best.crews or best.units):
            return best
        self._warn_if_slow(obs)
        physics, trials = self.physics or obs.physics, []
        futures = self._futures(obs, self.scenarios, "islands").screened(physics, [best])
        simulate = Futures.race if self.adaptive else Futures.costs
        hold = self.hold and isinstance(self.base, Priority)  # other policies do not obey that order
        for stage in stages(obs, self.candidates, self.one_at_a_time, hold):
            if candidates := stage.candidates(futures, best, self.actions):
                # The second simulation is needed only if the limits matter for the first one's winner.
                winner = best_of(candidates, simulate(futures, candidates), self.margin)
                futures = futures.screened(physics, [winner])
                costs = simulate(futures, candidates)  # [candidates, scenarios]
                best = best_of(candidates, costs, self.margin)
                trials += stage.trials(candidates, costs, best)
        return replace(best, trials=tuple(trials), notes={"rollouts": futures.count})

    def _warn_if_slow(self, obs: Observation) -> None:
        """Point to ``for_case`` once in a run, if the default settings meet a large storm."""
        faults = int((~obs.repaired).sum())
        if (
            faults > SLOW_FAULTS
            and self == Rollout(self.base, seed=self.seed, workers=self.workers)
            and WARNED not in obs.memory
        ):
            obs.memory[WARNED] = True
            warn(
                f"with {faults} faults, each decision of Rollout() takes seconds to minutes; "
                "Rollout.for_case(case) chooses settings that suit the size of the storm"
            )

    def _futures(self, obs: Observation, count: int, physics: str) -> Futures:
        how = self.compiled, self.workers, physics, self.depth, self.value or CLOSED_FORM
        return Futures(obs, self.base, obs.scenarios(count, self.seed), *how)


def best_of(candidates: list[Action], costs: Floats, margin: float) -> Action:
    """The candidate with the lowest Q-value. In a tie the first wins. NaN marks an eliminated candidate."""
    q, scenarios = costs.mean(axis=1), costs.shape[1]
    if margin and scenarios > 1:  # each rival gets a penalty for the uncertainty of its advantage
        q += margin * (costs - costs[0]).std(axis=1, ddof=1) / np.sqrt(scenarios)
    return candidates[np.argmax(q <= np.nanmin(q) + 1e-6)]
