"""Small pieces of ipywidgets that the panels share. Their looks are in explorer.css."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w


def box(name: str, *children: Any) -> Any:
    """A container of the CSS class ``rk-<name>``."""
    return w.Box(children).add_class(f"rk-{name}")


def text(name: str, html: str = "") -> Any:
    """Some HTML of the CSS class ``rk-<name>``."""
    return w.HTML(html).add_class(f"rk-{name}")


def button(label: str, tooltip: str, on_click: Callable[[], object], main: bool = False) -> Any:
    """A button. The ``main`` one of a panel stands out."""
    widget = w.Button(description=label, tooltip=tooltip, button_style="primary" if main else "")
    widget.on_click(lambda _: on_click())
    return widget


def on_change(widget: Any, callback: Callable[[], object]) -> Any:
    """The widget, set to call back whenever its value changes."""
    widget.observe(lambda _: callback(), "value")
    return widget


def reveal(widget: Any, shown: object) -> None:
    """Show a widget or hide it."""
    widget.layout.display = None if shown else "none"


def close_all(widget: Any) -> None:
    """Close what a container holds. ipywidgets keeps every widget alive until it is closed."""
    for part in (*getattr(widget, "children", ()), widget.layout, getattr(widget, "style", None)):
        if hasattr(part, "layout"):
            close_all(part)
        if part is not None:
            part.close()
