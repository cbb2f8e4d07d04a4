"""The tab "Be the dispatcher": the student sends the crews, against the base policy and rollout.

A game is a run of rollout that the student may overrule at each turn. Between turns, rollout looks
after mobile units and storage, so to follow all its advice is to be rollout.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from restorekit.plots.style import clock
from restorekit.sim.action import Action
from restorekit.sim.transition import depart
from restorekit.studies.review import Regret, debrief
from restorekit.widgets import code_listing
from restorekit.widgets.background import JobRunner
from restorekit.widgets.one_storm_tab import OneStormTab, progress
from restorekit.widgets.orders import OrderForm
from restorekit.widgets.panels import Panels, Scene
from restorekit.widgets.recording import RecordedRun, RunCache
from restorekit.widgets.settings import Settings


class GameTab:
    """One game at a time. A method ``on_x`` handles the page's control ``x``."""

    def __init__(self, jobs: JobRunner, runs: RunCache, one: OneStormTab) -> None:
        self.jobs, self.runs, self._one, self.panels = jobs, runs, one, Panels(jobs)
        self.settings = self._offered
        self.turns: list[RecordedRun] = []  # the run at each turn so far, and at its end
        self.regrets: list[Regret] = []
        self._rivals: dict[str, RecordedRun] = {}
        self._pending: tuple[str, Callable[[], None]] | None = None  # a move that another tab may cut short

    @property
    def _offered(self) -> Settings:
        """The settings that a new game would get."""
        settings = self._one.settings
        return replace(settings, method=settings.method if settings.rolls_out else "rollout", overruled=())

    def enter(self) -> None:
        """Carry on. Other settings bring a new game, unless one is half played."""
        half_played = len(self.turns) > 1 and not self.turns[-1].done
        if not self.turns or (self.settings != self._offered and not half_played):
            self.on_again("")
        elif self._pending:
            self.jobs.start(*self._pending)
        else:
            self.jobs.stop()

    def cancel(self) -> None:
        """Stay at the turn on show."""
        self._pending = None
        self.jobs.stop("Cancelled.")

    def on_again(self, _: str) -> None:
        """Begin a game with the present settings."""
        settings = self.settings = self._offered
        self.turns, self.panels = [], Panels(self.jobs)

        def job() -> None:
            rollout = self.runs.run(settings, lambda run: self.jobs.progress(*progress("Rollout", run)))
            self._rivals = {"Base policy": self.runs.run(settings.alone()), "Rollout": rollout}
            self._show([self._next_turn(rollout.until(0))])

        self._start("Your rivals are playing this storm…", job)

    def on_send(self, _: str) -> None:
        """Give the orders in the form, and go on to the next turn."""
        if (form := self.panels.form) and self.jobs.state != "busy":
            turns, orders, obs = self.turns, form.action, form.moment.obs
            depart(obs, orders)
            if not orders.crews and obs.free.all() and orders != form.moment.advice:
                raise ValueError("send at least one crew: nothing is being repaired")
            self._start(
                "The crews are at work…",
                lambda: self._show([*turns, self._next_turn(turns[-1].step(orders))]),
            )

    def on_advise(self, _: str) -> None:
        """Show rollout's Q-values, and put its choice into the form."""
        if form := self.panels.form:
            form.action, self.panels.secret, self.panels.time = (
                form.moment.advice,
                None,
                form.moment.obs.period,
            )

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
        """Go back one turn, with its orders in the form."""
        if len(turns := self.turns) > 1:
            orders = turns[-1].result.steps[turns[-2].period].action
            self._start("Going back…", lambda: self._show(turns[:-1], orders))

    def on_line(self, index: str) -> None:
        """Give the fault on a line of the map to a crew."""
        if index:
            self.panels.assign(int(index))

    def on_pick(self, candidate: str) -> None:
        """Put a candidate that is clicked into the form."""
        self.panels.on_fill(candidate)

    def code(self) -> str:
        """Python that plays the game and its rivals as far as they are shown, and the debrief at the end."""
        settings, run = self.settings, self.turns[-1] if self.turns else None
        yours = replace(settings, overruled=tuple(run.overruled.items()) if run else ())
        runs = {"You": ("result", yours), "Base policy": ("base_run", settings.alone())}
        runs["Rollout"] = "rollout_run", settings
        if run and run.done:
            return code_listing.one_storm(runs, review=f"debrief(result, {code_listing.policy_name(yours)})")
        return code_listing.one_storm(runs, until=run.period if run else 0)

    def view(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the page needs, and the figures as JSON."""
        page, figures = self.panels.view()
        over = bool(self.turns) and self.turns[-1].done
        regrets = [(clock(self.settings.case, regret.period), regret) for regret in self.regrets]
        page |= {"stale": self.jobs.state == "busy", "over": over, "review": over, "regrets": regrets}
        return page | {"outdated": self.settings != self._offered}, figures

    def _start(self, words: str, job: Callable[[], None]) -> None:
        self._pending = words, job
        self.jobs.start(words, job)

    def _next_turn(self, run: RecordedRun) -> RecordedRun:
        """Play on until there is news, a free crew and an open fault. A crew that was told to wait, waits."""
        while not run.done:
            self.runs.check()
            obs, advice = run.now.obs, run.now.advice
            waiting = run.period - 1 in run.overruled
            if obs.free_crews and obs.open_faults and (obs.changed or (advice.crews and not waiting)):
                break
            run = run.step(replace(advice, crews={}))
        return run

    def _show(self, turns: list[RecordedRun], orders: Action | None = None) -> None:
        run = turns[-1]
        regrets = debrief(run.result, self.settings.rollout(self.runs.check)) if run.done else []
        # The rivals' futures would give the storm away.
        rivals = {
            name: (rival if run.done else rival.until(run.period)).result
            for name, rival in self._rivals.items()
        }
        ahead = None if run.done else run.now.state.copy()
        if ahead:
            ahead.step(run.now.advice)
        scene = Scene(
            self.settings, run, {"You": run.result} | rivals, ahead=ahead.result() if ahead else None
        )
        with self.jobs.update(draw=False):
            panels, self.turns, self.regrets, self._pending = self.panels, turns, regrets, None
            panels.show(scene)
            panels.form = (
                None if run.done else OrderForm(run.now, orders or replace(run.now.advice, crews={}))
            )
            panels.secret = None if run.done else run.now
            panels.time = run.period if not run.done else regrets[0].period if regrets else 0
            if panels.left != "code":
                panels.left = "review" if run.done else "map"
