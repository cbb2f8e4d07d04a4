"""Everything that the explorer's controls stand for, as a case, a policy and plain Python."""

import ast
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

import restorekit as rk
from restorekit.case.case import Case
from restorekit.case.what_if import break_line, mend_line, with_uncertainty
from restorekit.plots.style import shorten
from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.restoration import Restoration
from restorekit.studies.job import is_rule

METHODS: dict[str, dict[str, Any] | None] = {  # and the options of Rollout that each one sets
    "base policy alone": None,
    "rollout": {},
    "rollout, one at a time": {"one_at_a_time": True},
    "adaptive rollout": {"adaptive": True},
    "plan search": None,
}
AS_GIVEN = "as in the case"
NAMES = ("gain", "travel", "repair", "min", "max", "abs")  # that a formula may use
SYNTAX = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.IfExp, ast.Compare, ast.Load)
OPERATORS = (ast.operator, ast.unaryop, ast.cmpop)


@dataclass(frozen=True)
class Settings:
    """One position of all controls. ``None`` keeps the case's own number of crews or generators."""

    original: Case
    source: str | None  # what ``load_case`` takes to give the original, if anything does
    method: str
    base: Any
    actions: int
    scenarios: int
    seed: int
    uncertainty: str = AS_GIVEN
    crews: int | None = None
    generators: int | None = None
    edition: int = 0  # a function that is given again runs again, since what it reads may have changed
    clicked: tuple[str, ...] = ()  # lines to mend if they have a fault, and else to break
    overruled: tuple[tuple[int, Action], ...] = ()  # (period, the orders that replace the policy's)

    def start(self) -> Restoration:
        """A new run on the original case, with every change made."""
        case = self.original
        for change, argument in self._changes():
            case = change(case, argument)
        return Restoration(case.replace(**self._fleet()) if self._fleet() else case, self.seed, "islands")

    def policy(self, check: Callable[[], object] = lambda: None) -> Policy:
        """The policy of the method. A base policy in plain Python calls ``check`` at every step."""
        base = base_policy(self.base)
        if self.method == "plan search":
            return rk.PlanSearch(seed=self.seed)
        if (options := METHODS[self.method]) is None:
            return base

        def checked(obs: Observation) -> Action:  # one decision can take minutes in plain Python
            check()
            return base(obs)

        checked.__name__ = base_name(self.base)
        simulated = base if isinstance(base, Priority) else checked
        return rk.Rollout(simulated, self.actions, self.scenarios, self.seed, **options)

    def alone(self) -> "Settings":
        """The same storm under the base policy. Equal for all settings that share that run."""
        return replace(self, method="base policy alone", actions=1, scenarios=1, overruled=())

    def label(self) -> str:
        """Enough words to tell pinned runs apart."""
        words = [self.method.replace("base policy alone", "base").capitalize()]
        if METHODS[self.method] is not None:
            words[0] += f" {self.actions}×{self.scenarios}"
        words += [shorten(base_name(self.base), 20)] * (self.method != "plan search")
        words += [f"seed {self.seed}"] * bool(self.seed)
        words += [f"uncertainty {self.uncertainty}"] * (self.uncertainty != AS_GIVEN)
        words += [f"{kind} {size}" for kind, size in self._fleet().items()]
        return shorten(", ".join(words + ["what-if"] * bool(self.clicked or self.overruled)), 50)

    def code(self) -> str:
        """Python that gives the same result."""
        lines = ["import restorekit as rk"]
        if changes := self._changes():
            names = ", ".join(sorted({change.__name__ for change, _ in changes}))
            lines.append(f"from restorekit.case.what_if import {names}")
        start = f"rk.load_case({self.source!r})" if self.source else _variable(self.original, "my_case")
        lines += ["", f"storm = {start}"]
        lines += [f"storm = {change.__name__}(storm, {argument!r})" for change, argument in changes]
        if self._fleet():
            lines.append(f"storm = storm.replace({', '.join(_keywords(self._fleet()))})")
        lines.append(f"policy = {self._policy_code()}")
        policy = "policy"
        if self.overruled:
            orders = (f"    {period}: {action_code(action)}," for period, action in self.overruled)
            lines += ["orders = {", *orders, "}", "", "def overruled(obs):"]
            lines += ["    return orders.get(obs.period) or policy(obs)", ""]
            policy = "overruled"
        lines.append(f"result = rk.simulate(storm, {policy}, seed={self.seed}, physics='islands')")
        return "\n".join([*lines, "result.plot_curves()"])

    def _policy_code(self) -> str:
        if self.method == "plan search":
            return f"rk.PlanSearch(seed={self.seed})"
        if isinstance(self.base, str):
            base = f"rk.Priority({repr(self.base) if self.base in RULES else formula_source(self.base)})"
        elif type(self.base) is Priority:
            rule = self.base.rule
            index = repr(rule) if isinstance(rule, str) else _variable(rule, "my_rule")
            given = {
                f.name: v for f in fields(Priority)[1:] if (v := getattr(self.base, f.name)) != f.default
            }
            base = f"rk.Priority({', '.join([index, *_keywords(given)])})"
        elif is_rule(self.base):
            base = f"rk.Priority({_variable(self.base, 'my_rule')})"
        else:
            base = _variable(self.base, "my_policy")
        if (options := METHODS[self.method]) is None:
            return base
        sizes = {"actions": self.actions, "scenarios": self.scenarios, "seed": self.seed}
        return f"rk.Rollout({', '.join([base, *_keywords(sizes | options)])})"

    def _changes(self) -> list[tuple[Callable[[Case, str], Case], str]]:
        faulted = {fault.line for fault in self.original.faults}
        # Breaking comes first, so that a new fault never takes the name of a mended one.
        changes: list[Any] = [(break_line, line) for line in self.clicked if line not in faulted]
        changes += [(mend_line, line) for line in self.clicked if line in faulted]
        return changes + [(with_uncertainty, self.uncertainty)] * (self.uncertainty != AS_GIVEN)

    def _fleet(self) -> dict[str, int]:
        sizes = {"crews": self.crews, "generators": self.generators}
        return {kind: size for kind, size in sizes.items() if size is not None}


def action_code(action: Action) -> str:
    """Python that makes an action's orders."""
    orders = {field.name: getattr(action, field.name) for field in fields(action) if field.compare}
    # NumPy's numbers would print with their type.
    parts = {name: {who: np.array(v).item() for who, v in part.items()} for name, part in orders.items()}
    return f"rk.Action({', '.join(_keywords({name: part for name, part in parts.items() if part}))})"


def _keywords(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in arguments.items()]


def _variable(thing: object, otherwise: str) -> str:
    """The name under which the notebook knows an object."""
    known = list(vars(sys.modules["__main__"]).items())
    names = (name for name, value in known if value is thing and not name.startswith("_"))
    own = getattr(thing, "__name__", "")
    return next(names, own if own.isidentifier() else otherwise)


def base_policy(base: Any) -> Policy:
    """The policy that a rule's name, a formula, an index function or a whole policy stands for."""
    if isinstance(base, str):
        return Priority(base if base in RULES else eval(formula_source(base)))
    if not callable(base) or isinstance(base, type):
        raise TypeError(
            f"base must be one of {list(RULES)}, a formula, f(gain, travel, repair) or a policy, not {base!r}"
        )
    return Priority(base) if is_rule(base) else base


def formula_source(formula: str) -> str:
    """A formula as the source of an index function. Anything but arithmetic is a ValueError."""
    cure = f"write arithmetic on gain, travel and repair, such as gain / travel, or name one of {list(RULES)}"
    try:
        tree = ast.parse(formula.strip(), mode="eval")
    except SyntaxError:
        raise ValueError(f"cannot read the formula {formula!r}; {cure}") from None
    for node in ast.walk(tree):
        number = isinstance(node, ast.Constant) and isinstance(node.value, int | float)
        if isinstance(node, ast.BitXor):
            raise ValueError(f"the formula {formula!r} has ^, but a power is written **")
        name = isinstance(node, ast.Name) and node.id in NAMES
        if not (number or name or isinstance(node, SYNTAX + OPERATORS)):
            raise ValueError(f"the formula cannot use {ast.unparse(node) or formula!r}; {cure}")
    return f"lambda gain, travel, repair: {ast.unparse(tree)}"


def base_name(base: Any) -> str:
    """A few words for a menu or a legend."""
    name = base if isinstance(base, str) else getattr(base, "__name__", None) or repr(base)
    return "my function" if name == "<lambda>" else name
