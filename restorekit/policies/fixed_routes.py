"""Follow routes that were written down in advance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from restorekit.case.checks.arguments import require_whole
from restorekit.sim.action import Action
from restorekit.sim.observation import Observation


@dataclass(frozen=True)
class FixedRoutes:
    """Each crew repairs its faults in order, and waits where it is for one that is undiscovered.

    Parameters
    ----------
    crews
        A crew's faults, such as ``{"RC1": ["F5", "F14"]}``.
    units
        A mobile unit's legs as (departure period, bus), such as ``{"MEG1": [(0, "47")]}``.
        A unit that is still on the road then leaves as soon as it has arrived.
    """

    crews: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, Sequence[tuple[int, str]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if any(isinstance(route, str) for route in self.crews.values()):
            raise ValueError("a crew's route is a list of faults, such as {'RC1': ['F1']}")
        faults = [fault for route in self.crews.values() for fault in route]
        if twice := {fault for fault in faults if faults.count(fault) > 1}:
            raise ValueError(f"each fault belongs on one route, once; {sorted(twice)} appear more often")
        for unit, legs in self.units.items():
            for departure, _ in legs:
                require_whole(f"a departure of {unit!r}", departure, 0)

    def __call__(self, obs: Observation) -> Action:
        names = obs.model.names
        for kind, routes in (("crew", self.crews), ("unit", self.units)):
            if unknown := [name for name in routes if name not in names[kind]]:
                raise ValueError(f"the routes name the {kind} {unknown[0]!r}, but the case has {names[kind]}")
        taken = {fault for fault, is_taken in zip(names["fault"], obs.taken, strict=True) if is_taken}
        crews = {}
        for crew in obs.free_crews:
            ahead = [fault for fault in self.crews.get(crew, ()) if fault not in taken]
            if ahead and ahead[0] in names["fault"]:
                crews[crew] = ahead[0]
        units, started = {}, obs.memory.setdefault("legs started", {})
        for unit, legs in self.units.items():
            # Counting only earlier periods lets the policy be asked twice about one period.
            leg = sum(period < obs.period for period in started.setdefault(unit, set()))
            if leg < len(legs) and legs[leg][0] <= obs.period and obs.parked[names["unit"].index(unit)]:
                units[unit] = str(legs[leg][1])
                started[unit].add(obs.period)
        return Action(crews, units)
