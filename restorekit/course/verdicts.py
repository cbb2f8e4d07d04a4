"""Helpers for the checks. They accept an answer in any reasonable form, and judge only its meaning."""

import re
from collections.abc import Callable, Iterable
from copy import deepcopy
from functools import cache
from itertools import compress
from traceback import extract_tb
from typing import Any

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.folders.load import load_case
from restorekit.policies.fixed_routes import FixedRoutes
from restorekit.sim.observation import Policy
from restorekit.sim.restoration import simulate

DOLLAR = 0.51  # the tolerance that lets an answer be rounded to whole dollars


class Unanswered(Exception):
    """The answer is still ``...``."""


class Wrong(Exception):
    """The answer is wrong. The message is a hint."""


def require(holds: object, hint: str) -> None:
    """Reject the answer unless this holds."""
    if not holds:
        raise Wrong(hint)


def numbers(answer: Any) -> Floats:
    """The numbers in an answer, which may be one number, text such as "$6,000", or any collection."""
    if isinstance(answer, str):
        answer = re.sub(r"\$|,(?=\d{3}\b)", "", answer)
    try:
        is_collection = isinstance(answer, Iterable) and not isinstance(answer, str | np.ndarray)
        values = np.asarray(list(answer) if is_collection else answer, float).ravel()
    except (TypeError, ValueError):
        values = np.array([np.nan])
    require(not np.isnan(values).any(), f"Expected a number, not {answer!r}.")
    return values


def scalar(answer: Any) -> float:
    """The one number in an answer."""
    values = numbers(answer)
    require(len(values) == 1, f"Expected one number, not {len(values)}.")
    return float(values[0])


def number(answer: Any, expected: float, hint: str, within: float = DOLLAR) -> None:
    """Reject an answer that is not this number."""
    require(abs(scalar(answer) - expected) <= within, hint)


def split_answer(answer: Any) -> tuple[Any, list[str]]:
    """A number, and the words of any remark that comes with it, as in ``(1061, "yes")`` or "10400, F3"."""
    if isinstance(answer, str):
        answer = re.split(r",?\s+", answer.strip())
    if not isinstance(answer, list | tuple):
        return answer, []
    remarks = [isinstance(part, bool | np.bool_) or str(part)[:1].isalpha() for part in answer]
    values = [part for part, is_remark in zip(answer, remarks, strict=True) if not is_remark]
    return values[0] if len(values) == 1 else values, words(compress(answer, remarks))


def words(answer: Any) -> list[str]:
    """The names in a collection, or in text such as "F1 → F2", in lower case."""
    parts = answer.ravel() if isinstance(answer, np.ndarray) else answer
    text = " ".join(map(str, parts)) if isinstance(parts, Iterable) and not isinstance(parts, str) else parts
    return re.findall(r"\w+", str(text).lower())


def route(answer: Any) -> list[str]:
    """An order of the three faults of ``tiny``, given by their names or their numbers."""
    faults = [f"F{word.removeprefix('f')}" for word in words(answer)]
    require(sorted(faults) == ["F1", "F2", "F3"], "Give a list that holds 'F1', 'F2' and 'F3', each once.")
    return faults


def call(answer: Any, *arguments: Any) -> Any:
    """What the student's function returns. If it fails, the hint says where and on what."""
    require(callable(answer), "Give the function itself, without calling it.")
    try:
        value = answer(*(deepcopy(a) if isinstance(a, list | dict | np.ndarray) else a for a in arguments))
    except Exception as error:
        lines = [frame.line for frame in extract_tb(error.__traceback__)[1:2] if frame.line]
        where = f" in the line `{lines[0]}`" if lines else ""
        raise Wrong(f"Given {shown(arguments)}, it raised {error!r}{where}.") from error
    if value is ...:
        raise Unanswered
    return value


def agrees(
    answer: Any,
    reference: Callable[..., Any],
    inputs: Iterable[tuple[Any, ...]],
    hint: str,
    within: float = DOLLAR,
    read: Callable[[Any], Floats] = numbers,
) -> None:
    """Reject a function unless it gives the reference's numbers on each of the inputs."""
    for arguments in inputs:
        given, expected = read(call(answer, *arguments)), read(reference(*arguments))
        if given.shape != expected.shape or not np.allclose(given, expected, rtol=0, atol=within):
            wanted, got = (", ".join(f"{value:g}" for value in values) for values in (expected, given))
            raise Wrong(
                f"{hint}\nGiven {shown(arguments)}, it should return {wanted}, not {got or 'nothing'}."
            )


def shown(arguments: tuple[Any, ...]) -> str:
    """Arguments as a student could type them."""
    return ", ".join(repr(a.tolist() if isinstance(a, np.ndarray | np.generic) else a) for a in arguments)


def fresh(draw: Callable[[np.random.Generator], tuple[Any, ...]], count: int = 30) -> list[tuple[Any, ...]]:
    """Inputs that no exercise shows. They are seeded, so an answer always gets the same verdict."""
    rng = np.random.default_rng(0)
    return [draw(rng) for _ in range(count)]


def loss(case: Case, policy: Policy) -> float:
    """The economic loss under island physics."""
    return simulate(case, policy, physics="islands").economic_loss


def follow(faults: Iterable[str]) -> Policy:
    """The policy that sends the one crew of ``tiny`` along a route."""
    return FixedRoutes({"RC1": list(faults)})


@cache
def tiny(hospital_price: float = 20, repairs: tuple[int, ...] = (2, 2, 2)) -> Case:
    """The case ``tiny``, with another price or other true repair times."""
    case = load_case("tiny")
    loads = [load._replace(price=hospital_price) if load.bus == "hospital" else load for load in case.loads]
    faults = [fault._replace(repair=time) for fault, time in zip(case.faults, repairs, strict=True)]
    return case.replace(loads=loads, faults=faults)
