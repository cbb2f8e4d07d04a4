"""What a solver reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outcome:
    """How a solve ended: "optimal" (within the gap asked for), "time limit", "infeasible" or "failed".

    ``objective`` is None if no solution was found, and ``bound`` if the solver proved none.
    """

    status: str
    objective: float | None = None
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better solution might still save."""
        if self.objective is None or self.bound is None:
            return None
        return abs(self.objective - self.bound) / max(abs(self.objective), 1.0)
