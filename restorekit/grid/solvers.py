"""A released path to a name that lives in ``restorekit.solvers``."""

from restorekit.solvers import open_solver

__all__ = ["open_solver"]
