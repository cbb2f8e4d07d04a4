"""A plotly figure for a small panel, which can be redrawn quickly and from any thread.

plotly's own ``FigureWidget`` checks every property in Python and carries 5 MB of JavaScript in its
state. Here figures travel as messages, so nothing of them is ever saved with a notebook.
"""

from collections.abc import Callable, Collection
from pathlib import Path
from threading import Lock
from typing import Any

from anywidget import AnyWidget
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from restorekit.plots import style
from restorekit.plots.style import Spec
from restorekit.widgets.parts import box, text

GLYPHS = {
    "square": "■", "square-open-dot": "⊡", "pentagon": "⬟", "hexagram": "✹", "star": "★", "circle": "●",
    "diamond": "◆", "diamond-tall": "♦", "triangle-up": "▲", "triangle-down": "▼",
    "x": "✖", "circle-x-open": "⊗", "cross": "✚",
}  # fmt: skip


class Plot(AnyWidget):
    """Shows ``figure`` with ``patch`` over it. ``on_click`` gets a clicked point's ``customdata``.

    One plot of a group ``brings_library``: it hands plotly.js to a page that lacks it.
    """

    _esm = (Path(__file__).parent / "plot.js").read_text(encoding="utf-8")

    def __init__(
        self, name: str, on_click: Callable[[int], object] = id, brings_library: bool = False
    ) -> None:
        super().__init__()
        self.figure, self.patch = "", "{}"  # as JSON
        self.title, self.key = text("title"), text("key")
        self._on_click, self._brings_library = on_click, brings_library
        self._watched, self._sending = False, Lock()
        self.add_class("rk-plot").add_class(f"rk-{name}")
        self.on_msg(self._receive)

    def panel(self, title: str, *tools: Any) -> Any:
        """The plot between a bar with its title and tools, and its ``key``."""
        self.title.value = title
        return box("panel", box("bar", self.title, *tools), self, self.key)

    def draw(self, spec: Spec | None = None, **patch: Any) -> None:
        """Draw a new figure or keep the last, with a patch of three optional parts.

        ``restyle`` changes the first traces, ``add`` holds more traces, and ``layout`` replaces keys.
        """
        with self._sending:
            figure, changes = to_json_plotly(spec) if spec else self.figure, to_json_plotly(patch)
            if self._watched and (figure, changes) != (self.figure, self.patch):
                self.send({"figure": figure if figure != self.figure else "", "patch": changes})
            self.figure, self.patch = figure, changes

    def say(self, words: str) -> None:
        """Show a few words in place of a figure."""
        note = {"text": words, "showarrow": False, "font": {"color": style.GREY, "size": 13}}
        note |= {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
        hidden = {"visible": False, "fixedrange": True}
        self.draw({"data": [], "layout": style.layout("", xaxis=hidden, yaxis=hidden, annotations=[note])})

    def _receive(self, _: object, message: dict[str, Any], buffers: object) -> None:
        if "click" in message:
            self._on_click(int(message["click"]))
            return
        if self._brings_library and message["needs_library"]:
            self.send({"library": True}, [get_plotlyjs().encode()])
        with self._sending:
            self._watched = True
            self.send({"figure": self.figure, "patch": self.patch})


def compact(spec: Spec, **layout: Any) -> Spec:
    """A figure for a small panel whose heading and legend are outside it."""
    small = {"title": {}, "showlegend": False, "margin": {"l": 6, "r": 14, "t": 8, "b": 4}}
    small["font"] = spec["layout"]["font"] | {"size": 11}
    for name, axis in spec["layout"].items():
        if name[1:5] == "axis" and "title" in axis:
            axis["title"] |= {"font": {"size": 11}, "standoff": 4}
    return spec | {"layout": spec["layout"] | small | layout}


def legend(traces: list[Spec], main: Collection[str] = ()) -> str:
    """A figure's legend in far less room than plotly's. A small panel shows only ``main``, if given."""
    first: list[str] = []
    rest: list[str] = []
    for trace in sorted(traces, key=lambda trace: trace.get("legendrank", 0)):
        if trace.get("name") and trace.get("showlegend", True):
            pen = trace.get("line") or trace["marker"]
            stroke = "┅" if pen.get("dash", "solid") != "solid" else "━" if "line" in trace else "■"
            glyph, colour = GLYPHS.get(pen.get("symbol"), stroke), pen["color"]
            if colour == "white":
                glyph, colour = {"■": "□", "●": "○"}[glyph], style.INK
            entry = f'<span><b style="color:{colour}">{glyph}</b> {trace["name"]}</span>'  # escaped already
            (rest if main and trace["name"] not in main else first).append(entry)
    return " ".join(first) + f' <u tabindex="0">more</u> <div>{" ".join(rest)}</div>' * bool(rest)
