"""Plain Python that gives what the explorer shows."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.action import ORDERS, Action
from restorekit.studies.job import is_rule
from restorekit.widgets.base_policies import formula_source
from restorekit.widgets.settings import METHODS, PLAN_SEARCH, Settings

REVIEW = "from restorekit.studies.review import {}"


def one_storm(runs: Mapping[str, tuple[str, Settings]], until: int | None = None, review: str = "") -> str:
    """Play each run, given as label: (variable, settings), and draw them. The first is played last.

    ``until`` stops them at a period. ``review`` is a call of a function in ``review.py``.
    """
    lines = _imports(settings for _, settings in runs.values())
    lines += [REVIEW.format(review.split("(")[0])] * bool(review)
    storm_before: list[str] = []
    for variable, settings in [*runs.values()][::-1]:
        (storm, case), (policy, name) = _storm(settings), _policy(settings, settings.seed)
        lines += ["", *(storm if storm != storm_before else []), *policy]
        storm_before, world = storm, f"seed={settings.seed}, physics={settings.physics!r}"
        if until is None:
            lines.append(f"{variable} = rk.simulate({case}, {name}, {world})")
        else:
            lines += [
                f"run = rk.Restoration({case}, {world})",
                f"while run.period < {until} and not run.done:",
            ]
            lines += [f"    run.step({name}(run.observe()))", f"{variable} = run.result()"]
    curves = ", ".join(f"{label!r}: {variable}" for label, (variable, _) in runs.items())
    lines += ["", f"runs = {{{curves}}}", "print(*runs.items(), sep='\\n')"]
    lines += ["print(result.q_values)"] * (settings.rolls_out and not review)
    lines += [f"review = {review}", "print(*review, sep='\\n')"] * bool(review)
    return "\n".join([*lines, "rk.plots.curves(runs)"])


def many_storms(
    runs: Mapping[str, Settings], pairs: Sequence[tuple[str, str]], storms: int, varied: str = ""
) -> str:
    """Play each run on the first storms, and subtract in pairs. Runs that differ in ``varied`` share code."""
    lines, calls = ["import pandas as pd", *_imports(runs.values())], []
    functions: dict[str, str] = {}
    for label, settings in runs.items():
        free = {varied: varied} if varied and settings.rolls_out else {}
        (storm, case), (policy, name) = _storm(settings), _policy(settings, "seed", **free)
        play = f"return rk.simulate({case}, {name}, seed, {settings.physics!r}).economic_loss"
        body = "".join(f"\n    {line}" for line in [*storm, *policy, play])
        function = functions.setdefault(
            f"({', '.join(['seed', *free])}):{body}", f"loss_{len(functions) + 1}"
        )
        arguments = ", ".join(["seed", *(str(getattr(settings, name)) for name in free)])
        calls.append(f"    {label!r}: [{function}({arguments}) for seed in range({storms})],")
    lines += [f"\ndef {function}{source}" for source, function in functions.items()]
    lines += ["", "losses = pd.DataFrame({", *calls, "})", "differences = pd.DataFrame({"]
    lines += [f"    {f'{a} − {b}'!r}: losses[{a!r}] - losses[{b!r}]," for a, b in pairs]
    lines += ["})", "differences.apply(estimate)  # each mean, and half of its 95% interval"]
    lines.insert(2, "from restorekit.plots.estimates import estimate")
    return "\n".join(lines)


def rollout_code(settings: Settings, seed: int | str, **free: str) -> str:
    """Python that makes ``settings.rollout``. ``free`` names variables to use in place of values."""
    sizes = {"actions": settings.actions, "scenarios": settings.scenarios, "seed": seed} | free
    arguments = [f"{name}={value}" for name, value in sizes.items()] + _keywords(
        METHODS[settings.method] or {}
    )
    return f"rk.Rollout({', '.join([_base(settings.base), *arguments])})"


def policy_name(settings: Settings) -> str:
    """The variable that holds the policy, which never overwrites the student's own."""
    return "method" if _variable(settings.base, "") == "policy" else "policy"


def action_code(action: Action) -> str:
    """Python that makes an action's orders."""
    # NumPy's numbers would print with their type.
    parts = {part: {who: np.array(v).item() for who, v in getattr(action, part).items()} for part in ORDERS}
    return f"rk.Action({', '.join(_keywords({part: orders for part, orders in parts.items() if orders}))})"


def _imports(runs: Iterable[Settings]) -> list[str]:
    names = ", ".join(sorted({change.__name__ for settings in runs for change, _ in settings.changes()}))
    return ["import restorekit as rk"] + [f"from restorekit.case.what_if import {names}"] * bool(names)


def _storm(settings: Settings) -> tuple[list[str], str]:
    """The lines that make the case, and its name, which never overwrites the student's own."""
    start = f"rk.load_case({settings.source!r})" if settings.source else _variable(settings.case, "my_case")
    name, fleet = "changed" if start == "storm" else "storm", ", ".join(_keywords(settings.fleet()))
    lines = [f"{name} = {start}"]
    lines += [f"{name} = {change.__name__}({name}, {argument!r})" for change, argument in settings.changes()]
    return lines + [f"{name} = {name}.replace({fleet})"] * bool(fleet), name


def _policy(settings: Settings, seed: int | str, **free: str) -> tuple[list[str], str]:
    """The lines that make the policy, and its name."""
    if settings.rolls_out:
        policy = rollout_code(settings, seed, **free)
    else:
        policy = f"rk.PlanSearch(seed={seed})" if settings.method == PLAN_SEARCH else _base(settings.base)
    name = policy_name(settings)
    if not settings.overruled:
        return [f"{name} = {policy}"], name
    orders = (f"    {period}: {action_code(action)}," for period, action in settings.overruled)
    overruled = ["def overruled(obs):", f"    return orders.get(obs.period, {name}(obs))"]
    return [f"{name} = {policy}", "orders = {", *orders, "}", *overruled], "overruled"


def _base(base: Any) -> str:
    if isinstance(base, str):
        return f"rk.Priority({repr(base) if base in RULES else formula_source(base)})"
    if type(base) is Priority:
        index = repr(base.rule) if isinstance(base.rule, str) else _variable(base.rule, "my_rule")
        given = {f.name: v for f in fields(Priority)[1:] if (v := getattr(base, f.name)) != f.default}
        return f"rk.Priority({', '.join([index, *_keywords(given)])})"
    return f"rk.Priority({_variable(base, 'my_rule')})" if is_rule(base) else _variable(base, "my_policy")


def _keywords(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in arguments.items()]


def _variable(thing: object, otherwise: str) -> str:
    """The name under which the notebook knows an object."""
    known = list(vars(sys.modules["__main__"]).items())
    names = (name for name, value in known if value is thing and not name.startswith("_"))
    own = getattr(thing, "__name__", "")
    return next(names, own if own.isidentifier() else otherwise)
