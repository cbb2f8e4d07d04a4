"""A study's tables for other eyes: CSV for a spreadsheet, and Markdown for a terminal or a page."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from restorekit.folders.cells import formula_safe
from restorekit.plots.estimates import factors, paired, summary
from restorekit.studies.store import write_whole

if TYPE_CHECKING:
    from pandas import DataFrame


def to_csv(table: "DataFrame", path: str | Path, overwrite: bool = False) -> Path:
    """Write a table in which no label can become a spreadsheet's formula."""
    path = Path(path).expanduser()
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists; choose another name or pass overwrite=True")

    def safe(cell: Any) -> Any:
        return formula_safe(cell) if isinstance(cell, str) else cell

    if any(table.index.names):  # as after a groupby, where the index holds the labels
        table = table.reset_index()
    text = table.map(safe).rename(columns=safe).to_csv(index=False, lineterminator="\r\n")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text, "utf-8-sig")  # Excel needs the mark to read UTF-8
    return path


def comparison(runs: "DataFrame", baseline: Any = None, by: str = "policy") -> dict[str, list[str]]:
    """Columns of text: each variant's mean indices, and its loss against the baseline's, paired."""
    labels = factors(runs, keep=by)
    groups = runs.groupby(labels, sort=False, dropna=False)
    means = groups.mean(numeric_only=True).reset_index()
    rows = (
        means[labels]
        .merge(summary(runs), "left")
        .merge(paired(runs, baseline, by=by), "left", labels, suffixes=("_mean", ""))
    )
    several = bool((rows["runs"] > 1).any())
    bounds = zip(cells(rows["low"], "{:+,.0f}"), cells(rows["high"], "{:+,.0f}"), strict=True)
    wins = zip(cells(rows["wins"], "{:.0f}"), cells(rows["pairs"], "{:.0f}"), strict=True)
    optional = {
        "Storms": (several, cells(rows["runs"], "{}")),
        "Failed": (rows["failed"].any(), cells(rows["failed"], "{}")),
        "Loss ($)": (True, cells(rows["mean"], "{:,.0f}")),
        "Std ($)": (several, cells(rows["std"], "{:,.0f}")),
        "Change": (rows["percent"].notna().any(), cells(rows["percent"], "{:+.1f}%")),
        "95% interval ($)": (rows["low"].notna().any(), [low and f"{low} to {high}" for low, high in bounds]),
        "Wins": (several and rows["wins"].notna().any(), [won and f"{won}/{of}" for won, of in wins]),
        "Unserved (kWh)": (True, cells(means["energy_not_served_kwh"], "{:,.0f}")),
        "Outage (h)": (True, cells(means["weighted_outage_hours"], "{:.2f}")),
        "Decision (s)": (True, cells(means["decision_seconds"], "{:.2f}")),
        "Fallbacks": (means["fallbacks"].any(), cells(means["fallbacks"], "{:.3g}")),
        "Bound ($)": (means["lower_bound"].notna().any(), cells(means["lower_bound"], "{:,.0f}")),
    }
    named = {name: cells(rows[name], "{}") for name in labels}
    return named | {title: column for title, (shown, column) in optional.items() if shown}


def cells(values: Iterable[Any], form: str) -> list[str]:
    """Values as text, with nothing for a missing one."""
    return ["" if value is None or value != value else form.format(value) for value in values]


def markdown(columns: dict[str, list[str]]) -> str:
    """A table that also reads well as plain text. Columns of numbers are set to the right.

    pandas' own needs one more library, which would take labels such as "1e3" for numbers.
    """
    drawn: list[Sequence[str]] = []
    for title, column in columns.items():
        texts = [" ".join(text.split()).replace("|", "\\|") for text in (title, *column)]
        width = max(3, *map(len, texts))
        numeric = not any(character.isalpha() for text in column for character in text.replace(" to ", ""))
        head, *body = (text.rjust(width) if numeric else text.ljust(width) for text in texts)
        drawn.append([head, "-" * (width - 1) + (":" if numeric else "-"), *body])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*drawn, strict=True))
