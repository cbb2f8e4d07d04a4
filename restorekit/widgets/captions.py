"""The words around the explorer's figures, as HTML: indices and legends."""

from collections.abc import Collection

from restorekit.plots import style
from restorekit.plots.runs import finished, indices
from restorekit.plots.style import Spec
from restorekit.sim.result import Result

GLYPHS = {
    "square": "■", "square-open-dot": "⊡", "pentagon": "⬟", "hexagram": "✹", "star": "★", "circle": "●",
    "diamond": "◆", "diamond-tall": "♦", "triangle-up": "▲", "triangle-down": "▼",
    "x": "✖", "circle-x-open": "⊗", "cross": "✚",
}  # fmt: skip


def tiles(result: Result, rivals: dict[str, Result]) -> str:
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


def _change(value: float, theirs: float, label: str) -> str:
    change = round(100 * (value / theirs - 1), 1) if theirs else 0.0
    words = f"{change:+.1f}%".replace("-", "−") if change else "same" if theirs or not value else "more"
    mood = "same" if words == "same" else "better" if change < 0 else "worse"
    link = "as" if words == "same" else "vs"
    return f'<span><span class="rk-{mood}">{words}</span> {link} {label.split()[0].lower()}</span>'
