"""Scenarios: one way that repair times, load, sun and closed roads may turn out. The truth is one."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
from numpy.random import Generator, default_rng

from restorekit.case.arrays import Bools, Floats, Ints
from restorekit.case.case import Case
from restorekit.case.parts import Curve, Fault
from restorekit.sim.model import Model

TRUTH, PLANNER = 0, 1  # part of every seed, so that the truth and a planner never share random numbers


@dataclass(frozen=True, eq=False)
class Scenario:
    """The repair times, the openings of closed roads, and the load and sun of one day of H periods.

    The day starts in period 0, and repeats. In a *batch* of scenarios, each array has a first axis for
    the scenarios.
    """

    repair: Ints  # [faults]
    load: Floats  # [H]
    sun: Floats  # [H, curves of supply]
    opens: Ints  # [closures] the period in which each closed road opens

    def __getitem__(self, index: int | slice | None) -> "Scenario":
        return Scenario(self.repair[index], self.load[index], self.sun[index], self.opens[index])

    def __len__(self) -> int:
        return len(self.repair)

    @property
    def certain(self) -> bool:
        """Whether all the scenarios of a batch are the same."""
        return all((part == part[:1]).all() for part in vars(self).values())

    def weather(self, period: int) -> tuple[float, Floats]:
        """The load and the sun of one scenario in a period."""
        t = period % len(self.load)
        return float(self.load[t]), self.sun[t]


def forecast(model: Model, closed_until: int = -1) -> Scenario:
    """The mean scenario: the forecast curves, and the mean repair and opening times in whole periods.

    The openings assume that the roads are still closed in period ``closed_until``.
    """
    case = model.case
    days = [_day(case, _curve(case, name).forecast) for name in ("load", *model.grid.curves)]
    repair, opens = np.rint(model.mean_repair).astype(np.int64), _opening(model, 0.5, closed_until)
    return Scenario(repair, days[0], np.array(days).T[:, 1:].copy(), opens)


def draw(
    model: Model,
    count: int,
    rng: Generator,
    stratified: bool = False,
    closed_until: int = -1,
    closed: Bools | None = None,
) -> Scenario:
    """Sample a batch of scenarios from the distributions that the planner knows.

    ``stratified`` spreads each repair and opening time evenly over its distribution (a Latin hypercube).
    The openings are sampled for the roads that are ``closed`` (by default all) in period ``closed_until``.
    """

    def quantiles(rows: int) -> Floats:
        uniform = rng.random((rows, count))
        return rng.permuted((np.arange(count) + uniform) / count, axis=1) if stratified else uniform

    case, mean = model.case, forecast(model)
    repair = np.array(
        [_repair_time(model, f, q) for f, q in enumerate(quantiles(len(case.faults)))], np.int64
    )
    load = _with_load_error(case, np.tile(mean.load, (count, 1)), rng)
    sun = _with_sun_error(case, np.tile(mean.sun, (count, 1, 1)), rng, time_axis=1)
    of_roads = np.zeros((count, len(model.closures)))
    closed = np.ones(len(model.closures), bool) if closed is None else closed
    of_roads[:, closed] = quantiles(closed.sum()).T
    return Scenario(repair.reshape(-1, count).T.copy(), load, sun, _opening(model, of_roads, closed_until))


def truth(model: Model, seed: int) -> Scenario:
    """What really happens. The values that the case does not fix are drawn from the seed.

    Each fault, curve and road has its own random numbers, so adding one does not change the others.
    """
    case = model.case

    def stream(kind: str, name: str) -> Generator:
        return default_rng([seed, TRUTH, crc32(f"{kind} {name}".encode())])

    def day(name: str) -> Floats:
        curve = _curve(case, name)
        if curve.actual is not None:
            return _day(case, curve.actual)
        with_error = _with_load_error if name == "load" else _with_sun_error
        return with_error(case, _day(case, curve.forecast), stream("curve", name))

    def repair(f: int, fault: Fault) -> int:
        # In the middle of a storm, what is known of a job overrides a fixed time that contradicts it.
        if fault.repair and not model.reported[f] and model.start.arrive[f] + fault.repair > 0:
            return fault.repair
        return _repair_time(model, f, stream("fault", fault.name).random(1))[0]

    roads = [case.roads[r] for r in model.closures]
    drawn = _opening(model, np.array([stream("road", f"{r.origin} {r.destination}").random() for r in roads]))
    opens = [period if road.opens is None else road.opens for road, period in zip(roads, drawn, strict=True)]
    repairs = np.array([repair(f, fault) for f, fault in enumerate(case.faults)], np.int64)
    days = [day(name) for name in ("load", *model.grid.curves)]
    return Scenario(repairs, days[0], np.array(days).T[:, 1:].copy(), np.array(opens, np.int64))


def day_steps(case: Case, steps: int) -> Ints:
    """For each period of a day that begins with period 0, its step in a curve that begins at midnight."""
    minutes = round(case.start_hour * 60) + np.arange(0, 1440, case.period_minutes)
    return minutes % 1440 * steps // 1440


def _repair_time(model: Model, fault: int, quantiles: Floats) -> Ints:
    steps = model.repair_odds[fault].cumsum()[:-1]
    return model.repair_least[fault] + np.searchsorted(steps, quantiles, side="right")


def _opening(model: Model, quantiles: Floats | float, closed_until: int = -1) -> Ints:
    """Quantiles of the opening times. All periods of a range after ``closed_until`` are equally likely."""
    first, last = model.opens_range.T
    first = np.clip(closed_until + 1, first, last)
    return first + np.floor(quantiles * (last - first + 1)).astype(np.int64)


# The forecast errors below are drawn for a day that begins when the storm began. So a case that starts in
# the middle of the storm has the same error at the same clock time.
def _with_load_error(case: Case, load: Floats, rng: Generator) -> Floats:
    error = np.roll(rng.uniform(-1, 1, load.shape), -case.elapsed, axis=-1)
    return load * (1 + case.load_error * error)


def _with_sun_error(case: Case, sun: Floats, rng: Generator, time_axis: int = 0) -> Floats:
    error = np.roll(rng.standard_normal(sun.shape), -case.elapsed, axis=time_axis)
    return np.clip(sun * (1 + case.sun_error * error), 0, np.maximum(sun, 1))


def _curve(case: Case, name: str) -> Curve:
    return next((curve for curve in case.curves if curve.name == name), Curve(name, (1.0,)))


def _day(case: Case, values: tuple[float, ...]) -> Floats:
    """A curve's value at the start of each period of a day that begins with period 0."""
    return np.array(values, float)[day_steps(case, len(values))]
