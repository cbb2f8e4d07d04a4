"""The explorer's panel for one decision: its Q-values, or how they settle."""

from collections.abc import Callable
from threading import RLock

import ipywidgets as w

from restorekit.plots import style
from restorekit.plots.decision import convergence_spec, q_spec, ranking, stages
from restorekit.plots.style import Spec
from restorekit.sim.action import Action, Trial
from restorekit.widgets.parts import on_change, reveal
from restorekit.widgets.plot import Plot, compact, legend


class QPanel:
    """Calls ``on_pick`` with the period and the action of a candidate that is clicked."""

    def __init__(self, on_pick: Callable[[int, Action], object]) -> None:
        self._on_pick, self._lock = on_pick, RLock()
        self._period, self._action = 0, Action()
        self._stages: dict[str, list[Trial]] = {}
        self._wanted = ""  # the stage that the student last chose
        self.plot = Plot("q", self._clicked)
        self._stage = on_change(w.Dropdown(tooltip="The part of the decision"), self._stage_picked)
        self._view = on_change(w.ToggleButtons(options=["Ranked", "Settling"]), self._draw)
        self.box = self.plot.panel("Q-values", self._stage.add_class("rk-stage"), self._view)
        self.say("")

    def show(self, period: int, time: str, action: Action) -> None:
        """Draw the trials of an action."""
        with self._lock:
            if action is self._action:
                return
            self._period, self._action, self._stages = period, action, {}  # the menu draws nothing yet
            by_stage = stages(action.trials)
            self._stage.options = list(by_stage)
            self._stage.value = self._wanted if self._wanted in by_stage else next(iter(by_stage))
            self._stages, self.plot.title.value = by_stage, f"Q-values at {time}"
            self._draw()

    def say(self, words: str) -> None:
        """Explain why there are no Q-values."""
        with self._lock:
            self._action, self._stages = Action(), {}
            self.plot.title.value, self.plot.key.value = "Q-values", ""
            reveal(self._stage, False)
            reveal(self._view, False)
            self.plot.say(words)

    def _stage_picked(self) -> None:
        with self._lock:
            if self._stages:
                self._wanted = self._stage.value
                self._draw()

    def _draw(self) -> None:
        with self._lock:
            if not (trials := self._stages.get(self._stage.value)):
                return
            reveal(self._stage, True)
            reveal(self._view, True)
            ranked = self._view.value == "Ranked"
            spec = (q_spec if ranked else convergence_spec)(trials, "")
            layout, entries = spec["layout"], spec["data"]
            layout["yaxis"]["title"]["text"], layout["yaxis2"]["title"]["text"] = "Loss ahead", "vs base"
            if ranked:
                layout["xaxis"]["title"]["text"] = "Candidates, 95% intervals. Click to order"
            if self._action.notes.get("overruled"):
                words = next((t.candidate for t in trials if t.action == self._action), str(self._action))
                name = f"Your order: {style.escape(style.shorten(words, 40))}"
                entries = [*entries, {"name": name, "marker": {"color": style.GREEN}, "legendrank": 9}]
                layout["shapes"] = _highlight(trials, self._action) if ranked else []
            self.plot.draw(compact(spec))
            self.plot.key.value = legend(entries)

    def _clicked(self, index: int) -> None:
        with self._lock:
            period, trials = self._period, self._stages.get(self._stage.value, [])
        if index < len(trials):
            self._on_pick(period, trials[index].action)


def _highlight(trials: list[Trial], action: Action) -> list[Spec]:
    """A band behind the candidate that equals ``action``, if there is one."""
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    band["fillcolor"] = style.translucent(style.GREEN, 0.25)
    ranks = [rank for rank, i in enumerate(ranking(trials), 1) if trials[i].action == action]
    return [band | {"x0": rank - 0.45, "x1": rank + 0.45} for rank in ranks]
