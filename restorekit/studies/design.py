"""The design of a study: which runs it has, from cases × policies × settings × seeds."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import islice, product
from math import prod
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.what_if import with_uncertainty
from restorekit.folders.load import load_case
from restorekit.plots.runs import numbered
from restorekit.policies.priority.policy import Priority
from restorekit.studies.job import is_rule, parameters, plays_itself
from restorekit.studies.snapshot import seeded

MAX_RUNS = 100_000
CASE_SETTINGS = ("uncertainty", "crews", "generators", "speed", "sun_error", "load_error", "repair_shape")


class Variant(NamedTuple):
    """A case and a policy under one combination of settings."""

    case_of: Callable[[int], Case]  # the case of each seed
    policy: Any
    labels: dict[str, Any]  # the columns that tell its rows from the others
    meanings: dict[str, Any]  # for each label that is only a name, the thing that it names


def variants(case: Any, policies: Any, settings: Any, seeds: int, redraw: bool) -> Iterator[Variant]:
    """Each case and policy under each combination of settings."""
    cases, policies = _cases(case), _policies(policies)
    grid = _grid(settings, policies.values())
    if (runs := len(cases) * len(policies) * prod(map(len, grid.values())) * seeds) > MAX_RUNS:
        raise ValueError(f"a study may have {MAX_RUNS:,} runs, not {runs:,}; use fewer settings or seeds")
    if seeds == 1 and len(cases) > 1 and all(isinstance(given, Case) for given in cases.values()):
        warnings.warn(
            "each case is run with only one seed, so no comparison has a confidence interval. "
            "If the cases are different storms, give a function from a seed to a case instead, such as "
            "study(lambda seed: storm(case, seed=seed), policies, 20)",
            stacklevel=4,
        )
    for case_name, given in cases.items():
        if isinstance(given, Case) and redraw:
            given = _without_truth(given)
        elif isinstance(given, Case) and seeds > 1 and given.faults and all(f.repair for f in given.faults):
            warnings.warn(
                f"{case_name} fixes its repair times, so all seeds share them; ask to redraw them",
                stacklevel=4,
            )
        case_of = _case_maker(case_name, given, redraw)
        for (name, policy), values in product(policies.items(), product(*grid.values())):
            chosen = dict(zip(grid, values, strict=True))
            changes = {key: value for key, value in chosen.items() if key in CASE_SETTINGS}
            rest = {key: value for key, value in chosen.items() if key not in CASE_SETTINGS}
            labels = {key: _label(value) for key, value in chosen.items()}
            named = {key: value for key, value in chosen.items() if not isinstance(value, str | Real)}
            yield Variant(
                partial(case_of, changes),
                _changed_policy(policy, rest),
                labels={"case": case_name, "policy": name, **labels},
                meanings={"case": given, "policy": policy, **named},
            )


def seed_list(seeds: int | Iterable[int]) -> list[int]:
    """The seeds 0 to n - 1 for a number n, or else those listed."""
    if not isinstance(seeds, Iterable):
        require_whole("the number of seeds", seeds, 1, MAX_RUNS)
        return list(range(seeds))
    listed = _listed(seeds)
    for seed in listed:
        require_whole("a seed", seed, 0)
    if not listed or len(set(listed)) < len(listed):
        raise ValueError("give at least one seed and none twice, or a number of seeds")
    return [int(seed) for seed in listed]


def _listed(given: Any) -> list[Any]:
    """One thing or several as a list, cut off where it is too long for any study."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    return list(islice(given, MAX_RUNS + 1)) if is_list else [given]


def _cases(case: Any) -> dict[str, Case | Callable[..., Case]]:
    def loaded(one: Any) -> Any:
        if not (isinstance(one, Case | str | Path) or callable(one)):
            raise TypeError(
                "expected a Case, a case's name, a function from a seed to a Case, or a dict of these, "
                f"not {one!r}"
            )
        return load_case(one) if isinstance(one, str | Path) else one

    if isinstance(case, Mapping) and case:
        return {str(name): loaded(one) for name, one in case.items()}
    one = loaded(case)
    return {one.name if isinstance(one, Case) else _label(one): one}


def _case_maker(name: str, given: Any, redraw: bool) -> Callable[[dict[str, Any], int], Case]:
    """A function from the changes to a case and a seed to the changed case.

    Each case is made only once, which saves time and gives all policies and settings the same damage.
    """
    made: dict[Any, Case] = {}

    @cache
    def drawn(seed: int) -> Case:
        try:
            with seeded(seed):  # in partial(storm, case), the first parameter is not the seed
                case = given(seed=seed) if "seed" in parameters(given)[1:] else given(seed)
        except Exception as error:
            error.add_note(f"The study called {name} to get the case of seed {seed}.")
            raise
        if not isinstance(case, Case):
            raise TypeError(f"{name} must return a Case, but for seed {seed} it returned {case!r}")
        return _without_truth(case) if redraw else case

    def case_of(changes: dict[str, Any], seed: int) -> Case:
        case = given if isinstance(given, Case) else drawn(seed)
        if (key := (id(case), repr(changes))) not in made:
            made[key] = _changed_case(case, changes)
        return made[key]

    return case_of


def _without_truth(case: Case) -> Case:
    faults = [fault._replace(repair=None) for fault in case.faults]
    return case.replace(faults=faults, roads=[road._replace(opens=None) for road in case.roads])


def _policies(policies: Any) -> dict[str, Any]:
    pairs = policies.items() if isinstance(policies, Mapping) else [(_label(p), p) for p in _listed(policies)]
    if not pairs:
        raise ValueError("give at least one policy")
    for _, policy in pairs:
        if not callable(policy) or isinstance(policy, type):
            raise TypeError(f"expected a policy, such as Priority('efficiency'), not {policy!r}")
    return numbered(pairs)


def _grid(settings: Any, policies: Iterable[Any]) -> dict[str, list[Any]]:
    if not isinstance(settings, Mapping | None):
        raise TypeError(f"settings must be a dict such as {{'actions': [10, 40]}}, not {settings!r}")
    known = dict.fromkeys([*CASE_SETTINGS, *(name for policy in policies for name in _settings_of(policy))])
    grid = {}
    for name, values in (settings or {}).items():
        if name not in known:
            raise ValueError(
                f"neither the case nor a policy has the setting {name!r}; use {', '.join(known)}"
            )
        grid[name] = _listed(values)
        if not grid[name] or len(set(map(_label, grid[name]))) < len(grid[name]):
            raise ValueError(f"give {name} at least one value, and no two with the same name")
    return grid


def _settings_of(policy: Any) -> dict[str, str]:
    """The settings that a policy takes, each with the policy's own name for it."""
    if plays_itself(policy):
        settings = {name: name for name in parameters(policy)[2:] if name not in ("physics", "solver")}
        return settings | {"time_limit": "bound_seconds"} if "bound_seconds" in settings else settings
    names = [field.name for field in dataclasses.fields(policy)] if dataclasses.is_dataclass(policy) else []
    settings = {f"policy_{name}" if name in ("seed", "physics") else name: name for name in names}
    # A priority rule follows "base" too, so that each rollout stands beside its own base policy.
    return settings | {"base": "rule"} if isinstance(policy, Priority) else settings


def _changed_policy(policy: Any, chosen: dict[str, Any]) -> Any:
    own = _settings_of(policy)
    changes = {name: value for name, value in chosen.items() if name in own}
    if "base" in changes:
        base, before = changes.pop("base"), getattr(policy, "base", policy)
        if is_rule(base):  # it keeps the base policy's other options
            base = dataclasses.replace(before, rule=base) if isinstance(before, Priority) else Priority(base)
        if isinstance(policy, Priority):
            return _changed_policy(base, changes)
        changes["base"] = base
    if not changes:
        return policy
    changes = {own[name]: value for name, value in changes.items()}
    return partial(policy, **changes) if plays_itself(policy) else dataclasses.replace(policy, **changes)


def _changed_case(case: Case, changes: dict[str, Any]) -> Case:
    if "uncertainty" in changes:
        case = with_uncertainty(case, changes["uncertainty"])
    rest = {name: value for name, value in changes.items() if name != "uncertainty"}
    return case.replace(**rest) if rest else case


def _label(value: Any) -> Any:
    """A setting or a policy as a cell of the table."""
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, partial):
        return f"{_label(value.func)}({', '.join(f'{k}={_label(v)!r}' for k, v in value.keywords.items())})"
    has_repr = type(value).__repr__ is not object.__repr__  # the default holds an address, which varies
    return getattr(value, "__name__", repr(value) if has_repr else type(value).__name__)
