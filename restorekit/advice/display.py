"""Advice for people: as text, as a figure for a notebook, and as a page to print."""

from html import escape
from textwrap import fill
from typing import TYPE_CHECKING, Any

from restorekit import plots
from restorekit.plots import report, style
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation
from restorekit.sim.restoration import open_physics
from restorekit.sim.result import Result
from restorekit.sim.step import Step
from restorekit.sim.transition import conditions, depart

if TYPE_CHECKING:
    from pandas import DataFrame

PRINT_CSS = """
body th, body td { text-align: left; white-space: normal; overflow-wrap: normal; padding: 4px 8px; }
.outlook { columns: 3 330px; font-size: 12px; } .outlook td { white-space: nowrap; padding: 2px 4px; }
tr, section { break-inside: avoid; } h2, h3 { break-after: avoid; }
@media print { html body { font-size: 12px; margin: 0; } .modebar { display: none; } }
"""
WAITING = "Faults that still wait for a crew"
PRINTED_WIDTH = 680  # pixels, which fit on A4 and on Letter paper


def text(title: str, sheet: "DataFrame", waiting: "DataFrame", notes: list[str]) -> str:
    """The title, the sheet, the waiting faults and the notes."""
    faults = [f"{WAITING}\n{_aligned(waiting)}"] * bool(len(waiting))
    return "\n\n".join([title, _aligned(sheet), *faults, *(fill(note, 100) for note in notes)])


def sheet_beside_map(title: str, sheet: "DataFrame", obs: Observation, action: Action) -> Any:
    """One figure with the sheet on the left and the map on the right."""
    cells = [[style.escape(cell) for cell in sheet[column]] for column in sheet]
    look = {"align": "left", "height": 26, "line": {"color": style.PALE}}
    figure = _map(obs, action).add_table(
        domain={"x": [0, 0.53]},
        columnwidth=[4, 7, 7, 4, 5, 6, 5],
        header=look | {"values": list(sheet.columns), "fill": {"color": style.PALE}},
        cells=look | {"values": cells, "fill": {"color": "white"}},
    )
    return figure.update_layout(title_text=style.escape(title), xaxis_domain=[0.54, 1])


def show(figure: Any, waiting: "DataFrame", notes: list[str]) -> None:
    """Show a figure in a notebook, with the waiting faults and the notes under it."""
    from IPython.display import display

    display(figure)
    # With these classes, a $ starts no formula.
    html = f'<div class="tex2jax_ignore mathjax_ignore">{_under_sheet(waiting, notes)}</div>'
    display({"text/html": html, "text/plain": "\n".join(notes)}, raw=True)


def printable(
    title: str,
    sheet: "DataFrame",
    waiting: "DataFrame",
    notes: list[str],
    outlook: "DataFrame",
    obs: Observation,
    action: Action,
) -> str:
    """An HTML page with the sheet, the text under it, the map, and the outlook of the buses without power."""
    unserved = outlook.query("p90 > 0").sort_values("p50", kind="stable")
    times = unserved[["bus", "p10_time", "p50_time", "p90_time"]]
    times = times.set_axis(["bus", "10%", "median", "90%"], axis=1)
    preface = f"<style>{PRINT_CSS}</style><section>{_table(sheet)}</section>{_under_sheet(waiting, notes)}"
    figure = _map(obs, action).update_layout(title_text="", width=PRINTED_WIDTH, margin_t=10)
    ending = f'<h2>When power is back</h2><div class="outlook">{_table(times)}</div>' * bool(len(times))
    return report.page(title, [figure], preface) + ending


def _map(obs: Observation, action: Action) -> Any:
    """The map of period 0 just after the orders. It is drawn from the observation, so it shows no truth."""
    state = depart(obs, action)
    now = conditions(obs, state, action, ~obs.repaired)
    step = Step(action, state, now, open_physics(obs.physics, obs.model.grid)(now), True, 0.0)
    figure = plots.network(
        Result(obs.model, "advice", 0, obs.physics, (step,), obs.repair, opens=obs.opens), 0
    )
    legend = {"orientation": "h", "x": 0, "y": 0, "yref": "paper", "yanchor": "top"}
    return figure.update_layout(title_subtitle_text="", margin_t=42, legend=legend)  # it is no unfinished run


def _aligned(table: "DataFrame") -> str:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _table(table: "DataFrame") -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in table.columns)
    rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in table.to_numpy())
    return f"<table><thead><tr>{head}</tr></thead>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _under_sheet(waiting: "DataFrame", notes: list[str]) -> str:
    faults = f"<h3>{WAITING}</h3>{_table(waiting)}" * bool(len(waiting))
    return faults + "".join(f"<p>{escape(note)}</p>" for note in notes)
