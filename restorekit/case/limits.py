"""The largest case and run that restorekit accepts. Each limit is well above real use."""

MAX_BUSES = 500_000
MAX_FAULTS = 2_000
MAX_SCENARIOS = 10_000
MAX_PERIODS = 10_000  # in a run, and therefore in one repair, trip or wait for a discovery
MAX_FLEET = 1_000  # the limit for crews, for mobile units and for depots
MAX_ACCESS_POINTS = 2_000
MAX_JUNCTIONS = 200_000
MAX_CLOSURES = 500  # rows of roads that are closed at period 0
MAX_SHIFTS = 10_000
MAX_CURVE_STEPS = 1_440  # one step for each minute
MAX_ROWS = 1_000_000  # in any other table
MAX_NAME = 1_000  # characters
MAX_NUMBER = 1e12  # with larger numbers, sums and solvers lose precision
MAX_FILE_BYTES = 200_000_000

_MAX_ROWS = {
    "buses": MAX_BUSES,
    "faults": MAX_FAULTS,
    "depots": MAX_FLEET,
    "crews": MAX_FLEET,
    "units": MAX_FLEET,
    "access_points": MAX_ACCESS_POINTS,
    "junctions": MAX_JUNCTIONS,
    "shifts": MAX_SHIFTS,
}


def size_problem(table: str, rows: int) -> str | None:
    """The error message for a table with too many rows, or None if the number is allowed."""
    limit = _MAX_ROWS.get(table, MAX_ROWS)
    return f"{rows:,} rows are more than the limit of {limit:,}; use a smaller case" if rows > limit else None
