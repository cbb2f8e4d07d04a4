"""One run of a study, and the numbers that are kept of it."""

from dataclasses import dataclass, replace
from functools import cache, partial
from hashlib import sha256
from inspect import signature
from pathlib import Path
from time import perf_counter
from typing import Any

from restorekit import __version__
from restorekit.case.case import Case
from restorekit.folders.load import bundled, load_case
from restorekit.policies.plan_search.policy import PlanSearch
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.restoration import Restoration, simulate
from restorekit.sim.result import Result
from restorekit.studies.snapshot import Snapshot

Outcome = dict[str, Any]  # the MEASURES of a run that ended, or else its "error"

INDICES = ("economic_loss", "energy_not_served_kwh", "weighted_outage_hours")
MEASURES = (*INDICES, "periods", "fallbacks", "lower_bound", "decision_seconds", "seconds")
ENGINE = ("case", "solvers", "grid", "sim", "mip", "fast", "policies")


@dataclass(frozen=True, eq=False)
class Job:
    """All that fixes a run. The policy may also be a function of a case and a seed, like ``hindsight``."""

    engine: str
    case: Case
    policy: Snapshot
    seed: int
    physics: str
    solver: str | None


@cache
def engine() -> str:
    """The release, and a digest of the code that decides a run, since people edit it. It is in every key."""
    here = Path(__file__)
    files = [file for folder in ENGINE for file in sorted((here.parents[1] / folder).rglob("*.py"))]
    files += [here, here.with_name("knowledge.py")]
    digest = sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()
    return f"{__version__} {digest[:16]}"


def perform(job: Job, threads: int | None = None) -> Outcome:
    """Run a job, with at most so many ``threads`` for a rollout. An error is an outcome too."""
    try:
        if job.engine != engine():
            raise RuntimeError(
                "this worker has another restorekit than the study; if you have edited or upgraded it, "
                "restart Python, and on a cluster install the same one everywhere"
            )
        with job.policy.opened(job.seed) as policy:
            if type(policy) is Rollout:
                policy = _repeatable(policy) if job.policy.draws else policy
                policy = replace(policy, workers=policy.workers or threads)
            if type(policy) in (Rollout, PlanSearch) and _is_compiled(policy):
                _warm_up(type(policy).__name__, job.physics)
            start = perf_counter()
            result = _play(policy, job)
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


def is_rule(base: Any) -> bool:
    """Whether a base is for ``Priority`` to take, since it cannot be called with an observation."""
    try:
        signature(base).bind("observation")
    except (TypeError, ValueError):
        return True
    return False


def plays_itself(policy: Any) -> bool:
    """Whether this is a function of (case, seed) that gives a ``Result``, and not a policy proper."""
    return parameters(policy)[:2] == ["case", "seed"]


def _play(policy: Any, job: Job) -> Result:
    if not plays_itself(policy):
        return simulate(job.case, policy, job.seed, job.physics, job.solver)
    how = {name: getattr(job, name) for name in ("physics", "solver") if name in parameters(policy)}
    result = policy(job.case, job.seed, **how)
    if not isinstance(result, Result):
        raise TypeError(f"a function of a case and a seed must return a Result, not {result!r}")
    if result.physics != job.physics or (job.solver and "solver" not in how):
        return replace(result.replay(job.physics, job.solver), lower_bound=result.lower_bound)
    return result


def _is_compiled(policy: Any) -> bool:
    return getattr(policy, "compiled", True) and isinstance(getattr(policy, "base", Priority()), Priority)


@cache
def _warm_up(kind: str, physics: str) -> None:
    """Load the compiled code once in each process, so that no run's time includes that."""
    policy = Rollout() if kind == "Rollout" else PlanSearch()
    policy.warm_up(Restoration(load_case(bundled("cases") / "tiny"), 0, physics).observe())


def _repeatable(rollout: Rollout) -> Rollout:
    """Threads would draw in any order, and a compiled rule from numba's own unseeded generator."""
    base = rollout.base
    if isinstance(base, Priority):
        base = replace(base, rule=partial(base.index))  # numba leaves a partial to Python
    return replace(rollout, base=base, workers=1)
