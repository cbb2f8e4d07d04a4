"""Scenarios: one way that repair times, load and sun may turn out. The truth is one of them."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
from numpy.random import Generator, default_rng

from restorekit.case.arrays import Floats, Ints
from restorekit.case.case import Case
from restorekit.case.parts import Curve
from restorekit.sim.model import Model

TRUTH, PLANNER = 0, 1  # part of every seed, so that the truth and a planner never share random numbers


@dataclass(frozen=True, eq=False)
class Scenario:
    """The repair times, and the load and sun of one day of H periods. The day starts in period 0 and repeats.

    In a *batch* of scenarios, each array has a first axis for the scenarios.
    """

    repair: Ints  # [faults]
    load: Floats  # [H]
    sun: Floats  # [H, curves of supply]

    def __getitem__(self, index: int | slice | None) -> "Scenario":
        return Scenario(self.repair[index], self.load[index], self.sun[index])

    def __len__(self) -> int:
        return len(self.repair)

    @property
    def certain(self) -> bool:
        """Whether all the scenarios of a batch are the same."""
        return all((part == part[:1]).all() for part in (self.repair, self.load, self.sun))

    def weather(self, period: int) -> tuple[float, Floats]:
        """The load and the sun of one scenario in a period."""
        t = period % len(self.load)
        return float(self.load[t]), self.sun[t]


def forecast(model: Model) -> Scenario:
    """The mean scenario: forecast curves, and mean repair times rounded to whole periods."""
    case = model.case
    days = [_day(case, _curve(case, name).forecast) for name in ("load", *model.grid.curves)]
    return Scenario(np.rint(model.mean_repair).astype(np.int64), days[0], np.array(days).T[:, 1:].copy())


def draw(model: Model, count: int, rng: Generator, stratified: bool = False) -> Scenario:
    """Sample a batch of scenarios from the distributions that the planner knows.

    ``stratified`` spreads each fault's repair times evenly over their distribution (a Latin hypercube).
    """
    case, mean = model.case, forecast(model)
    quantiles = rng.random((len(case.faults), count))
    if stratified:
        quantiles = rng.permuted((np.arange(count) + quantiles) / count, axis=1)
    repair = np.array([_repair_time(model, f, q) for f, q in enumerate(quantiles)], np.int64)
    load = _with_load_error(case, np.tile(mean.load, (count, 1)), rng)
    sun = _with_sun_error(case, np.tile(mean.sun, (count, 1, 1)), rng)
    return Scenario(repair.reshape(-1, count).T.copy(), load, sun)


def truth(model: Model, seed: int) -> Scenario:
    """What really happens. The values that the case does not fix are drawn from the seed.

    Each fault and each curve has its own random numbers, so adding a fault does not change the others.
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

    repair = [
        fault.repair or _repair_time(model, f, stream("fault", fault.name).random(1))[0]
        for f, fault in enumerate(case.faults)
    ]
    days = [day(name) for name in ("load", *model.grid.curves)]
    return Scenario(np.array(repair, np.int64), days[0], np.array(days).T[:, 1:].copy())


def _repair_time(model: Model, fault: int, quantiles: Floats) -> Ints:
    steps = model.repair_odds[fault].cumsum()[:-1]
    return model.case.faults[fault].repair_min + np.searchsorted(steps, quantiles, side="right")


def _with_load_error(case: Case, load: Floats, rng: Generator) -> Floats:
    return load * (1 + case.load_error * rng.uniform(-1, 1, load.shape))


def _with_sun_error(case: Case, sun: Floats, rng: Generator) -> Floats:
    return np.clip(sun * (1 + case.sun_error * rng.standard_normal(sun.shape)), 0, np.maximum(sun, 1))


def _curve(case: Case, name: str) -> Curve:
    return next((curve for curve in case.curves if curve.name == name), Curve(name, (1.0,)))


def _day(case: Case, values: tuple[float, ...]) -> Floats:
    """A curve's value at the start of each period of a day that begins with period 0."""
    minutes = round(case.start_hour * 60) + np.arange(0, 1440, case.period_minutes)
    return np.array(values, float)[minutes % 1440 * len(values) // 1440]
