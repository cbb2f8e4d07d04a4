"""Restoration as a mixed-integer program. ``formulate`` builds one, and ``Program.solve`` solves it."""

from restorekit.mip.program import Program, Solution, formulate

__all__ = ["Program", "Solution", "formulate"]
