"""Restore a storm-damaged distribution grid by rollout. Start with ``load_case`` and ``simulate``."""

from importlib import import_module
from typing import Any

# Each name is imported on first use, so that ``restorekit --help`` waits for no numerical library.
_HOMES = {
    "Case": "case.case",
    "CaseError": "case.errors",
    "load_case": "folders.load",
    "storm": "storms.storm",
    "Action": "sim.action",
    "Observation": "sim.observation",
    "Restoration": "sim.restoration",
    "Result": "sim.result",
    "simulate": "sim.restoration",
    "Priority": "policies.priority.policy",
    "Rollout": "policies.rollout.policy",
    "FixedRoutes": "policies.fixed_routes",
    "MPC": "policies.mpc",
    "TwoStage": "policies.two_stage",
    "PlanSearch": "policies.plan_search.policy",
    "hindsight": "policies.plan_search.hindsight",
    "study": "studies.run",
    "Explorer": "widgets.explorer",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'restorekit' has no attribute {name!r}")
    return getattr(import_module(f"restorekit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
