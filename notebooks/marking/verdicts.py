"""What the checks are made of."""

from collections.abc import Callable
from functools import cache
from math import isclose
from numbers import Real
from typing import Any

import restorekit as rk


class Unanswered(Exception):
    """The answer is still ``...``."""


class Wrong(Exception):
    """The answer is wrong. The message is a hint."""


def require(holds: object, hint: str) -> None:
    if not holds:
        raise Wrong(hint)


def number(answer: Any, expected: float, hint: str, within: float = 0.5) -> None:
    require(isinstance(answer, Real), f"Expected a number, not {answer!r}.")
    require(isclose(answer, expected, abs_tol=within), hint)


def function(answer: Any) -> Callable[..., Any]:
    require(callable(answer), "Give the function itself, without calling it.")
    return answer


def loss(case: rk.Case, policy: Any, seed: int = 0) -> float:
    return rk.simulate(case, policy, seed, "islands").economic_loss


@cache
def tiny(hospital_price: float = 20) -> rk.Case:
    case = rk.load_case("tiny")
    loads = [load._replace(price=hospital_price) if load.bus == "hospital" else load for load in case.loads]
    return case.replace(loads=loads)
