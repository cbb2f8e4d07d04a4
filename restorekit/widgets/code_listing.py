"""Plain Python that gives the same numbers as the explorer shows.

The code must mean the very objects that were played. So it names a folder or a variable of the notebook
only while that still holds the same thing. Otherwise it takes the object from ``Explorer.objects``.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

import restorekit as rk
from restorekit.case import what_if
from restorekit.case.case import Case
from restorekit.policies.priority.policy import RULES, Priority
from restorekit.sim.action import ORDERS, Action
from restorekit.studies.job import is_rule
from restorekit.widgets.base_policies import formula_source
from restorekit.widgets.settings import PLAN_SEARCH, Settings

OBJECTS: dict[str, Any] = {}  # public as ``Explorer.objects``
# Variables that the code sets, and therefore cannot read from the notebook.
OWN_VARIABLES = "rk", "pd", "run", "runs", "orders", "overruled", "result", "seed", "actions", "scenarios"


class Variable(str):
    """A setting that the code reads from a variable. It is printed without quotes."""

    __repr__ = str.__str__


class Listing:
    """Writes the code of some runs. Its variables never replace a case or a policy that it reads."""

    def __init__(self, runs: Iterable[Settings]) -> None:
        self._runs = list(runs)
        read = {source for settings in self._runs for source in (_case(settings), *_base(settings))}
        self.storm = "changed" if "storm" in read else "storm"
        self.policy = "method" if "policy" in read else "policy"

    def one_storm(self, runs: Mapping[str, tuple[str, Settings]], until: int | None, review: str) -> str:
        """Play each run, given as label: (variable, settings), and draw them. The first is played last.

        ``until`` stops the runs at a period. ``review`` is a call of a function in ``studies/review.py``.
        """
        storm_before: list[str] = []
        lines = self._imports()
        lines += [f"from restorekit.studies.review import {review.split('(')[0]}"] * bool(review)
        for variable, settings in [*runs.values()][::-1]:
            storm, (policy, name) = self._storm(settings), self._policy(settings)
            lines += ["", *(storm if storm != storm_before else []), *policy]
            storm_before, world = storm, f"seed={settings.seed}, physics={settings.physics!r}"
            if until is None:
                lines.append(f"{variable} = rk.simulate({self.storm}, {name}, {world})")
            else:
                lines.append(f"run = rk.Restoration({self.storm}, {world})")
                lines.append(f"while run.period < {until} and not run.done:")
                lines += [f"    run.step({name}(run.observe()))", f"{variable} = run.result()"]
        curves = ", ".join(f"{label!r}: {variable}" for label, (variable, _) in runs.items())
        lines += ["", f"runs = {{{curves}}}", "print(*runs.items(), sep='\\n')"]
        lines += ["print(result.q_values)"] * (settings.rolls_out and not review)
        lines += [f"review = {review}", "print(*review, sep='\\n')"] * bool(review)
        return "\n".join([*lines, "rk.plots.curves(runs)"])

    def many_storms(
        self, runs: Mapping[str, Settings], pairs: Sequence[tuple[str, str]], seeds: int, varied: str
    ) -> str:
        """Play each run with the first seeds, and subtract in pairs. ``varied`` becomes an argument."""
        lines, calls = ["import pandas as pd", *self._imports()], []
        lines.append("from restorekit.plots.estimates import estimate")
        functions: dict[str, str] = {}
        for label, settings in runs.items():
            free = {varied: getattr(settings, varied)} if varied and settings.rolls_out else {}
            variables: Any = {name: Variable(name) for name in free}
            settings = replace(settings, **variables)
            policy, name = self._policy(settings)
            play = f"return rk.simulate({self.storm}, {name}, seed, {settings.physics!r}).economic_loss"
            body = "".join(f"\n    {line}" for line in [*self._storm(settings), *policy, play])
            source = f"({', '.join(['seed', *free])}):{body}"
            function = functions.setdefault(source, f"loss_{len(functions) + 1}")
            arguments = ", ".join(["seed", *map(str, free.values())])
            calls.append(f"    {label!r}: [{function}({arguments}) for seed in range({seeds})],")
        lines += [f"\ndef {function}{source}" for source, function in functions.items()]
        lines += ["", "losses = pd.DataFrame({", *calls, "})", "differences = pd.DataFrame({"]
        lines += [f"    {f'{a} − {b}'!r}: losses[{a!r}] - losses[{b!r}]," for a, b in pairs]
        lines += ["})", "differences.apply(estimate)  # each mean, and half of its 95% interval"]
        return "\n".join(lines)

    def _imports(self) -> list[str]:
        used = {function for settings in self._runs for function, _ in settings.changes()}
        names = ", ".join(sorted(f.__name__ for f in used if f not in (rk.storm, Case.replace)))
        return ["import restorekit as rk"] + [f"from {what_if.__name__} import {names}"] * bool(names)

    def _storm(self, settings: Settings) -> list[str]:
        """The lines that make the case."""
        lines = [f"{self.storm} = {_case(settings)}"]
        for function, arguments in settings.changes():
            call = f"{'rk.' * (function is rk.storm)}{function.__name__}({self.storm}, "
            call = f"{self.storm}.replace(" if function is Case.replace else call
            lines.append(f"{self.storm} = {call}{', '.join(_keywords(arguments))})")
        return lines

    def _policy(self, settings: Settings) -> tuple[list[str], str]:
        """The lines that make the policy, and the variable that then holds it."""
        policy = rollout_code(settings) if settings.rolls_out else _base(settings)[0]
        if settings.method == PLAN_SEARCH:
            policy = f"rk.PlanSearch(seed={settings.seed})"
        lines = [f"{self.policy} = {policy}"]
        if not settings.overruled:
            return lines, self.policy
        orders = (f"    {period}: {action_code(action)}," for period, action in settings.overruled)
        overruled = ["def overruled(obs):", f"    return orders.get(obs.period, {self.policy}(obs))"]
        return [*lines, "orders = {", *orders, "}", *overruled], "overruled"


def rollout_code(settings: Settings) -> str:
    """Python that makes ``settings.rollout``."""
    return f"rk.Rollout({', '.join([_base(settings)[0], *_keywords(settings.options())])})"


def action_code(action: Action) -> str:
    """Python that makes an action's orders."""
    # NumPy's numbers would print with their type.
    parts = {part: {who: np.array(v).item() for who, v in getattr(action, part).items()} for part in ORDERS}
    return f"rk.Action({', '.join(_keywords({part: orders for part, orders in parts.items() if orders}))})"


def variable(thing: object) -> str:
    """The name under which the notebook knows an object, or ""."""
    for name, value in list(vars(sys.modules["__main__"]).items()):
        same = value is thing or (isinstance(value, Case) and value == thing)
        if same and not name.startswith("_") and name not in OWN_VARIABLES:
            return name
    return ""


@lru_cache(maxsize=1)
def load_again(source: str) -> Case | None:
    """What ``source`` holds now. The explorer clears this cache whenever the user may have changed a file."""
    try:
        return rk.load_case(source)
    except (ValueError, OSError):
        return None


def _case(settings: Settings) -> str:
    if settings.source and load_again(settings.source) == settings.case:
        return f"rk.load_case({settings.source!r})"
    return _reference(settings.case, settings.case.name)


def _base(settings: Settings) -> tuple[str, str]:
    """Python that makes the base policy, and the part of it that refers to the user's own object."""
    base = settings.base
    if isinstance(base, str):
        return f"rk.Priority({repr(base) if base in RULES else formula_source(base)})", ""
    if type(given := base.as_given()) is Priority:
        rule = repr(given.rule) if isinstance(given.rule, str) else _reference(given.rule, base.name)
        options = {f.name: v for f in fields(Priority)[1:] if (v := getattr(given, f.name)) != f.default}
        return f"rk.Priority({', '.join([rule, *_keywords(options)])})", rule
    own = _reference(given, base.name)
    return f"rk.Priority({own})" if is_rule(given) else own, own


def _reference(thing: object, name: str) -> str:
    """Python that gives this very object."""
    if known := variable(thing):
        return known
    keys = (f"{name} #{number}" for number in count(1))
    return f"rk.Explorer.objects[{next(key for key in keys if OBJECTS.setdefault(key, thing) is thing)!r}]"


def _keywords(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in arguments.items()]
