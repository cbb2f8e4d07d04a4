"""What all figures share: the palette, the layout, simple traces, clock times, and escaping of text.

Figures are first built as a ``Spec``, plotly's own JSON as plain dicts. That takes a millisecond,
so the explorer can redraw at will; ``figure`` turns one into a checked plotly object.
"""

import html
from collections.abc import Iterable
from math import ceil
from textwrap import wrap
from typing import Any

import numpy as np

from restorekit.case.arrays import Floats
from restorekit.case.case import Case

Spec = dict[str, Any]

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, MUTED, GREY, PALE = "#1F2933", "#52606D", "#7B8794", "#E4E7EB"
WARNING = "#B34700"  # a darker RED, for small text
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK)
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
DOLLARS = {"tickformat": "$,~r"}


def escape(text: object) -> str:
    """Text that plotly shows as typed. It would take ``<b>`` for markup and ``$…$`` for TeX."""
    return html.escape(str(text), quote=False).replace("$", "&#36;")


def shorten(text: str, length: int, tail: int = 0) -> str:
    """At most ``length`` characters, with an ellipsis for those left out before the last ``tail``."""
    return text if len(text) <= length else f"{text[: length - tail - 1]}…{text[len(text) - tail :]}"


def titled(kind: str, name: str) -> str:
    """A name after its kind, as in "Line 7", unless the name already starts with that word."""
    return name if name.lower().startswith(kind.lower()) else f"{kind} {name}"


def label(value: object, length: int = 70) -> str:
    """A policy's or a setting's label. It keeps its end, where options and versions tell it from others."""
    return escape(shorten(str(value), length, tail=32))


def translucent(colour: str, opacity: float) -> str:
    """A colour of the palette, for a band or a fill."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", /, **more: Any) -> Spec:
    """An axis with a faint grid, which makes room for its own labels."""
    heading = {"text": title, "standoff": 6, "font": {"size": 12}}
    look = {"gridcolor": PALE, "zeroline": False, "automargin": True, "ticklabelstandoff": 5}
    return {"title": heading, **look, **more}


def layout(title: str, **more: Any) -> Spec:
    """A white figure with its title at the top left and its legend at the bottom."""
    return {
        "title": {"text": title, "x": 0, "xref": "container", "pad": {"l": 10, "t": 10}, "y": 1}
        | {"yanchor": "top", "font": {"size": 15, "weight": 600}},
        "font": {"family": FONT, "size": 12, "color": INK},
        "colorway": PALETTE,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "height": 420,
        "margin": {"l": 10, "r": 16, "t": 42, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
        | {"traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
    } | more


def figure(spec: Spec, caveats: Iterable[str] = ()) -> Any:
    """A plotly figure, with the ``caveats`` in red under its title."""
    from plotly.graph_objects import Figure

    look = spec["layout"] | {"template": {}}  # keeps plotly's own 7 kB of defaults out of every notebook
    if lines := [escape(line) for caveat in caveats for line in wrap(caveat, 100, max_lines=3)]:
        subtitle = {"text": "<br>".join(lines), "font": {"size": 12, "color": WARNING}}
        look["title"] = look["title"] | {"subtitle": subtitle}
        look["margin"] = look["margin"] | {"t": look["margin"]["t"] + 16 * len(lines)}
        look["height"] += 16 * len(lines)
    return Figure(spec | {"layout": look})


def hover(texts: list[str]) -> Spec:
    """The part of a trace that shows one escaped text for each point."""
    return {"hovertext": texts, "hoverinfo": "text"}


def at(points: Floats) -> Spec:
    """The coordinates of a trace. An empty trace gets a gap, since plotly would drop it from the legend."""
    points = points.reshape(-1, 2) if points.size else np.full((1, 2), np.nan)
    return {"x": points[:, 0].round(6), "y": points[:, 1].round(6)}


def segments(pairs: Floats) -> Spec:
    """One trace of separate straight lines, from their ends as [lines, 2, (x, y)]."""
    pairs = pairs.reshape(-1, 2, 2)
    gaps = np.full((len(pairs), 1, 2), np.nan)
    return at(np.concatenate([pairs, gaps], axis=1)) | {"mode": "lines", "hoverinfo": "skip"}


def marks(name: str, points: Floats, texts: list[str], *look: object) -> Spec:
    """A trace of marks with a text each. ``look`` is their symbol, colour and size."""
    marker = dict(zip(("symbol", "color", "size"), look, strict=True))
    marker |= {"line": {"color": INK, "width": 1}, "opacity": 1}
    trace = {"name": name, "mode": "markers", "marker": marker, "cliponaxis": False} | at(points)
    return trace | hover([escape(text) for text in texts]) | {"showlegend": bool(texts)}


def band(x: Any, low: Any, high: Any, colour: str, opacity: float) -> Spec:
    """A trace that shades what lies between two curves."""
    outline = {"x": np.r_[x, x[::-1]], "y": np.r_[high, low[::-1]], "mode": "none", "hoverinfo": "skip"}
    return outline | {"fill": "toself", "fillcolor": translucent(colour, opacity)}


def hour(case: Case, period: Any) -> Any:
    """The start of a period, or of each of an array, in hours since the midnight before the storm began."""
    days_ago = ceil((case.elapsed * case.hours - case.start_hour) / 24 - 1e-9)
    return 24 * days_ago + case.start_hour + period * case.hours


def clock(case: Case, period: float) -> str:
    """The start of a period, such as "08:15" or "01:30 day 2". The storm began on day 1."""
    return _time_of_day(hour(case, period))


def clock_axis(start: float, end: float, **more: Any) -> Spec:
    """An axis between two values of ``hour``, with at most eight round clock times."""
    end = max(end, start + 0.25)
    steps = (0.25, 0.5, 1, 2, 3, 4, 6, 12, 24 * ceil((end - start) / 168))
    step = next(step for step in steps if end - start <= 7 * step)
    ticks = [step * i for i in range(ceil(start / step), int(end / step) + 1)]
    labels = [f"day {t // 24 + 1:.0f}" if t and t % 24 == 0 else _time_of_day(t % 24) for t in ticks]
    title = "Time of day" if start < 24 else f"Time of day, from day {start // 24 + 1:.0f}"
    return axis(title, tickvals=ticks, ticktext=labels, range=[start, end], **more)


def _time_of_day(hours: float) -> str:
    day, minutes = divmod(round(hours * 60), 1440)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f" day {day + 1}" if day else "")
