"""The tab "One storm": play the settings, and compare them with the base policy, pins and what-ifs."""

from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from plotly.io.json import to_json_plotly as as_json

from restorekit.plots.estimates import estimate
from restorekit.plots.style import clock
from restorekit.sim.action import Action
from restorekit.sim.result import Result
from restorekit.sim.transition import depart
from restorekit.studies.review import Account, accounts
from restorekit.widgets import charts, what_ifs
from restorekit.widgets.background import JobRunner
from restorekit.widgets.code_listing import Listing, rollout_code
from restorekit.widgets.controls import whole_number
from restorekit.widgets.orders import OrderForm
from restorekit.widgets.panels import Panels, Scene, decision_periods, progress
from restorekit.widgets.recording import RecordedRun, RunCache
from restorekit.widgets.settings import ALONE, Settings
from restorekit.widgets.words import orders_words, verdict

MAX_PINS = 3  # beside the run and its two rivals, more curves could not be told apart
PATIENCE = 2.5  # seconds between two pictures of a run that is still under way
BASE, UNFORKED = "Base policy", "Not overruled"


class Pin(NamedTuple):
    """A run that is kept for comparison."""

    name: str
    settings: Settings
    result: Result
    shown: Settings  # differs from ``settings`` while a seed from "Many storms" is open


@dataclass(frozen=True, eq=False)
class TabState:
    """Everything that decides the numbers of the tab. ``before`` makes a history, which Undo follows."""

    settings: Settings
    pins: tuple[Pin, ...] = ()  # of all cases
    rival: str = ""  # the run that the headline compares with, if it is not the usual one
    before: "TabState | None" = field(default=None, repr=False)

    @property
    def pins_of_case(self) -> list[Pin]:
        """The pins that are shown."""
        return sorted(
            (pin for pin in self.pins if pin.settings.case is self.settings.case), key=lambda p: p.name
        )


class OneStormTab:
    """Keeps its panels in step with ``settings``. A method ``on_x`` handles the page's control ``x``."""

    def __init__(self, jobs: JobRunner, runs: RunCache, settings: Settings) -> None:
        self.jobs, self.runs, self.panels = jobs, runs, Panels(jobs)
        self.now = TabState(settings)
        self._finished: tuple[TabState, Scene, list[Account]] | None = (
            None  # the last that was played in full
        )
        self.hours = 4  # for which the button closes a road

    @property
    def settings(self) -> Settings:
        """The present position of the controls."""
        return self.now.settings

    @property
    def current(self) -> Scene | None:
        """The run of the present settings, once it is finished."""
        return self._finished[1] if self._finished and self._finished[0] is self.now else None

    @property
    def pinned(self) -> bool:
        """Whether the present settings are pinned."""
        return any(pin.settings == self.settings for pin in self.now.pins_of_case)

    def change(self, settings: Settings) -> None:
        """Take new settings, without playing them. With another seed, the pins return to their own seeds."""
        pins = self.now.pins
        if settings.seed != self.settings.seed:
            pins = tuple(pin._replace(shown=pin.settings) for pin in pins)
        if settings != self.settings:
            self._go_to(TabState(settings, pins, before=self.now))

    def open_seed(self, settings: Settings, seed: int, new_damage: bool, rival: str) -> None:
        """Take a point of "Many storms": its settings, and the pins with the same seed."""
        pins = tuple(pin._replace(shown=pin.settings.on_seed(seed, new_damage)) for pin in self.now.pins)
        self._go_to(TabState(settings.on_seed(seed, new_damage), pins, rival, self.now))

    def enter(self) -> None:
        """Show the run of the settings."""
        now, first = self.now, " The first run on a computer also compiles the simulator."
        self.jobs.start(f"Simulating…{first * (self._finished is None)}", lambda: self._job(now))

    def cancel(self) -> None:
        """Go back to the last run that was finished."""
        if self._finished:
            self._go_to(self._finished[0])
            self.panels.show(self._finished[1])
        self.jobs.stop(
            "Cancelled." + " The controls are back at the run that is shown." * bool(self._finished)
        )

    def on_undo(self, _: str) -> None:
        """Take back the last change of a control, a what-if, an order or a pin."""
        if self.now.before:
            self._go_to(self.now.before)
            self.enter()

    def on_line(self, place: str) -> None:
        """Select a line or a road of the map, or give a line's fault to a crew of the form."""
        if self.panels.form and place:
            self.panels.assign(place)
        elif self.panels.scene and self.panels.scene.settings.case is self.settings.case:
            self.panels.selected = place

    def on_hours(self, text: str) -> None:
        """Choose for how long the button closes a road."""
        self.hours = whole_number("Hours", text, 1, 240)

    def on_what_if(self, place: str, verb: str) -> None:
        """Break or repair a line, or close or open a road. A second click changes nothing more."""
        self.panels.selected = ""
        self._play(what_ifs.applied(self.settings, verb, place, self.hours))

    def on_flip(self, name: str) -> None:
        """Reverse the state of the line, the fault or the road whose name was typed."""
        if name.strip():
            place = what_ifs.find(self.settings, name)
            self.on_what_if(place, what_ifs.offered(self.settings.changed_case(), place).verb)

    def on_pick(self, candidate: str) -> None:
        """Give the orders of a candidate that is clicked, or put them into the form."""
        if self.panels.form:
            self.panels.on_fill(candidate)
        elif self.current and (decision := self.panels.decision()) and int(candidate) < len(decision.trials):
            self._overrule(decision.period, decision.orders(int(candidate), self.panels.orders_at(decision)))

    def on_ask(self, _: str) -> None:
        """Open the form for the latest decision up to the time slider."""
        if (scene := self.current) and (steps := scene.run.result.steps):
            period = max((t for t in decision_periods(scene.run) if t <= self.panels.time), default=0)
            self.panels.form = OrderForm(scene.run.moments[period], steps[period].action)
            self.panels.time, self.panels.left, self.panels.playing = period, "map", False

    def on_keep(self, _: str) -> None:
        """Close the form, and change nothing."""
        self.panels.form = None

    def on_send(self, _: str) -> None:
        """Overrule with the orders in the form."""
        if form := self.panels.form:
            self._overrule(form.moment.obs.period, form.action)

    def on_pin(self, _: str) -> None:
        """Keep this run for comparison."""
        if not self._finished or not (scene := self.current) or self.pinned:
            return
        free = sorted({f"Pin {i + 1}" for i in range(MAX_PINS)} - {pin.name for pin in self.now.pins_of_case})
        if not free:
            raise ValueError(f"{MAX_PINS} runs are pinned already. Remove one with its × first.")
        pin = Pin(free[0], self.settings, scene.run.result, self.settings)
        self.now = replace(self.now, pins=(*self.now.pins, pin), before=self.now)
        self._finished = self.now, scene, self._finished[2]  # so that Cancel never loses the pin
        self.enter()

    def on_unpin(self, name: str) -> None:
        """Remove one pin."""
        if gone := [pin for pin in self.now.pins_of_case if pin.name == name]:
            pins = tuple(pin for pin in self.now.pins if pin is not gone[0])
            self.now = TabState(self.settings, pins, before=self.now)
            self.enter()

    def code(self) -> str:
        """Python that gives every run that is shown, and the accounts of an overruled decision."""
        settings, runs, review = self.settings, _runs(self.now), ""
        listing = Listing(other for _, other in runs.values())
        if settings.overruled:
            judge = listing.policy if settings.rolls_out else rollout_code(settings)
            review = f"accounts(result, {settings.overruled[-1][0]}, unforked, {judge})"
        return listing.one_storm(runs, None, review)

    def view(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the page needs, and the figures as JSON."""
        page, figures = self.panels.view()
        settings, scene, current = self.settings, self.panels.scene, self.current
        changes = settings.what_if_words()
        for period, orders in settings.overruled:
            advice = current.run.moments[period].advice if current else None
            words = orders_words(orders, advice, settings.case) if advice else "your orders"
            changes.append(f"at {clock(settings.case, period)}, {words}")
        page |= {"stale": not scene or scene.settings != settings, "what_ifs": changes, "review": None}
        page["pins"] = {pin.name: pin.shown.differences(settings) for pin in self.now.pins_of_case}
        page["rival"] = self.now.rival or (UNFORKED if settings.overruled else BASE)
        selected = current and not self.panels.form and self.panels.selected
        page["offer"] = current and selected and what_ifs.offered(current.run.result.case, selected)
        if current and self._finished and (review := self._finished[2]):
            names = dict(zip((f"{settings.name}'s order", "Your order"), review, strict=True))
            figures["spread"], page["review"] = (
                as_json(charts.spread(names)),
                _luck(settings, current.run, names),
            )
        return page, figures

    def _go_to(self, state: TabState) -> None:
        panels = self.panels
        if state.settings.case is not self.settings.case:
            panels.time = 0
        self.now, panels.playing = state, False
        panels.form = panels.early = panels.pointed = None
        if panels.left == "review" and not self.settings.overruled:
            panels.left = "map"

    def _play(self, settings: Settings) -> None:
        self.change(settings)
        self.enter()

    def _overrule(self, period: int, orders: Action) -> None:
        if not (scene := self.current):
            return
        then = scene.run.moments[period]
        depart(then.obs, orders)  # an illegal order raises an error, and changes nothing
        if orders == scene.run.result.steps[period].action:
            self.panels.form = None
            raise ValueError("those are the orders that were given, so nothing changes")
        kept = tuple((t, given) for t, given in self.settings.overruled if t < period)
        new = () if orders == then.advice else ((period, replace(orders, trials=(), notes={})),)
        self.panels.left = "review" if self.panels.left == "map" else self.panels.left
        self._play(replace(self.settings, overruled=(*kept, *new)))

    def _job(self, now: TabState) -> None:
        panels, settings, last_look = self.panels, now.settings, monotonic()
        if not panels.scene or panels.scene.settings.case is not settings.case:
            # The map and the base policy's curve need no compilation, so they come first.
            self._show(now, self.runs.run(settings.alone()).until(0))

        def look(run: RecordedRun) -> None:
            nonlocal last_look
            if run.period >= panels.time and not panels.early and settings.rolls_out:
                with self.jobs.update():  # the Q-values need not wait for the rest of the run
                    panels.early = run
            if monotonic() - last_look > PATIENCE:
                self._show(now, run)
                last_look = monotonic()
            self.jobs.progress(*progress(settings.name, run))

        run, review = self.runs.run(settings, look), []
        if self._finished and self._finished[1].run is run:
            review = self._finished[2]
        elif settings.overruled:
            unforked, rollout = self.runs.run(settings.undone()).result, settings.rollout(self.runs.check)
            review = accounts(run.result, settings.overruled[-1][0], unforked, rollout)
        scene = self._scene(now, run)
        with self.jobs.update(draw=False):
            self._finished = now, scene, review
            panels.show(scene)

    def _show(self, now: TabState, run: RecordedRun) -> None:
        scene = self._scene(now, run)
        with self.jobs.update():
            self.panels.show(scene)

    def _scene(self, now: TabState, run: RecordedRun) -> Scene:
        (label, _), *others = _runs(now).items()
        kept = {pin.name: pin.result for pin in now.pins_of_case if pin.shown == pin.settings}
        curves = {name: kept.get(name) or self.runs.run(settings).result for name, (_, settings) in others}
        return Scene(now.settings, run, {label: run.result} | curves)


def _runs(now: TabState) -> dict[str, tuple[str, Settings]]:
    """Every run that is drawn, by its label: a variable for the code, and its settings."""
    settings = now.settings
    runs = {"Overruled" if settings.overruled else settings.name: ("result", settings)}
    if settings.method != ALONE:
        runs[BASE] = "base_run", settings.alone()
    if settings.overruled:
        runs[UNFORKED] = "unforked", settings.undone()
    return runs | {pin.name: (pin.name.lower().replace(" ", "_"), pin.shown) for pin in now.pins_of_case}


def _luck(settings: Settings, run: RecordedRun, names: dict[str, Account]) -> dict[str, Any]:
    """The two accounts of an overruled decision, and how they differ."""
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
