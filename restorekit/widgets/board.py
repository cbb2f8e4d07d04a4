"""The explorer's display: indices, map, Q-values, curves and Gantt chart, tied to one time slider."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import RLock

import ipywidgets as w

from restorekit.plots import style
from restorekit.plots.map_layers import SUPPLY, MapLayers
from restorekit.plots.network_map import backdrop
from restorekit.plots.runs import finished, indices, moment, served_percent
from restorekit.plots.schedule import gantt_spec
from restorekit.plots.style import Spec, clock, hour
from restorekit.plots.timelines import curves_spec
from restorekit.sim.action import Action
from restorekit.sim.result import Result
from restorekit.widgets.parts import box, button, on_change, text
from restorekit.widgets.plot import Plot, compact, legend
from restorekit.widgets.q_panel import QPanel

MAIN_KEY = (*SUPPLY, "Fault", "Crew sent", "Crew", "Mobile generator")  # all that a small map has room for


@dataclass(frozen=True)
class Scene:
    """A run, those whose indices it is measured against, and more whose curves are drawn."""

    label: str
    result: Result
    rivals: dict[str, Result] = field(default_factory=dict)
    others: dict[str, Result] = field(default_factory=dict)
    no_q_values: str = ""  # what to say where there are none
    hint: str = ""  # what a click on the map does
    playing: bool = False  # the student decides next, so hidden faults stay hidden
    advice: Action | None = None  # for that decision


class Board:
    """Draws a ``Scene``. ``on_line`` gets the name of a line that is clicked."""

    def __init__(self, on_line: Callable[[str], object], on_pick: Callable[[int, Action], object]) -> None:
        self.scene: Scene | None = None
        self._layers: MapLayers
        self._fixed: list[Spec] = []
        self._lock, self._on_line = RLock(), on_line  # the worker and the time slider both draw
        self.time = on_change(w.IntSlider(max=0, readout=False).add_class("rk-time"), self._show_period)
        self._play = w.Play(max=0, interval=350, show_repeat=False)
        self.link = w.jslink((self._play, "value"), (self.time, "value"))
        self.tiles, self._clock, self._hint = text("tiles"), text("clock"), text("hint")
        self.map = Plot("map", self._line_clicked, brings_library=True)
        self.curves, self.gantt, self.q = Plot("curves"), Plot("gantt"), QPanel(on_pick)
        self._measure = on_change(w.ToggleButtons(options=["Load served", "Loss so far"]), self._redraw)
        back = button("‹", "The decision before", lambda: self._jump(-1))
        on = button("›", "The next decision", lambda: self._jump(1))
        self.timeline = box("timeline", self._play, back, on, self.time, self._clock)

        self.panels = box(
            "panels",
            self.map.panel("Network", self._hint),
            self.q.box,
            self.gantt.panel("Crews and mobile units"),
            self.curves.panel("Restoration curves", self._measure),
        )

    def show(self, scene: Scene, period: int | None = None) -> None:
        """Draw a scene, at ``period`` or where the time slider stands."""
        with self._lock:
            last, period = len(scene.result.steps), self.time.value if period is None else period
            self.scene = None  # so that moving the slider draws nothing yet
            if not finished(scene.result):  # leave the slider room for the rest of the run
                last = max(last, period, *(len(rival.steps) for rival in scene.rivals.values()))
            self.time.max = self._play.max = last
            if period != self.time.value:
                self.go_to(period)
            self.scene, self._layers = scene, MapLayers(scene.result, spoilers=not scene.playing)
            self._redraw()
            self.tiles.value, self._hint.value = _tiles(scene.result, scene.rivals), scene.hint

    def show_decision(self, result: Result, period: int) -> bool:
        """Draw the latest Q-values up to ``period``, and tell whether there are any."""
        for t in reversed(range(min(period + 1, len(result.steps)))):
            if result.steps[t].action.trials:
                self.q.show(t, clock(result.case, t), result.steps[t].action)
                return True
        return False

    def go_to(self, period: int) -> None:
        """Move the time slider."""
        self.time.value = self._play.value = period

    def _redraw(self) -> None:
        with self._lock:
            if scene := self.scene:
                self._show_period(self._network(scene), self._curves(scene), self._schedule(scene))

    def _network(self, scene: Scene) -> Spec:
        case, spec = scene.result.case, backdrop(self._layers)
        self._fixed = spec["data"]
        del spec["layout"]["yaxis"]["scaleanchor"]  # the panel is too small to leave any of it empty
        crowd = {"marks": 1 + len(case.faults) + len(case.sources) + len(case.batteries)}
        return compact(spec, margin=dict.fromkeys("lrtb", 8), meta=crowd, uirevision=case.name)

    def _curves(self, scene: Scene) -> Spec:
        """One of the two panels of ``plots.curves``."""
        runs = {scene.label: scene.result} | scene.rivals | scene.others
        spec = curves_spec({f"{label}: ${run.economic_loss:,.0f}": run for label, run in runs.items()})
        layout, loss = spec["layout"], self._measure.value == "Loss so far"
        self.curves.key.value = legend(spec["data"])
        spec["data"] = [t | {"xaxis": "x", "yaxis": "y"} for t in spec["data"] if ("yaxis" in t) == loss]
        _, dollars = layout.pop("xaxis2"), layout.pop("yaxis2")
        floor = min(min(trace["y"]) for trace in spec["data"]) // 10 * 10
        served = layout["yaxis"] | {"range": [min(floor, 90) - 1, 102]}
        layout["xaxis"] |= {"domain": [0, 1], "title": {}}
        layout["yaxis"] = (dollars if loss else served) | {"anchor": "x", "title": {}}
        return compact(spec)

    def _schedule(self, scene: Scene) -> Spec:
        runs = (scene.result, *scene.rivals.values(), *scene.others.values())
        spec = gantt_spec(scene.result, until=max(len(run.steps) for run in runs))
        spec["layout"]["xaxis"]["title"] = {}
        self.gantt.key.value = legend(spec["data"])
        return compact(spec, uniformtext={}, meta={"bars": True})

    def _show_period(self, *specs: Spec) -> None:
        with self._lock:
            if not (scene := self.scene):
                return
            result, period = scene.result, min(self.time.value, len(scene.result.steps))
            network, curves, schedule = specs or (None, None, None)
            deciding = scene.playing and period == len(result.steps)
            if deciding and scene.advice:
                self.q.show(period, clock(result.case, period), scene.advice)
            elif deciding or not self.show_decision(result, period):
                self.q.say(scene.no_q_values)
            x = hour(result.case, period)
            cursor = {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
            now = {"shapes": [cursor | {"line": {"color": style.INK, "width": 1.2}}]}
            self.curves.draw(curves, layout=now)
            self.gantt.draw(schedule, layout=now)
            colours, moving = self._layers.changes(period)
            self.map.draw(network, restyle=colours, add=moving)
            self.map.key.value = legend([*moving, *self._fixed], MAIN_KEY)
            served = served_percent(result, moment(result, period))
            self._clock.value = f"<b>{clock(result.case, period)}</b> period {period} · {served:.0f}% served"

    def _jump(self, direction: int) -> None:
        if scene := self.scene:
            now, stops = self.time.value, [0, *choices(scene.result), len(scene.result.steps)]
            self.go_to(next((t for t in stops[::direction] if (t - now) * direction > 0), now))

    def _line_clicked(self, index: int) -> None:
        if (scene := self.scene) and index < len(lines := scene.result.case.lines):
            self._on_line(lines[index].name)


def choices(result: Result) -> list[int]:
    """The periods in which a crew or a mobile unit was sent."""
    return [period for period, step in enumerate(result.steps) if step.action.crews or step.action.units]


def _tiles(result: Result, rivals: dict[str, Result]) -> str:
    """The indices, each with its change from those of the rivals that have got as far."""
    done, cells = finished(result), []
    peers = {
        label: indices(rival)
        for label, rival in rivals.items()
        if result.steps and (done or len(rival.steps) <= len(result.steps))
    }
    for name, (value, form) in indices(result).items():
        timing = name == "Time to restore"
        notes = [
            _change(value, theirs[name][0], label) for label, theirs in peers.items() if done or not timing
        ]
        title = name if done else f"{'Time' if timing else name} so far"
        cells.append(f"<div><small>{title}</small><b>{form.format(value)}</b><i>{' '.join(notes)}</i></div>")
    return "".join(cells)


def _change(value: float, theirs: float, label: str) -> str:
    change = round(100 * (value / theirs - 1), 1) if theirs else 0.0
    words = f"{change:+.1f}%".replace("-", "−") if change else "same" if theirs or not value else "more"
    mood = "same" if words == "same" else "better" if change < 0 else "worse"
    link = "as" if words == "same" else "vs"
    return f'<span><span class="rk-{mood}">{words}</span> {link} {label.split()[0].lower()}</span>'
