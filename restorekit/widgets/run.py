"""Kept for the code that earlier releases wrote under "Show the code"."""

from restorekit.sim.observation import Policy
from restorekit.sim.result import Result


def replay(result: Result, policy: Policy) -> Result:
    """The result itself, because ``accounts`` and ``debrief`` now replay it."""
    return result
