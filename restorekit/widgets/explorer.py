"""The explorer: move a slider, and watch Q-values and restoration curves answer."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as w

from restorekit.case.case import Case
from restorekit.sim.action import Action
from restorekit.sim.result import Result
from restorekit.widgets.controls import Controls
from restorekit.widgets.dispatching import Dispatching
from restorekit.widgets.exploring import Exploring, check_with_distflow
from restorekit.widgets.parts import box, button, close_all, on_change, reveal, text
from restorekit.widgets.screen import Screen

CSS = (Path(__file__).parent / "explorer.css").read_text(encoding="utf-8")


class Explorer(w.Box):
    """Controls, Q-values, curves, map and Gantt chart on one screen. It works on island physics.

    Parameters
    ----------
    case
        A ``Case``, or what ``load_case`` takes.
    **controls
        Where the other controls start, as in ``set``.
    """

    def __init__(self, case: Case | str | Path = "ieee123", **controls: Any) -> None:
        self._controls = Controls(lambda: self._moved() if hasattr(self, "_side") else None)
        self._controls.set(case=case, **controls)
        super().__init__()
        screen = self._screen = Screen(self, self._line_clicked, self._candidate_clicked)
        self._exploring = Exploring(screen, self._controls.read())
        self._game = Dispatching(screen, self._exploring.base_run)
        self._mode = w.ToggleButtons(options=["Explore", "Be the dispatcher"]).add_class("rk-mode")
        self._listing = text("code")
        self._show_code = w.ToggleButton(description="Show the code", tooltip="The same run in plain Python")
        pin = button("Pin this run", "Keep its curve for comparison", self._exploring.pin)
        overrule = button("Overrule…", "Change the decision at the time slider", self._guarded(self._ask))
        check = button(
            "Check with DistFlow", "Replay this schedule with voltage and line limits", self._check
        )
        for needs_a_run in (pin, overrule, check):
            needs_a_run.add_class("rk-waits")
        unpin = button("Clear pins", "Take the pinned curves away", self._exploring.unpin)
        undo = button("Undo what-ifs", "Undo clicks on lines, and overruled decisions", self._undo)
        self._tools = box("buttons", pin, unpin, overrule, undo)
        self._confirm = box(
            "buttons",
            button("Overrule", "Let the future fork here", self._guarded(self._overrule), main=True),
            button("Cancel", "Keep the policy's orders", self._cancel),
        )
        self._side = box("side")
        self._always = box("buttons", check, on_change(self._show_code, self._list_code)).add_class(
            "rk-always"
        )
        board = screen.board
        main = box("main", board.tiles, board.timeline, board.panels, screen.status, self._listing)
        self.children = [text("style", f"<style>{CSS}</style>"), self._side, main]
        self.observe(lambda _: self._list_code(), "_dom_classes")  # whenever work starts or ends
        on_change(self._mode, self._switch)
        self._switch()

    def __repr__(self) -> str:
        return f"<Explorer of {self._exploring.settings.original.name!r}: run this cell in Jupyter to see it>"

    @property
    def result(self) -> Result:
        """The run on the screen, once it is ready. For the dispatcher, the run so far."""
        self._screen.worker.wait()
        if self._playing and self._game.run:
            return self._game.run.result("You")
        if not self._playing and (result := self._exploring.result):
            return result
        raise self._exploring.error or RuntimeError("there is no run: see the message in the explorer")

    @property
    def code(self) -> str:
        """Python that gives the same result without the explorer."""
        if not (self._playing and (run := self._game.run)):
            return self._exploring.settings.code()
        return self._game.code(run)

    def set(self, **controls: Any) -> None:
        """Move controls from Python, such as ``explorer.set(base=my_rule, scenarios=100)``.

        They are ``case``, ``seed``, ``uncertainty``, ``crews``, ``generators``, ``method``, ``base``,
        ``actions`` (K_a) and ``scenarios`` (N_S). ``base`` is a rule's name, a formula such as
        ``"gain / travel"``, a function ``f(gain, travel, repair)``, or a policy.
        """
        self._controls.set(**controls)

    def close(self) -> None:
        """Stop the work under way, and free the widgets."""
        if getattr(self, "comm", None) is not None and hasattr(self, "_side"):
            self._screen.worker.cancel()
            self._side.children = (self._mode, self._controls.box, self._tools, self._screen.form.box)
            self._side.children += (self._confirm, self._game.box, self._always)
            self._screen.board.link.close()
            close_all(self)
        super().close()

    @property
    def _playing(self) -> bool:
        return bool(self._mode.index)

    def _arrange(self, *groups: Any) -> None:
        self._side.children = (self._mode, *groups, self._always)

    def _switch(self) -> None:
        if self._playing:
            self._arrange(self._screen.form.box, self._game.box)
            self._game.start(self._exploring.settings, self._exploring.result)
        else:
            self._show_controls()
            self._exploring.run(self._exploring.settings, from_start=True)

    def _moved(self) -> None:
        settings, before = self._controls.read(), self._exploring.settings
        clicked = before.clicked if settings.original is before.original else ()
        self._mode.index = 0
        self._show_controls()
        self._exploring.run(replace(settings, clicked=clicked))

    def _line_clicked(self, line: str) -> None:
        if not self._playing:
            self._show_controls()
        (self._game if self._playing else self._exploring).line_clicked(line)

    def _candidate_clicked(self, period: int, action: Action) -> None:
        if self._playing:
            self._game.pick(period, action)
        else:
            self._show_controls()
            self._guarded(lambda: self._exploring.overrule(period, action))()

    def _ask(self) -> None:
        self._exploring.ask()
        reveal(self._screen.form.box, True)
        self._arrange(self._screen.form.box, self._confirm)

    def _overrule(self) -> None:
        self._exploring.send()
        self._show_controls()

    def _cancel(self) -> None:
        self._show_controls()
        self._exploring.run(self._exploring.settings)  # it is at hand; this clears the form's error

    def _show_controls(self) -> None:
        self._arrange(self._controls.box, self._tools)

    def _undo(self) -> None:
        self._exploring.run(replace(self._exploring.settings, clicked=(), overruled=()))

    def _check(self) -> None:
        if self._game.run if self._playing else self._exploring.result:
            screen = self._screen
            screen.start("Solving the power flow of each period…", lambda: check_with_distflow(screen))

    def _list_code(self) -> None:
        reveal(self._listing, self._show_code.value)
        if self._show_code.value:
            self._guarded(lambda: setattr(self._listing, "value", f"<pre>{escape(self.code)}</pre>"))()

    def _guarded(self, act: Callable[[], object]) -> Callable[[], None]:
        """JupyterLab would hide an error of a callback in its log."""

        def guarded() -> None:
            try:
                act()
            except ValueError as error:
                self._screen.failed(error)

        return guarded
