"""Follow routes that were written down in advance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from restorekit.case.checks.arguments import require_whole
from restorekit.case.checks.wording import choose
from restorekit.case.errors import warn
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation


@dataclass(frozen=True)
class FixedRoutes:
    """A policy that follows given routes.

    Each crew repairs its faults in order. If its next fault is not discovered yet, it waits where it is.

    Parameters
    ----------
    crews : dict
        The faults of each crew, such as ``{"RC1": ["F5", "F14"]}``.
    units : dict
        The trips of each mobile unit as (departure period, bus), such as ``{"MEG1": [(0, "47")]}``.
        If the unit is still on the road at a departure period, it leaves as soon as it has arrived.

    Examples
    --------
    >>> import restorekit as rk
    >>> routes = rk.FixedRoutes({"RC1": ["F1", "F2", "F3"]})
    >>> rk.simulate(rk.load_case("tiny"), routes, physics="islands").economic_loss
    38800.0
    """

    crews: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, Sequence[tuple[int, str]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for routes in (self.crews, self.units):
            if not hasattr(routes, "items") or any(isinstance(route, str) for route in routes.values()):
                raise ValueError(
                    "routes are a dict of lists, such as {'RC1': ['F1']} for crews "
                    f"and {{'MEG1': [(0, '47')]}} for units, not {routes!r}"
                )
        faults = Counter(fault for route in self.crew_routes for fault in route)
        if twice := [fault for fault, count in faults.items() if count > 1]:
            raise ValueError(f"each fault belongs on one route, once; {sorted(twice)} appear more often")
        for unit, legs in self.units.items():
            for departure, _ in legs:
                require_whole(f"a departure of {unit!r}", departure, 0)

    @property
    def crew_routes(self) -> list[Sequence[str]]:
        """The crews' routes. The run checks their names, because only the run knows undiscovered faults."""
        return list(self.crews.values())

    def __call__(self, obs: Observation) -> Action:
        names = obs.model.names
        self._check(names)
        taken = {fault for fault, is_taken in zip(names["fault"], obs.taken, strict=True) if is_taken}
        crews = {}
        for crew in obs.free_crews:
            ahead = [fault for fault in self.crews.get(crew, ()) if fault not in taken]
            if ahead and ahead[0] in names["fault"]:
                crews[crew] = ahead[0]
        units, started = {}, obs.memory.setdefault("legs started", {})
        for unit, legs in self.units.items():
            # Only earlier periods are counted, so asking twice in one period gives the same answer.
            leg = sum(period < obs.period for period in started.setdefault(unit, set()))
            if leg < len(legs) and legs[leg][0] <= obs.period and obs.parked[names["unit"].index(unit)]:
                units[unit] = str(legs[leg][1])
                started[unit].add(obs.period)
        return Action(crews, units)

    def _check(self, names: dict[str, list[str]]) -> None:
        for kind, routes in (("crew", self.crews), ("unit", self.units)):
            if unknown := [name for name in routes if name not in names[kind]]:
                raise ValueError(f"the routes name the {kind} {unknown[0]!r}, but the case has {names[kind]}")
        for unit, legs in self.units.items():
            if unknown := [str(site) for _, site in legs if str(site) not in names["site"]]:
                advice = choose(unknown[0], names["site"])
                warn(f"the route of {unit!r} names the unknown access point {unknown[0]!r}; {advice}")
