"""Hand a Pyomo model to a solver."""

from restorekit.solvers.choice import open_solver, require_solver

__all__ = ["open_solver", "require_solver"]
