"""One run of a study, and the numbers that are kept of it."""

import copy
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from inspect import signature
from time import perf_counter
from typing import Any

from restorekit.case.case import Case
from restorekit.folders.load import bundled, load_case
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.restoration import simulate
from restorekit.sim.result import Result

Outcome = dict[str, Any]  # the MEASURES of a run that ended, or else its "error"

INDICES = ("economic_loss", "energy_not_served_kwh", "weighted_outage_hours")
MEASURES = (*INDICES, "periods", "fallbacks", "lower_bound", "decision_seconds", "seconds")


@dataclass(frozen=True, eq=False)
class Job:
    """All that fixes a run. ``policy`` may also be a function of a case and a seed, like ``hindsight``."""

    case: Case
    policy: Any
    seed: int
    physics: str
    solver: str | None


def perform(job: Job, threads: int | None = None) -> Outcome:
    """Run a job, with at most so many ``threads`` for a rollout. An error is an outcome too."""
    try:
        policy = job.policy
        with suppress(TypeError):  # some things cannot be copied, such as an open file
            policy = copy.deepcopy(policy)  # a policy that keeps state starts each run as it was given
        if type(policy) is Rollout and policy.workers is None:
            policy = replace(policy, workers=threads)
        if getattr(policy, "compiled", True) and isinstance(getattr(policy, "base", Priority()), Priority):
            _warm_up(type(policy).__name__)
        start = perf_counter()
        if plays_itself(policy):
            result = _played(policy, job)
        else:
            result = simulate(job.case, policy, job.seed, job.physics, job.solver)
        seconds = perf_counter() - start
    except (Exception, SystemExit) as error:
        return failure(error)
    online = result.policy != "hindsight"  # it decides everything before its run begins
    return {name: getattr(result, name) for name in INDICES} | {
        "periods": len(result.steps),
        "fallbacks": result.fallbacks,
        "lower_bound": result.lower_bound,
        "decision_seconds": max((step.seconds for step in result.steps), default=0.0) if online else None,
        "seconds": seconds,
    }


def failure(error: BaseException, cure: str = "") -> Outcome:
    """The outcome of a run that raised ``error``."""
    return {"error": f"{type(error).__name__}: {error}{cure}"}


def parameters(function: Any) -> list[str]:
    """The names of a function's parameters."""
    try:
        return list(signature(function).parameters)
    except (TypeError, ValueError):
        return []


def plays_itself(policy: Any) -> bool:
    """Whether this is a function of (case, seed) that gives a ``Result``, and not a policy proper."""
    return parameters(policy)[:2] == ["case", "seed"]


def _played(function: Any, job: Job) -> Result:
    how = {name: getattr(job, name) for name in ("physics", "solver") if name in parameters(function)}
    result = function(job.case, job.seed, **how)
    if not isinstance(result, Result):
        raise TypeError(f"a function of a case and a seed must return a Result, not {result!r}")
    if result.physics != job.physics or (job.solver and "solver" not in how):
        return replace(result.replay(job.physics, job.solver), lower_bound=result.lower_bound)
    return result


@cache
def _warm_up(kind: str) -> None:
    """Load the compiled code once in each process, so that no run's decision time includes that."""
    if kind in ("Rollout", "PlanSearch"):
        from restorekit.policies.plan_search.policy import PlanSearch

        policy = Rollout(Priority(), 2, 1) if kind == "Rollout" else PlanSearch(evaluations=0, scenarios=1)
        simulate(load_case(bundled("cases") / "tiny"), policy, physics="islands")
