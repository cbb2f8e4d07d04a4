"""Figures, or a whole run, as one HTML page that opens with no network."""

from html import escape
from pathlib import Path
from typing import Any

from restorekit import plots
from restorekit.plots import style
from restorekit.plots.runs import Runs, indices, labelled
from restorekit.sim.result import Result

HEAD = '<!doctype html>\n<meta charset="utf-8">'
STAMP = f'{HEAD}<meta name="generator" content="restorekit report'
PHYSICS = {"islands": "island physics", "distflow": "DistFlow physics"}
CSS = f"""
body {{ max-width: 1100px; margin: 24px auto; padding: 0 16px; font: 15px/1.45 {style.FONT}; }}
body {{ color: {style.INK}; background: white; overflow-wrap: anywhere; }}
h1 {{ margin: 0; }} p {{ margin: 4px 0; color: #616E7C; }}
section {{ margin: 16px 0; padding: 6px; border: 1px solid {style.PALE}; border-radius: 8px; }}
table {{ width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 7px 10px; text-align: right; white-space: nowrap; }}
tr > :first-child {{ text-align: left; white-space: normal; }}
td {{ border-top: 1px solid {style.PALE}; }}
"""


def write_report(path: str | Path, *results: Runs, overwrite: bool = False) -> Path:
    """Write the indices and curves of all results, and the animated map and Gantt chart of the first.

    An earlier report at ``path`` is replaced. Any other file is kept, unless ``overwrite`` is set.
    """
    path, runs = Path(path).expanduser(), labelled(*results)
    if path.exists() and not overwrite:
        with path.open(encoding="utf-8", errors="replace") as file:
            if (start := file.read(len(STAMP))) and start != STAMP:
                raise FileExistsError(f"{path} exists and is not a restorekit report; choose another name")
    text = _report(runs)  # first, so that a failure leaves an earlier report whole
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def page(title: str, figures: list[Any], preface: str = "", head: str = HEAD) -> str:
    """Figures as one HTML page that opens with no network. The ``preface`` is HTML."""
    from plotly.offline import get_plotlyjs

    config = {"displaylogo": False, "responsive": True}
    drawn = [
        f.to_html(full_html=False, include_plotlyjs=False, auto_play=False, config=config) for f in figures
    ]
    return "\n".join(
        [
            f'{head}<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">',
            f"<title>{escape(title)}</title><style>{CSS}</style><script>{get_plotlyjs()}</script>",
            f"<h1>{escape(title)}</h1>{preface}",
            *(f"<section>{part}</section>" for part in drawn),
        ]
    )


def _report(runs: dict[str, Result]) -> str:
    label, main = next(iter(runs.items()))
    case = main.case
    facts = (
        f"Buses: {len(case.buses):,}. Faults: {len(case.faults)}. Crews: {len(case.crews)}. "
        f"Mobile units: {len(case.units)}. The map and the schedule are those of {label}, "
        f"with seed {main.seed} and {PHYSICS[main.physics]}."
    )
    preface = f"<p>{escape(case.description)}</p><p>{escape(facts)}</p><section>{_table(runs)}</section>"
    figures = [plots.network(main), plots.curves(runs), plots.gantt(main)]
    return page(f"Restoration of {case.name}", figures, preface, f'{STAMP} 1">')


def _table(runs: dict[str, Result]) -> str:
    rows = ["".join(f"<th>{name}</th>" for name in ["Policy", *indices(next(iter(runs.values())))])]
    mixed = len({result.physics for result in runs.values()}) > 1
    for label, result in runs.items():
        label += f", {PHYSICS[result.physics]}" * mixed
        label += f" ({result.fallbacks} decisions left to the base policy)" * bool(result.fallbacks)
        cells = [escape(label), *(form.format(value) for value, form in indices(result).values())]
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
