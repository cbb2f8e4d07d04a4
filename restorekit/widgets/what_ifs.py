"""Turn a click on the map, or a typed name, into a what-if.

A *place* is the text that the map reports for a click: the position of a line in ``case.lines``, such as
"12", or that of a road in ``case.roads``, such as "road 3".
"""

from dataclasses import replace

from restorekit.case.case import Case
from restorekit.case.checks.wording import choose
from restorekit.widgets.settings import Settings, WhatIf

ROAD = "road "


def offered(case: Case, place: str) -> WhatIf:
    """The what-if that reverses the present state of a place."""
    if place.startswith(ROAD):
        ends = case.roads[int(place.removeprefix(ROAD))][:2]
        same = [road for road in case.roads if {*road[:2]} == {*ends}]
        return WhatIf("open" if any(road.opens_max for road in same) else "close", same[0][:2])
    line, repaired = case.lines[int(place)].name, case.repaired
    broken = any(fault.line == line and fault.name not in repaired for fault in case.faults)
    return WhatIf("repair" if broken else "break", (line,))


def applied(settings: Settings, verb: str, place: str, hours: int) -> Settings:
    """The settings after a what-if. It replaces an earlier one at that place, and drops the user's orders."""
    offer = offered(settings.changed_case(), place)
    if offer.verb != verb:  # it has been done already
        return settings
    others = tuple(one for one in settings.what_ifs if one.target != offer.target)
    new = replace(settings, what_ifs=others, overruled=())
    if verb == "close" or offered(new.changed_case(), place).verb == verb:
        new = replace(new, what_ifs=(*others, offer._replace(hours=hours * (verb == "close"))))
    new.changed_case()  # a change that the case refuses raises an error here, and the settings stay
    return new


def find(settings: Settings, typed: str) -> str:
    """The place of a line, a fault or a road such as "A-B". The letter case matters only to break a tie."""
    case = settings.changed_case()
    places: dict[str, str] = {}
    for i, road in enumerate(case.roads):
        places |= dict.fromkeys(
            (f"{road.origin}-{road.destination}", f"{road.destination}-{road.origin}"), f"{ROAD}{i}"
        )
    faults = case.faults if settings.damage is not None else settings.case.faults + case.faults
    places |= {fault.name: str(case.line_index[fault.line]) for fault in faults}
    places |= {name: str(i) for name, i in case.line_index.items()}
    folded = {_folded(name): place for name, place in places.items()}
    if place := places.get(typed) or folded.get(_folded(typed)):
        return place
    raise ValueError(
        f"Break or repair: the case has no line, fault or road {typed!r}; {choose(typed, places)}"
    )


def _folded(name: str) -> str:
    return name.strip().casefold().replace("–", "-").removeprefix("line ").removeprefix(ROAD)
