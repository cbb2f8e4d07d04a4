"""Simulated annealing over whole plans.

Most random changes are poor, and pricing a plan is slow. So changes are first screened by a linear
estimate, Σ what a fault's delay costs in the present plan × the period in which it would be repaired.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.fast.addresses import pointer_to
from restorekit.fast.compiling import inner, kernel
from restorekit.fast.excess import Flows, GridState, Limits
from restorekit.fast.moves import change_leg, change_routes, random, seed_random
from restorekit.fast.plans import Backlog, Plan, Scratch, Times, Timetable, Weather, crew_delay, plan_loss
from restorekit.fast.travel import new_routers
from restorekit.fast.world import world_of
from restorekit.sim.model import Model

COLD = 0.1  # the last temperature over the first
WEIGHED = 4  # scenarios, in which the costs of delays are measured


class Annealing(NamedTuple):
    """The settings of one search."""

    evaluations: int
    draws: int  # the most changes screened for one evaluation. The last is priced whatever its estimate
    heat: float  # the first temperature, over the loss
    tolerance: float  # a change is rejected early if its extra loss so far exceeds this share of the loss
    seed: int


class AnnealingSpace(NamedTuple):
    """Working space. Of each pair of rows, the first is the present plan's and the second the trial's."""

    plan: Plan
    trial: Plan
    best: Plan
    scratch: Scratch
    timetable: Timetable
    losses: Floats  # [2, scenarios]
    worth: Floats  # [2, faults] what a period's delay costs
    estimates: Floats  # [crews] of the present plan
    repair: Floats  # [faults] the mean over the scenarios
    where: Ints  # [faults, 2] crew and position


def new_annealing_space(
    model: Model, period: int, task: Backlog, start: Plan, futures: Weather
) -> AnnealingSpace:
    """Allocate the working space of a search from a plan."""
    (scenarios, faults), zones, curves = futures.repair.shape, len(task.zones), futures.sums.shape[2]
    world = world_of(model)
    parent, since = np.zeros((2, zones), np.int64)
    due, at, step, active, left = np.zeros((5, len(task.crew_at) + len(task.unit_at)), np.int64)
    marks, (sums, span, weather) = np.zeros((zones, curves)), np.zeros((3, curves))
    now = GridState(task.repaired.copy(), task.unit_at.copy(), np.zeros(len(world.store_zone)), weather)
    timetable = Timetable(period, world.shifts, *new_routers(model))
    scratch = Scratch(task.zones.copy(), parent, since, marks, sums, span, due, at, step, active, left, now)
    plans, crews = [deepcopy(start) for _ in range(3)], len(task.crew_at)
    losses, worth, where = np.zeros((2, scenarios)), np.zeros((2, faults)), np.zeros((faults, 2), np.int64)
    return AnnealingSpace(
        plans[0],
        plans[1],
        plans[2],
        scratch,
        timetable,
        losses,
        worth,
        np.zeros(crews),
        futures.repair.mean(0),
        where,
    )


@kernel
def anneal(
    task: Backlog, flows: Flows, futures: Weather, search: Annealing, work: AnnealingSpace, stop: Bools
) -> float:
    """Leave the best plan met in ``work.best``, and return its mean loss."""
    seed_random(search.seed)
    plan, trial, least, times = work.plan, work.trial, np.inf, pointer_to(work.timetable)
    movable = len(plan.legs) > 0 and len(task.site_zone) > task.depots
    for n in range(search.evaluations + 1):
        if stop[0]:
            break
        temperature = least * search.heat * COLD ** (n / max(search.evaluations, 1))
        # Drawing the most that a change may cost first lets a hopeless one be dropped early.
        slack = -temperature * np.log(1 - random()) if n else np.inf
        if n and movable and random() < 0.25:
            change_leg(task, trial.legs)
        elif n and not _draw(task, times, work, search.draws, slack):
            continue
        loss = _loss_within(task, pointer_to(flows), times, futures, work, slack, search.tolerance * least)
        if loss == np.inf:
            _copy(plan, trial)
            continue
        _accept(task, times, work)
        if loss < least * (1 - 1e-12):
            least = loss
            _copy(plan, work.best)
    return least


@inner
def _draw(task: Backlog, times: Times, work: AnnealingSpace, draws: int, slack: float) -> bool:
    """Change the trial's routes in a way that promises to cost less than ``slack``. False if none came up."""
    plan, trial = work.plan, work.trial
    for draw in range(draws):
        a, b = change_routes(task, plan, trial, work.where)
        rise = _estimate(task, times, trial, a, work) - work.estimates[a]
        rise += _estimate(task, times, trial, b, work) - work.estimates[b] if a != b else 0.0
        if (rise < slack or draw == draws - 1) and _differs(plan, trial, a):
            return True
        _copy_route(plan, trial, a)
        if a != b:
            _copy_route(plan, trial, b)
    return False


@inner
def _estimate(task: Backlog, times: Times, plan: Plan, crew: int, work: AnnealingSpace) -> float:
    at, total = task.crew_at[crew], 0.0
    t = task.arrive[at - task.depots] + work.repair[at - task.depots] if task.crew_busy[crew] else 0.0
    for f in plan.routes[crew, : plan.lengths[crew]]:
        t = max(t, task.release[f])
        wait = task.crew_travel[at, f] if task.fixed_trips else crew_delay(times, crew, at, f, int(t))
        t += wait + work.repair[f]
        at, total = task.depots + f, total + work.worth[0, f] * t
    return total


@inner
def _loss_within(
    task: Backlog,
    flows: Limits,
    times: Times,
    futures: Weather,
    work: AnnealingSpace,
    slack: float,
    tolerance: float,
) -> float:
    """The trial's mean loss, or infinity if that is more than ``slack`` above the present plan's."""
    losses, worth, count = work.losses, work.worth[1], len(futures.repair)
    for f in range(len(worth)):
        worth[f] = 0.0
    total = rise = 0.0
    for k in range(count):
        weather = Weather(futures.repair[k], futures.sums[k], futures.opens[k])
        weighed = len(worth) * (k < WEIGHED)
        losses[1, k] = plan_loss(task, flows, times, work.trial, weather, work.scratch, worth[:weighed])
        total, rise = total + losses[1, k], rise + losses[1, k] - losses[0, k]
        if rise > (k + 1) * slack + tolerance:
            return np.inf
    return total / count if rise <= count * slack else np.inf


@inner
def _accept(task: Backlog, times: Times, work: AnnealingSpace) -> None:
    plan, count = work.plan, work.losses.shape[1]
    _copy(work.trial, plan)
    for k in range(count):
        work.losses[0, k] = work.losses[1, k]
    for f in range(len(work.repair)):
        work.worth[0, f] = work.worth[1, f] / min(count, WEIGHED)
    for c in range(len(plan.lengths)):
        work.estimates[c] = _estimate(task, times, plan, c, work)
        for k in range(plan.lengths[c]):
            work.where[plan.routes[c, k], 0], work.where[plan.routes[c, k], 1] = c, k


@inner
def _differs(one: Plan, other: Plan, c: int) -> bool:
    for k in range(one.lengths[c]):
        if one.routes[c, k] != other.routes[c, k]:
            return True
    return one.lengths[c] != other.lengths[c]


@inner
def _copy_route(source: Plan, target: Plan, c: int) -> None:
    target.lengths[c] = source.lengths[c]
    for k in range(source.lengths[c]):
        target.routes[c, k] = source.routes[c, k]


@inner
def _copy(source: Plan, target: Plan) -> None:
    for c in range(len(source.lengths)):
        _copy_route(source, target, c)
    for u in range(len(source.legs)):
        for k in range(source.legs.shape[1]):
            target.legs[u, k, 0], target.legs[u, k, 1] = source.legs[u, k, 0], source.legs[u, k, 1]
