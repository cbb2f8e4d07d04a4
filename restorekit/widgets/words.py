"""Amounts, orders and the stages of a decision, in words that a newcomer understands."""

from collections.abc import Sequence
from math import isfinite

from restorekit.case.case import Case
from restorekit.plots.style import clock
from restorekit.sim.action import ORDERS, Action, Trial
from restorekit.sim.observation import Observation

STAGES = {  # a short name, and what is being decided
    "crews": ("Where crews go", ""),
    "hold": (
        "Hold generators?",
        "A generator supplies nobody on the road. A held one stays while it serves load.",
    ),
    "units": ("Where generators go", ""),
    "storage": (
        "Battery pacing",
        "A battery can discharge quickly, or slowly enough to last until the outage ends.",
    ),
}
WITHOUT_ORDER = {"crews": "waits", "units": "stays", "hold": "is not held"}
WITHOUT_ORDER |= {"storage": "follows its rule", "spend_by": "keeps its pace"}


def stage_words(stage: str) -> tuple[str, str]:
    """The entry in ``STAGES``. Any other stage is named after the crew or the unit that it is about."""
    return STAGES.get(stage, (f"Where {stage} goes", ""))


def candidate_words(trial: Trial, parts: list[str], obs: Observation) -> str:
    """What sets a candidate apart, in a stage that varies these ``parts``."""
    action = trial.action
    if parts == ["hold"]:
        held = all(action.hold.values()) if action.hold else obs.state.held.any()
        return "holding generators while they serve load" if held else "letting generators move on"
    if parts == ["spend_by"]:
        paces = (f"{store} to last until {clock(obs.case, end)}" for store, end in action.spend_by.items())
        return f"pacing {', '.join(paces)}" if action.spend_by else "leaving batteries at their pace"
    return "moving no generator" if trial.candidate == "stay" else trial.candidate


def varied(trials: Sequence[Trial]) -> list[str]:
    """The parts of an action in which a stage's candidates differ."""
    first = trials[0].action
    parts = [part for part in ORDERS if any(getattr(t.action, part) != getattr(first, part) for t in trials)]
    return parts or ["crews"]


def trips(action: Action) -> str:
    """Who is sent where."""
    return str(Action(action.crews, action.units)) if action.crews or action.units else "nobody is sent"


def orders_words(orders: Action, instead_of: Action, case: Case) -> str:
    """Each kind of order in which ``orders`` differ from ``instead_of``, including what they leave out."""
    words = []
    for part in ORDERS:
        ours, theirs = getattr(orders, part), getattr(instead_of, part)
        if ours == theirs:
            continue
        for who, order in ours.items():
            if part == "spend_by":
                words.append(f"{who} is paced to last until {clock(case, order)}")
            elif part == "hold":
                words.append(f"{who} is {'held' if order else 'released'}")
            else:
                words.append(f"{who} gives {order:,.0f} kW" if part == "storage" else f"{who}→{order}")
        for who in (who for who in theirs if who not in ours):
            words.append(
                f"{who} {'is not released' if part == 'hold' and not theirs[who] else WITHOUT_ORDER[part]}"
            )
    return ", ".join(words) or "no orders"


def dollars(amount: float, margin: float = float("nan")) -> str:
    """The size of an amount, with half of its interval if it has one."""
    return f"${abs(amount):,.0f}" + f"\u00a0±\u00a0{margin:,.0f}" * isfinite(margin)


def signed(amount: float, margin: float = float("nan")) -> str:
    """A difference."""
    return ("−" if amount <= -0.5 else "+" if amount >= 0.5 else "") + dollars(amount, margin)


def percent(share: float) -> str:
    """A change, as a share."""
    return f"{share:+.1%}".replace("-", "−") if abs(share) >= 0.0005 else "0.0%"


def than(gap: float, margin: float = float("nan")) -> str:
    """Such as "$300 less than", to go before the name of a rival."""
    if abs(gap) < 0.5 and not margin >= 0.5:
        return "the same as"
    return f"{dollars(gap, margin)} {'less' if gap < 0 else 'more'} than"


def verdict(gap: float, margin: float) -> str:
    """What a paired difference in loss shows."""
    if not isfinite(margin):
        return "too few to tell"
    if max(abs(gap), margin) < 0.5:
        return "no difference"
    return "not significant" if abs(gap) <= margin else "better" if gap < 0 else "worse"


def listed(names: Sequence[str]) -> str:
    """Such as "F1, F2 and F3"."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]


def count(number: int, noun: str) -> str:
    """Such as "1 seed" and "2 seeds"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
