"""The explorer: move a slider, watch rollout decide, and find out whether it was skill or luck.

Python holds all the state. At each move it fills in the templates in ``page/`` and sends the result,
with the figures that changed, to ``page/explorer.js``. Nothing of that is saved with a notebook.
"""

import re
from dataclasses import replace
from inspect import isfunction
from itertools import count
from pathlib import Path
from typing import Any

from anywidget import AnyWidget
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from restorekit.case.case import Case
from restorekit.plots.style import clock
from restorekit.sim.result import Result
from restorekit.widgets import code_listing, words
from restorekit.widgets.background import JobRunner, error_sentence
from restorekit.widgets.controls import Controls
from restorekit.widgets.game_tab import GameTab
from restorekit.widgets.many_storms_tab import ManyStormsTab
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
    """An interactive view of one storm, of the same settings on many storms, and a game.

    Show it as the last expression of a Jupyter cell. Runs are played in the background.

    Parameters
    ----------
    case : Case, str or Path
        A case, or a name or a path for ``load_case``.
    **controls
        Where the other controls start, as in ``set``. ``physics`` is "islands" unless it is given.

    Attributes
    ----------
    objects : dict
        The cases and functions that generated code needs, if no variable of the notebook holds them.

    Examples
    --------
    >>> import restorekit as rk
    >>> explorer = rk.Explorer("tiny", method="base policy alone")
    >>> explorer.set(base="load", crews=2)
    >>> expected = rk.simulate(rk.load_case("tiny").replace(crews=2), rk.Priority("load"), physics="islands")
    >>> explorer.result.economic_loss == expected.economic_loss
    True
    """

    objects = code_listing.OBJECTS
    _esm = "\n".join(
        (PAGE / name).read_text(encoding="utf-8") for name in ("morph.js", "figures.js", "explorer.js")
    )
    _css = (PAGE / "explorer.css").read_text(encoding="utf-8")

    def __init__(self, case: Case | str | Path = OPENING, **controls: Any) -> None:
        self._controls, self._tab = Controls(), _checked_tab(controls.pop("tab", "one"))
        settings = self._controls.first(case, **controls)
        super().__init__()
        jobs = self._jobs = JobRunner(self._draw)
        runs = self._runs = RunCache(jobs.check)
        one = self._one = OneStormTab(jobs, runs, settings)
        self._many, self._game = ManyStormsTab(jobs, runs, one), GameTab(jobs, runs, one)
        self._tabs: dict[str, Any] = {"one": one, "many": self._many, "game": self._game}
        self._error = self._notice = ""  # about the last move
        self._sent: dict[str, str] | None = None  # the figures that the browser has; None until there is one
        self._move, self._serial = "", 0  # the browser's name for its last move, and our count of pages
        self.on_msg(lambda _, message, buffers: self._receive(message))
        self._on_tab(self._tab)

    def __repr__(self) -> str:
        how = "run this cell in Jupyter to see it"
        if name := code_listing.variable(self):
            how = f"run `{name}` in a new cell to see it again, or this cell for a new one"
        return f"<Explorer of {self._one.settings.case.name!r}: {how}>"

    @property
    def result(self) -> Result:
        """The run of the settings, after waiting for it to finish. In the game, it is the game so far."""
        self._jobs.wait()
        if self._jobs.error:
            raise self._jobs.error
        if self._tab == "game" and self._game.turns:
            return replace(self._game.turns[-1].result, policy="You")
        return (self._one.current.run if self._one.current else self._runs.run(self._one.settings)).result

    @property
    def code(self) -> str:
        """Python that gives the numbers on the screen. "Show the code" shows the same text."""
        with self._jobs.lock:
            code_listing.load_again.cache_clear()
            return self._tabs[self._tab].code()

    def set(self, **controls: Any) -> None:
        """Move controls from Python, as in ``explorer.set(base=my_rule, scenarios=100)``.

        Parameters
        ----------
        **controls
            Any of ``case``, ``seed``, ``method``, ``base``, ``actions`` (K_a), ``scenarios`` (N_S),
            ``physics``, ``uncertainty``, ``crews``, ``generators``, ``aid`` (the number of aid crews),
            ``aid_hours`` (after which they arrive) and ``tab`` ("one", "many" or "game"). ``base`` is a
            rule's name, a formula such as ``"gain / travel"``, a function ``f(gain, travel, repair)``,
            or a policy. If any value is wrong, no control moves.
        """
        with self._jobs.lock:
            tab = _checked_tab(controls.pop("tab", "many" if self._tab == "many" else "one"))
            if controls:
                self._one.change(self._controls.set(self._one.settings, **controls))
            self._error = self._notice = ""
            self._on_tab(tab)
            self._draw()

    def close(self) -> None:
        """Stop the work under way, and free the widget."""
        if getattr(self, "comm", None) is not None and hasattr(self, "_sent"):
            self._sent = None
            self._jobs.stop()
            self.layout.close()
        super().close()

    @property
    def _settings(self) -> Settings:
        """What the controls show. A game keeps the settings with which it began."""
        return self._game.settings if self._tab == "game" else self._one.settings

    def _on_control(self, value: str, name: str) -> None:
        self._one.change(self._controls.move(self._settings, name, value))
        if self._tab == "game":
            self._game.on_again("")
        else:
            self._on_tab(self._tab)

    def _on_storm(self, point: str) -> None:
        if self._tab == "many" and self._many.open(point):
            self._on_tab("one")

    def _on_luck(self, _: str) -> None:
        self._many.vary = ""
        self._on_tab("many")

    def _on_tab(self, tab: str) -> None:
        self._tab = tab
        self._tabs[tab].enter()

    def _on_more(self, _: str) -> None:
        self._controls.more = not self._controls.more

    def _on_cancel(self, _: str) -> None:
        if self._jobs.state != "ready":
            self._tabs[self._tab].cancel()

    def _on_save(self, _: str) -> None:
        """Save the changed case in a new folder of the working directory, unless it is saved already."""
        case = self._one.settings.changed_case()
        stem = re.sub(r"\W+", "-", case.name).strip("-")[:60] or "case"
        for folder in (Path(f"{stem}-what-if-{number}") for number in count(1)):
            named = case.replace(name=folder.name)
            if not folder.exists():
                named.save(folder)
            elif code_listing.load_again(str(folder)) != named:
                continue
            self._controls.add_case(folder)
            self._notice = f"Saved as the folder {folder.resolve()}. It is also in the Case menu."
            return

    def _receive(self, message: dict[str, Any]) -> None:
        """Hand a move to the method that is named after it: ours, the tab's or that of the tab's panels."""
        with self._jobs.lock:
            move, tab, self._move = message["do"], self._tabs[self._tab], message.get("move", self._move)
            if move == "hello":
                self._sent = {}
                if message["value"]:  # the page lacks plotly.js
                    self.send({"library": True}, [get_plotlyjs().encode()])
            elif move not in ("point", "tick", "poll", "refresh"):
                self._error = self._notice = ""
            if move not in ("point", "tick", "poll", "time"):
                code_listing.load_again.cache_clear()
            owners = [(self, "_on_"), (tab, "on_"), (getattr(tab, "panels", None), "on_")]
            handlers = (getattr(owner, prefix + move, None) for owner, prefix in owners)
            try:
                if handler := next(filter(None, handlers), None):  # there is none for a tab that was left
                    handler(message["value"], *([message["name"]] if message.get("name") else []))
            except Exception as error:  # JupyterLab would hide it in its log
                self._error = error_sentence(error)
            self._draw()

    def _page(self) -> tuple[str, dict[str, str]]:
        """The HTML, and the JSON of each figure."""
        tab, settings = self._tabs[self._tab], self._settings
        page, figures = tab.view()
        page |= self._controls.view(settings) | {"tab": tab, "tab_name": self._tab, "jobs": self._jobs}
        page |= {"error": self._error, "notice": self._notice, "settings": settings}
        page["code"] = tab.code() if page["left"] == "code" else ""
        page["typical"] = self._many.typical(settings) if self._tab == "one" else None
        page["opening"] = settings == Settings(settings.case, OPENING)
        return TEMPLATES.get_template(f"{self._tab}.html").render(page), figures

    def _draw(self) -> None:
        """Send the page. From ``serial``, the browser can tell that it has missed one with some figures."""
        if self._sent is not None:
            html, figures = self._page()
            changed = {name: json for name, json in figures.items() if json != self._sent.get(name)}
            whole, self._serial = not self._sent, self._serial + 1
            self._sent |= changed
            self.send(
                {"html": html, "figures": changed, "move": self._move, "serial": self._serial, "whole": whole}
            )


def _checked_tab(tab: str) -> str:
    if tab not in ("one", "many", "game"):
        raise ValueError(f"tab must be 'one', 'many' or 'game', not {tab!r}")
    return tab
