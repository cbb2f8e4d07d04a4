"""The tab "Many storms": the settings against their rivals, storm by storm, or a sweep of K_a or N_S."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from plotly.io.json import to_json_plotly as as_json

from restorekit.case.arrays import Floats
from restorekit.case.checks.arguments import require_whole
from restorekit.plots.estimates import estimate
from restorekit.widgets import code_listing, many_charts
from restorekit.widgets.background import JobRunner
from restorekit.widgets.one_storm_tab import OneStormTab
from restorekit.widgets.recording import RunCache
from restorekit.widgets.settings import ALONE, Settings
from restorekit.widgets.words import verdict

SWEEPS = {"actions": ("Candidates", (1, 2, 5, 10, 20, 40)), "scenarios": ("Scenarios", (1, 2, 5, 10, 20, 50))}
MAX_STORMS = 1000
BASE = "Base policy"


@dataclass(frozen=True, eq=False)
class Difference:
    """One run's loss less a rival's, on the same storms."""

    name: str
    rival: str
    gaps: Floats  # [storms]
    mean: float
    margin: float  # half of the mean's 95% interval
    share: float  # the mean over the rival's mean loss
    wins: int


class ManyStormsTab:
    """Storms are the seeds from 0. A method ``on_x`` handles the page's control ``x``."""

    def __init__(self, jobs: JobRunner, runs: RunCache, one: OneStormTab) -> None:
        self.jobs, self.runs, self._one = jobs, runs, one
        self.storms, self.vary, self.left, self.failure = 30, "", "storms", ""
        self.sides: dict[str, Settings] = {}
        self.pairs: list[tuple[str, str]] = []
        self.losses: list[list[float]] = []  # [storms that are done][sides]

    @property
    def varied(self) -> str:
        """The setting that is swept, if any."""
        return self.vary if self._one.settings.rolls_out else ""

    def enter(self) -> None:
        """Play the storms. Those that were played before cost nothing."""
        self.sides, self.pairs = self._design()
        self.losses, self.failure, sides, storms = [], "", [*self.sides.values()], self.storms

        def job() -> None:
            for seed in range(storms):
                seeded = [replace(side, seed=seed) for side in sides]
                new = None in map(self.runs.known_loss, seeded)
                losses, failures = zip(*map(self.runs.loss, seeded), strict=True)
                with self.jobs.update(draw=new):
                    self.losses.append([*losses])
                    self.failure = self.failure or max(failures)
                    self.jobs.words, self.jobs.share = (
                        f"{seed + 1} of {storms} storms",
                        (seed + 1) / storms,
                    )

        self.jobs.start(f"0 of {storms} storms", job)

    def cancel(self) -> None:
        """Keep the storms that are done."""
        self.jobs.stop(f"Stopped after {len(self.losses)} of {self.storms} storms.")

    def on_storms(self, count: str) -> None:
        """Choose how many storms."""
        self.storms = require_whole("storms", int(count) if count.isdecimal() else count, 2, MAX_STORMS)
        self.enter()

    def on_vary(self, name: str) -> None:
        """Choose what to sweep."""
        self.vary = name
        self.enter()

    def on_left(self, view: str) -> None:
        """Choose what the first panel shows."""
        self.left = view

    def code(self) -> str:
        """Python that plays the storms on show."""
        return code_listing.many_storms(self.sides, self.pairs, len(self.losses) or self.storms, self.varied)

    def differences(self) -> list[Difference]:
        """Each pair's, over the storms that are done."""
        losses = dict(zip(self.sides, np.array(self.losses).T, strict=False))
        return [_difference(a, b, losses[a], losses[b]) for a, b in self.pairs] if self.losses else []

    def typical(self, settings: Settings) -> Difference | None:
        """The difference of some settings from their base policy, if five storms or more are at hand."""
        losses = []
        for seed in range(MAX_STORMS):
            pair = [self.runs.known_loss(replace(side, seed=seed)) for side in (settings, settings.alone())]
            if None in pair:
                break
            losses.append(pair)
        return _difference(settings.name, BASE, *np.array(losses).T) if len(losses) >= 5 else None

    def view(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the page needs, and the figures as JSON."""
        differences, settings = self.differences(), self._one.settings
        page = {"differences": differences, "left": self.left, "dropped": _dropped(settings)}
        page["failure"] = self.failure
        page["notes"] = {name: pinned.label() for name, (pinned, _) in self._one.pins.items()}
        page["fixed"] = bool(settings.case.faults) and all(fault.repair for fault in settings.case.faults)
        gaps = {d.name if self.varied else d.rival: d.gaps for d in differences}
        if self.varied:
            values = {name: getattr(side, self.varied) for name, side in self.sides.items() if "=" in name}
            charts = many_charts.sweep(gaps, values, self.varied)
            page["enough"] = _enough({name: gaps[name] for name in values}) if gaps else ""
        else:
            charts = many_charts.comparison(gaps, self.storms)
        page["pens"] = many_charts.pens(len(gaps))
        return page, dict(zip(("storms", "means"), map(as_json, charts), strict=True))

    def _design(self) -> tuple[dict[str, Settings], list[tuple[str, str]]]:
        """Who plays, and who is compared with whom."""
        present = portable(self._one.settings)
        pins = {name: portable(pinned) for name, (pinned, _) in self._one.pins.items()}
        pins = {name: pinned for name, pinned in pins.items() if pinned != present}
        rivals = {BASE: present.alone()} | pins
        if self.varied:
            symbol, values = SWEEPS[self.varied]
            changes: list[Any] = [{self.varied: n} for n in sorted({*values, getattr(present, self.varied)})]
            swept = {f"{symbol} = {c[self.varied]}": replace(present, overruled=(), **c) for c in changes}
            return swept | rivals, [(name, BASE) for name in swept | pins]
        name = "Overruled" if present.overruled else present.name
        if present.overruled:
            rivals = {"Not overruled": present.undone()} | rivals
        elif present.method == ALONE:
            rivals = pins or {"Rollout": replace(present, method="rollout")}
        return {name: present} | rivals, [(name, rival) for rival in rivals]


def portable(settings: Settings) -> Settings:
    """Only the first orders fit every storm: by any later period, the storms have parted."""
    return replace(settings, seed=0, overruled=tuple(entry for entry in settings.overruled if entry[0] == 0))


def _enough(gaps: dict[str, Floats]) -> str:
    """The first value of a sweep that no later one is shown to beat, or "" if only the last is such."""
    names = [*gaps]
    for i, name in enumerate(names[:-1]):
        if all(verdict(*estimate(gaps[later] - gaps[name])) != "better" for later in names[i + 1 :]):
            return name
    return ""


def _dropped(settings: Settings) -> bool:
    return settings.overruled != portable(settings).overruled


def _difference(name: str, rival: str, ours: Floats, theirs: Floats) -> Difference:
    gaps = ours - theirs
    mean, margin = estimate(gaps)
    return Difference(name, rival, gaps, mean, margin, mean / (theirs.mean() or 1), int((gaps < -0.5).sum()))
