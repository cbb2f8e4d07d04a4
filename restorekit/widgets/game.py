"""The rules of "you are the dispatcher": a run that stops whenever a crew needs orders."""

from collections.abc import Callable
from dataclasses import replace

from restorekit.sim.action import Action
from restorekit.sim.observation import Observation, Policy
from restorekit.sim.restoration import Restoration
from restorekit.sim.result import Result


def is_turn(obs: Observation) -> bool:
    """Whether there is a choice to make: news has come, a crew is free and a fault is open."""
    return obs.changed and bool(obs.free_crews and obs.open_faults)


def next_turn(run: Restoration, base: Policy, orders: Action | None = None) -> Restoration:
    """A fork of the run after ``orders``, at its next turn or its end.

    Between turns, mobile units and storage follow the base policy.
    """
    run = run.copy()
    if orders is not None:
        obs = run.observe()
        if not orders.crews and obs.free.all():
            raise ValueError("send at least one crew: nothing is being repaired")
        run.step(orders)
    while not run.done and not is_turn(obs := run.observe()):
        run.step(replace(base(obs), crews={}))
    return run


def rewind(
    result: Result,
    period: int,
    physics: str = "islands",
    on_step: Callable[[Restoration], object] | None = None,
) -> Restoration:
    """The run behind a result, at the start of ``period``."""
    run = Restoration(result.case, result.seed, physics)
    for step in result.steps[:period]:
        run.step(step.action, step.seconds)
        if on_step:
            on_step(run)
    return run


def verdict(loss: float, rivals: dict[str, float]) -> str:
    """A final score in words."""

    def against(name: str, theirs: float) -> str:
        if abs(loss - theirs) < 0.5:
            return f"the same as {name}"
        return f"${abs(loss - theirs):,.0f} {'less' if loss < theirs else 'more'} than {name}"

    return f"All repaired. You lost ${loss:,.0f}: {', and '.join(against(*r) for r in rivals.items())}."
