"""Everything that the explorer's controls stand for, as a case and a policy."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, NamedTuple

import restorekit as rk
from restorekit.case import what_if
from restorekit.case.case import Case
from restorekit.plots.style import clock, titled
from restorekit.policies.priority.policy import Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.widgets.base_policies import OwnBase, base_policy
from restorekit.widgets.words import count, orders_words

ALONE, LARGE, PLAN_SEARCH = "base policy alone", "rollout for a large storm", "plan search"
METHODS: dict[str, dict[str, Any] | None] = {  # and the options of Rollout that each one sets
    ALONE: None,
    "rollout": {},
    "rollout, one at a time": {"one_at_a_time": True},
    "adaptive rollout": {"adaptive": True},
    "rollout, blind to limits": {"physics": "islands"},
    LARGE: {},  # see ``Settings.chosen``
    PLAN_SEARCH: None,
}
AS_GIVEN = "as in the case"
LABELS = {  # of the controls
    "case": "Case",
    "seed": "Seed",
    "method": "Method",
    "base": "Base policy",
    "actions": "Candidates",
    "scenarios": "Scenarios",
    "physics": "Physics",
    "uncertainty": "Uncertainty",
    "crews": "Crews",
    "generators": "Generators",
    "aid": "Aid crews",
    "aid_hours": "Aid arrives",
}
# Lines are broken first, so that a new fault never takes the name of a repaired one.
VERBS = {"break": "broken", "repair": "repaired", "close": "closed", "open": "opened"}

Change = tuple[Callable[..., Case], dict[str, Any]]  # a function of a case, and its other arguments


class WhatIf(NamedTuple):
    """A line that is broken or repaired, or a road that is closed or opened. ``verb`` is one of ``VERBS``."""

    verb: str
    target: tuple[str, ...]  # the name of a line, or the two junctions of a road
    hours: int = 0  # that a road stays closed

    @property
    def subject(self) -> str:
        """The line or the road, in words."""
        return f"road {'–'.join(self.target)}" if self.target[1:] else titled("line", *self.target)

    def __str__(self) -> str:
        return f"{self.subject} {VERBS[self.verb]}" + f" for {self.hours} h" * (self.verb == "close")

    def change(self) -> Change:
        """The call that makes this change to a case."""
        if self.verb in ("break", "repair"):
            return what_if.break_line if self.verb == "break" else what_if.mend_line, {"line": self.target[0]}
        road: dict[str, Any] = dict(zip(("origin", "destination"), self.target, strict=True))
        if self.verb == "open":
            return what_if.open_road, road
        return what_if.close_road, road | {"hours": self.hours}


@dataclass(frozen=True)
class Settings:
    """One position of all controls. ``None`` keeps the case's own crews, generators or damage."""

    case: Case = field(hash=False)
    source: str | None  # what ``load_case`` took to give the case, if it was loaded
    method: str = "rollout"
    base: str | OwnBase = "efficiency"
    actions: int = 40
    scenarios: int = 50
    seed: int = 0
    physics: str = "islands"
    uncertainty: str = AS_GIVEN
    crews: int | None = None
    generators: int | None = None
    aid: int = 0
    aid_hours: int = 6
    damage: int | None = None  # the seed that draws new faults
    what_ifs: tuple[WhatIf, ...] = ()
    overruled: tuple[tuple[int, Action], ...] = field(default=(), hash=False)  # (period, orders), in order

    @property
    def rolls_out(self) -> bool:
        """Whether the method is a kind of rollout, and so has K_a, N_S and Q-values."""
        return METHODS[self.method] is not None

    @property
    def name(self) -> str:
        """The method in a word or two."""
        return "Rollout" if self.rolls_out else "Base policy" if self.method == ALONE else "Plan search"

    def changes(self) -> list[Change]:
        """The calls that turn ``case`` into the one that is played."""
        changes: list[Change] = []
        if self.damage is not None:
            faults = min(len(self.case.faults), len(self.case.lines))
            late = min(faults, sum(fault.discovered > 0 for fault in self.case.faults))
            changes.append((rk.storm, {"faults": faults, "late": late, "seed": self.damage}))
        changes += [one.change() for verb in VERBS for one in self.what_ifs if one.verb == verb]
        if self.uncertainty != AS_GIVEN:
            changes.append((what_if.with_uncertainty, {"level": self.uncertainty}))
        if fleet := {kind: n for kind in ("crews", "generators") if (n := getattr(self, kind)) is not None}:
            changes.append((Case.replace, fleet))
        if self.aid:
            changes.append((what_if.add_crews, {"count": self.aid, "after_hours": self.aid_hours}))
        return changes

    def changed_case(self) -> Case:
        """The case with every change made."""
        case = self.case
        for function, arguments in self.changes():
            case = function(case, **arguments)
        return case

    def options(self) -> dict[str, Any]:
        """The arguments of ``Rollout``, other than the base policy."""
        sizes = {"actions": self.actions, "scenarios": self.scenarios, "seed": self.seed}
        others = self.chosen() if self.method == LARGE else METHODS[self.method] or {}
        return sizes | {name: value for name, value in others.items() if name not in sizes}

    def chosen(self) -> dict[str, Any]:
        """The arguments in which ``Rollout.for_case`` differs from ``Rollout()``. A small storm has none."""
        suited, usual = vars(rk.Rollout.for_case(self.case, self.physics)), vars(rk.Rollout())
        return {name: value for name, value in suited.items() if value != usual[name]}

    def suited(self) -> "Settings":
        """The settings with the method, K_a and N_S that suit the size of the storm."""
        chosen = self.chosen()
        sizes = {name: chosen.get(name, getattr(Settings, name)) for name in ("actions", "scenarios")}
        return replace(self, method=LARGE if chosen else "rollout", **sizes)

    def as_rollout(self) -> "Settings":
        """The settings, with a kind of rollout as their method."""
        return self if self.rolls_out else replace(self, method=self.suited().method)

    def policy(self, check: Callable[[], object]) -> Policy:
        """The policy of the method."""
        if self.method == PLAN_SEARCH:
            return rk.PlanSearch(seed=self.seed)
        return self.rollout(check) if self.rolls_out else base_policy(self.base)

    def rollout(self, check: Callable[[], object]) -> "rk.Rollout":
        """The rollout that evaluates orders, whatever the method. A base in plain Python calls ``check``."""
        base = base_policy(self.base)

        def checked(obs: Observation) -> Action:  # one candidate can take minutes in plain Python
            check()
            return base(obs)

        checked.__name__ = str(self.base)
        return rk.Rollout(base if isinstance(base, Priority) else checked, **self.options())

    def alone(self) -> "Settings":
        """The same case and seed under the base policy. It is equal for all settings that share that run."""
        return replace(self, method=ALONE, actions=1, scenarios=1, overruled=())

    def undone(self) -> "Settings":
        """The settings without the last overruled decision."""
        return replace(self, overruled=self.overruled[:-1])

    def on_seed(self, seed: int, new_damage: bool) -> "Settings":
        """The settings with another seed, and without the orders and what-ifs that would no longer fit."""
        if new_damage:
            roads = tuple(one for one in self.what_ifs if one.verb in ("close", "open"))
            return replace(self, seed=seed, damage=seed, what_ifs=roads, overruled=())
        return replace(self, seed=seed, overruled=tuple(entry for entry in self.overruled if entry[0] == 0))

    def values(self) -> dict[str, Any]:
        """What each control shows."""
        own = {"crews": max(1, len(self.case.crews))}
        own["generators"] = sum(unit.kwh == inf for unit in self.case.units)
        return {name: own[name] if (v := getattr(self, name)) is None else v for name in LABELS}

    def what_if_words(self) -> list[str]:
        """The changes to the damage, the roads and the aid."""
        words = [f"new damage from seed {self.damage}"] * (self.damage is not None)
        words += map(str, self.what_ifs)
        arrival = clock(self.case, self.aid_hours / self.case.hours)
        return words + [f"{count(self.aid, 'aid crew')} from {arrival}"] * (self.aid > 0)

    def differences(self, other: "Settings") -> str:
        """In words, how these settings differ from ``other``, which has the same case."""
        ignored = ["case", "aid", "aid_hours", *["actions", "scenarios"] * (not self.rolls_out)]
        ours, theirs = self.values(), other.values()
        words = [f"{LABELS[n]} {ours[n]}" for n in LABELS if n not in ignored and ours[n] != theirs[n]]
        if self.what_if_words() != other.what_if_words():
            words += self.what_if_words() or ["no what-if"]
        if self.overruled != other.overruled:
            orders = [(clock(self.case, t), orders_words(a, Action(), self.case)) for t, a in self.overruled]
            words += [f"overruled at {time} ({what})" for time, what in orders] or ["not overruled"]
        return ", ".join(words) or "the present settings"
