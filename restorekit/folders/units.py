"""The unit of each column, and the other units that people may write in a header, a key or a cell.

Pint would know more units, but not periods or kvar, and it reads a sloppy "mw" as milliwatts.
"""

from functools import cache
from typing import NamedTuple

from restorekit.case.checks.wording import folded


class ColumnUnit(NamedTuple):
    """A column's unit in words, and the factor that converts each other unit to it.

    A header may be one of the ``stems`` and a unit, as "P (MW)" is, or the column's name and a unit.
    """

    words: str
    factors: dict[str, float] = {}
    stems: tuple[str, ...] = ()


_SIGNS = str.maketrans({"%": "percent", "¢": "cents", "\u03a9": "ohm", "\u2126": "ohm"})
_MINUTES = {
    **dict.fromkeys(("sec", "secs", "seconds"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
    **dict.fromkeys(("d", "day", "days"), 1440.0),
}
_PRICES = {
    money + per + energy: dollars / kwh
    for money, dollars in {"": 1, "usd": 1, "dollars": 1, "c": 0.01, "ct": 0.01, "cents": 0.01}.items()
    for per in ("", "per")
    for energy, kwh in {"kwh": 1, "mwh": 1000}.items()
}
_OHMS = {"ohm": 1, "ohms": 1, "mohm": 0.001, "milliohm": 0.001, "milliohms": 0.001}
_SHARES = {"percent": 0.01, "pct": 0.01, "pu": 1, "perunit": 1}
_SPEEDS = {"ms": 1, "mps": 1, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
_SPEEDS |= dict.fromkeys(("kn", "kt", "knots"), 1852 / 3600)

# The columns that name a period, and so may also hold a time of day.
MOMENTS = ("discovered", "opens_min", "opens_max", "opens", "arrive", "done", "period")
# Other headers that are accepted for a column.
_SYNONYMS = {
    "who": ("crew", "unit", "name"),
    "start": ("from", "starttime"),
    "end": ("to", "until", "endtime"),
    "every": ("repeat",),
    "origin": ("from",),
    "destination": ("to",),
    "weight": ("count", "probability"),
}


def lookup_key(text: str) -> str:
    """A unit or a header as it is looked up: "Initial (%)" is "initialpercent"."""
    return folded(text.translate(_SIGNS))


@cache
def column_units(period_minutes: int = 15) -> dict[str, ColumnUnit]:
    """The unit of each column and setting that holds a number."""

    def kilo(unit: str) -> dict[str, float]:
        return {unit: 0.001, f"k{unit}": 1, f"m{unit}": 1000, f"g{unit}": 1e6}

    def time_in(minutes: int) -> dict[str, float]:
        return {unit: length / minutes for unit, length in _MINUTES.items()}

    period = f"{period_minutes} minutes"
    periods = ColumnUnit(f"periods of {period}", time_in(period_minutes) | {"period": 1, "periods": 1})
    shares = "initial reserve charge_efficiency discharge_efficiency forecast actual sun_error load_error"
    shares += " spread"
    return {
        "kw": ColumnUnit("kW", kilo("w"), ("", "p", "power", "load", "demand", "capacity", "rating")),
        "kvar": ColumnUnit("kvar", kilo("var"), ("", "q")),
        "kwh": ColumnUnit("kWh", kilo("wh"), ("", "e", "energy", "capacity")),
        "max_kva": ColumnUnit("kVA, or 1.732 × kV × amperes", kilo("va"), ("", "max", "s", "rating", "rate")),
        "kv": ColumnUnit("kV between lines", {"v": 0.001, "volts": 0.001, "kv": 1}, ("vn", "voltage")),
        "r_ohm": ColumnUnit("ohms for the whole line", _OHMS, ("r", "resistance")),
        "x_ohm": ColumnUnit("ohms for the whole line", _OHMS, ("x", "reactance")),
        "price": ColumnUnit("dollars for a kWh", _PRICES | {"usd": 1, "dollars": 1}),
        **dict.fromkeys(("v_min", "v_max", "v_pu", "ratio"), ColumnUnit("per unit", _SHARES)),
        **dict.fromkeys(shares.split(), ColumnUnit("shares of 1", _SHARES)),
        **dict.fromkeys(("repair_min", "repair_max", "start", "end", "every", "elapsed", *MOMENTS), periods),
        "repair": periods._replace(stems=("repairtime",)),
        "periods": periods._replace(stems=("", "time", "travel", "traveltime", "repair", "repairtime")),
        "minutes": ColumnUnit("minutes", time_in(1) | {"s": 1 / 60}, ("", "time", "travel", "traveltime")),
        "weight": ColumnUnit("counts or shares of 1", {"percent": 0.01, "pct": 0.01}, ("probability",)),
        "median": ColumnUnit("m/s", _SPEEDS),
        "period_minutes": ColumnUnit("minutes", time_in(1), ("period",)),
        "start_hour": ColumnUnit("hours from midnight", time_in(60), ("start",)),
        "time": ColumnUnit("hours from midnight", time_in(60), ("",)),
        **dict.fromkeys(("x", "y"), ColumnUnit("the map's unit of length, which speed shares")),
        "speed": ColumnUnit(f"the units of x and y for each period of {period}"),
        "count": ColumnUnit("customers", {"customers": 1}, ("", "numberof")),
        "repair_shape": ColumnUnit("digits alone"),
    }


@cache
def titles(fields: tuple[str, ...]) -> dict[str, tuple[str, str]]:
    """The field and the unit that each header or key stands for. A field's own name has no unit."""
    with_units = {
        stem + word + unit: (field, unit)
        for field in fields
        if (own_unit := column_units().get(field))
        for stem in (folded(field), *own_unit.stems)
        for word in ("", "in")
        for unit in own_unit.factors
        if len(stem + unit) > 1 and unit != "s"  # a lone letter could be anything, and an s could be a plural
    }
    return with_units | {name: (f, "") for f in fields for name in (folded(f), *_SYNONYMS.get(f, ()))}


def did_you_mean(field: str, period_minutes: int) -> str:
    """Advice to rename a column or key, with the unit that its numbers would then have."""
    own_unit = column_units(period_minutes).get(field)
    return f"did you mean {field!r}?" + (f" It is in {own_unit.words}" if own_unit else "")
