"""The format of a case: its tables, its settings, and the values that each of them accepts."""

from math import inf
from typing import Any, NamedTuple

from restorekit.case import parts
from restorekit.case.checks.wording import quoted
from restorekit.case.contents import Contents
from restorekit.case.limits import MAX_NUMBER, MAX_PERIODS

FORMAT = 2  # the newest version that this release can read


class AccessPoint(NamedTuple):
    """A row of the table of access points. A ``Case`` keeps only the name of the bus."""

    bus: str


class CurveStep(NamedTuple):
    """A row of the table of curves, with ``time`` in hours. A ``Case`` gathers them into curves."""

    name: str
    time: float
    forecast: float
    actual: float | None = None


class Text(NamedTuple):
    """Any text, or one of ``choices``."""

    choices: tuple[str, ...] = ()
    may_be_empty: bool = False


class Number(NamedTuple):
    """A number from ``low`` to ``high``, or a ``blank`` value that means "none". ``wanted`` describes it."""

    wanted: str
    low: float = -MAX_NUMBER
    high: float = MAX_NUMBER
    whole: bool = False
    blank: tuple[float | None, ...] = ()


class Unreadable(NamedTuple):
    """A placeholder for a cell that could not be read. The check reports it with the other problems."""

    why: str


ANY = Number("a number")
AMOUNT = Number("a number, 0 or more", 0)
POSITIVE = Number("a number above 0", 1e-6)
RATING = Number("a number, 0 or more (inf or an empty cell for no limit)", 0, blank=(inf,))
SHARE = Number("a share from 0 to 1", 0, 1)
EFFICIENCY = Number("a share above 0 and up to 1", 1e-6, 1)
PERIODS = Number(f"a whole number of periods from 0 to {MAX_PERIODS:,}", 0, MAX_PERIODS, whole=True)
REPAIR = Number(f"a whole number of periods from 1 to {MAX_PERIODS:,}", 1, MAX_PERIODS, whole=True)
PER_UNIT = Number("a per-unit value above 0 and up to 10", 1e-6, 10)
HOUR = Number("an hour of the day, from 0 to below 24", 0, 24 - 1e-9)
MOMENT = Number(
    f"a whole number of periods from {-MAX_PERIODS:,} to {MAX_PERIODS:,}",
    -MAX_PERIODS,
    MAX_PERIODS,
    whole=True,
)
FLAG = Number("True or False", 0, 1, whole=True)
PROJECTION = Number("four numbers: [longitude, latitude, x_per_degree, y_per_degree], the last two above 0")
STORAGE = {
    "initial": SHARE,
    "reserve": SHARE,
    "charge_efficiency": EFFICIENCY,
    "discharge_efficiency": EFFICIENCY,
}

# Each table of a case, with the record of its rows.
TABLES: dict[str, Any] = {
    "buses": parts.Bus,
    "lines": parts.Line,
    "loads": parts.Load,
    "sources": parts.Source,
    "batteries": parts.Battery,
    "depots": parts.Depot,
    "crews": parts.Crew,
    "units": parts.Unit,
    "access_points": AccessPoint,
    "faults": parts.Fault,
    "curves": parts.Curve,
    "trips": parts.Trip,
    "customers": parts.Customers,
    "shifts": parts.Shift,
    "junctions": parts.Junction,
    "roads": parts.Road,
    "repair_times": parts.RepairTime,
    "fragility": parts.Fragility,
    "jobs": parts.Job,
    "positions": parts.Position,
    "deadlines": parts.Deadline,
}

# Every column that holds something other than a name.
_COLUMNS: dict[Any, dict[str, Any]] = {
    parts.Bus: {"x": ANY, "y": ANY, "kv": POSITIVE, "v_min": Number("a per-unit value from 0 to 10", 0, 10)}
    | {"v_max": PER_UNIT},
    parts.Line: {
        "r_ohm": AMOUNT,
        "x_ohm": ANY,
        "max_kva": RATING,
        "switch": Text(("closed", "open"), may_be_empty=True),
        "ratio": PER_UNIT,
    },
    parts.Load: {"kw": AMOUNT, "kvar": ANY, "price": AMOUNT},
    parts.Customers: {"count": Number("a whole number, 0 or more", 0, whole=True)},
    parts.Source: {
        "kind": Text(("substation", "turbine", "pv", "capacitor")),
        "kw": RATING,
        "kvar": RATING,
        "curve": Text(may_be_empty=True),
        "v_pu": PER_UNIT,
    },
    parts.Battery: {"kw": AMOUNT, "kwh": AMOUNT, "kvar": RATING, **STORAGE},
    parts.Depot: {"x": ANY, "y": ANY},
    parts.Unit: {"kw": AMOUNT, "kvar": RATING, "kwh": RATING, **STORAGE},
    parts.Fault: {
        "repair_min": REPAIR,
        "repair_max": REPAIR,
        "repair": REPAIR._replace(blank=(None,)),
        "discovered": PERIODS,
    },
    CurveStep: {"time": HOUR, "forecast": AMOUNT, "actual": AMOUNT._replace(blank=(None,))},
    parts.Trip: {"fleet": Text(("crew", "unit")), "periods": PERIODS},
    parts.Shift: {
        "start": MOMENT,
        "end": MOMENT._replace(blank=(None,)),
        "every": REPAIR._replace(blank=(None,)),
    },
    parts.Junction: {"x": ANY, "y": ANY},
    parts.Road: {
        "minutes": AMOUNT,
        "one_way": FLAG,
        "opens_min": PERIODS,
        "opens_max": PERIODS,
        "opens": PERIODS._replace(blank=(None,)),
    },
    parts.RepairTime: {"fault": Text(may_be_empty=True), "periods": REPAIR, "weight": AMOUNT},
    parts.Fragility: {"median": POSITIVE, "spread": POSITIVE},
    parts.Job: {"crew": Text(may_be_empty=True), "arrive": MOMENT, "done": MOMENT._replace(blank=(None,))},
    parts.Position: {"arrive": MOMENT, "held": FLAG},
    parts.Deadline: {"period": MOMENT},
}

SETTINGS: dict[str, Text | Number] = {
    "name": Text(may_be_empty=True),
    "description": Text(may_be_empty=True),
    "period_minutes": Number("a whole number of minutes that divides a day, such as 15", 1, 1440, whole=True),
    "start_hour": HOUR,
    "metric": Text(("manhattan", "euclidean")),
    "speed": POSITIVE,
    "sun_error": SHARE,
    "load_error": SHARE,
    "repair_shape": Number("a number from 0.1 to 100", 0.1, 100),
    "elapsed": PERIODS,
    "islands_changed": FLAG,
    "projection": PROJECTION,
}

# What format 2 added. A case that uses none of it is stored in format 1, which older releases can read.
SITUATION_TABLES = ("jobs", "positions", "deadlines")
NEW_TABLES = ("shifts", "junctions", "roads", "repair_times", "fragility", *SITUATION_TABLES)
NEW_SETTINGS = ("elapsed", "islands_changed", "projection")
# A folder has a file for these tables only if they have rows. In an older folder, it may be unrelated.
OPTIONAL_TABLES = ("customers", *NEW_TABLES)


def stored_settings(case: Contents) -> dict[str, Any]:
    """The format number and the settings of a case, as they are stored."""
    new = [key for key in (*NEW_TABLES, *NEW_SETTINGS) if getattr(case, key) != getattr(Contents, key)]
    keys = [key for key in SETTINGS if key in new or key not in NEW_SETTINGS]
    return {"format": 2 if new else 1} | {key: native(getattr(case, key), SETTINGS[key]) for key in keys}


def columns(record: Any) -> dict[str, Text | Number]:
    """The columns of a record, in order, with the kind of value that each accepts."""
    return {field: _COLUMNS.get(record, {}).get(field, Text()) for field in record._fields}


def native(value: Any, kind: Text | Number) -> Any:
    """A checked value as Python's own ``str``, ``int`` or ``float``, even if it came from numpy."""
    if isinstance(kind, Text):
        return str(value)
    if kind is FLAG:
        return bool(value)
    if kind is PROJECTION:
        return list(map(float, value))
    return None if value is None else int(value) if kind.whole else float(value)


def format_problem(version: Any) -> str | None:
    """The error message for a format version that this release cannot read, or None if it can."""
    if type(version) not in (int, float) or version % 1 or version < 1:
        cause = "missing" if version is None else f"{quoted(version)}, which is not a version number"
        return f"format is {cause}; write format = 1"
    if version > FORMAT:
        return (
            f"format {version} is newer than this restorekit, which reads format {FORMAT}; upgrade restorekit"
        )
    return None
