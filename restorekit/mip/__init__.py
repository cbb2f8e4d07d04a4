"""The whole restoration as a mixed-integer program, which ``formulate`` builds."""

from restorekit.mip.program import Program, Solution, formulate

__all__ = ["Program", "Solution", "formulate"]
