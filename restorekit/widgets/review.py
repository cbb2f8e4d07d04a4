"""Kept for the code that earlier releases wrote under "Show the code"."""

from restorekit.studies.review import accounts, debrief

__all__ = ["accounts", "debrief"]
