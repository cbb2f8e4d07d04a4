"""The explorer's menus and sliders, as checked changes to its ``Settings``."""

from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_FLEET, MAX_SCENARIOS
from restorekit.case.what_if import UNCERTAINTY
from restorekit.folders.load import bundled_cases, load_case
from restorekit.policies.priority.policy import RULES
from restorekit.widgets.base_policies import base_name, base_policy
from restorekit.widgets.settings import AS_GIVEN, METHODS, Settings

FORMULA = "your formula…"
MENUS = {"method": [*METHODS], "uncertainty": [AS_GIVEN, *UNCERTAINTY], "physics": ["islands", "distflow"]}
RANGES = {
    "actions": (1, 2000),
    "scenarios": (1, MAX_SCENARIOS),
    "seed": (0, 2**53),
    "crews": (1, MAX_FLEET),
    "generators": (0, MAX_FLEET),
}


class Controls:
    """Remembers the cases and the base policies that were given, so that the menus can offer them again."""

    def __init__(self) -> None:
        self.cases: dict[str, tuple[Case, str | None] | None] = dict.fromkeys(bundled_cases())
        self.bases: dict[str, Any] = {name: name for name in RULES} | {FORMULA: "gain / travel"}
        self._typo: str | None = None  # a wrong formula stays in its field, to be corrected
        self.more = False  # the second row shows
        self._edition = 0

    def first(self, case: Case | str | Path, **values: Any) -> Settings:
        """The settings that an explorer opens with."""
        return self.set(Settings(*self._add_case(case)), **values)

    def set(self, settings: Settings, /, **values: Any) -> Settings:
        """The settings after a move of several controls. Overruled decisions belong to the old ones."""
        for name, value in values.items():
            if name in RANGES:
                values[name] = require_whole(name, value, *RANGES[name])
            elif name in MENUS and value not in MENUS[name]:
                raise ValueError(f"{name} must be one of {MENUS[name]}, not {value!r}")
            elif name == "base":
                base_policy(value)
            elif name not in ("case", *MENUS):
                raise TypeError(f"no control {name!r}; use {', '.join(['case', 'base', *MENUS, *RANGES])}")
        self._typo = None
        if "case" in values:
            settings = _on_case(settings, *self._add_case(values.pop("case")))
        if "base" in values:
            values["edition"] = self._add_base(values["base"])
        values |= {kind: None for kind, size in _fleet(settings.case).items() if values.get(kind) == size}
        return replace(settings, overruled=(), **values)

    def move(self, settings: Settings, name: str, text: str) -> Settings:
        """The settings after a move in the browser, which knows only text."""
        if name == "case":
            self.cases[text] = loaded = self.cases[text] or (load_case(text), text)
            return _on_case(settings, *loaded)
        if name == "formula":
            self._typo = text
            return self.set(settings, base=text)
        value = self.bases[text] if name == "base" else int(text) if text.isdecimal() else text
        return self.set(settings, **{name: value})

    def view(self, settings: Settings) -> dict[str, Any]:
        """What each control shows, and the options of the menus."""
        values = vars(settings) | _fleet(settings.case) | settings.fleet()
        cases = (label for label, loaded in self.cases.items() if loaded and loaded[0] is settings.case)
        values |= {"case": next(cases, settings.case.name), "base": _base_label(settings.base)}
        menus = MENUS | {"case": [*self.cases], "base": [*self.bases]}
        formula = None
        if values["base"] == FORMULA:
            formula = settings.base if self._typo is None else self._typo
        return {"values": values, "menus": menus, "ranges": RANGES, "formula": formula, "more": self.more}

    def _add_case(self, given: Case | str | Path) -> tuple[Case, str | None]:
        if not isinstance(given, Case | str | Path):
            raise TypeError(f"expected a Case, or a name or path for restorekit.load_case, not {given!r}")
        case, source = (given, None) if isinstance(given, Case) else (load_case(given), str(given))
        label = case.name
        if label in bundled_cases():
            if source == label or load_case(label) == case:
                source = label
            else:
                label += " (yours)"
        self.cases[label] = case, source
        return case, source

    def _add_base(self, base: Any) -> int:
        """Returns its edition."""
        self.bases[label := _base_label(base)] = base
        self.more |= label == FORMULA
        self._edition += 1
        return 0 if isinstance(base, str) else self._edition


def _on_case(settings: Settings, case: Case, source: str | None) -> Settings:
    """Another case brings its own fleet, and none of the what-ifs."""
    return replace(settings, case=case, source=source, crews=None, generators=None, clicked=(), overruled=())


def _base_label(base: Any) -> str:
    if isinstance(base, str):
        return base if base in RULES else FORMULA
    return base_name(base) + " (yours)" * (base_name(base) in RULES)


def _fleet(case: Case) -> dict[str, int]:
    """What the controls show for the case's own fleet."""
    return {"crews": max(1, len(case.crews)), "generators": sum(unit.kwh == inf for unit in case.units)}
