"""What should each crew do now? Ask a policy, and estimate what follows from its orders."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from restorekit.advice import display
from restorekit.advice.notes import about_sources, about_ties, about_times, explain, name_of
from restorekit.advice.sheet import dispatch_sheet, waiting_faults
from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_physics, require_policy, require_whole
from restorekit.case.limits import MAX_SCENARIOS
from restorekit.plots.estimates import estimate as mean_and_margin
from restorekit.plots.style import clock
from restorekit.policies.priority.policy import Priority
from restorekit.policies.rollout.futures import Futures, has_compiled_version, orders_key
from restorekit.policies.rollout.policy import Rollout
from restorekit.sim.action import Action
from restorekit.sim.model import build_model
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.outlook import QUANTILES, estimate
from restorekit.sim.restoration import open_physics
from restorekit.sim.scenarios import Scenario, forecast
from restorekit.sim.transition import depart, play

if TYPE_CHECKING:
    from pandas import DataFrame

COMPILED_FACTOR = 10  # compiled rollouts are so fast that the saving can use this many times more scenarios


class Saving(NamedTuple):
    """A mean saving in dollars, its 95% confidence interval, and the number of scenarios behind it."""

    mean: float
    low: float
    high: float
    scenarios: int


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """The orders to give now, and what to expect from them. Get one from `advise`.

    A notebook shows the sheet beside the map, and ``print`` shows the sheet as text. The sheet, the saving
    and the outlook are computed when they are first used. They assume that ``base`` gives all later orders.

    Attributes
    ----------
    action : Action
        The orders.
    policy, base : callable
        The policy that gave the orders, and the base policy that they are compared with.
    obs : Observation
        What the policy saw.
    scenarios : int
        The number of scenarios for the outlook and for the probable next jobs.
    """

    action: Action
    policy: Policy
    base: Policy
    obs: Observation
    scenarios: int

    @cached_property
    def sheet(self) -> "DataFrame":
        """The dispatch sheet in clock times, with a row for each crew and mobile unit.

        The columns are ``who``, what it is ``doing``, its ``order``, the ``line`` of its fault, when it
        ``arrives``, the 10% to 90% range of when it ``finishes``, and its most probable ``next`` job.
        """
        return dispatch_sheet(self.obs, self.action, self._next_jobs())

    @cached_property
    def waiting(self) -> "DataFrame":
        """Each ``fault`` that has no crew after the orders, with its ``line`` and that line's buses."""
        return waiting_faults(self.obs, self.action)

    @cached_property
    def outlook(self) -> "DataFrame":
        """When each bus has its power back, as in ``Restoration.outlook``. ``p50_time`` is a clock time."""
        obs, grid = self.obs, self.obs.model.grid
        flow = None if obs.physics == "islands" else open_physics(obs.physics, grid)
        table = estimate(obs, [], self._follow, self._futures, flow)
        return table.assign(**{f"{q}_time": [clock(obs.case, t) for t in table[q]] for q in QUANTILES})

    @cached_property
    def saving(self) -> Saving:
        """How much less is lost after these orders than after the base policy's own orders.

        In both cases the base policy gives all later orders, so this is the saving of one decision.
        """
        if orders_key(self.action) == orders_key(self._base_action):
            return Saving(0.0, 0.0, 0.0, 0)
        count = min(
            self.scenarios * (COMPILED_FACTOR if has_compiled_version(self.base) else 1), MAX_SCENARIOS
        )
        actions, futures = (
            [self._base_action, self.action],
            Futures(self.obs, self.base, self._sample(count), True, None),
        )
        base_loss, loss = futures.screened(self.obs.physics, actions).costs(actions)
        mean, margin = mean_and_margin(base_loss - loss)
        return Saving(mean, mean - margin, mean + margin, count)

    @property
    def notes(self) -> list[str]:
        """Sentences that say who chose the orders, what they save, and what the estimates assume."""
        if self.obs.repaired.all():
            return ["Every known fault is repaired."]
        policy, base = name_of(self.policy), name_of(self.base)
        mean, low, high, count = self.saving
        if count:
            comparison = (
                f"Compared with the orders of {base} ({self._base_action}), they save {_dollars(mean)} on "
                f"average (95% interval: {_dollars(low)} to {_dollars(high)}, from {count} new scenarios)."
            ) + " This difference is not statistically significant." * (low <= 0 <= high and low < high)
        else:
            comparison = "" if self.policy is self.base else f"They are the same as the orders of {base}."
        notes = [
            f"The orders are from {policy}. {comparison}".strip(),
            " ".join(dict.fromkeys(map(explain, (self.policy, self.base)))).strip(),
            f"The {'saving, the ' * bool(count)}next jobs and the outlook assume that {base} gives all later "
            "orders, and that no more faults are found.",
            about_ties(self.obs),
            about_sources(self.obs),
            about_times(self.obs),
        ]
        return [note for note in notes if note]

    @property
    def title(self) -> str:
        """The name of the case, and the present time."""
        return f"Advice for {self.obs.case.name} at {clock(self.obs.case, 0)}"

    def plot(self) -> Any:
        """Draw the sheet beside the map.

        Returns
        -------
        plotly.graph_objects.Figure
            The map shows the network just after the orders, with the routes.
        """
        return display.sheet_beside_map(self.title, self.sheet, self.obs, self.action)

    def page(self) -> str:
        """Put the sheet, the waiting faults, the notes, the map and the outlook on one printable page.

        Returns
        -------
        str
            HTML that opens with no network.
        """
        return display.printable(
            self.title, self.sheet, self.waiting, self.notes, self.outlook, self.obs, self.action
        )

    def __repr__(self) -> str:
        return f"<{self.title}: {self.action}>"

    def __str__(self) -> str:
        return display.text(self.title, self.sheet, self.waiting, self.notes)

    def _ipython_display_(self) -> None:
        display.show(self.plot(), self.waiting, self.notes)

    @cached_property
    def _base_action(self) -> Action:
        if self.policy is self.base or self.obs.repaired.all():
            return self.action
        return self.base(replace(self.obs, memory={}))

    @cached_property
    def _futures(self) -> Scenario:
        """The scenarios that the next jobs and the outlook share."""
        return self._sample(self.scenarios, stratified=True)

    def _follow(self, obs: Observation) -> Action:
        return self.base(obs) if obs.period else self.action

    def _sample(self, count: int, stratified: bool = False) -> Scenario:
        """New scenarios. Those that chose the orders would overstate how good the orders are."""
        seed = getattr(self.policy, "seed", 0)
        return self.obs.scenarios(count, seed + 1 if isinstance(seed, int | np.integer) else 1, stratified)

    def _next_jobs(self) -> dict[str, tuple[str, float]]:
        """For each crew, its most frequent next fault in the scenarios ("" for none), and that share."""
        crews = self.obs.model.names["crew"]
        counts: dict[str, Counter[str]] = {crew: Counter() for crew in crews}
        for i in range(self.scenarios):
            jobs: dict[str, str] = {}
            for period in play(self.obs, self._follow, self._futures[i]):
                jobs = {**period.action.crews, **jobs} if period.obs.period else {}
                if len(jobs) == len(crews) or period.after.taken.all():
                    break
            for crew in crews:
                counts[crew][jobs.get(crew, "")] += 1
        likeliest = {crew: count.most_common(1)[0] for crew, count in counts.items()}
        return {crew: (fault, times / self.scenarios) for crew, (fault, times) in likeliest.items()}


def _dollars(amount: float) -> str:
    return f"{'-' * (round(amount) < 0)}${abs(amount):,.0f}"


def advise(
    case: Case, policy: Policy | None = None, *, physics: str = "distflow", scenarios: int = 20
) -> Advice:
    """Decide what each crew and mobile unit should do now.

    The advice uses only what is known in period 0. It ignores any truth that the case fixes, and it takes
    the forecast as the present load and sun. A crew that has a job keeps it.

    Parameters
    ----------
    case : Case
        Usually a `situation`. Any other case gets advice for the start of its storm.
    policy : callable, optional
        The policy that decides. The default is ``Rollout.for_case(case)``. Its orders are compared with those
        of its base policy, or with those of ``Priority()`` if it has none.
    physics : {"distflow", "islands"}
        Whether the decision and the estimates respect voltage and line limits, as in `simulate`.
    scenarios : int
        The number of scenarios for the outlook and for the probable next jobs.

    Returns
    -------
    Advice
        It has the ``action``, the dispatch ``sheet``, the ``saving`` and the ``outlook`` for each bus.

    Examples
    --------
    >>> import restorekit as rk
    >>> now = rk.situation(rk.load_case("tiny"), [("10:00", "repaired", "RC1", "F1")], "10:00")
    >>> rk.advise(now, physics="islands")
    <Advice for tiny at 10:00: RC1→F2>
    """
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, not {case!r}; get one from restorekit.situation or load_case")
    require_physics(physics or "")
    scenarios = require_whole("scenarios", scenarios, 2, MAX_SCENARIOS)
    model = build_model(case.as_known(0))
    policy = Rollout.for_case(model.case, physics) if policy is None else policy
    require_policy("policy", policy)
    # In this forecast every closed road is still closed in period 0.
    obs = reveal(model, model.start, forecast(model, closed_until=0), physics=physics)
    action = Action() if obs.repaired.all() else policy(replace(obs, state=deepcopy(obs.state), memory={}))
    depart(obs, action)  # refuses an order that cannot be carried out, such as one for a busy crew
    base = policy if isinstance(policy, Priority) else getattr(policy, "base", None)
    return Advice(action.as_given(), policy, base if callable(base) else Priority(), obs, scenarios)
