"""The explorer: move a slider, watch rollout decide, and find out whether it was skill or luck.

Python holds all the state. At each move it fills in the templates in ``page/`` and sends the result,
with the figures that changed, to ``page/explorer.js``. Nothing of that is saved with a notebook.
"""

from dataclasses import replace
from inspect import isfunction
from pathlib import Path
from typing import Any

from anywidget import AnyWidget
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from restorekit.case.case import Case
from restorekit.plots.style import clock
from restorekit.sim.result import Result
from restorekit.widgets import words
from restorekit.widgets.background import JobRunner, error_sentence
from restorekit.widgets.controls import Controls
from restorekit.widgets.game_tab import GameTab
from restorekit.widgets.many_storms_tab import ManyStormsTab, portable
from restorekit.widgets.one_storm_tab import OneStormTab
from restorekit.widgets.recording import RunCache
from restorekit.widgets.settings import Settings

OPENING = "storm33"
PAGE = Path(__file__).parent / "page"
TEMPLATES = Environment(
    loader=FileSystemLoader(PAGE),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals |= {name: value for name, value in vars(words).items() if isfunction(value)}
TEMPLATES.filters["clock"] = clock


class Explorer(AnyWidget):
    """One storm with its map, Q-values and curves; the same settings on many storms; and a game.

    Parameters
    ----------
    case
        A ``Case``, or what ``load_case`` takes.
    **controls
        Where the other controls start, as in ``set``. ``physics`` is "islands" unless it is given.
    """

    _esm = "\n".join(
        (PAGE / name).read_text(encoding="utf-8") for name in ("morph.js", "figures.js", "explorer.js")
    )
    _css = (PAGE / "explorer.css").read_text(encoding="utf-8")

    def __init__(self, case: Case | str | Path = OPENING, **controls: Any) -> None:
        self._controls = Controls()
        settings = self._controls.first(case, **controls)
        super().__init__()
        jobs = self._jobs = JobRunner(self._draw)
        runs = self._runs = RunCache(jobs.check)
        one = self._one = OneStormTab(jobs, runs, settings)
        self._many, self._game = ManyStormsTab(jobs, runs, one), GameTab(jobs, runs, one)
        self._tabs: dict[str, Any] = {"one": one, "many": self._many, "game": self._game}
        self._tab, self._notice = "one", ""
        self._sent: dict[str, str] | None = None  # the figures that the browser has; None until there is one
        self._move = ""  # the browser's name for the last move that has been handled
        self.on_msg(lambda _, message, buffers: self._receive(message))
        one.enter()

    def __repr__(self) -> str:
        return f"<Explorer of {self._one.settings.case.name!r}: run this cell in Jupyter to see it>"

    @property
    def result(self) -> Result:
        """The run of the settings, once it is ready. For the dispatcher, the game so far."""
        self._jobs.wait()
        if self._jobs.error is None and self._tab == "game" and self._game.turns:
            return replace(self._game.turns[-1].result, policy="You")
        if self._jobs.error:
            raise self._jobs.error
        return (self._one.current.run if self._one.current else self._runs.run(self._one.settings)).result

    @property
    def code(self) -> str:
        """Python that gives what is on the screen, without the explorer."""
        with self._jobs.lock:
            return self._tabs[self._tab].code()

    def set(self, **controls: Any) -> None:
        """Move controls from Python, such as ``explorer.set(base=my_rule, scenarios=100)``.

        They are ``case``, ``seed``, ``physics``, ``uncertainty``, ``crews``, ``generators``, ``method``,
        ``base``, ``actions`` (K_a) and ``scenarios`` (N_S). ``base`` is a rule's name, a formula such as
        ``"gain / travel"``, a function ``f(gain, travel, repair)``, or a policy.
        """
        with self._jobs.lock:
            self._notice = ""
            self._change(self._controls.set(self._one.settings, **controls))
            self._draw()

    def close(self) -> None:
        """Stop the work under way, and free the widget."""
        if getattr(self, "comm", None) is not None and hasattr(self, "_sent"):
            self._sent = None
            self._jobs.stop()
            self.layout.close()
        super().close()

    def _change(self, settings: Settings, tab: str = "") -> None:
        self._one.change(settings)
        self._on_tab(tab or ("many" if self._tab == "many" else "one"))

    def _on_control(self, value: str, name: str) -> None:
        self._change(self._controls.move(self._one.settings, name, value))

    def _on_storm(self, seed: str) -> None:
        self._change(replace(portable(self._one.settings), seed=int(seed)), "one")

    def _on_tab(self, tab: str) -> None:
        self._tab = tab
        self._tabs[tab].enter()

    def _on_more(self, _: str) -> None:
        self._controls.more = not self._controls.more

    def _on_cancel(self, _: str) -> None:
        if self._jobs.state != "ready":
            self._tabs[self._tab].cancel()

    def _receive(self, message: dict[str, Any]) -> None:
        """Hand a move to the method that is named after it: ours, the tab's or its panels's."""
        with self._jobs.lock:
            move, tab, self._move = message["do"], self._tabs[self._tab], message.get("move", "")
            if move == "hello":
                self._sent = {}
                if message["value"]:  # the page lacks plotly.js
                    self.send({"library": True}, [get_plotlyjs().encode()])
            elif move not in ("point", "tick"):
                self._notice = ""
            owners = [(self, "_on_"), (tab, "on_"), (getattr(tab, "panels", None), "on_")]
            handlers = (getattr(owner, prefix + move, None) for owner, prefix in owners)
            try:
                if handler := next(filter(None, handlers), None):  # none, if it came from a tab that has gone
                    handler(message["value"], *([message["name"]] if message.get("name") else []))
            except Exception as error:  # JupyterLab would hide it in its log
                self._notice = error_sentence(error)
            self._draw()

    def _page(self) -> tuple[str, dict[str, str]]:
        """The HTML, and the JSON of each figure."""
        tab, settings = self._tabs[self._tab], self._one.settings
        page, figures = tab.view()
        page |= self._controls.view(settings) | {"tab": tab, "tab_name": self._tab, "jobs": self._jobs}
        page |= {
            "notice": self._notice,
            "code": tab.code() if page["left"] == "code" else "",
            "settings": settings,
        }
        page["typical"] = self._many.typical(settings) if self._tab == "one" else None
        page["opening"] = settings == Settings(settings.case, OPENING)
        return TEMPLATES.get_template(f"{self._tab}.html").render(page), figures

    def _draw(self) -> None:
        if self._sent is not None:
            html, figures = self._page()
            changed = {name: json for name, json in figures.items() if json != self._sent.get(name)}
            self._sent |= changed
            self.send({"html": html, "figures": changed, "move": self._move})
