"""What a study's table shows: means and paired differences, with Student's t intervals.

The loss varies much more between seeds than between good policies. Comparing two policies seed by seed
removes that variation, so ``paired`` can tell apart policies whose intervals in ``summary`` overlap.
"""

from collections.abc import Iterable
from math import nan, sqrt
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

if TYPE_CHECKING:
    from pandas import DataFrame


def summary(
    runs: "DataFrame",
    index: str = "economic_loss",
    confidence: float = 0.95,
    *,
    quantiles: float | Iterable[float] = (),
    worst: float | None = None,
) -> "DataFrame":
    """Summarise an index over the seeds, for each case, policy and setting.

    Parameters
    ----------
    runs
        The table that ``study`` returns.
    index
        The column to summarise.
    confidence
        The level of the confidence interval of the mean.
    quantiles
        Quantiles to add. ``[0.5, 0.9]`` adds the columns ``p50`` and ``p90``.
    worst
        Adds the mean of this share of the runs, those with the highest index. ``0.1`` adds the column
        ``worst10``, the mean of the worst tenth. This is also called the conditional value at risk.

    Returns
    -------
    DataFrame
        The number of ``runs`` and of ``failed`` runs, the ``mean``, the standard deviation ``std``,
        and the confidence interval from ``low`` to ``high``. Failed runs are left out of all estimates.

    Examples
    --------
    >>> from pandas import DataFrame
    >>> runs = DataFrame({"policy": "base", "seed": range(20), "economic_loss": range(20), "error": None})
    >>> summary(runs, quantiles=0.5, worst=0.1)[["policy", "mean", "p50", "worst10"]]
      policy  mean  p50  worst10
    0   base   9.5  9.5     18.5
    """
    import pandas as pd

    by, rows = factors(runs, index), []
    quantiles = list(quantiles) if isinstance(quantiles, Iterable) else [quantiles]
    for share in quantiles:
        if not isinstance(share, Real) or not 0 <= share <= 1:
            raise ValueError(f"a quantile must lie between 0 and 1, such as 0.9, not {share!r}")
    if worst is not None and (worst is True or not isinstance(worst, Real) or not 0 < worst <= 1):
        raise ValueError(f"worst must be a share of the runs above 0 and up to 1, such as 0.1, not {worst!r}")
    for labels, group in runs.groupby(by, sort=False, dropna=False):
        values, failed = group[index].dropna(), group["error"].notna().sum()
        mean, half = estimate(values, confidence)
        rows.append([*labels, len(values), failed, mean, values.std(), mean - half, mean + half])
        rows[-1] += [values.quantile(share) for share in quantiles]
        rows[-1] += [_mean_of_worst(values, worst)] if worst else []
    tail = [f"p{100 * share:g}" for share in quantiles] + ([f"worst{100 * worst:g}"] if worst else [])
    return pd.DataFrame(rows, columns=[*by, "runs", "failed", "mean", "std", "low", "high", *tail])


def _mean_of_worst(values: Any, share: float) -> float:
    """The mean of the highest values. A tenth of 25 values is the two highest, and half of the third."""
    weights = np.clip(share * len(values) - np.arange(len(values)), 0, 1)
    return float(np.average(np.sort(values)[::-1], weights=weights)) if len(values) else nan


def paired(
    runs: "DataFrame",
    baseline: Any = None,
    index: str = "economic_loss",
    confidence: float = 0.95,
    by: str | None = None,
) -> "DataFrame":
    """Compare policies, cases or the values of a setting with a baseline, seed by seed.

    Parameters
    ----------
    runs
        The table that ``study`` returns.
    baseline
        The label to compare with. By default it is the first label in the column ``by``.
    index
        The column to compare.
    confidence
        The level of the confidence interval of the difference.
    by
        The column of the labels: "policy", "case" or a setting. By default it is the column that holds
        ``baseline``. Without one it is "policy" or, for a single policy, the first column that varies.

    Returns
    -------
    DataFrame
        The number of ``pairs``, the mean ``difference`` from the baseline (negative is better), its
        confidence interval from ``low`` to ``high``, the difference as a ``percent`` of the baseline's
        mean, and ``wins``: the number of seeds with a lower index than the baseline's.

    Examples
    --------
    >>> from pandas import DataFrame
    >>> rows = [("base", 0, 100), ("base", 1, 300), ("mine", 0, 90), ("mine", 1, 270)]
    >>> runs = DataFrame(rows, columns=["policy", "seed", "economic_loss"]).assign(error=None)
    >>> paired(runs, "base")[["policy", "difference", "percent", "wins"]]
      policy  difference  percent  wins
    0   mine       -20.0    -10.0     2
    """
    import pandas as pd

    by, baseline = compared(runs, baseline, index, by)
    columns = factors(runs, index, by)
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


def compared(
    runs: "DataFrame", baseline: Any = None, index: str = "economic_loss", by: str | None = None
) -> tuple[str, Any]:
    """The ``by`` and the ``baseline`` of ``paired``, with their defaults filled in."""
    columns = factors(runs, index, by or "policy")
    known = [label for name in ([by] if by else columns) for label in runs[name].tolist()]
    if baseline is not None and baseline not in known and str(baseline) in known:
        baseline = str(baseline)  # a study turns the keys of a dict of cases or policies into text
    if by is None:
        varied = [name for name in columns if runs[name].nunique() > 1]
        found = [name for name in columns if baseline in runs[name].tolist()]
        if len(found) > 1 and "policy" not in found:
            raise ValueError(f"{baseline!r} is a value of {' and of '.join(found)}; choose one with by=")
        choices = found or varied or ["policy"]
        by = "policy" if "policy" in choices else choices[0]
    labels = runs[by].drop_duplicates().tolist()
    baseline = labels[0] if baseline is None and labels else baseline
    if baseline not in labels:
        raise ValueError(f"the study has no {by} {baseline!r}; use one of {', '.join(map(repr, labels))}")
    return by, baseline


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


def failures(runs: "DataFrame") -> list[str]:
    """A sentence about the runs that failed, if there are any."""
    failed = runs[runs["error"].notna()]
    if failed.empty:
        return []
    first = failed.iloc[0]
    cause = f"the first is {first.policy} on seed {first.seed}: {first.error}"
    return [f"{len(failed)} of {len(runs)} runs failed; {cause}"]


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
            "pooled as if they had different seeds; relabel them, or drop the repeats"
        )
    return [name for name in labels if name in ("policy", keep) or runs[name].nunique(dropna=False) > 1]
