"""The panels of one storm: the map, a decision and the curves, tied to one time slider."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from plotly.io.json import to_json_plotly as as_json

from restorekit.plots.map_layers import MapLayers
from restorekit.plots.runs import indices, moment, served_percent
from restorekit.plots.style import Spec, clock, hour
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.action import Action
from restorekit.sim.result import Result
from restorekit.widgets import charts, map_view
from restorekit.widgets.background import JobRunner
from restorekit.widgets.decision import Decision, matters
from restorekit.widgets.orders import OrderForm
from restorekit.widgets.preview import Preview, Previewer
from restorekit.widgets.recording import Moment, RecordedRun, solver_failure
from restorekit.widgets.settings import Settings

Thing = TypeVar("Thing")
TRIPS = ("crews", "units")  # the parts of an action that the map can show


@dataclass(frozen=True, eq=False)
class Scene:
    """A run, and the results whose curves are drawn. The run's own result comes first."""

    settings: Settings
    run: RecordedRun
    curves: dict[str, Result]
    ahead: Result | None = None  # in a game: the run one period on, for the map. Hidden faults stay hidden


class Panels:
    """What the user has chosen to look at. A method ``on_x`` handles the page's control ``x``."""

    def __init__(self, jobs: JobRunner) -> None:
        self.jobs = jobs
        self.scene: Scene | None = None
        self.early: RecordedRun | None = None  # the next run, as soon as it has the Q-values to show
        self.form: OrderForm | None = None
        self.secret: Moment | None = None  # its advice has not been asked for
        self.time, self.playing = 0, False
        self.left, self.upper, self.lower, self.stage = "map", "ranked", "served", ""
        self.pointed: int | None = None  # a candidate
        self.selected = ""  # a line or a road, as in what_ifs.py
        self._kept: dict[str, tuple[object, Any]] = {}

    def show(self, scene: Scene) -> None:
        """Take a new scene. The time slider stays where it is, if the run reaches that far."""
        if self.scene and self.scene.settings.case is not scene.settings.case:
            self.selected = ""
        self.scene, self.early, self.pointed = scene, None, None
        if scene.run.done:
            self.time = min(self.time, scene.run.period)

    def on_time(self, period: str | int) -> None:
        """Move the time slider."""
        self.time, self.pointed = min(max(0, int(period)), self.scene.run.period if self.scene else 0), None

    def on_jump(self, direction: str) -> None:
        """Go to the next decision, or to the one before."""
        if self.scene:
            stops, way = [0, *decision_periods(self.scene.run), self.scene.run.period], int(direction)
            self.on_time(next((t for t in stops[::way] if (t - self.time) * way > 0), self.time))

    def on_play(self, _: str) -> None:
        """Play or pause. At the end, play from the start."""
        self.playing = not self.playing
        if self.playing and self.scene and self.time >= self.scene.run.period:
            self.time = 0

    def on_tick(self, _: str) -> None:
        """The browser's clock, which runs while the page says that we are playing."""
        if self.playing and self.scene:
            self.on_time(self.time + 1)
            self.playing = self.time < self.scene.run.period

    def on_left(self, view: str) -> None:
        """Choose what the large panel shows."""
        self.left = view

    def on_upper(self, view: str) -> None:
        """Choose the chart of the decision."""
        self.upper = view

    def on_lower(self, view: str) -> None:
        """Choose the chart of the run."""
        self.lower = view

    def on_stage(self, stage: str) -> None:
        """Choose the part of the decision."""
        self.stage, self.pointed = stage, None

    def on_point(self, candidate: str) -> None:
        """The mouse is on a candidate, or has left."""
        self.pointed = int(candidate) if candidate else None

    def on_order(self, choice: str, menu: str) -> None:
        """Move a menu of the form."""
        if self.form:
            self.form.choose(int(menu), choice)
            self.time, self.left = self.form.moment.obs.period, "map"

    def on_fill(self, candidate: str) -> None:
        """Put a candidate into the form."""
        decision = self.decision()
        if candidate.isdecimal() and self.form and decision and decision.moment is self.form.moment:
            self.form.action, self.left = decision.orders(int(candidate), self.form.action), "map"

    def assign(self, place: str) -> None:
        """Give the fault on a line of the map to a crew of the form."""
        if self.form and place.isdecimal() and int(place) < len((obs := self.form.moment.obs).case.lines):
            here = [f.name for f in obs.case.faults if f.line == obs.case.lines[int(place)].name]
            if fault := next((name for name in here if name in obs.open_faults), None):
                self.form.assign(fault)
                self.time = obs.period

    def decision(self) -> Decision | None:
        """The latest decision up to the time slider."""
        run = self.early or (self.scene.run if self.scene else None)
        if not run or not isinstance(policy := run.policy, Rollout):
            return None
        past = reversed(run.moments[: self.time + 1])
        then = next((then for then in past if then is self.secret or matters(then.advice)), None)
        if not then or then is self.secret:
            return None
        return self._keep("decision", (then, self.stage), lambda: Decision(then, self.stage, policy))

    def orders_at(self, decision: Decision) -> Action:
        """The orders that stand in a decision's period."""
        if self.form and self.form.moment is decision.moment:
            return self.form.action
        steps = self.scene.run.result.steps if self.scene and not self.early else ()
        return steps[decision.period].action if decision.period < len(steps) else decision.moment.advice

    def view(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the page needs, and the figures as JSON."""
        page: dict[str, Any] = {"panels": self, "decision": None, "left": self.left, "failure": ""}
        figures: dict[str, str] = {}
        if decision := self.decision():
            page |= self._decision(decision, figures)
        if scene := self.scene:
            period = min(self.time, scene.run.period)
            page |= self._run(scene, period, figures) | self._map(scene, period, decision, figures)
        return page, figures

    def _decision(self, decision: Decision, figures: dict[str, str]) -> dict[str, Any]:
        def explain() -> None:
            decision.explain(self.jobs.check)
            with self.jobs.update():
                pass

        if decision.unexplained:
            self.jobs.when_idle(decision, explain)
        standing = decision.position(self.orders_at(decision))
        given = None if standing is None or decision.trials[standing].chosen else standing
        ranked, trials = self.upper == "ranked", decision.trials

        def chart() -> str:
            return as_json(charts.candidates(trials, given) if ranked else charts.settling(trials))

        figures["q"], band, numbers = self._keep("q", (decision, ranked, given), chart), {}, ""
        if ranked and self.pointed is not None and self.pointed in decision.ranked:
            band, numbers = (
                charts.band(decision.ranked.index(self.pointed) + 1),
                decision.numbers(self.pointed),
            )
        figures["q patch"] = as_json(band)
        return {"decision": decision, "standing": standing, "numbers": numbers}

    def _run(self, scene: Scene, period: int, figures: dict[str, str]) -> dict[str, Any]:
        result = scene.run.result

        def chart() -> tuple[str, list[Spec]]:
            if self.lower == "schedule":
                spec = charts.schedule(result, max(len(run.steps) for run in scene.curves.values()))
                return as_json(spec), map_view.key(spec["data"])
            spec = charts.curves(scene.curves, self.lower == "loss")
            return as_json(spec), [trace["line"] for trace in spec["data"][::-1]]

        figures["curves"], pens = self._keep("curves", (scene, self.lower), chart)
        figures["curves patch"] = as_json(charts.cursor(hour(result.case, period)))
        shown = scene.ahead or result
        page = {"pens": pens, "period": period, "clock": clock(result.case, period)}
        page["failure"] = next(filter(None, map(solver_failure, scene.curves.values())), "")
        served = self._keep("served", (shown, period), lambda: served_percent(shown, moment(shown, period)))
        listed = scene.curves.items() if self.lower == "indices" else ()
        return page | {"served": served, "indices": {name: indices(run) for name, run in listed}}

    def _map(
        self, scene: Scene, period: int, decision: Decision | None, figures: dict[str, str]
    ) -> dict[str, Any]:
        then, preview, caption = self._preview(period, None if self.early else decision)
        result, undecided = scene.ahead or scene.run.result, then.obs.period if then else None
        period = period if undecided is None else undecided

        def draw() -> MapLayers:
            shown = result if undecided is None else map_view.before_orders(result, undecided)
            return MapLayers(shown, spoilers=scene.ahead is None)

        def backdrop() -> tuple[str, list[Spec], list[Spec]]:
            spec, sites = map_view.figure(layers)
            return as_json(spec), sites, map_view.key(spec["data"])

        def patch() -> tuple[str, list[Spec]]:
            colours, traces = map_view.changes(layers, period, sites)
            key = map_view.key(traces)
            if self.selected:
                traces.insert(0, map_view.selection(layers, self.selected))
            if then and preview:
                arrows = map_view.arrows(then.obs, preview.orders)
                traces = [map_view.rings(layers, preview), *traces, *arrows]
            return as_json({"restyle": colours, "add": traces}), key

        layers = self._keep("layers", (result, undecided), draw)
        figures["map"], sites, fixed_key = self._keep("backdrop", result.case, backdrop)
        figures["map patch"], key = self._keep("patch", (layers, period, preview, self.selected), patch)
        other = decision and self.pointed not in (None, decision.position(self.orders_at(decision)))
        return {
            "map_key": key + fixed_key,
            "caption": caption,
            "left": "map" if caption and other else self.left,
        }

    def _preview(self, period: int, decision: Decision | None) -> tuple[Moment | None, Preview | None, str]:
        """The moment whose orders are being tried, their preview, and its caption."""
        if decision and self.pointed is not None and self.pointed < len(decision.trials):
            then, action = decision.moment, decision.orders(self.pointed, self.orders_at(decision))
            if not (parts := [part for part in decision.parts if part in TRIPS]):
                return None, None, f"Pointing at: {decision.trials[self.pointed].candidate}."
        elif (form := self.form) and form.moment.obs.period == period:
            then, action = form.moment, form.action
            parts = [part for part in TRIPS if getattr(action, part)]
        else:
            return None, None, ""
        previewer = self._keep("previewer", then, lambda: Previewer(then.obs))
        preview = self._keep("preview", (then, action, parts), lambda: previewer(action, parts))
        return then, preview, preview.words if parts else ""

    def _keep(self, name: str, key: object, make: Callable[[], Thing]) -> Thing:
        """What ``make`` gives, made anew only when the ``key`` has changed."""
        if name not in self._kept or (self._kept[name][0] is not key and self._kept[name][0] != key):
            self._kept[name] = key, make()
        return self._kept[name][1]


def decision_periods(run: RecordedRun) -> list[int]:
    """The periods in which any order was given, or in which rollout compared candidates that differ."""
    played = enumerate(run.result.steps)
    return [t for t, step in played if step.action != Action() or matters(run.moments[t].advice)]


def progress(name: str, run: RecordedRun) -> tuple[str, float]:
    """How far a run has got, in words and as a share."""
    case = run.now.state.case
    repaired, faults = int(run.now.state.observe().repaired.sum()), len(case.faults)
    return f"{name}: {clock(case, run.period)}, {repaired} of {faults} faults repaired", repaired / faults
