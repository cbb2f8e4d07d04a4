"""One decision of rollout as the explorer shows it: a stage's candidates, and the orders behind each."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from restorekit.plots.decision import ranking, stages
from restorekit.plots.estimates import estimate
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.action import Action
from restorekit.widgets import reasons
from restorekit.widgets.recording import Moment
from restorekit.widgets.words import candidate_words, dollars, signed, stage_words, varied


class Decision:
    """The ``stage`` of the advice in a moment, or its first if it has no such stage."""

    def __init__(self, moment: Moment, stage: str, rollout: Rollout) -> None:
        self.moment, self.period, self._rollout = moment, moment.obs.period, rollout
        by_stage = stages(moment.advice.trials)
        self.stages = {name: stage_words(name)[0] for name in by_stage}
        self.stage = stage if stage in by_stage else next(iter(by_stage))
        trials = by_stage[self.stage]
        self.parts, self.ranked, self.about = varied(trials), ranking(trials), stage_words(self.stage)[1]
        self.trials = [replace(t, candidate=candidate_words(t, self.parts, moment.obs)) for t in trials]
        self._base = next((trial for trial in trials if trial.base), trials[0])
        self.sentence, significant = reasons.finding(self.trials)
        self.unexplained = significant and not rollout.depth  # short rollouts see no outage to its end

    def explain(self, check: Callable[[], object]) -> None:
        """Add the cause to the sentence. It needs rollouts in plain Python, so it runs as a job."""
        if self.unexplained:
            self.sentence += reasons.cause(self.moment.obs, self.trials, self._rollout, check)
            self.unexplained = False

    def orders(self, candidate: int, others: Action) -> Action:
        """A candidate's part of the orders, and ``others`` for the rest.

        A candidate holds only what was settled before its stage, so alone it would undo the later ones.
        """
        trial = self.trials[candidate]
        source = self.moment.advice if trial.chosen else trial.action
        return replace(others, **{part: getattr(source, part) for part in self.parts})

    def position(self, orders: Action) -> int | None:
        """Which candidate the orders are, if any. The winner comes before its equals."""
        return next((i for i in self.ranked if self.orders(i, orders) == orders), None)

    def numbers(self, candidate: int) -> str:
        """A candidate's Q-value, and its difference from the base pick."""
        costs = self.trials[candidate].costs
        gap = signed(*estimate(costs - self._base.costs))
        return f"Q = {dollars(estimate(costs)[0])}: {gap} against the base pick"

    @cached_property
    def menu(self) -> dict[int | None, str]:
        """The candidates, best first, for users without a mouse."""
        return {None: "none of them"} | {
            i: f"{self.trials[i].candidate} ({signed(estimate(self.trials[i].costs - self._base.costs)[0])})"
            for i in self.ranked
        }


def matters(advice: Action) -> bool:
    """Whether crews were sent, or any candidates differed."""
    q = [np.nanmean(trial.costs) for trial in advice.trials]
    return bool(q and (advice.crews or np.ptp(q) > 0.5))
