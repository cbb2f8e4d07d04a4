"""The explorer's menus and sliders, and the ``Settings`` that they stand for."""

from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Any

import ipywidgets as w

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_FLEET, MAX_SCENARIOS
from restorekit.case.what_if import UNCERTAINTY
from restorekit.folders.load import bundled_cases, load_case
from restorekit.policies.priority.policy import RULES
from restorekit.widgets.parts import box, on_change, reveal, text
from restorekit.widgets.settings import AS_GIVEN, METHODS, Settings, base_name, base_policy

FORMULA = "your formula…"
RANGES = {  # what ``set`` accepts; a slider grows to hold it
    "actions": (1, 2000),
    "scenarios": (1, MAX_SCENARIOS),
    "seed": (0, 2**53),
    "crews": (1, MAX_FLEET),
    "generators": (0, MAX_FLEET),
}
LABELS = {  # and tooltips
    "case": ("Case", "A network, its storm and its fleet"),
    "seed": ("Seed", "Fixes the true repair times, load and sun, and the scenarios"),
    "uncertainty": ("Uncertainty", "How little is known of repair times, load and sun"),
    "crews": ("Crews", "The number of repair crews"),
    "generators": ("Generators", "The number of mobile generators"),
    "method": ("Method", "How decisions are made"),
    "base": ("Base policy", "The rule that rollout simulates and improves"),
    "formula": ("Index =", "Of gain ($/h), travel and repair (periods). The highest goes first"),
    "actions": ("Actions K<sub>a</sub>", "The most candidates that one decision tries"),
    "scenarios": ("Scenarios N<sub>S</sub>", "The futures in which each candidate is simulated"),
}


class Controls:
    """Calls ``changed`` after each move of a control."""

    def __init__(self, changed: Callable[[], object]) -> None:
        self._changed, self._quiet, self._edition = changed, False, 0
        self._cases: dict[str, tuple[Case, str | None] | None] = dict.fromkeys(bundled_cases())
        self._bases: dict[str, Any] = {name: name for name in (*RULES, FORMULA)}
        self.widgets = {
            "case": w.Dropdown(options=list(self._cases)),
            "seed": w.BoundedIntText(0, min=0, max=2**53),
            "uncertainty": w.Dropdown(options=[AS_GIVEN, *UNCERTAINTY]),
            "crews": w.IntSlider(1, min=1, max=8, continuous_update=False),
            "generators": w.IntSlider(0, min=0, max=6, continuous_update=False),
            "method": w.Dropdown(options=list(METHODS), value="rollout"),
            "base": w.Dropdown(options=list(self._bases)),
            "formula": w.Text("gain / travel", continuous_update=False),
            "actions": w.IntSlider(40, min=1, max=100, continuous_update=False),
            "scenarios": w.IntSlider(50, min=1, max=200, continuous_update=False),
        }
        self._fields = {name: _field(name, control) for name, control in self.widgets.items()}
        for name, control in self.widgets.items():
            on_change(control, self._case_picked if name == "case" else self._moved)
        rows = list(self._fields.values())
        self.box = box("group", text("heading", "Storm"), *rows[:5], text("heading", "Policy"), *rows[5:])

    def read(self) -> Settings:
        """The settings that the controls show."""
        values = {name: control.value for name, control in self.widgets.items()}
        case, source = self._case(values.pop("case"))
        values["edition"] = self._edition
        formula, base = values.pop("formula"), values.pop("base")
        values |= {kind: None for kind, size in _fleet(case).items() if values[kind] == size}
        return Settings(case, source, base=formula if base == FORMULA else self._bases[base], **values)

    def set(self, **values: Any) -> None:
        """Move several controls as one move. If any value is wrong, none of them moves."""
        menus = {name: self.widgets[name].options for name in ("method", "uncertainty")}
        for name, value in values.items():
            if name in RANGES:
                require_whole(name, value, *RANGES[name])
            elif name in menus and value not in menus[name]:
                raise ValueError(f"{name} must be one of {list(menus[name])}, not {value!r}")
            elif name == "base":
                base_policy(value)
            elif name not in ("case", *menus):
                raise TypeError(f"no control {name!r}; use {', '.join(['case', 'base', *menus, *RANGES])}")
        if "case" in values:
            label = self._add_case(values.pop("case"))
            values = {"case": label} | _fleet(self._case(label)[0]) | values
        if "base" in values:
            values |= self._add_base(values["base"])
        self._show(values)

    def _show(self, values: dict[str, Any]) -> None:
        self._quiet = True
        try:
            for name, value in values.items():
                control = self.widgets[name]
                if name in RANGES:
                    control.max = max(control.max, value + 2 * (name in ("crews", "generators")))
                elif name in ("case", "base"):
                    control.options = list(self._cases if name == "case" else self._bases)
                control.value = int(value) if name in RANGES else value
        finally:
            self._quiet = False
        self._moved()

    def _case_picked(self) -> None:
        if not self._quiet:
            self._show(_fleet(self._case(self.widgets["case"].value)[0]))

    def _moved(self) -> None:
        if not self._quiet:
            reveal(self._fields["formula"], self.widgets["base"].value == FORMULA)
            for name in ("actions", "scenarios"):
                self.widgets[name].disabled = METHODS[self.widgets["method"].value] is None
            self._changed()

    def _case(self, label: str) -> tuple[Case, str | None]:
        self._cases[label] = loaded = self._cases[label] or (load_case(label), label)
        return loaded

    def _add_case(self, given: Case | str | Path) -> str:
        if not isinstance(given, Case | str | Path):
            raise TypeError(f"expected a Case, or a name or path for restorekit.load_case, not {given!r}")
        case, source = (given, None) if isinstance(given, Case) else (load_case(given), str(given))
        label = case.name
        if label in bundled_cases():
            if source == label or self._case(label)[0] == case:
                self._cases[label] = case, label
                return label
            label += " (yours)"
        self._cases[label] = case, source
        return label

    def _add_base(self, base: Any) -> dict[str, str]:
        if isinstance(base, str):
            return {"base": base} if base in RULES else {"base": FORMULA, "formula": base}
        label = base_name(base) + " (yours)" * (base_name(base) in RULES)
        self._bases[label], self._edition = base, self._edition + 1
        return {"base": label}


def _field(name: str, control: Any) -> Any:
    label, tooltip = LABELS[name]
    caption = text("label", f'<span title="{tooltip}">{label}</span>')
    return box("field", caption, control.add_class(f"rk-{name}"))


def _fleet(case: Case) -> dict[str, int]:
    """What the sliders show for the case's own fleet."""
    return {"crews": max(1, len(case.crews)), "generators": sum(unit.kwh == inf for unit in case.units)}
