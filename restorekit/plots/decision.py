"""One decision of rollout: the Q-values of its candidates, and how they settle.

All candidates are simulated in the same scenarios, so most of the sampling noise cancels in their
differences. That is why a difference has a much narrower confidence interval than either Q-value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from restorekit.plots import style
from restorekit.plots.estimates import estimate
from restorekit.plots.runs import require_period, require_result
from restorekit.plots.style import Spec, clock, escape
from restorekit.sim.action import Trial
from restorekit.sim.result import Result

RIVALS = 4  # drawn by ``convergence`` beside the winner and the base pick


def q_values(result: Result, period: int = 0, stage: str | None = None) -> Any:
    """Draw each candidate's Q-value, and its difference from the base policy's pick.

    Parameters
    ----------
    result
        A run of ``Rollout``.
    period
        The period of the decision.
    stage
        The part of the decision: one of ``result.q_values.stage`` in that period, by default the first.

    Returns
    -------
    plotly.graph_objects.Figure
        The candidates, best first, with 95% confidence intervals.

    Examples
    --------
    >>> import restorekit as rk
    >>> policy = rk.Rollout(scenarios=5, compiled=False)
    >>> result = rk.simulate(rk.load_case("tiny"), policy, physics="islands")
    >>> rk.plots.q_values(result).layout.title.text
    'Q-values at 08:00 (period 0): crews'
    """
    trials = _trials(result, period, stage)
    return style.figure(q_spec(trials, f"Q-values at {_when(result, period, trials)}"), result.caveats)


def q_spec(trials: Sequence[Trial], title: str) -> Spec:
    """The figure of ``q_values``. A point's ``customdata`` is its position in ``trials``."""
    base = _base(trials)
    q = np.array([estimate(trial.costs) for trial in trials])
    gap = np.array([estimate(trial.costs - base.costs) for trial in trials])
    order = ranking(trials)
    rank = np.argsort(order) + 1
    texts = [
        f"{escape(trial.candidate)}<br>Q = {_interval(*q[i])} over {np.isfinite(trial.costs).sum()} scenarios"
        f"<br>{_interval(gap[i, 0], gap[i, 1], '+')} against the base pick"
        for i, trial in enumerate(trials)
    ]
    groups = [([i], _role(t), *_look(t), 11) for i in order if (t := trials[i]).chosen or t.base]
    others = [i for i in order if not (trials[i].chosen or trials[i].base)]
    groups.insert(0, (others, "", style.GREY, "circle", 5 if len(trials) > 15 else 8))
    data = [
        {
            "x": rank[members],
            "y": values[members, 0],
            "error_y": {"array": values[members, 1], "color": colour, "thickness": 1.3, "width": 0},
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": size},
            "cliponaxis": False,
            "name": name,
            "yaxis": panel,
            "showlegend": panel == "y" and bool(name),
            "customdata": members,
            **style.hover([texts[i] for i in members]),
        }
        for members, name, colour, symbol, size in groups
        for values, panel in ((q, "y"), (gap, "y2"))
    ]
    ranks = style.axis("Candidates, best first, with 95% intervals", showgrid=False)
    ranks |= {"range": [0.3, len(trials) + 0.7], "tickformat": "d", "dtick": 1 if len(trials) < 16 else None}
    if sum(len(trial.candidate) for trial in trials) <= 56:
        ranks |= {"tickvals": rank, "ticktext": [escape(trial.candidate) for trial in trials]}
    zero = {"zeroline": True, "zerolinecolor": style.ORANGE, "zerolinewidth": 1.5}
    return _two_panels(data, title, ranks, **zero)


def convergence(result: Result, period: int = 0, stage: str | None = None) -> Any:
    """Draw how the Q-values of the best candidates converge as scenarios are added.

    Parameters
    ----------
    result
        A run of ``Rollout``.
    period
        The period of the decision.
    stage
        The part of the decision: one of ``result.q_values.stage`` in that period, by default the first.

    Returns
    -------
    plotly.graph_objects.Figure
        The running mean of each Q-value, with 95% confidence bands.

    Examples
    --------
    >>> import restorekit as rk
    >>> policy = rk.Rollout(scenarios=5, compiled=False)
    >>> result = rk.simulate(rk.load_case("tiny"), policy, physics="islands")
    >>> rk.plots.convergence(result).layout.title.text
    'How Q settles at 08:00 (period 0): crews'
    """
    trials = _trials(result, period, stage)
    title = f"How Q settles at {_when(result, period, trials)}"
    return style.figure(convergence_spec(trials, title), result.caveats)


def convergence_spec(trials: Sequence[Trial], title: str) -> Spec:
    """The figure of ``convergence``."""
    base, ranked = _base(trials), [trials[i] for i in ranking(trials)]
    rivals = [trial for trial in ranked if not (trial.chosen or trial.base)][:RIVALS]
    data: list[Spec] = []
    for trial in [*rivals, *(trial for trial in ranked if trial.chosen or trial.base)]:
        rival = trial in rivals
        colour, name = (style.GREY, "Next best") if rival else (_look(trial)[0], _role(trial))
        for costs, panel in ((trial.costs, "y"), (trial.costs - base.costs, "y2")):
            costs = costs[np.isfinite(costs)]
            counts = np.unique(np.linspace(1, len(costs), 200).round().astype(int))
            mean, half = np.array([estimate(costs[:n]) for n in counts]).T
            if not rival or (panel == "y2" and trial is rivals[0]):
                sure = counts >= 5  # a band from fewer scenarios would dwarf the rest
                band = style.band(counts[sure], (mean - half)[sure], (mean + half)[sure], colour, 0.15)
                data.append(band | {"yaxis": panel, "showlegend": False})
            texts = [
                f"{escape(trial.candidate)}<br>{_interval(m, h)} after {n} scenarios"
                for n, m, h in zip(counts, mean, half, strict=True)
            ]
            line = {"x": counts, "y": mean, "yaxis": panel, "name": name, "legendrank": 1 + rival}
            line["mode"] = "lines" if len(counts) > 1 else "markers"
            line["line"] = {"color": colour, "width": 1 if rival else 2.5}
            data.append(line | style.hover(texts) | {"showlegend": panel == "y" and trial not in rivals[1:]})
    return _two_panels(data, title, style.axis("Scenarios so far, with 95% bands"))


def ranking(trials: Sequence[Trial]) -> list[int]:
    """Positions in ``trials``: the winner, then the rest by their difference from the base pick."""
    base = _base(trials)
    keys = [(not trial.chosen, estimate(trial.costs - base.costs)[0]) for trial in trials]
    return sorted(range(len(trials)), key=keys.__getitem__)


def stages(trials: Sequence[Trial]) -> dict[str, list[Trial]]:
    """The trials of one period, by the stage in which they were compared."""
    return {
        stage: [t for t in trials if t.stage == stage] for stage in dict.fromkeys(t.stage for t in trials)
    }


def _two_panels(data: list[Spec], title: str, x_axis: Spec, **lower: Any) -> Spec:
    """Q-values above, and their differences from the base pick below."""
    layout = style.layout(
        title,
        xaxis=x_axis | {"anchor": "y2"},
        yaxis=style.axis("Q: loss ahead", domain=[0.56, 1], **style.DOLLARS),
        yaxis2=style.axis("Q − base pick", domain=[0, 0.44], tickformat="+$,~r", **lower),
        height=460,
        showlegend=True,
    )
    return {"data": data, "layout": layout}


def _trials(result: Result, period: int, stage: str | None) -> list[Trial]:
    require_result(result)
    require_period(period, len(result.steps) - 1)
    by_stage = stages(result.steps[period].action.trials)
    if not by_stage:
        periods = [t for t, step in enumerate(result.steps) if step.action.trials]
        hint = f"choose one of the periods {periods}" if periods else "only Rollout records them, at a choice"
        raise ValueError(f"the run has no Q-values in period {period}; {hint}")
    if stage is not None and stage not in by_stage:
        raise ValueError(f"period {period} has no stage {stage!r}; choose one of {list(by_stage)}")
    return by_stage[stage or next(iter(by_stage))]


def _base(trials: Sequence[Trial]) -> Trial:
    return next((trial for trial in trials if trial.base), trials[0])


def _when(result: Result, period: int, trials: Sequence[Trial]) -> str:
    return f"{clock(result.case, period)} (period {period}): {escape(trials[0].stage)}"


def _role(trial: Trial) -> str:
    role = "Base pick" if not trial.chosen else "Winner and base pick" if trial.base else "Winner"
    return f"{role}: {escape(style.shorten(trial.candidate, 48))}"


def _look(trial: Trial) -> tuple[str, str]:
    return (style.BLUE, "star") if trial.chosen else (style.ORANGE, "diamond")


def _interval(mean: float, half: float, sign: str = "") -> str:
    prefix = "−" if mean < 0 else sign
    return escape(f"{prefix}${abs(mean):,.0f}" + (f" ± {half:,.0f}" if np.isfinite(half) else ""))
