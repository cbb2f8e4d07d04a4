"""The action a_t, and the evidence that a policy may attach to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from restorekit.case.arrays import Floats

ORDERS = ("crews", "units", "storage", "spend_by", "hold")  # the fields of an action that change the world


@dataclass(frozen=True, eq=False)
class Trial:
    """One candidate that rollout simulated.

    Attributes
    ----------
    stage : str
        The stage of the decision. Trials of one stage were compared with each other.
    action : Action
        The candidate's orders.
    candidate : str
        The part of the orders that this stage varied, as text.
    costs : ndarray of shape (scenarios,)
        The loss in each scenario, in dollars. NaN marks a scenario that was not simulated.
    base, chosen : bool
        Whether this was the best action before the stage, and whether it was the best after it.
    """

    stage: str
    action: "Action"
    candidate: str
    costs: Floats
    base: bool
    chosen: bool


@dataclass(frozen=True)
class Action:
    """The orders for one period. A crew, unit or store that is not named continues as before.

    Parameters
    ----------
    crews : dict
        For a free crew, the fault that it should repair.
    units : dict
        For a parked mobile unit, the access point that it should drive to.
    storage : dict
        For a store, its set-point in this period in kW. A negative number charges the store.
        A store without a set-point follows the storage rule.
    spend_by : dict
        For a store, the period until which the storage rule should make its energy last.
    hold : dict
        For a mobile unit, whether the base policy should leave it in place while it serves any load.
    trials : tuple of Trial
        The candidates that the policy compared. They only appear in ``Result.q_values``.
    notes : dict
        Anything else that the policy wants to record. It only appears in ``Result.decisions``.

    Examples
    --------
    >>> import restorekit as rk
    >>> print(rk.Action(crews={"RC1": "F2"}, units={"MEG1": "47"}))
    RC1→F2, MEG1→47
    """

    crews: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    storage: Mapping[str, float] = field(default_factory=dict)
    spend_by: Mapping[str, int] = field(default_factory=dict)
    hold: Mapping[str, bool] = field(default_factory=dict)
    trials: tuple[Trial, ...] = field(default=(), compare=False, repr=False)
    notes: Mapping[str, float | str | bool | None] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        for part in ORDERS:
            if not hasattr(orders := getattr(self, part), "items"):
                raise TypeError(
                    f"Action's {part} must be a dict from names to their orders, "
                    f"as in Action(crews={{'RC1': 'F1'}}), not {orders!r}"
                )

    def as_given(self) -> "Action":
        """A copy for the run's record, because a policy may later change or reuse its dicts."""
        parts: dict[str, Any] = {part: dict(getattr(self, part)) for part in (*ORDERS, "notes")}
        return replace(self, **parts)

    def __str__(self) -> str:
        orders = [f"{who}→{where}" for who, where in (*self.crews.items(), *self.units.items())]
        orders += [f"{store} {kw:.0f} kW" for store, kw in self.storage.items()]
        orders += [f"{store} until {period}" for store, period in self.spend_by.items()]
        orders += [f"{'hold' if held else 'release'} {unit}" for unit, held in self.hold.items()]
        return ", ".join(orders) or "carry on"


def require_action(action: object) -> None:
    """Refuse a policy's answer if it is not an action."""
    if not isinstance(action, Action):
        raise TypeError(f"a policy must return a restorekit.Action, not {action!r}")
