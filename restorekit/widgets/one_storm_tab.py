"""The tab "One storm": run the settings, and compare with the base policy, pins and what-ifs."""

from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np
from plotly.io.json import to_json_plotly as as_json

from restorekit.plots.estimates import estimate
from restorekit.plots.style import clock
from restorekit.sim.action import Action
from restorekit.sim.result import Result
from restorekit.sim.transition import depart
from restorekit.studies.review import Account, accounts
from restorekit.widgets import charts, code_listing
from restorekit.widgets.background import JobRunner
from restorekit.widgets.orders import OrderForm
from restorekit.widgets.panels import Panels, Scene, choices
from restorekit.widgets.recording import RecordedRun, RunCache
from restorekit.widgets.settings import ALONE, Settings
from restorekit.widgets.words import trips, verdict

MAX_PINS = 3  # with the run, its base policy and its fork, more could not be told apart
PATIENCE = 2.5  # seconds between looks at a run that is still under way


class OneStormTab:
    """Keeps its panels in step with ``settings``. A method ``on_x`` handles the page's control ``x``."""

    def __init__(self, jobs: JobRunner, runs: RunCache, settings: Settings) -> None:
        self.jobs, self.runs, self.settings, self.panels = jobs, runs, settings, Panels(jobs)
        self._pins: dict[str, tuple[Settings, Result]] = {}  # oldest first
        self.finished: Scene | None = None  # the last run that was played to its end
        self.review: list[Account] = []  # of its last overruled decision

    @property
    def current(self) -> Scene | None:
        """The run of the present settings, once it is finished."""
        return self.finished if self.finished and self.finished.settings == self.settings else None

    @property
    def pins(self) -> dict[str, tuple[Settings, Result]]:
        """The pinned runs of the present case, by name."""
        return {name: pin for name, pin in sorted(self._pins.items()) if pin[0].case is self.settings.case}

    def change(self, settings: Settings) -> None:
        """Take new settings, without running them."""
        panels = self.panels
        if settings.case is not self.settings.case:
            panels.time, panels.line = 0, ""
        self.settings, panels.form, panels.early, panels.pointed, panels.playing = (
            settings,
            None,
            None,
            None,
            False,
        )
        if panels.left == "review" and not settings.overruled:
            panels.left = "map"

    def enter(self) -> None:
        """Show the run of the settings."""
        settings, first = self.settings, " The first run on a computer compiles for up to a minute."
        self.jobs.start(f"Simulating…{first * (self.finished is None)}", lambda: self._job(settings))

    def cancel(self) -> None:
        """Go back to the last run that was finished."""
        if scene := self.finished:
            self.change(scene.settings)
            self.panels.show(scene)
        self.jobs.stop("Cancelled: the controls are back at the run on show." if scene else "Cancelled.")

    def on_line(self, index: str) -> None:
        """Select a line of the map, or give its fault to a crew of the form. Nothing else changes yet."""
        if self.panels.form and index:
            self.panels.assign(int(index))
        elif self.panels.scene and self.panels.scene.settings.case is self.settings.case:
            self.panels.line = self.settings.case.lines[int(index)].name if index else ""

    def on_flip(self, line: str) -> None:
        """Break a healthy line, or mend a broken one."""
        if line not in self.settings.case.line_index:
            raise ValueError(f"the case has no line {line!r}; point at a line of the map for its name")
        clicked, self.panels.line = self.settings.clicked, ""
        clicked = tuple(other for other in clicked if other != line) if line in clicked else (*clicked, line)
        self._run(replace(self.settings, clicked=clicked, overruled=()))

    def on_pick(self, candidate: str) -> None:
        """Give the orders of a candidate that is clicked, or put them into the form."""
        if self.panels.form:
            self.panels.on_fill(candidate)
        elif self.current and (decision := self.panels.decision()) and int(candidate) < len(decision.trials):
            self._overrule(decision.period, decision.orders(int(candidate), self.panels.orders_at(decision)))

    def on_ask(self, _: str) -> None:
        """Open the form for the latest orders up to the time slider, or close it."""
        if self.panels.form:
            self.panels.form = None
        elif (scene := self.current) and (steps := scene.run.result.steps):
            period = max((t for t in choices(scene.run.result) if t <= self.panels.time), default=0)
            self.panels.form = OrderForm(scene.run.moments[period], steps[period].action)
            self.panels.time, self.panels.left, self.panels.playing = period, "map", False

    def on_send(self, _: str) -> None:
        """Overrule with the orders in the form."""
        if form := self.panels.form:
            self._overrule(form.moment.obs.period, form.action)

    def on_undo(self, _: str) -> None:
        """Take back the last overruled decision or, failing that, the last line that was broken or mended."""
        settings = self.settings
        self._run(
            settings.undone() if settings.overruled else replace(settings, clicked=settings.clicked[:-1])
        )

    def on_pin(self, _: str) -> None:
        """Keep this run for comparison. The oldest pin makes room."""
        if (scene := self.current) and not self.pinned:
            kept = dict([pin for pin in self._pins.items() if pin[0] in self.pins][1 - MAX_PINS :])
            name = next(name for i in range(MAX_PINS) if (name := f"Pin {i + 1}") not in kept)
            self._pins = kept | {name: (scene.settings, scene.run.result)}
            self.enter()

    def on_unpin(self, _: str) -> None:
        """Take all pins away."""
        self._pins = {}
        self.enter()

    @property
    def pinned(self) -> bool:
        """Whether the present settings are pinned."""
        return any(settings == self.settings for settings, _ in self.pins.values())

    def code(self) -> str:
        """Python that gives every run on show, and the accounts of an overruled decision."""
        settings, review, pins = self.settings, "", self.pins.items()
        runs = {self._label(settings): ("result", settings)} | self._rivals(settings)
        runs |= {name: (name.lower().replace(" ", "_"), pinned) for name, (pinned, _) in pins}
        if settings.overruled:
            policy = code_listing.policy_name(settings)
            judge = policy if settings.rolls_out else code_listing.rollout_code(settings, settings.seed)
            review = f"accounts(result, {settings.overruled[-1][0]}, unforked, {judge})"
        return code_listing.one_storm(runs, review=review)

    def view(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the page needs, and the figures as JSON."""
        page, figures = self.panels.view()
        settings, scene = self.settings, self.panels.scene
        faulted = {fault.line for fault in settings.case.faults}
        changes = [f"line {line} {'mended' if line in faulted else 'broken'}" for line in settings.clicked]
        changes += [f"{trips(orders)} at {clock(settings.case, t)}" for t, orders in settings.overruled]
        page |= {"stale": not scene or scene.settings != settings, "what_ifs": changes, "review": None}
        page["broken"] = (self.panels.line in faulted) != (self.panels.line in settings.clicked)
        if self.review and self.current:
            names = dict(zip((f"{settings.name}'s order", "Your order"), self.review, strict=True))
            figures["spread"], page["review"] = (
                as_json(charts.spread(names)),
                _luck(settings, self.current.run, names),
            )
        return page, figures

    def _run(self, settings: Settings) -> None:
        self.change(settings)
        self.enter()

    def _overrule(self, period: int, orders: Action) -> None:
        if not (scene := self.current):
            return
        then = scene.run.moments[period]
        depart(then.obs, orders)  # an illegal order raises, and changes nothing
        if orders == scene.run.result.steps[period].action:
            self.panels.form = None
            raise ValueError("those are the orders that were given, so nothing changes")
        kept = tuple((t, given) for t, given in self.settings.overruled if t < period)
        new = () if orders == then.advice else ((period, replace(orders, trials=(), notes={})),)
        self.panels.left = "review" if self.panels.left == "map" else self.panels.left
        self._run(replace(self.settings, overruled=(*kept, *new)))

    def _job(self, settings: Settings) -> None:
        panels, jobs, last_look = self.panels, self.jobs, monotonic()
        if not panels.scene:  # the first rollout may have to compile
            self._show(settings, self.runs.run(settings.alone()).until(0))

        def look(run: RecordedRun) -> None:
            nonlocal last_look
            if run.period >= panels.time and not panels.early and settings.rolls_out:
                with jobs.update():  # the Q-values need not wait for the rest of the run
                    panels.early = run
            if monotonic() - last_look > PATIENCE:
                self._show(settings, run)
                last_look = monotonic()
            jobs.progress(*progress(settings.name, run))

        run, review = self.runs.run(settings, look), []
        if settings.overruled:
            unforked, rollout = self.runs.run(settings.undone()).result, settings.rollout(self.runs.check)
            review = accounts(run.result, settings.overruled[-1][0], unforked, rollout)
        scene = self._scene(settings, run)
        with jobs.update(draw=False):
            self.finished, self.review = scene, review
            panels.show(scene)

    def _show(self, settings: Settings, run: RecordedRun) -> None:
        scene = self._scene(settings, run)
        with self.jobs.update():
            self.panels.show(scene)

    def _scene(self, settings: Settings, run: RecordedRun) -> Scene:
        curves = {self._label(settings): run.result}
        curves |= {name: self.runs.run(rival).result for name, (_, rival) in self._rivals(settings).items()}
        pins = self.pins
        curves |= {name: result for name, (_, result) in pins.items()}
        return Scene(settings, run, curves, {name: pinned.label() for name, (pinned, _) in pins.items()})

    def _label(self, settings: Settings) -> str:
        return "Overruled" if settings.overruled else settings.name

    def _rivals(self, settings: Settings) -> dict[str, tuple[str, Settings]]:
        """By label: a variable for the listing, and the settings."""
        rivals = {} if settings.method == ALONE else {"Base policy": ("base_run", settings.alone())}
        return rivals | ({"Not overruled": ("unforked", settings.undone())} if settings.overruled else {})


def progress(name: str, run: RecordedRun) -> tuple[str, float]:
    """How far a run has got, in words and as a share."""
    state = run.now.state
    repaired, faults = int(state.observe().repaired.sum()), len(state.case.faults)
    return (
        f"{name}: {clock(state.case, run.period)}, {repaired} of {faults} faults repaired",
        repaired / faults,
    )


def _luck(settings: Settings, run: RecordedRun, names: dict[str, Account]) -> dict[str, Any]:
    """The two accounts of an overruled decision, and what sets them apart."""
    (theirs, yours), period, case = names.values(), settings.overruled[-1][0], run.result.case
    gap, margin = estimate(yours.costs - theirs.costs)
    return {
        "accounts": names,
        "time": clock(case, period),
        "gap": gap,
        "margin": margin,
        "verdict": verdict(gap, margin),
        "real": yours.real - theirs.real,
        "wins": int(np.sum(yours.costs < theirs.costs - 0.5)),
        "scenarios": len(yours.costs),
        "hidden": sum(fault.discovered > period for fault in case.faults),
    }
