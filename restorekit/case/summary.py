"""The short table by which a case, an observation or a result shows itself in Jupyter."""

from collections.abc import Iterable
from html import escape


def html_table(title: str, rows: Iterable[tuple[str, object]]) -> str:
    """An HTML table of (label, value) rows under a title. All of it stays text."""
    left = 'style="text-align: left"'
    body = "".join(
        f"<tr><th {left}>{_text(label)}</th><td {left}>{_text(value)}</td></tr>" for label, value in rows
    )
    # Without the classes, Jupyter would typeset whatever lies between two dollar signs.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<thead><tr><th colspan="2" {left}>{_text(title)}</th></tr></thead><tbody>{body}</tbody></table>'
    )


def _text(value: object) -> str:
    return escape(str(value))
