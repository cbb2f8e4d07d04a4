"""Everything that the explorer's controls stand for, as a storm and a policy."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import restorekit as rk
from restorekit.case.case import Case
from restorekit.case.what_if import break_line, mend_line, with_uncertainty
from restorekit.plots.style import shorten
from restorekit.policies.priority.policy import Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.restoration import Restoration
from restorekit.widgets.base_policies import base_name, base_policy

ALONE, PLAN_SEARCH = "base policy alone", "plan search"
METHODS: dict[str, dict[str, Any] | None] = {  # and the options of Rollout that each one sets
    ALONE: None,
    "rollout": {},
    "rollout, one at a time": {"one_at_a_time": True},
    "adaptive rollout": {"adaptive": True},
    "rollout, blind to limits": {"physics": "islands"},
    PLAN_SEARCH: None,
}
AS_GIVEN = "as in the case"


@dataclass(frozen=True)
class Settings:
    """One position of all controls. ``None`` keeps the case's own number of crews or generators."""

    case: Case = field(hash=False)
    source: str | None  # what ``load_case`` takes to give the case, if anything does
    method: str = "rollout"
    base: Any = field(default="efficiency", hash=False)
    actions: int = 40
    scenarios: int = 50
    seed: int = 0
    physics: str = "islands"
    uncertainty: str = AS_GIVEN
    crews: int | None = None
    generators: int | None = None
    edition: int = 0  # a function that is given again runs again, since what it reads may have changed
    clicked: tuple[str, ...] = ()  # lines to mend if they have a fault, and else to break
    overruled: tuple[tuple[int, Action], ...] = field(default=(), hash=False)  # (period, orders), in order

    @property
    def rolls_out(self) -> bool:
        """Whether the method is one of rollout's, and so has K_a, N_S and Q-values."""
        return METHODS[self.method] is not None

    @property
    def name(self) -> str:
        """The method in a word or two."""
        return "Rollout" if self.rolls_out else "Base policy" if self.method == ALONE else "Plan search"

    def changes(self) -> list[tuple[Callable[[Case, str], Case], str]]:
        """The what-ifs to apply to the case, each with its argument."""
        faulted = {fault.line for fault in self.case.faults}
        # Breaking comes first, so that a new fault never takes the name of a mended one.
        changes: list[Any] = [(break_line, line) for line in self.clicked if line not in faulted]
        changes += [(mend_line, line) for line in self.clicked if line in faulted]
        return changes + [(with_uncertainty, self.uncertainty)] * (self.uncertainty != AS_GIVEN)

    def fleet(self) -> dict[str, int]:
        """The sizes that differ from the case's."""
        sizes = {"crews": self.crews, "generators": self.generators}
        return {kind: size for kind, size in sizes.items() if size is not None}

    def start(self) -> Restoration:
        """The storm, with every change made."""
        case = self.case
        for change, argument in self.changes():
            case = change(case, argument)
        return Restoration(case.replace(**self.fleet()) if self.fleet() else case, self.seed, self.physics)

    def policy(self, check: Callable[[], object]) -> Policy:
        """The policy of the method."""
        if self.method == PLAN_SEARCH:
            return rk.PlanSearch(seed=self.seed)
        return self.rollout(check) if self.rolls_out else base_policy(self.base)

    def rollout(self, check: Callable[[], object]) -> "rk.Rollout":
        """The rollout that prices orders, whatever the method. A base in plain Python calls ``check``."""
        base = base_policy(self.base)

        def checked(obs: Observation) -> Action:  # one candidate can take minutes in plain Python
            check()
            return base(obs)

        checked.__name__ = base_name(self.base)
        simulated = base if isinstance(base, Priority) else checked
        return rk.Rollout(simulated, self.actions, self.scenarios, self.seed, **METHODS[self.method] or {})

    def alone(self) -> "Settings":
        """The same storm under the base policy. Equal for all settings that share that run."""
        return replace(self, method=ALONE, actions=1, scenarios=1, overruled=())

    def undone(self) -> "Settings":
        """Without the last overruled decision."""
        return replace(self, overruled=self.overruled[:-1])

    def label(self) -> str:
        """Enough words to tell pinned runs apart."""
        words = [self.method + f" {self.actions}×{self.scenarios}" * self.rolls_out]
        words += [shorten(base_name(self.base), 30)] * (self.method != PLAN_SEARCH)
        words += [f"storm {self.seed}"] * bool(self.seed) + ["DistFlow"] * (self.physics == "distflow")
        words += [f"uncertainty {self.uncertainty}"] * (self.uncertainty != AS_GIVEN)
        words += [f"{kind} {size}" for kind, size in self.fleet().items()]
        return ", ".join(words + ["what-if"] * bool(self.clicked) + ["overruled"] * bool(self.overruled))
