"""The explorer's menus and sliders, as checked changes to its ``Settings``."""

from collections.abc import Collection
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_whole
from restorekit.case.limits import MAX_FLEET, MAX_SCENARIOS
from restorekit.case.what_if import UNCERTAINTY
from restorekit.folders.load import bundled_cases, load_case
from restorekit.plots.style import clock
from restorekit.policies.priority.policy import RULES
from restorekit.widgets.base_policies import OwnBase, base_policy
from restorekit.widgets.settings import AS_GIVEN, LABELS, METHODS, Settings

FORMULA = "your formula…"
MENUS = {"method": [*METHODS], "uncertainty": [AS_GIVEN, *UNCERTAINTY], "physics": ["islands", "distflow"]}
SIZED = {"method", "actions", "scenarios"}  # these suit the size of the storm, unless the user gives one
RANGES = {
    "actions": (1, 2000),
    "scenarios": (1, MAX_SCENARIOS),
    "seed": (0, 2**53),
    "crews": (1, MAX_FLEET),
    "generators": (0, MAX_FLEET),
    "aid": (0, MAX_FLEET),
    "aid_hours": (0, 240),
}


class Controls:
    """Remembers the cases and the base policies that were given, so that the menus can offer them again."""

    def __init__(self) -> None:
        self.cases: dict[str, tuple[Case, str | None] | None] = dict.fromkeys(bundled_cases())
        self.bases: dict[str, str | OwnBase] = {name: name for name in RULES}
        self.bases[FORMULA] = "gain / travel"
        self._typo: str | None = None  # a wrong formula stays in its field, so that it can be corrected
        self.more = False  # whether the second row shows

    def first(self, case: Case | str | Path, **values: Any) -> Settings:
        """The settings that an explorer opens with."""
        settings = Settings(*self.add_case(case))
        return self.set(settings if values.keys() & SIZED else settings.suited(), **values)

    def set(self, settings: Settings, /, **values: Any) -> Settings:
        """The settings after a move of several controls. Overruled decisions do not fit the new settings."""
        for name, value in values.items():
            if name not in LABELS:
                raise TypeError(f"no control {name!r}; use {', '.join(LABELS)}")
            if name in RANGES:
                values[name] = require_whole(name, value, *RANGES[name])
            elif name in MENUS and value not in MENUS[name]:
                raise ValueError(f"{name} must be one of {MENUS[name]}, not {value!r}")
        if "base" in values:
            values["base"] = self._add_base(values["base"])
        if "case" in values:
            settings = _on_case(settings, *self.add_case(values.pop("case")), bool(values.keys() & SIZED))
        self._typo, own = None, Settings(settings.case, None).values()
        values |= {kind: None for kind in ("crews", "generators") if values.get(kind) == own[kind]}
        return replace(settings, overruled=(), **values)

    def move(self, settings: Settings, name: str, text: str) -> Settings:
        """The settings after a move in the browser, which sends only text."""
        if name == "case":
            return _on_case(settings, *self._loaded(text), sized=False)
        if name == "formula":
            self._typo = text
            return self.set(settings, base=text)
        if name in RANGES:
            return self.set(settings, **{name: whole_number(LABELS[name], text, *RANGES[name])})
        return self.set(settings, **{name: self.bases[text] if name == "base" else text})

    def view(self, settings: Settings) -> dict[str, Any]:
        """What each control shows, and the options of the menus."""
        values, case, formula = settings.values(), settings.case, None
        values["case"] = next(label for label, known in self.cases.items() if known and known[0] is case)
        if str(settings.base) not in self.bases:
            values["base"], formula = FORMULA, settings.base if self._typo is None else self._typo
        hours = {hour: clock(case, hour / case.hours) for hour in sorted({*range(49), settings.aid_hours})}
        menus = MENUS | {"case": [*self.cases], "base": [*self.bases], "aid_hours": hours}
        page = {"values": values, "menus": menus, "ranges": RANGES, "labels": LABELS}
        return page | {"formula": formula, "more": self.more}

    def add_case(self, given: Case | str | Path) -> tuple[Case, str | None]:
        """Put a case into the menu, unless an equal one is there. Returns the case and its source."""
        if not isinstance(given, Case | str | Path):
            raise TypeError(f"expected a Case, or a name or path for restorekit.load_case, not {given!r}")
        case, source = (given, None) if isinstance(given, Case) else (load_case(given), str(given))
        if case.name in self.cases and source != case.name:
            self._loaded(case.name)
        known = next((known for known in self.cases.values() if known and known[0] == case), None)
        if not known:
            taken = [label for label, other in self.cases.items() if other]
            known = self.cases[_new_label(case.name, taken)] = case, source
        return known

    def _loaded(self, label: str) -> tuple[Case, str | None]:
        """A case of the menu. Bundled cases are read when they are first needed."""
        self.cases[label] = known = self.cases[label] or (load_case(label), label)
        return known

    def _add_base(self, given: Any) -> str | OwnBase:
        """Put a base policy into the menu. A function that has changed gets an entry beside its old one."""
        if isinstance(given, str):
            base_policy(given)
            if given not in RULES:
                self.bases[FORMULA], self.more = given, True
            return given
        new = given if isinstance(given, OwnBase) else OwnBase(given)
        for known in self.bases.values():
            same = isinstance(known, OwnBase) and known.snapshot.digest == new.snapshot.digest
            if same and str(known).startswith(new.name):
                return known
        new.name = _new_label(new.name, self.bases)
        self.bases[new.name] = new
        return new


def whole_number(label: str, text: str, least: int, most: int) -> int:
    """The number that was typed into a field. An error names the field by its label."""
    return require_whole(label, int(text) if text.removeprefix("-").isdecimal() else text, least, most)


def _on_case(settings: Settings, case: Case, source: str | None, sized: bool) -> Settings:
    """Another case brings its own fleet, and no what-ifs. ``sized`` says that the user gives ``SIZED``."""
    untouched = settings == settings.suited()
    kept = {"base", "seed", "physics", "uncertainty"} | (set() if untouched else SIZED)
    new = Settings(case, source, **{name: getattr(settings, name) for name in kept})
    return new.suited() if untouched and not sized else new


def _new_label(name: str, taken: Collection[str]) -> str:
    labels = (f"{name} ({number})" if number > 1 else name for number in count(1))
    return next(label for label in labels if label not in taken)
