"""One run of a study, and the numbers that are kept of it."""

from dataclasses import dataclass, replace
from functools import cache
from hashlib import sha256
from inspect import signature
from pathlib import Path
from time import perf_counter
from typing import Any

import restorekit as rk
from restorekit.case.case import Case
from restorekit.folders.load import bundled, load_case
from restorekit.policies.rollout.futures import has_compiled_version
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.restoration import Restoration, simulate
from restorekit.sim.result import Result
from restorekit.studies.snapshot import Snapshot

Outcome = dict[str, Any]  # the MEASURES of a run that ended, or else its "error"

INDICES = ("economic_loss", "energy_not_served_kwh", "weighted_outage_hours")
MEASURES = (*INDICES, "periods", "fallbacks", "lower_bound", "decision_seconds", "seconds", "saidi_minutes")
ENGINE = ("case", "solvers", "grid", "sim", "mip", "fast", "policies")


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that determines a run. The policy may be a function like ``hindsight``."""

    engine: str
    case: Case
    policy: Snapshot
    seed: int
    physics: str
    solver: str | None


@cache
def engine() -> str:
    """The release, and a hash of the source code that determines a run, because users may edit it."""
    here = Path(__file__)
    files = [file for folder in ENGINE for file in sorted((here.parents[1] / folder).rglob("*.py"))]
    files += [here, here.with_name("paper.py")]
    digest = sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()
    return f"{rk.__version__} {digest[:16]}"


def perform(job: Job, threads: int | None = None) -> Outcome:
    """Run a job, with at most ``threads`` threads for a rollout. An error is returned, not raised."""
    try:
        if job.engine != engine():
            raise RuntimeError(
                "this worker has another restorekit than the study; if you have edited or upgraded it, "
                "restart Python, and on a cluster install the same one everywhere"
            )
        with job.policy.opened(job.seed) as policy:
            compiled = True
            if type(policy) is Rollout:
                policy = replace(policy, workers=policy.workers or threads)
                compiled = policy.compiled and has_compiled_version(policy.base)
            if compiled and (kind := type(policy).__name__) in ("Rollout", "PlanSearch"):
                _warm_up(kind, getattr(policy, "physics", None) or job.physics)
            start = perf_counter()
            result = _play(policy, job)
            seconds = perf_counter() - start
    except (Exception, SystemExit) as error:
        return failure(error)
    if result.caveats:  # the solver failed or the run stopped early, so its loss must not enter a mean
        return {"error": " ".join(result.caveats)}
    online = result.policy != "hindsight"  # it decides everything before its run begins
    return {name: getattr(result, name) for name in INDICES} | {
        "periods": len(result.steps),
        "fallbacks": result.fallbacks,
        "lower_bound": result.lower_bound,
        "decision_seconds": max((step.seconds for step in result.steps), default=0.0) if online else None,
        "seconds": seconds,
        "saidi_minutes": result.saidi_minutes,
    }


def failure(error: BaseException, advice: str = "") -> Outcome:
    """The outcome of a run that raised ``error``."""
    return {"error": f"{type(error).__name__}: {error}{advice}"}


def parameters(function: Any) -> list[str]:
    """The names of a function's parameters."""
    try:
        return list(signature(function).parameters)
    except (TypeError, ValueError):
        return []


def is_rule(base: Any) -> bool:
    """Whether ``base`` is a rule for ``Priority``: something that cannot be called with an observation."""
    try:
        signature(base).bind("observation")
    except (TypeError, ValueError):
        return True
    return False


def plays_itself(policy: Any) -> bool:
    """Whether this is a function of (case, seed) that gives a ``Result``, and not an ordinary policy."""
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


@cache
def _warm_up(kind: str, physics: str) -> None:
    """Load the compiled code once in each process, so that no run's time includes that."""
    obs = Restoration(load_case(bundled("cases") / "tiny"), physics="islands").observe()
    getattr(rk, kind)(physics=physics).warm_up(obs)
