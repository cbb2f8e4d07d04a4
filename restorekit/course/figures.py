"""The diagrams of the lessons: boxes that are joined by arrows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from restorekit.plots.style import BLUE, GREY, INK, escape, figure, layout


def diagram(
    title: str,
    boxes: Mapping[Any, tuple[float, float, str]],
    arrows: Iterable[tuple[Any, Any, str, bool]],
    height: int = 380,
) -> Any:
    """Draw labelled boxes and the arrows between them.

    Parameters
    ----------
    title
        The text above the diagram.
    boxes
        The ``(x, y, label)`` of each box, by any key. A label may have several lines.
    arrows
        Each is ``(key of its start, key of its end, label, whether to highlight it)``.
    height
        The height of the figure in pixels.

    Returns
    -------
    A plotly figure.

    Examples
    --------
    >>> boxes = {"a": (0, 0, "depot"), "b": (1, 0, "F1")}
    >>> diagram("A trip", boxes, [("a", "b", "1 hour", True)]).layout.title.text
    'A trip'
    """
    shafts: list[dict[str, Any]] = []
    labels = []
    for start, end, text, highlight in arrows:
        tail, tip = np.array(boxes[start][:2]), np.array(boxes[end][:2])
        colour, head = BLUE if highlight else GREY, tail + 0.62 * (tip - tail)
        look = {"arrowcolor": colour, "arrowwidth": 2.5 if highlight else 1, "axref": "x", "ayref": "y"}
        for (x, y), shape in (tip, 0), (head, 2):  # a head at the tip would be hidden behind the box
            shafts.append({"ax": tail[0], "ay": tail[1], "x": x, "y": y, "arrowhead": shape, **look})
        if text:
            labels.append(
                _label(tail + 0.42 * (tip - tail), text, font={"color": colour if highlight else INK})
            )
    labels += [_label((x, y), text, bordercolor=INK, borderpad=4) for x, y, text in boxes.values()]
    places = np.array([box[:2] for box in boxes.values()])
    low, high, margin = places.min(axis=0), places.max(axis=0), 0.1 * np.ptp(places, axis=0).clip(1)
    x_axis, y_axis = (
        {"visible": False, "range": ends} for ends in zip(low - margin, high + margin, strict=True)
    )
    frame = layout(escape(title), xaxis=x_axis, yaxis=y_axis, height=height, annotations=shafts + labels)
    return figure({"data": [], "layout": frame})


def _label(place: Any, text: str, **look: Any) -> dict[str, Any]:
    lines = escape(text).replace("\n", "<br>")
    return {"x": place[0], "y": place[1], "text": lines, "showarrow": False, "bgcolor": "white", **look}
