"""What a user may give as the base policy: a rule's name, a formula, a function or a whole policy."""

import ast
from functools import cached_property, lru_cache
from inspect import signature
from typing import Any

from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.observation import Policy
from restorekit.studies.job import is_rule
from restorekit.studies.snapshot import snapshot

VALUES = ("gain", "travel", "repair")
FUNCTIONS = {"abs": range(1, 2), "min": range(2, 100), "max": range(2, 100)}  # and how many numbers they take
OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.UAdd, ast.USub)
COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)
ADVICE = (
    f"write arithmetic on gain, travel and repair, such as gain / travel, or name one of {', '.join(RULES)}"
)


class OwnBase:
    """A user's function or policy, together with a copy of it as it was when it was given.

    The user may later change a variable that it reads. A pinned run and its code must not change with it.
    """

    def __init__(self, given: Any) -> None:
        name = getattr(given, "__name__", None) or repr(given)
        self.name = "my function" if name == "<lambda>" else name
        if not callable(given) or isinstance(given, type):
            kinds = f"one of {list(RULES)}, a formula, f(gain, travel, repair) or a policy"
            raise TypeError(f"base must be {kinds}, not {given!r}")
        if is_rule(given):
            try:
                signature(given).bind(*VALUES)
            except TypeError:
                takes = f"{self.name} takes {signature(given)}"
                raise TypeError(
                    f"base must take (gain, travel, repair) or an observation, but {takes}"
                ) from None
            except ValueError:  # a built-in function may have no signature
                pass
        self._given, self.snapshot = given, snapshot(given)

    def __str__(self) -> str:
        return self.name

    def as_given(self) -> Any:
        """The user's own object if it is unchanged or cannot be copied, and otherwise the copy."""
        unchanged = self.snapshot.problem or snapshot(self._given).digest == self.snapshot.digest
        return self._given if unchanged else self._copy

    @cached_property
    def _copy(self) -> Any:
        with self.snapshot.opened(seed=0) as copy:
            return copy


def base_policy(base: str | OwnBase) -> Policy:
    """The policy that ``base`` stands for."""
    if isinstance(base, str):
        return Priority(base if base in RULES else _function(base))
    given = base.as_given()
    return Priority(given) if is_rule(given) else given


def formula_source(formula: str) -> str:
    """A formula as the source of an index function. Anything but arithmetic on numbers is a ValueError."""
    try:
        tree = ast.parse(formula.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise ValueError(f"cannot read the formula {formula!r}; {ADVICE}") from None
    _require_number(tree)
    return f"lambda {', '.join(VALUES)}: {ast.unparse(tree)}"


@lru_cache(maxsize=32)
def _function(formula: str) -> Any:
    """One function for each formula, since each new one is compiled."""
    function = eval(formula_source(formula))
    function.__name__ = formula.strip()
    return function


def _require_number(node: ast.expr) -> None:
    parts: list[ast.expr]
    match node:
        case ast.Constant(int() | float()):
            parts = []
        case ast.Name(name) if name in VALUES:
            parts = []
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError(f"the formula has {ast.unparse(node)!r}, but a power is written **")
        case ast.BinOp(left, op, right) if isinstance(op, OPERATORS):
            parts = [left, right]
        case ast.UnaryOp(op, operand) if isinstance(op, OPERATORS):
            parts = [operand]
        case ast.Compare(left, ops, rest) if all(isinstance(op, COMPARISONS) for op in ops):
            parts = [left, *rest]
        case ast.IfExp(test, body, otherwise):
            parts = [test, body, otherwise]
        case ast.Call(ast.Name(name), parts, []) if len(parts) in FUNCTIONS.get(name, ()):
            pass
        case ast.Name(name) | ast.Call(ast.Name(name)) if name in FUNCTIONS:
            example = "abs(gain)" if name == "abs" else f"{name}(travel, repair)"
            raise ValueError(f"the formula cannot use {ast.unparse(node)!r}; write it like {example}")
        case _:
            raise ValueError(f"the formula cannot use {ast.unparse(node)!r}; {ADVICE}")
    for part in parts:
        _require_number(part)
