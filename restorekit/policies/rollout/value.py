"""An estimate of the loss still to come, for rollouts that stop early.

    V(s) = Σ weight × feature

Each feature is in dollars. It is the load value that some islands cannot serve, multiplied by one part
of the time that they will wait. The islands form a tree: its root is the supply, and its links are faults.
"""

from dataclasses import asdict, astuple, dataclass
from math import inf

import numpy as np

from restorekit.case.arrays import Bools
from restorekit.case.case import Case
from restorekit.case.checks.arguments import require_physics, require_policy, require_whole
from restorekit.grid.islands import Islands, find_islands
from restorekit.policies.foresight import excess_under, what_if
from restorekit.policies.priority.policy import Priority, unit_power
from restorekit.sim.model import build_model
from restorekit.sim.observation import Observation, Policy, reveal
from restorekit.sim.scenarios import forecast
from restorekit.sim.transition import play

Links = dict[int, tuple[int, float]]  # for an island: its parent, and the periods of the job that joins them


@dataclass(frozen=True)
class Value:
    """An estimate of the remaining loss, for ``Rollout(depth=...)``: a weighted sum of five features.

    The default weights need no training. ``Value.fit`` learns weights for one case.

    Parameters
    ----------
    under_way : float
        The weight of the loss in islands that wait for a job or a trip that has already begun.
    crews_busy : float
        The weight of the loss in all other islands until the crews are free.
    queue : float
        The weight of their loss while the crews do the jobs that come first in the best order.
    own_job : float
        The weight of their loss during their own job.
    limits : float
        The weight of the loss that the network's limits cause, or that no repair can end.
        This loss is assumed to last for half of the remaining work.

    Examples
    --------
    >>> import restorekit as rk
    >>> policy = rk.Rollout(depth=1, value=rk.Value(queue=1.0))
    >>> rk.simulate(rk.load_case("tiny"), policy, physics="islands").economic_loss
    38800.0
    """

    under_way: float = 1.0
    crews_busy: float = 1.0
    queue: float = 0.5
    own_job: float = 0.5
    limits: float = 1.0

    def __post_init__(self) -> None:
        for name, weight in asdict(self).items():
            if not isinstance(weight, int | float | np.number) or not np.isfinite(weight):
                raise ValueError(f"the weight {name} must be a number, not {weight!r}")

    def __call__(self, obs: Observation) -> float:
        return float(np.dot(astuple(self), list(self.features(obs).values())))

    @staticmethod
    def features(obs: Observation) -> dict[str, float]:
        """Compute the five features.

        Parameters
        ----------
        obs : Observation
            The observation whose remaining loss is estimated.

        Returns
        -------
        dict
            The value of each feature in dollars, under the name of its weight.
        """
        model, (crews, off_duty) = obs.model, obs.model.workforce(obs.period)
        islands, under_way = _once_all_is_done(obs)
        lost = {i: islands.lost(i) for i in set(islands.of)}
        jobs = {f: model.trip + model.mean_repair[f] for f in np.flatnonzero(~obs.taken).tolist()}
        links = _tree(obs, islands, jobs)
        waiting, stuck = sum(lost[i] for i in links), sum(lost[i] for i in lost if i not in links)
        free_in, backlog = off_duty + obs.time_left.sum() / crews, sum(jobs.values()) / crews
        now, then = (_excess(obs, repaired) for repaired in (obs.repaired, obs.taken))
        periods = {
            "under_way": under_way,
            "crews_busy": waiting * free_in,
            "queue": least_wait(links, lost) / crews,
            "own_job": waiting * model.job,
            "limits": (now + stuck) * free_in + (then + stuck) * backlog / 2,
        }
        return {name: float(dollars * obs.case.hours) for name, dollars in periods.items()}

    @classmethod
    def fit(
        cls, case: Case, base: Policy | None = None, runs: int = 20, seed: int = 0, physics: str = "islands"
    ) -> "Value":
        """Learn the weights by least squares, from the loss that follows each repair in simulated runs.

        The runs use a planner's scenarios, so they reveal nothing of a storm's truth.

        Parameters
        ----------
        case : Case
            The case to learn from. Only the faults that are known at the start are used.
        base : callable, optional
            The policy whose loss is estimated. The default is ``Priority()``.
        runs : int
            The number of simulated runs.
        seed : int
            Fixes the scenarios of those runs.
        physics : {"islands", "distflow"}
            The physics of the runs.

        Returns
        -------
        Value
            The fitted weights.
        """
        base = base or Priority()
        require_policy("base", base)
        require_whole("runs", runs, 1)
        require_whole("seed", seed, 0)
        require_physics(physics or "")
        model = build_model(case.as_known(0))
        start, excess = reveal(model, model.start, forecast(model)), excess_under(physics, model)
        scenarios, features, targets = start.scenarios(runs, seed), [], []
        for run in range(runs):
            obs = reveal(model, model.start, scenarios[run], physics=physics)
            periods = list(play(obs, base, scenarios[run], excess=excess))
            for t, period in enumerate(periods):
                if period.obs.changed:
                    features.append(list(cls.features(period.obs).values()))
                    targets.append(sum(later.loss for later in periods[t:]))
        if not any(targets):
            raise ValueError(
                "there is no loss to learn from: no fault that is known at the start costs any load"
            )
        # The fit corrects the default weights. So a feature that is zero in all these runs keeps its weight.
        x, closed = np.array(features), np.array(astuple(cls()))
        return cls(*(closed + np.linalg.lstsq(x, targets - x @ closed, rcond=1e-3)[0]).round(3).tolist())


def _once_all_is_done(obs: Observation) -> tuple[Islands, float]:
    """The islands after the jobs and trips under way, in forecast weather, and the sum of gain × wait."""
    model, state = obs.model, obs.state
    islands, total = find_islands(model.grid, obs.repaired, *forecast(model).weather(obs.period)), 0.0
    trips = np.maximum(state.unit_ready - obs.period, 0), model.site_zone[state.unit_at], unit_power(obs)
    events = [(wait, zone, zone, kw) for wait, zone, kw in zip(*trips, strict=True) if zone >= 0]
    jobs = zip(obs.time_left, model.grid.fault_ends, strict=True)
    events += [(wait, a, b, 0.0) for wait, (a, b) in jobs if wait]
    for wait, a, b, kw in sorted(events):
        before = sum(map(islands.value, {islands.of[a], islands.of[b]}))
        islands = islands.joined(a, b).fed(a, kw)
        total += (islands.value(islands.of[a]) - before) * wait
    return islands, total


def _tree(obs: Observation, islands: Islands, jobs: dict[int, float]) -> Links:
    """Find the least work that joins each island to one that could supply all others (Bellman-Ford)."""
    surplus = {i: islands.surplus(i) for i in set(islands.of)}
    enough = min(max(surplus.values()), -sum(min(kw, 0.0) for kw in surplus.values())) - 1e-6
    work = {i: 0.0 if kw >= enough else inf for i, kw in surplus.items()}
    ends, changed = np.array(islands.of)[obs.model.grid.fault_ends].tolist(), True
    links: Links = {}
    while changed:
        changed = False
        for f, job in jobs.items():
            for near, far in (ends[f], ends[f][::-1]):
                if work[near] + job < work[far]:
                    work[far], links[far], changed = work[near] + job, (near, job), True
    return links


def _excess(obs: Observation, repaired: Bools) -> float:
    excess = what_if(obs, obs.physics, repaired)
    return excess((), {}) if excess else 0.0


def least_wait(links: Links, lost: dict[int, float]) -> float:
    """The sum over islands of lost value × the work before its own job, if one crew takes the best order.

    This uses Horn's rule. The group of islands with the highest ratio of value to work should be repaired
    directly after the group of its parent. So the two groups are joined. This repeats until only the roots
    are left.
    """
    value, work = dict(lost), dict.fromkeys(lost, 0.0) | {i: job for i, (_, job) in links.items()}
    joined: dict[int, int] = {}
    ratio, total = {i: value[i] / work[i] for i in links}, 0.0
    while ratio:
        best = max(ratio, key=ratio.__getitem__)
        group = links[best][0]
        while group in joined:
            group = joined[group]
        total += value[best] * work[group]
        value[group], work[group], joined[best] = value[group] + value[best], work[group] + work[best], group
        del ratio[best]
        if group in ratio:
            ratio[group] = value[group] / work[group]
    return total
