"""The action a_t, and the evidence that a policy may attach to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from restorekit.case.arrays import Floats

ORDERS = ("crews", "units", "storage", "spend_by", "hold")  # the fields of an action that change the world


@dataclass(frozen=True, eq=False)
class Trial:
    """A candidate that rollout simulated, and its cost in each scenario (NaN where it was skipped).

    Trials of one ``stage`` were compared with each other. ``base`` marks the one to beat.
    """

    stage: str
    action: "Action"
    candidate: str
    costs: Floats
    base: bool
    chosen: bool


@dataclass(frozen=True)
class Action:
    """Orders for one period. Whoever is not named carries on.

    ``crews`` maps a free crew to a fault, and ``units`` a parked mobile unit to an access point.
    A store follows its rule, unless ``storage`` gives its set-point for this period in kW (negative
    to charge). ``spend_by`` tells that rule until which period a store's energy should last.
    ``hold`` tells the rule for mobile units to leave a unit where it is while it serves any load.
    ``trials`` and ``notes`` change nothing: they end up in ``Result.q_values`` and ``.decisions``.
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
        """A copy for the record, since a policy may change and reuse its dicts."""
        parts: dict[str, Any] = {part: dict(getattr(self, part)) for part in (*ORDERS, "notes")}
        return replace(self, **parts)

    def __str__(self) -> str:
        orders = [f"{who}→{where}" for who, where in (*self.crews.items(), *self.units.items())]
        orders += [f"{store} {kw:.0f} kW" for store, kw in self.storage.items()]
        orders += [f"{store} until {period}" for store, period in self.spend_by.items()]
        orders += [f"{'hold' if held else 'release'} {unit}" for unit, held in self.hold.items()]
        return ", ".join(orders) or "carry on"
