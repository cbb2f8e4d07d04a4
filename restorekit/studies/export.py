"""A study's tables as text: CSV for a spreadsheet, and Markdown for a terminal or a page."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from restorekit.case.files import write_file
from restorekit.folders.cells import formula_safe
from restorekit.plots.estimates import factors, paired, summary

if TYPE_CHECKING:
    from pandas import DataFrame


def to_csv(table: "DataFrame", path: str | Path, overwrite: bool = False) -> Path:
    """Write a table as a CSV file for a spreadsheet. No label is read as a formula.

    Parameters
    ----------
    table
        Any DataFrame, such as one from ``study``, ``summary`` or ``paired``.
    path
        The file to write. If writing fails, an earlier file of that name is unchanged.
    overwrite
        Whether an existing file may be replaced.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> from pandas import DataFrame
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     to_csv(DataFrame({"policy": ["=A1"]}), f"{folder}/runs.csv").read_text("utf-8-sig").split()
    ['policy', "'=A1"]
    """

    def safe(cell: Any) -> Any:
        return formula_safe(cell) if isinstance(cell, str) else cell

    if any(table.index.names):  # as after a groupby, where the index holds the labels
        table = table.reset_index()
    text = table.map(safe).rename(columns=safe).to_csv(index=False, lineterminator="\r\n")
    return write_file(path, text, overwrite, "utf-8-sig")  # Excel needs the byte order mark to read UTF-8


def comparison(runs: "DataFrame", baseline: Any = None, by: str = "policy") -> dict[str, list[str]]:
    """Columns of text: the mean indices of each variant, and its paired difference from the baseline."""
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
