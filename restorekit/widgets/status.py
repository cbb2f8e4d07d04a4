"""The explorer's foot: what it is doing, how far it has got, and what went wrong."""

from html import escape
from typing import Any

import ipywidgets as w

from restorekit.widgets.parts import box, reveal, text

PHYSICS = "Island physics: each island pools its supply, with no limits on voltages or lines."


class Status:
    """A message and a progress bar. ``root`` gets the CSS class rk-busy, rk-ready or rk-failed."""

    def __init__(self, root: Any) -> None:
        self._root = root
        self.message, self.progress = text("message"), w.FloatProgress(max=1)
        self.box = box("status", self.progress, self.message)

    def busy(self, words: str, share: float = 0.0) -> None:
        """Work is under way."""
        self.progress.value = share
        self._enter("busy", words)

    def ready(self, words: str = "") -> None:
        """The screen is up to date."""
        self._enter("ready", words or PHYSICS)

    def failed(self, error: Exception) -> None:
        """Name an error. A ValueError is one of ours, and needs no type in front."""
        self._enter("failed", f"{type(error).__name__}: " * (not isinstance(error, ValueError)) + str(error))

    def _enter(self, state: str, words: str) -> None:
        self.message.value = escape(words)
        reveal(self.progress, state == "busy")
        self._root._dom_classes = ("rk-explorer", f"rk-{state}")  # one message, where add and remove take two
