"""Policies by their names on the command line, and the flags that each one takes."""

import argparse
from functools import partial
from typing import Any

import restorekit as rk
from restorekit.cli.terminal import PHYSICS, flag, given, say

TAKES = {
    "rollout": (
        *("base", "actions", "scenarios", "policy_seed", "policy_physics"),
        *("candidates", "depth", "one_at_a_time", "adaptive"),
    ),
    "priority": ("base", "policy_physics"),
    "plan-search": ("scenarios", "policy_seed", "policy_physics", "evaluations"),
    "mpc": ("base", "policy_physics", "horizon", "interval", "formulation", "solver", "time_limit"),
    "two-stage": ("base", "scenarios", "policy_seed", "solver", "time_limit"),
    "hindsight": ("evaluations", "time_limit"),
}
FLAGS = tuple(dict.fromkeys(name for names in TAKES.values() for name in names))
RULES = ["efficiency", "distance", "load"]


def add_flags(parser: argparse.ArgumentParser, nargs: str | None = None) -> None:
    """Add the policies' flags. None has a default, so that we can tell which ones the user gave."""
    group = parser.add_argument_group("settings of policies")

    def add(name: str, text: str, *aliases: str, **how: Any) -> None:
        users = ", ".join(policy for policy, names in TAKES.items() if name in names)
        group.add_argument(flag(name), *aliases, default=None, help=f"{text} [{users}]", **how)

    number = {"type": int, "metavar": "N", "nargs": nargs}
    add("base", "the priority rule; efficiency by default", "--rule", choices=RULES, nargs=nargs)
    add("actions", "candidates for a decision, K_a; 40 by default", **number)
    add("scenarios", "sampled futures, N_S; by default 50, 32 and 10 in turn", **number)
    add("policy_seed", "fixes the policy's own scenarios; 0 by default", **number)
    foresees = "what the policy foresees; by default the run's physics, and islands for priority"
    add("policy_physics", foresees, choices=PHYSICS, nargs=nargs)
    add("candidates", "the crews' choices to try; top by default", choices=["top", "varied"], nargs=nargs)
    add("depth", "stop each rollout after so many repairs, and estimate the rest", **number)
    add("one_at_a_time", "improve one crew or unit at a time", action="store_true")
    add("adaptive", "stop simulating candidates that are clearly beaten", action="store_true")
    add("evaluations", "the most plans that a search tries", **number)
    add("horizon", "periods that a solve plans; 12 by default", **number)
    add("interval", "the fewest periods between solves; 1 by default", **number)
    add("formulation", "the MIP; zones by default", choices=["zones", "paper"], nargs=nargs)
    add(
        "time_limit",
        "for a solve; by default 20, 60 and 10 in turn",
        type=float,
        metavar="SECONDS",
        nargs=nargs,
    )
    add("solver", "highs (the default), glpk or any Pyomo name; DistFlow uses it too", metavar="NAME")


def refuse_idle_flags(args: argparse.Namespace, policies: list[str]) -> None:
    """Raise a ValueError for a flag that none of the chosen policies would read."""
    read = {name for policy in policies for name in TAKES[policy]}
    if args.physics != "islands" and policies != ["hindsight"]:
        read.add("solver")
    for name in given(args, *FLAGS):
        if name not in read:
            users = " or ".join(policy for policy, names in TAKES.items() if name in names)
            raise ValueError(f"{flag(name)} does not apply to {' or '.join(policies)}; it is for {users}")


def make(name: str, flags: dict[str, Any]) -> Any:
    """The policy of that name, with those of ``flags`` that it takes."""
    flags = {key.removeprefix("policy_"): value for key, value in flags.items() if key in TAKES[name]}
    if name == "priority":
        return rk.Priority(flags.pop("base", "efficiency"), **flags)
    if "base" in flags:
        flags["base"] = rk.Priority(flags["base"])
    if name == "hindsight":
        if "time_limit" in flags:
            flags["bound_seconds"] = flags.pop("time_limit")
        return partial(rk.hindsight, **flags)
    kind = {"rollout": "Rollout", "plan-search": "PlanSearch", "mpc": "MPC", "two-stage": "TwoStage"}[name]
    return getattr(rk, kind)(**flags)


def is_default_rollout(name: str, args: argparse.Namespace) -> bool:
    """Whether a policy is rollout, and the user gave none of its settings except perhaps the base policy."""
    return name == "rollout" and given(args, *TAKES[name]).keys() <= {"base"}


def suited(rollout: "rk.Rollout", case: "rk.Case", physics: str) -> "rk.Rollout":
    """Rollout with settings that suit the size of the storm. Say so if they are not the defaults."""
    chosen = rk.Rollout.for_case(case, physics, rollout.base)
    if repr(chosen) != repr(rollout):
        say(f"The storm is large, so rollout runs as {chosen!r}.")
        say("To choose the settings yourself, give any of them, such as --actions 40.")
    return chosen
