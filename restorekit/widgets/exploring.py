"""The explorer's main mode: run the settings, and compare with the base policy, pins and what-ifs."""

from dataclasses import replace
from time import monotonic

import numpy as np

from restorekit.plots.runs import numbered
from restorekit.plots.style import clock
from restorekit.policies.priority.policy import Priority
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.restoration import Restoration
from restorekit.sim.result import Result
from restorekit.sim.transition import depart
from restorekit.widgets.board import Scene, choices
from restorekit.widgets.screen import Screen
from restorekit.widgets.settings import METHODS, Settings, base_policy

MAX_PINS = 3  # with the run, its base policy, its fork and its check, that uses up the palette
PATIENCE = 2.5  # seconds between looks at a run that is still under way


class Exploring:
    """Keeps the board in step with ``settings``. Its methods return at once, and work in the background."""

    def __init__(self, screen: Screen, settings: Settings) -> None:
        self.screen, self.settings = screen, settings
        self.pins: list[tuple[str, Result]] = []
        self.error: Exception | None = None
        self._done: tuple[Settings, Result] | None = None  # the last run that was finished
        self._alone: tuple[Settings, Result] | None = None  # the last run of the base policy
        self._unforked: Result | None = None  # the last run with no decision overruled
        self._asked = 0  # the period that the form is about

    @property
    def result(self) -> Result | None:
        """The run of the present settings, once it is finished."""
        return self._done[1] if self._done and self._done[0] is self.settings else None

    def run(self, settings: Settings, from_start: bool = False) -> None:
        """Show the run of these settings. The time slider stays where it is, unless the case is new."""
        if settings.original is not self.settings.original:
            self.pins, from_start = [], True
        if from_start:
            self.screen.board.go_to(0)
        self.settings = settings
        first = " The first rollout on a computer compiles for up to a minute." * (self._done is None)
        self.screen.start(f"Simulating…{first}", lambda: self._show(settings))

    def line_clicked(self, line: str) -> None:
        """Break a healthy line, or mend a broken one."""
        if line not in self.settings.original.line_index:  # the map still showed the case before
            return
        clicked = self.settings.clicked
        clicked = tuple(other for other in clicked if other != line) if line in clicked else (*clicked, line)
        self.run(replace(self.settings, clicked=clicked, overruled=()))

    def overrule(self, period: int, action: Action) -> None:
        """Give other orders in one period, and let the policy carry on from there."""
        if not (result := self.result) or period >= len(result.steps):
            return
        depart(rewind(result, period).observe(), action)  # an illegal order raises, and changes nothing
        action = replace(action, trials=result.steps[period].action.trials, notes={"overruled": True})
        earlier = [(t, orders) for t, orders in self.settings.overruled if t < period]
        self.run(replace(self.settings, overruled=(*earlier, (period, action))))

    def ask(self) -> None:
        """Fill the form with the latest decision up to the time slider."""
        if not (result := self.result) or not result.steps:
            raise ValueError("there is no decision to overrule yet")
        board = self.screen.board
        self._asked = max((period for period in choices(result) if period <= board.time.value), default=0)
        board.go_to(self._asked)
        self.screen.form.ask(rewind(result, self._asked).observe(), result.steps[self._asked].action)

    def send(self) -> None:
        """Overrule with the orders in the form."""
        self.overrule(self._asked, self.screen.form.action)

    def pin(self) -> None:
        """Keep the curve of this run on the chart. The oldest pin makes room."""
        if (result := self.result) and all(result is not pinned for _, pinned in self.pins):
            self.pins = [*self.pins, (self.settings.label(), result)][-MAX_PINS:]
            self.run(self.settings)

    def unpin(self) -> None:
        """Take all pinned curves off the chart."""
        self.pins = []
        self.run(self.settings)

    def base_run(self, settings: Settings) -> Result:
        """The base policy on the same storm. Call it from a job."""
        if not self._alone or self._alone[0] != settings.alone():
            result = settings.start().play(base_policy(settings.base), lambda _: self.screen.worker.check())
            self._alone = settings.alone(), result
        return self._alone[1]

    def _show(self, settings: Settings) -> str:
        try:
            self.error = None
            if not self._done or self._done[0] != settings:
                self._done = settings, self._simulate(settings)
            self._done = settings, self._done[1]
            scene = self._scene(settings, self._done[1])
        except Exception as error:
            self.error = error
            raise
        if not settings.overruled:
            self._unforked = scene.result
        self.screen.worker.check()
        self.screen.board.show(scene)
        return _what_ifs(settings)

    def _simulate(self, settings: Settings) -> Result:
        if settings.method == "base policy alone" and not settings.overruled:
            return self.base_run(settings)
        board, orders = self.screen.board, dict(settings.overruled)
        policy, run = settings.policy(self.screen.worker.check), self._head_start(settings)
        watched, last_look = max(run.period, board.time.value), monotonic()

        def decide(obs: Observation) -> Action:
            return orders.get(obs.period) or policy(obs)

        def look(run: Restoration) -> None:
            nonlocal last_look
            self.screen.progress(settings.method.capitalize(), run)
            if run.period == watched + 1:  # the Q-values need not wait for the rest of the run
                board.show_decision(run.result(), watched)
            if monotonic() - last_look > PATIENCE and not run.done:
                board.show(self._scene(settings, run.result()))
                last_look = monotonic()

        decide.__name__ = (getattr(policy, "__name__", None) or repr(policy)) + ", overruled" * bool(orders)
        return run.play(decide, look)

    def _head_start(self, settings: Settings) -> Restoration:
        """The run up to a new overruling, if the policy has no memory that would miss those periods."""
        forgetful = settings.method != "plan search" and type(base_policy(settings.base)) is Priority
        if self._done and settings.overruled and forgetful:
            before, result = self._done
            period = settings.overruled[-1][0]
            kept = tuple(entry for entry in before.overruled if entry[0] < period)
            if replace(before, overruled=(*kept, settings.overruled[-1])) == settings:
                return rewind(result, period)
        return settings.start()

    def _scene(self, settings: Settings, result: Result) -> Scene:
        label = "Overruled" if settings.overruled else settings.method.capitalize()
        base = self.base_run(settings)
        others = [("Not overruled", self._unforked)] if settings.overruled and self._unforked else []
        others += [(f"Pin: {name}", pinned) for name, pinned in self.pins]
        why = "No choice has come up so far."
        if METHODS[settings.method] is None:
            why = "Only rollout works out Q-values.<br>Choose it under Method."
        rivals = {} if result is base else {"Base policy": base}
        return Scene(label, result, rivals, numbered(others), why, "Click a line to break or mend it")


def rewind(result: Result, period: int) -> Restoration:
    """The run behind a result, at the start of ``period``."""
    run = Restoration(result.case, result.seed, result.physics)
    for step in result.steps[:period]:
        run.step(step.action, step.seconds)
    return run


def check_with_distflow(screen: Screen) -> str:
    """Replay the schedule on show under DistFlow, add its curve, and compare in words. A job."""
    if not (scene := screen.board.scene):
        return ""
    result = scene.result
    run = Restoration(result.case, result.seed, "distflow")
    for step in result.steps:
        run.step(step.action, step.seconds)
        screen.progress("DistFlow", run)
    checked = run.result(result.policy)
    screen.board.show(replace(scene, others=scene.others | {"Under DistFlow": checked}))
    volts = np.array([step.dispatch.voltage for step in checked.steps], float)
    volts = volts[np.isfinite(volts)]
    span = f" Voltages: {volts.min():.3f} to {volts.max():.3f} pu." if volts.size else ""
    return (
        f"Under DistFlow this schedule loses ${checked.economic_loss:,.0f}, "
        f"against ${result.economic_loss:,.0f} under island physics.{span}"
    )


def _what_ifs(settings: Settings) -> str:
    faulted = {fault.line for fault in settings.original.faults}
    changes = [f"line {line} {'mended' if line in faulted else 'broken'}" for line in settings.clicked]
    changes += [f"{action} at {clock(settings.original, period)}" for period, action in settings.overruled]
    return f"Island physics. What-if: {'; '.join(changes)}." if changes else ""
