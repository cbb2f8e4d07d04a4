"""Base policies as people give them: a rule's name, a formula, an index function or a whole policy."""

import ast
import inspect
from typing import Any

from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.observation import Policy

NAMES = ("gain", "travel", "repair", "min", "max", "abs")
SYNTAX = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.operator, ast.unaryop, ast.Load)
SYNTAX += (ast.IfExp, ast.Compare, ast.cmpop)  # type: ignore[assignment]


def base_policy(base: Any) -> Policy:
    """The policy that ``base`` stands for."""
    if isinstance(base, str):
        return Priority(base if base in RULES else eval(formula_source(base)))
    if not callable(base) or isinstance(base, type):
        raise TypeError(
            f"base must be one of {list(RULES)}, a formula, f(gain, travel, repair) or a policy, not {base!r}"
        )
    return Priority(base) if is_index(base) else base


def is_index(function: Any) -> bool:
    """Whether a function takes (gain, travel, repair) rather than an observation."""
    try:
        inspect.signature(function).bind("observation")
    except TypeError:
        return True
    return False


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
        if not (number or isinstance(node, SYNTAX) or (isinstance(node, ast.Name) and node.id in NAMES)):
            raise ValueError(f"the formula cannot use {ast.unparse(node) or formula!r}; {cure}")
    return f"lambda gain, travel, repair: {ast.unparse(tree)}"


def base_name(base: Any) -> str:
    """A few words for a menu or a legend."""
    name = base if isinstance(base, str) else getattr(base, "__name__", None) or repr(base)
    return "my function" if name == "<lambda>" else name
