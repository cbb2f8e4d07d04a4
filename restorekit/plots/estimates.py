"""What a study's table shows: means and paired differences, with Student's t intervals.

Storms differ far more than good policies do. Comparing two policies storm by storm takes that
spread out, so ``paired`` can tell apart policies whose intervals in ``summary`` overlap.
"""

from math import nan, sqrt
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

if TYPE_CHECKING:
    from pandas import DataFrame


def summary(runs: "DataFrame", index: str = "economic_loss", confidence: float = 0.95) -> "DataFrame":
    """For each policy and setting: runs, failed, and the mean of ``index`` with its std, low and high."""
    import pandas as pd

    by, rows = factors(runs, index), []
    for labels, group in runs.groupby(by, sort=False, dropna=False):
        values, failed = group[index].dropna(), group["error"].notna().sum()
        mean, half = estimate(values, confidence)
        rows.append([*labels, len(values), failed, mean, values.std(), mean - half, mean + half])
    return pd.DataFrame(rows, columns=[*by, "runs", "failed", "mean", "std", "low", "high"])


def paired(
    runs: "DataFrame",
    baseline: Any = None,
    index: str = "economic_loss",
    confidence: float = 0.95,
    by: str = "policy",
) -> "DataFrame":
    """Each policy's ``index`` less the baseline's on the same storms, so that negative is better.

    ``baseline`` is a label in the column ``by``, and the first by default; ``by="actions"`` compares the
    values of that setting. The columns are pairs, the mean difference with its low and high, that
    difference as a percent of the baseline's mean, and wins: the storms with a lower index.
    """
    import pandas as pd

    columns = factors(runs, index, by)
    labels = runs[by].drop_duplicates().tolist()
    baseline = labels[0] if baseline is None and labels else baseline
    if baseline not in labels:
        raise ValueError(f"the study has no {by} {baseline!r}; use one of {', '.join(map(repr, labels))}")
    storm = [*(name for name in columns if name != by), "seed"]
    base = runs.loc[runs[by] == baseline, [*storm, index]].rename(columns={index: "_base"})
    rivals, rows = runs[runs[by] != baseline].merge(base, "left", storm), []
    for names, group in rivals.groupby(columns, sort=False, dropna=False):
        both = group.dropna(subset=[index, "_base"])
        gaps, level = both[index] - both["_base"], both["_base"].mean()
        mean, half = estimate(gaps, confidence)
        percent = 100 * mean / level if level else nan
        wins = (gaps < -1e-9 * both["_base"].abs()).sum()
        rows.append([*names, len(gaps), mean, mean - half, mean + half, percent, wins])
    return pd.DataFrame(rows, columns=[*columns, "pairs", "difference", "low", "high", "percent", "wins"])


def estimate(values: Any, confidence: float = 0.95) -> tuple[float, float]:
    """The mean of the values that are not missing, and the half-width of its interval. One value has none."""
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}")
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else nan), nan
    error = values.std(ddof=1) / sqrt(len(values))
    return float(values.mean()), float(stdtrit(len(values) - 1, (1 + confidence) / 2) * error)


def factors(runs: "DataFrame", index: str = "economic_loss", keep: str = "policy") -> list[str]:
    """The columns that tell variants apart: the policy, ``keep``, and others before ``seed`` that vary."""
    columns = list(getattr(runs, "columns", ()))
    if not {"policy", "seed", "error"} <= set(columns):
        raise TypeError("expected the table that restorekit.study returns")
    labels, measures = columns[: columns.index("seed")], columns[columns.index("seed") + 1 :]
    if index not in measures or index == "error":
        raise ValueError(
            f"the study has no index {index!r}; use {', '.join(n for n in measures if n != 'error')}"
        )
    if keep not in labels:
        raise ValueError(f"the study has no setting {keep!r}; use {', '.join(labels)}")
    if (twice := runs.duplicated([*labels, "seed"])).any():
        raise ValueError(
            f"some runs of {runs['policy'][twice].iloc[0]} have the same labels and seed, so they would be "
            "pooled as if they were more storms; relabel them, or drop the repeats"
        )
    return [name for name in labels if name in ("policy", keep) or runs[name].nunique(dropna=False) > 1]
