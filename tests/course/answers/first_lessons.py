"""Lessons 0 to 8."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import restorekit as rk
from restorekit.case.parts import Line
from restorekit.sim.observation import reveal
from restorekit.sim.transition import transition


def shortage(supply, loads, key=lambda load: -load[1]):
    loads.sort(key=key)
    kw, price = np.array(loads).T
    return price @ np.clip(kw.cumsum() - supply, 0, kw)


def shortage_by_solver(supply, loads):
    from scipy.optimize import linprog

    kw, price = np.array(loads).T
    return round(price @ kw + linprog(-price, [np.ones(len(kw))], [supply], bounds=[(0, k) for k in kw]).fun)


def islands(buses, closed):
    return nx.number_connected_components(nx.compose(nx.empty_graph(buses), nx.Graph(closed)))


def full_rank(buses, closed):
    incidence = np.array([[(bus == a) - (bus == b) for bus in buses] for a, b in closed])
    return not closed or np.linalg.matrix_rank(incidence) == len(closed)


def mayor(obs, crew=lambda obs: obs.free_crews[0], rule="efficiency"):
    if obs.free_crews and "F1" in obs.open_faults:
        return rk.Action(crews={crew(obs): "F1"})
    return rk.Priority(rule)(obs)


class Mayor:
    def __call__(self, obs):
        return replace(mayor(obs), notes={"by": "the mayor"})


def cautious(costs, z=2, ddof=1, paired=True):
    best = costs.mean(axis=1).argmin()
    saving = costs[0] - costs[best]
    variance = saving.var(ddof=ddof) if paired else costs[[0, best]].var(axis=1, ddof=ddof).sum()
    return best * (saving.mean() > z * np.sqrt(variance / len(saving)))


def cautious_by_t_test(costs):
    best = int(np.argmin(costs.sum(axis=1)))
    return best if best and stats.ttest_rel(costs[0], costs[best]).statistic > 2 else 0


def losses(obs, action, base, scenario):
    while not obs.repaired.all():
        state, loss = transition(obs, action)
        yield loss
        obs = reveal(obs.model, state, scenario)
        action = base(obs)


def stays(costs, z, ddof=1, keep_base=True):
    behind = costs - costs[costs.mean(axis=1).argmin()]
    mask = behind.mean(axis=1) <= z * stats.sem(behind, axis=1, ddof=ddof)
    mask[0] |= keep_base
    return mask


def curse(costs, n):
    seen, unseen = costs[:, :n].mean(axis=1), costs[:, n:].mean(axis=1)
    return (unseen - seen)[seen.argmin()]


def priced(case, critical):
    return [load._replace(price=50) if load.bus in critical else load for load in case.loads]


RIGHT = {
    "0.1": [["F2", "F3", "F1"], np.array(["F2", "F3", "F1"]), np.array([2, 3, 1]), "f2 → f3 → f1"],
    "0.2": [18_800, np.float32(18_800), "$18,800", pd.Series([18_800.0], [3])],  # 44,800 − 26,000
    "0.3": [2, np.int64(2), 2.0],
    "1.1": [400 * 4 + 4000 * 8 + 800 * 13, np.array(44_000.0)],
    "1.2": [shortage, shortage_by_solver],
    "1.3": [10, Fraction(6000, 600), "10.0"],
    "2.1": [0.9642, np.sqrt(1 - 1216 / 17_305.6), 0.964],
    "2.2": [lambda buses, closed: len(closed) == len(buses) - islands(buses, closed), full_rank],
    "2.3": [0.952, np.float64(0.9518)],
    "3.1": [1061, 4000 / (2 + 1.768), (1061, True), "1,061, yes", ["yes", 1061.0]],
    "3.2": [
        lambda gain, travel, repair: gain / (3 * travel + repair),
        lambda gain, travel, repair: np.log(gain) - np.log(travel + repair / 3),
    ],
    "3.3": [mayor, Mayor()],
    "4.1": [400 * 3 + 800 * 6 + 4000 * 11, "50,000"],
    "4.2": [cautious, cautious_by_t_test],
    "4.3": [
        lambda *start: sum(list(losses(*start[:4]))[: start[4]]),
        lambda *start: np.fromiter(losses(*start[:4]), float)[: start[4]].sum().round(),
    ],
    "5.1": [256, np.ceil((2400 / 150) ** 2)],
    "5.2": [
        stays,
        lambda *given: np.flatnonzero(stays(*given)),
        lambda *given: {*stays(*given).nonzero()[0]},
    ],
    "5.3": [curse, lambda costs, n: round(curse(costs, n))],
    "6.1": [
        lambda m: m.done["F3"] <= 6,
        lambda m: [m.y["shops, homes", t] == 1 for t in range(6, 14)],
        lambda m: m.rules.add(sum(m.h["F3", t] for t in range(7)) >= 1),
        lambda m: pyo.Constraint(expr=m.done["F3"] <= 6),
    ],
    "6.2": [9, np.uint8(9)],
    "6.3": [
        lambda times: np.mean([max(row) for row in times]) - max(np.mean(column) for column in times.T),
        lambda times: round(times.max(axis=1).mean() - times.mean(axis=0).max(), 2),
    ],
    "7.1": [
        lambda a, b: stats.ttest_rel(a, b).confidence_interval(),
        lambda a, b: np.round(stats.t.interval(0.95, len(a) - 1, np.mean(a - b), stats.sem(a - b))),
    ],
    "7.2": [
        lambda q: (i := q[:, 0].argmin(), q[i].argmin()),
        lambda q: [i := np.argsort(q.T[0])[0].item(), q[i].tolist().index(min(q[i]))],
    ],
    "7.3": [800, np.array([22_800]) - 22_000],
    "8.1": [
        lambda case, critical: case.replace(loads=priced(case, critical)),
        lambda case, critical: case.replace(loads=sorted(priced(case, critical), key=lambda d: -d.price)),
    ],
    "8.2": [("hospital", "shops"), {"homes", "hospital"}, "Shops-hospital", Line("tie", "homes", "hospital")],
    "8.3": [2000 / 0.95, 2106],
}

WRONG = {
    "0.1": [["F1", "F2", "F3"], ["F3", "F2", "F1"], ["F2", "F3"]],
    "0.2": [6000, 44800],
    "0.3": [1, 3],
    "1.1": [38800, 39200],
    "1.2": [
        partial(shortage, key=lambda load: -load[0] * load[1]),
        lambda supply, loads: min(price for _, price in loads) * max(0, sum(kw for kw, _ in loads) - supply),
    ],
    "1.3": [9, 11, -1],
    "2.1": [0.9297, 0.9649],  # no square root; the drop of magnitudes in place of squares
    "2.2": [
        lambda buses, closed: len(closed) < len(buses),
        lambda buses, closed: len(closed) == len(buses) - 1,
        lambda buses, closed: not nx.cycle_basis(nx.Graph(closed)),  # misses two lines side by side
    ],
    "2.3": [0.95, 0.953, 0.96],
    "3.1": [0, 4000 / 4.77, 4400 / 3.77, (1061, False), (289, "yes"), (1061, 289)],
    "3.2": [
        lambda gain, travel, repair: gain / (travel + repair),
        lambda gain, travel, repair: gain / (travel + 3 * repair),
        lambda gain, travel, repair: gain / (4 * travel + repair),
    ],
    "3.3": [
        rk.Priority("efficiency"),
        partial(mayor, crew=lambda obs: "RC1"),
        partial(mayor, crew=lambda obs: obs.free_crews[-1]),
        partial(mayor, rule="load"),
        lambda obs: mayor(obs) if obs.period == 0 else rk.Priority()(obs),
        lambda obs: rk.Action(mayor(obs).crews),  # forgets the generators
    ],
    "4.1": [38800, 44800],
    "4.2": [
        lambda costs: costs.mean(axis=1).argmin(),
        partial(cautious, z=1),
        partial(cautious, z=2.2),
        partial(cautious, ddof=0),
        partial(cautious, paired=False),
    ],
    "4.3": [
        lambda *start: sum(list(losses(*start[:4]))[: start[4] + 1]),
        lambda *start: sum(list(losses(*start[:3], start[0].forecast()))[: start[4]]),
    ],
    "5.1": [16, 64],
    "5.2": [
        lambda costs, z: [0, costs.mean(axis=1).argmin()],
        partial(stays, ddof=0),
        partial(stays, keep_base=False),
        lambda costs, z: stays(costs, 1.5),
    ],
    "5.3": [
        lambda costs, n: costs[:, n:].mean(axis=1).min() - costs[:, :n].mean(axis=1).min(),
        lambda costs, n: -curse(costs, n),
    ],
    "6.1": [
        lambda m: m.done["F3"] <= 5,
        lambda m: m.done["F3"] <= 7,
        lambda m: m.done["F3"] < 7,  # which Pyomo refuses
        lambda m: m.y["shops, homes", 7] == 1,
        lambda m: m.done["F1"] <= 6,
        lambda m: m.h["F3", 6] == 1,
        lambda m: True,
    ],
    "6.2": [8, 10],
    "6.3": [lambda times: 1, lambda times: times.mean(axis=0).max() - times.max(axis=1).mean()],
    "7.1": [
        lambda a, b: (a - b).mean() + np.array([-1.96, 1.96]) * stats.sem(a - b),
        lambda a, b: stats.ttest_ind(a, b).confidence_interval(),
    ],
    "7.2": [lambda q: np.unravel_index(q.argmin(), q.shape), lambda q: (q[:, 0].argmin(), q[0].argmin())],
    "7.3": [0, 739],
    "8.1": [
        lambda case, critical: case.replace(loads=[d._replace(price=50) for d in case.loads]),
        lambda case, critical: case.replace(loads=[d for d in priced(case, critical) if d.price == 50]),
        lambda case, critical: case.replace(loads=list({d.bus: d for d in priced(case, critical)}.values())),
    ],
    "8.2": [("mill", "shops"), ("school", "hospital"), ("substation", "hospital")],
    "8.3": [2000, 1900],
}
