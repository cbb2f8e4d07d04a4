"""The tab "Many storms": the settings against their rivals on many seeds, or a sweep of K_a or N_S."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from plotly.io.json import to_json_plotly as as_json

from restorekit.case.arrays import Floats
from restorekit.plots.estimates import estimate
from restorekit.widgets import many_charts
from restorekit.widgets.background import JobRunner
from restorekit.widgets.code_listing import Listing, Variable
from restorekit.widgets.controls import whole_number
from restorekit.widgets.one_storm_tab import BASE, UNFORKED, OneStormTab
from restorekit.widgets.recording import RunCache
from restorekit.widgets.settings import ALONE, LABELS, Settings
from restorekit.widgets.words import verdict

SWEEPS = {"actions": (1, 2, 5, 10, 20, 40), "scenarios": (1, 2, 5, 10, 20, 50)}
MAX_SEEDS = 1000


@dataclass(frozen=True, eq=False)
class Difference:
    """One run's loss minus a rival's, with the same seeds."""

    name: str
    rival: str
    gaps: Floats  # [seeds]
    mean: float
    margin: float  # half of the mean's 95% interval
    share: float  # the mean divided by the rival's mean loss
    wins: int


class ManyStormsTab:
    """Plays the seeds from 0 on. A method ``on_x`` handles the page's control ``x``."""

    def __init__(self, jobs: JobRunner, runs: RunCache, one: OneStormTab) -> None:
        self.jobs, self.runs, self._one = jobs, runs, one
        self.seeds, self.vary, self.draw, self.left, self.failure = 30, "", "times", "storms", ""
        self.sides: dict[str, Settings] = {}
        self.pairs: list[tuple[str, str]] = []
        self.losses: list[list[float]] = []  # [seeds that are done][sides]

    @property
    def varied(self) -> str:
        """The setting that is swept, if any."""
        return self.vary if self._one.settings.rolls_out else ""

    @property
    def can_draw_damage(self) -> bool:
        """New faults do not fit a situation, whose crews are already at work."""
        case = self._one.settings.case
        return bool(case.faults) and not case.jobs

    @property
    def new_damage(self) -> bool:
        """Whether each seed also draws its own faults."""
        return self.draw == "damage" and self.can_draw_damage

    @property
    def noun(self) -> str:
        """What the tab counts. A storm is a pattern of damage, and a seed draws repair times and weather."""
        return "storm" if self.new_damage else "seed"

    def enter(self) -> None:
        """Play the seeds. Those that were played before cost nothing."""
        self.sides, self.pairs = self._design()
        self.losses, self.failure = [], ""
        sides, seeds, new_damage, noun = [*self.sides.values()], self.seeds, self.new_damage, self.noun

        def job() -> None:
            for seed in range(seeds):
                seeded = [side.on_seed(seed, new_damage) for side in sides]
                new = None in map(self.runs.known_loss, seeded)
                losses, failures = zip(*map(self.runs.loss, seeded), strict=True)
                with self.jobs.update(draw=new):
                    self.losses.append([*losses])
                    self.failure = self.failure or max(failures)
                    self.jobs.words, self.jobs.share = f"{seed + 1} of {seeds} {noun}s", (seed + 1) / seeds

        self.jobs.start(f"0 of {seeds} {noun}s", job)

    def cancel(self) -> None:
        """Keep the seeds that are done."""
        self.jobs.stop(f"Stopped after {len(self.losses)} of {self.seeds} {self.noun}s.")

    def on_seeds(self, text: str) -> None:
        """Choose how many seeds."""
        self.seeds = whole_number("Seeds", text, 2, MAX_SEEDS)
        self.enter()

    def on_vary(self, name: str) -> None:
        """Choose what to sweep."""
        self.vary = name
        self.enter()

    def on_draw(self, what: str) -> None:
        """Choose whether a seed draws only the repair times and the weather, or the damage too."""
        self.draw = what
        self.enter()

    def on_left(self, view: str) -> None:
        """Choose what the first panel shows."""
        self.left = view

    def open(self, point: str) -> bool:
        """Hand a point of the chart to "One storm". Returns False if the point is from an older chart."""
        seed, name, rival = point.split("|")
        if known := (name, rival) in self.pairs:
            self._one.open_seed(self.sides[name], int(seed), self.new_damage, rival)
        return known

    def code(self) -> str:
        """Python that plays the seeds that are shown."""
        seed: Any = Variable("seed")
        sides = {name: side.on_seed(seed, self.new_damage) for name, side in self.sides.items()}
        seeds = len(self.losses) or self.seeds
        return Listing(sides.values()).many_storms(sides, self.pairs, seeds, self.varied)

    def typical(self, settings: Settings) -> Difference | None:
        """The difference of some settings from their base policy, if five seeds or more have been played."""
        losses = []
        for seed in range(MAX_SEEDS):
            pair = [self.runs.known_loss(replace(side, seed=seed)) for side in (settings, settings.alone())]
            if None in pair:
                break
            losses.append(pair)
        return _difference(settings.name, BASE, *np.array(losses).T) if len(losses) >= 5 else None

    def view(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the page needs, and the figures as JSON."""
        settings, losses = self._one.settings, dict(zip(self.sides, np.array(self.losses).T, strict=False))
        differences = [_difference(a, b, losses[a], losses[b]) for a, b in self.pairs if losses]
        page: dict[str, Any] = {"differences": differences, "left": self.left, "failure": self.failure}
        pins, present = self._one.now.pins_of_case, self._fitted(settings)
        given = [settings, *(pin.settings for pin in pins)]
        page["dropped"] = any(_own_changes(one) != _own_changes(self._fitted(one)) for one in given)
        page["notes"] = {pin.name: self._fitted(pin.settings).differences(present) for pin in pins}
        page["fixed"] = bool(settings.case.faults) and all(fault.repair for fault in settings.case.faults)
        gaps, noun = {(d.name, d.rival): d.gaps for d in differences}, self.noun.capitalize()
        if self.varied:
            values = {name: getattr(side, self.varied) for name, side in self.sides.items() if "=" in name}
            charts = many_charts.sweep(gaps, values, LABELS[self.varied], noun)
            page["enough"] = _enough({name: gaps[name, BASE] for name in values}) if gaps else ""
        else:
            charts = many_charts.comparison(gaps, self.seeds, noun)
        page["pens"] = many_charts.pens(len(gaps))
        return page, dict(zip(("storms", "means"), map(as_json, charts), strict=True))

    def _fitted(self, settings: Settings) -> Settings:
        return settings.on_seed(0, self.new_damage)

    def _design(self) -> tuple[dict[str, Settings], list[tuple[str, str]]]:
        """Who plays, and who is compared with whom."""
        present = self._fitted(self._one.settings)
        pins = {pin.name: self._fitted(pin.settings) for pin in self._one.now.pins_of_case}
        pins = {name: pinned for name, pinned in pins.items() if pinned != present}
        if present.method == ALONE and not present.overruled and not pins:
            present = present.as_rollout()  # otherwise there would be nothing to compare
        rivals = ({} if present.method == ALONE else {BASE: present.alone()}) | pins
        if varied := self.varied:
            changes: list[Any] = [{varied: n} for n in sorted({*SWEEPS[varied], getattr(present, varied)})]
            swept = {f"{LABELS[varied]} = {change[varied]}": replace(present, **change) for change in changes}
            return swept | rivals, [(name, BASE) for name in swept | pins]
        name = "Overruled" if present.overruled else present.name
        if present.overruled:
            rivals = {UNFORKED: present.undone()} | rivals
        return {name: present} | rivals, [(name, rival) for rival in rivals]


def _own_changes(settings: Settings) -> int:
    return len(settings.what_ifs) + len(settings.overruled)


def _enough(gaps: dict[str, Floats]) -> str:
    """The first value of a sweep that no later one beats significantly, or "" if that is the last value."""
    names = [*gaps]
    for i, name in enumerate(names[:-1]):
        if all(verdict(*estimate(gaps[later] - gaps[name])) != "better" for later in names[i + 1 :]):
            return name
    return ""


def _difference(name: str, rival: str, ours: Floats, theirs: Floats) -> Difference:
    gaps = ours - theirs
    mean, margin = estimate(gaps)
    return Difference(name, rival, gaps, mean, margin, mean / (theirs.mean() or 1), int((gaps < -0.5).sum()))
