"""Typical figures for what a network file does not say: a day of demand and of sun, and prices."""

from math import pi, sin
from random import Random

from restorekit.case.parts import Curve

# Hourly shares of the evening peak, for a feeder of homes and small businesses.
_NIGHT_AND_MORNING = (0.58, 0.54, 0.52, 0.51, 0.52, 0.56, 0.66, 0.77, 0.83, 0.86, 0.88, 0.89)
_AFTERNOON_AND_EVENING = (0.89, 0.88, 0.87, 0.87, 0.9, 0.96, 1.0, 0.99, 0.94, 0.86, 0.75, 0.65)
LOAD = Curve("load", _NIGHT_AND_MORNING + _AFTERNOON_AND_EVENING)

# A clear day from 06:00 to 18:00, by the quarter-hour.
SUN = Curve("sun", tuple(round(max(0.0, sin(pi * (i - 24) / 48)), 3) for i in range(96)))

KVAR_PER_KW = 0.75  # a power factor of 0.8, for a generator or battery with no reactive limit
ROAD_KM_PER_HOUR = 20.0  # on roads strewn with debris


def draw_price(random: Random) -> float:
    """$5, 10, 15 or 20 a kWh, for 40, 30, 20 and 10% of loads."""
    u = random.random()
    return 5.0 * (1 + (u > 0.4) + (u > 0.7) + (u > 0.9))


def rounded(value: float) -> float:
    """Two significant digits: a figure that is pleasant to edit."""
    return float(f"{value:.2g}")
