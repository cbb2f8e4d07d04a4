"""Typical values for what a network file does not say: daily demand and sun, prices and driving speed."""

from math import pi, sin
from random import Random

import numpy as np
from scipy.spatial.distance import pdist

from restorekit.case.arrays import Floats
from restorekit.case.case import Case
from restorekit.case.parts import Curve

# Hourly shares of the evening peak, for a feeder of homes and small businesses.
_NIGHT_AND_MORNING = (0.58, 0.54, 0.52, 0.51, 0.52, 0.56, 0.66, 0.77, 0.83, 0.86, 0.88, 0.89)
_AFTERNOON_AND_EVENING = (0.89, 0.88, 0.87, 0.87, 0.9, 0.96, 1.0, 0.99, 0.94, 0.86, 0.75, 0.65)
LOAD = Curve("load", _NIGHT_AND_MORNING + _AFTERNOON_AND_EVENING)

# A clear day from 06:00 to 18:00, by the quarter-hour.
SUN = Curve("sun", tuple(round(max(0.0, sin(pi * (i - 24) / 48)), 3) for i in range(96)))

KVAR_PER_KW = 0.75  # a power factor of 0.8, for a generator or battery with no reactive limit
ROAD_KM_PER_HOUR = 20.0  # on roads with storm debris
MEAN_TRIP = 4.5  # periods, before each trip is rounded up


def draw_price(random: Random) -> float:
    """$5, 10, 15 or 20 a kWh, for 40, 30, 20 and 10% of loads."""
    u = random.random()
    return 5.0 * (1 + (u > 0.4) + (u > 0.7) + (u > 0.9))


def rounded(value: float) -> float:
    """The value to two significant digits, which is easy to read and edit."""
    return float(f"{value:.2g}")


def positions(case: Case) -> Floats:
    """The x and y of each bus."""
    return np.array([(bus.x, bus.y) for bus in case.buses], float)


def typical_speed(case: Case) -> float:
    """The speed at which a trip between two buses takes ``MEAN_TRIP`` periods on average."""
    sample = positions(case)[:: 1 + len(case.buses) // 500]
    distances = pdist(sample, "cityblock" if case.metric == "manhattan" else "euclidean")
    return rounded(distances.mean() / MEAN_TRIP) if distances.any() else 1.0
