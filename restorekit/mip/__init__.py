"""Restoration as a mixed-integer program. ``formulate`` builds one, and ``Program.solve`` solves it."""

from restorekit.mip.program import Program, formulate
from restorekit.mip.solution import Solution

__all__ = ["Program", "Solution", "formulate"]
