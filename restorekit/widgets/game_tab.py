"""The tab "Be the dispatcher": the user sends the crews, against the base policy and rollout.

A game is a run of rollout that the user may overrule at each turn. Between turns, rollout controls the
mobile units and the storage. So a user who follows all its advice gets exactly rollout's loss.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from restorekit.case.limits import MAX_PERIODS
from restorekit.sim.action import Action
from restorekit.sim.transition import depart
from restorekit.studies.review import Regret, debrief
from restorekit.widgets.background import JobRunner
from restorekit.widgets.code_listing import Listing
from restorekit.widgets.one_storm_tab import OneStormTab
from restorekit.widgets.orders import OrderForm
from restorekit.widgets.panels import Panels, Scene, progress
from restorekit.widgets.recording import RecordedRun, RunCache
from restorekit.widgets.settings import Settings

KEPT_GAMES = 10


class GameTab:
    """One game at a time. A method ``on_x`` handles the page's control ``x``."""

    def __init__(self, jobs: JobRunner, runs: RunCache, one: OneStormTab) -> None:
        self.jobs, self.runs, self._one, self.panels = jobs, runs, one, Panels(jobs)
        self.settings = self._offered
        self.turns: list[RecordedRun] = []  # the run at each turn so far, and at its end
        self.regrets: list[Regret] = []
        self._rivals: dict[str, RecordedRun] = {}
        self.earlier: list[tuple[Settings, list[RecordedRun]]] = []  # games that Undo can bring back
        self._pending: tuple[str, Callable[[], None]] | None = None  # a move that another tab may interrupt

    @property
    def _offered(self) -> Settings:
        """The settings that a new game would get."""
        return replace(self._one.settings.as_rollout(), overruled=())

    def enter(self) -> None:
        """Continue the game. Other settings start a new game, unless one is half played."""
        half_played = len(self.turns) > 1 and not self.turns[-1].done
        if not self.turns or (self.settings != self._offered and not half_played):
            self.on_again("")
        elif self._pending:
            self.jobs.start(*self._pending)
        else:
            self.jobs.stop()

    def cancel(self) -> None:
        """Stay at the turn that is shown."""
        self._pending = None
        self.jobs.stop("Cancelled.")

    def on_again(self, _: str) -> None:
        """Begin a game with the present settings."""
        if len(self.turns) > 1:
            self.earlier = [*self.earlier[1 - KEPT_GAMES :], (self.settings, self.turns)]
        self._open(self._offered, [])

    @property
    def can_send(self) -> bool:
        """A new turn's empty form cannot be sent, so a second click on Send never plays the next turn."""
        form = self.panels.form
        advised = form and not self.panels.secret and form.action == form.moment.advice
        return bool(form and (form.action.crews or advised))

    def on_send(self, _: str) -> None:
        """Give the orders in the form, and go on to the next turn."""
        if self.panels.form and self.can_send:
            self._give(self.panels.form.action)

    def on_wait(self, _: str) -> None:
        """Send no crew, and go on to the next turn."""
        if self.panels.form:
            self._give(replace(self.panels.form.action, crews={}))

    def on_advise(self, _: str) -> None:
        """Show rollout's Q-values, and put its choice into the form."""
        if form := self.panels.form:
            form.action, self.panels.secret = form.moment.advice, None
            self.panels.time = form.moment.obs.period

    def on_hand_over(self, _: str) -> None:
        """Let rollout give the rest of the orders."""

        def job() -> None:
            run = turns[-1]
            while not run.done:
                self.jobs.progress(*progress("Rollout", run))
                run = run.step()
            self._show([*turns, run])

        if (turns := self.turns) and self.panels.form:
            self._start("Rollout takes over…", job)

    def on_undo(self, _: str) -> None:
        """Go back one turn, with its orders in the form. From the first turn, go back to the game before."""
        if len(turns := self.turns) > 1:
            orders = turns[-1].result.steps[turns[-2].period].action
            self._start("Going back…", lambda: self._show(turns[:-1], orders))
        elif self.earlier:
            self._open(*self.earlier.pop())

    def on_line(self, place: str) -> None:
        """Give the fault on a line of the map to a crew."""
        self.panels.assign(place)

    def on_pick(self, candidate: str) -> None:
        """Put a candidate that is clicked into the form."""
        self.panels.on_fill(candidate)

    def code(self) -> str:
        """Python that plays the game and its rivals as far as they are shown, and the debrief at the end."""
        settings, run = self.settings, self.turns[-1] if self.turns else None
        yours = replace(settings, overruled=tuple(run.overruled.items()) if run else ())
        runs = {"You": ("result", yours), "Base policy": ("base_run", settings.alone())}
        runs["Rollout"] = "rollout_run", settings
        listing = Listing([settings])
        if run and run.done:
            return listing.one_storm(runs, None, f"debrief(result, {listing.policy})")
        return listing.one_storm(runs, run.period if run else 0, "")

    def view(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the page needs, and the figures as JSON."""
        page, figures = self.panels.view()
        over = bool(self.turns) and self.turns[-1].done
        page |= {"stale": self.jobs.state == "busy", "over": over, "review": over}
        return page | {"outdated": self.settings != self._offered}, figures

    def _start(self, words: str, job: Callable[[], None]) -> None:
        self._pending = words, job
        self.jobs.start(words, job)

    def _open(self, settings: Settings, turns: list[RecordedRun]) -> None:
        """Show a game at its last turn, or a new game if there are no turns."""

        def job() -> None:
            rollout = self.runs.run(settings, lambda run: self.jobs.progress(*progress("Rollout", run)))
            self._rivals = {"Base policy": self.runs.run(settings.alone()), "Rollout": rollout}
            self._show(turns or [self._next_turn(rollout.until(0))])

        self.settings, self.turns, self.panels = settings, [], Panels(self.jobs)
        self._start("Your rivals are playing this storm…", job)

    def _give(self, orders: Action) -> None:
        def job() -> None:
            self._show([*turns, self._next_turn(turns[-1].step(orders))])

        if (turns := self.turns) and self.jobs.state != "busy":
            depart(turns[-1].now.obs, orders)  # an illegal order raises an error, and changes nothing
            self._start("The crews are at work…", job)

    def _next_turn(self, run: RecordedRun) -> RecordedRun:
        """Play on until there is a free crew, an open fault and a reason to decide.

        A crew that was told to wait does so until there is news. If nobody works, it waits at most an hour.
        """
        last_turn = run.period - 1
        while not run.done:
            self.runs.check()
            obs, advice = run.now.obs, run.now.advice
            if obs.free_crews and obs.open_faults:
                before = run.moments[max(0, run.period - 1)].obs
                news = obs.changed or (obs.free > before.free).any() or (obs.closed < before.closed).any()
                waited = not obs.busy.any() and (run.period - last_turn) * obs.case.hours >= 1
                advised = advice.crews and run.period - 1 not in run.overruled
                if not run.period or news or waited or advised:
                    break
            run = run.step(replace(advice, crews={}))
        return run

    def _show(self, turns: list[RecordedRun], orders: Action | None = None) -> None:
        run = turns[-1]
        regrets = debrief(run.result, self.settings.rollout(self.runs.check)) if run.done else []
        # The rest of the rivals' runs would reveal the future.
        until = MAX_PERIODS if run.done else run.period
        curves = {"You": run.result} | {
            name: rival.until(until).result for name, rival in self._rivals.items()
        }
        ahead = None if run.done else run.now.state.copy()
        if ahead:
            ahead.step(run.now.advice)
        form = None if run.done else OrderForm(run.now, orders or replace(run.now.advice, crews={}))
        with self.jobs.update(draw=False):
            panels, self.turns, self.regrets, self._pending = self.panels, turns, regrets, None
            panels.show(Scene(self.settings, run, curves, ahead.result() if ahead else None))
            panels.form = form
            panels.secret = None if run.done else run.now
            panels.time = run.period if not run.done else regrets[0].period if regrets else 0
            if panels.left != "code":
                panels.left = "review" if run.done else "map"
