"""Lessons 9 to 15."""

from functools import partial
from itertools import accumulate, combinations
from math import ceil, hypot, prod

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq, linprog

from restorekit.gym import COLUMNS


def fails(wind, medians):
    return stats.lognorm.cdf(wind, 0.25, scale=medians)


def customer_hours(log):
    return sum(customers * (end - start) for customers, start, end in log)


def promise(times, late, early=1):
    periods = np.arange(50)[:, None]
    return np.maximum(late * (times - periods), early * (periods - times)).sum(axis=1).argmin()


def by_voltage(r_ohm, x_ohm, kv, kva, q_per_p, room=1 - 0.95**2):
    return room * 1000 * kv**2 / 2 / (r_ohm + x_ohm * q_per_p)


def by_root_finding(r_ohm, x_ohm, kv, kva, q_per_p):
    def slack(p):
        v = 1 - 2 * (r_ohm * p + x_ohm * q_per_p * p) / (1000 * kv**2)
        return min(v - 0.95**2, kva - hypot(p, q_per_p * p))

    return int(brentq(slack, 0, 1e5))


def shed_by_solver(loads):
    kw, price, ohms = np.array(loads).T
    served = linprog(-price, [2 * ohms / (1000 * 4.16**2)], [1 - 0.95**2], bounds=[(0, k) for k in kw]).x
    return price @ (kw - served)


def shed_in_order(loads, key):
    over, lost = sum(kw * ohms for kw, _, ohms in loads) - 0.0975 * 4160**2 / 2000, 0
    for kw, price, ohms in sorted(loads, key=lambda load: key(*load)):
        shed = min(kw, max(over, 0) / ohms)
        over, lost = over - shed * ohms, lost + shed * price
    return round(lost)


def value_iteration(choices, state, sweeps=9, best=min, weight=lambda chance: chance):
    value = dict.fromkeys(choices, 0)
    for _ in range(sweeps):
        value = {
            s: best((c + sum(weight(p) * value[t] for t, p in to.items()) for c, to in actions), default=0)
            for s, actions in choices.items()
        }
    return value[state]


def recursion(choices, state):
    q = [cost + np.dot([*to.values()], [recursion(choices, s) for s in to]) for cost, to in choices[state]]
    return np.min(q).round(3) if q else 0


def indices(view, time="travel + repair"):
    """NaN where a fault is not open."""
    return pd.DataFrame(view["faults"], columns=COLUMNS).eval(f"gain / ({time})")


def last_best(view, mask):
    table = view["faults"]
    index = np.where(mask[:-1], table[:, 1] / (table[:, 2] + table[:, 3]), -1)
    return np.flatnonzero(index == index.max())[-1]


def td(values, episode, alpha, order=list, sign=1):
    states = [state for state, _ in episode]
    for k in order(range(len(episode))):
        target = sign * episode[k][1] + sum(values[state] for state in states[k + 1 : k + 2])
        values[states[k]] = (1 - alpha) * values[states[k]] + alpha * target
    return values[states[0]]


def peak_by_events(log, ends_first=True):
    events = [(start, ends_first, n) for n, start, _ in log] + [
        (end, not ends_first, -n) for n, _, end in log
    ]
    return max(accumulate(change for *_, change in sorted(events)))


def peak_on_a_grid(log, step):
    return max(sum(n * (start <= t < end) for n, start, end in log) for t in np.arange(0, 9, step))


def in_order(jobs, key):
    customers, hours = np.array(sorted(jobs, key=lambda job: key(*job))).T
    return customers @ hours.cumsum()


def by_pairs(jobs):
    """Of any two jobs, one delays the other."""
    return sum(n * t for n, t in jobs) + sum(min(a[0] * b[1], b[0] * a[1]) for a, b in combinations(jobs, 2))


MORNING = [
    ("08:00", "sent", "RC1", "F3"),
    ("09:00", "arrived", "RC1", "F3"),
    ("10:00", "repaired", "RC1", "F3"),
    ("10:00", "sent", "RC1", "F1"),
    ("12:00", "arrived", "RC1", "F1"),
]

RIGHT = {
    "9.1": [4500 - 3750, np.trapezoid([0, 1500, 1500, 0], [0, 2, 5, 10]) - 9000],
    "9.2": [
        lambda wind, medians: 1 - prod(1 - fails(wind, median) for median in medians),
        lambda wind, medians: np.round(-np.expm1(np.log1p(-fails(wind, medians)).sum()), 2),
    ],
    "9.3": [
        lambda losses, share: pd.Series(losses).nlargest(round(share * len(losses))).mean(),
        # Rockafellar and Uryasev's formula
        lambda losses, share: round(min(z + np.maximum(losses - z, 0).mean() / share for z in losses)),
    ],
    "10.1": [0.82, 1 - 2 * np.float64(0.403) * 0.182 - 0.182**2],
    "10.2": [
        lambda log, total: customer_hours(log) * 60 / total,
        lambda log, total: np.round(np.array(log)[:, 0] @ np.diff(np.array(log)[:, 1:]) * 60 / total),
    ],
    "10.3": [promise, lambda times, penalty: sorted(times)[len(times) * penalty // (penalty + 1)]],
    "11.1": [180, "180.0"],
    "11.2": [lambda *tie: min(by_voltage(*tie), tie[3] * np.cos(np.arctan(tie[4]))), by_root_finding],
    "11.3": [shed_by_solver, partial(shed_in_order, key=lambda kw, price, ohms: price / ohms)],
    "12.1": [10_400, np.min([11_200, 10_400]), (10_400, "F3"), "$10,400, go to F3 and then F2"],
    "12.2": [26, np.float64(26)],  # 26 × 2²⁵ is 872 million
    "12.3": [value_iteration, recursion],
    "13.1": [6000 / 3200, 1.88, 1.87],
    "13.2": [
        lambda rewards: [*accumulate(-reward for reward in reversed(rewards))][::-1],
        lambda rewards: np.cumsum(rewards) - rewards - sum(rewards),
    ],
    "13.3": [lambda view, mask: indices(view).idxmax(), last_best],
    "13.4": [td, lambda *given: round(td(*given))],
    "14.1": [96, 1600 / 1000 * 60],
    "14.2": [peak_by_events, partial(peak_on_a_grid, step=0.125)],
    "14.3": [partial(in_order, key=lambda customers, hours: hours / customers), by_pairs],
    "15.1": [4, 1.2 / 0.3],
    "15.2": [MORNING, pd.DataFrame(MORNING[::-2], columns=["time", "event", "who", "where"])],
    "15.3": [
        lambda opens, before, after, detour: min(detour, sum(max(t, before) + after for t in opens) / 4),
        lambda opens, before, after, detour: min(detour, before + (opens - before).clip(0).mean() + after),
    ],
}

WRONG = {
    "9.1": [-750, 4500, 0],
    "9.2": [
        lambda wind, medians: fails(wind, medians).sum(),
        lambda wind, medians: fails(wind, medians).prod(),
        lambda wind, medians: 1 - (1 - fails(wind, medians[0])) ** len(medians),
    ],
    "9.3": [
        lambda losses, share: np.quantile(losses, 1 - share),
        lambda losses, share: losses[-round(share * len(losses)) :].mean(),
        lambda losses, share: losses[losses >= np.quantile(losses, 1 - share)].mean(),  # too many, with ties
        lambda losses, share: np.sort(losses)[-int(len(losses) * share) :].mean(),
        lambda losses, share: np.sort(losses)[-ceil(len(losses) * share) :].mean(),
    ],
    "10.1": [0.505, 0.667, 0.313],  # before hour 7; no repair of 3 hours; exactly at hour 7
    "10.2": [
        lambda log, total: customer_hours(log) / total,
        lambda log, total: customer_hours(log) * 60 / sum(row[0] for row in log),
    ],
    "10.3": [lambda times, penalty: np.median(times), lambda times, penalty: promise(times, 1, penalty)],
    "11.1": [200, 280, 160],
    "11.2": [
        by_voltage,
        lambda *tie: min(by_voltage(*tie), tie[3]),
        lambda *tie: min(by_voltage(*tie, room=0.1), tie[3] / hypot(1, tie[4])),
    ],
    "11.3": [
        partial(shed_in_order, key=lambda kw, price, ohms: price),
        partial(shed_in_order, key=lambda kw, price, ohms: -ohms),
    ],
    "12.1": [11_200, 5400, 23_200, (10_400, "F2"), (11_200, "F3")],
    "12.2": [29, 12, 27],  # 2ⁿ; n!; one too many
    "12.3": [
        partial(value_iteration, sweeps=1),
        partial(value_iteration, best=max),
        partial(value_iteration, weight=lambda chance: 0.5),
    ],
    "13.1": [1.5, 2, 6000 / 4800],
    "13.2": [lambda rewards: -np.cumsum(rewards), lambda rewards: np.cumsum(rewards) - sum(rewards)],
    "13.3": [
        lambda view, mask: indices(view, "travel").idxmax(),
        lambda view, mask: indices(view).fillna(0).idxmax(),  # a closed fault ties with one of no gain
    ],
    "13.4": [
        partial(td, order=reversed),
        partial(td, sign=-1),
        lambda values, episode, alpha: td(values, episode, alpha, order=lambda steps: [0]),
    ],
    "14.1": [1.6, 620],  # in hours; not weighted
    "14.2": [partial(peak_by_events, ends_first=False), partial(peak_on_a_grid, step=1)],
    "14.3": [
        partial(in_order, key=lambda customers, hours: -customers),
        partial(in_order, key=lambda customers, hours: hours),
    ],
    "15.1": [0.8, 1.2, 6],  # the mean less the time worked; not normalised; the whole repair
    "15.2": [MORNING[:4], MORNING[:3], [*MORNING, ("12:00", "arrived", "RC9", "F2")]],
    "15.3": [
        lambda opens, before, after, detour: min(detour, max(opens.mean(), before) + after),
        lambda opens, before, after, detour: np.minimum(detour, np.maximum(opens, before) + after).mean(),
    ],
}
