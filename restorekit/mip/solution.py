"""What comes out of a program."""

from collections.abc import Mapping
from dataclasses import dataclass

from restorekit.mip.problem import Routes


@dataclass(frozen=True)
class Solution:
    """The end of a solve. ``status`` is "optimal", "time limit", "infeasible" or "failed".

    ``objective`` is None if no schedule was found. ``storage`` holds the kW that each store gives,
    by period. ``improved`` is False if the solver handed back the start that it was given.
    """

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    _routes: Routes | None = None
    storage: Mapping[int, Mapping[str, float]] | None = None
    improved: bool = True

    def __repr__(self) -> str:
        found = "no schedule" if self.objective is None else f"objective ${self.objective:,.2f}"
        proof = "" if self.bound is None else f", bound ${self.bound:,.2f}"
        return f"<Solution: {self.status}, {found}{proof}, {self.seconds:.1f} s>"

    @property
    def notes(self) -> dict[str, float | str | bool | None]:
        """The report that a policy attaches to its action."""
        return {"status": self.status, "objective": self.objective, "bound": self.bound, "gap": self.gap}

    @property
    def routes(self) -> Routes:
        """The schedule, for ``FixedRoutes(**solution.routes)``."""
        if self._routes is None:
            cure = (
                "relax the constraints that were added" if self.status == "infeasible" else "allow more time"
            )
            raise ValueError(f"the solver found no schedule ({self.status}); {cure}")
        return self._routes
