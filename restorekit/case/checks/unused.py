"""Warnings about the parts and settings of a valid case that have no effect, usually because of a typo."""

from collections.abc import Collection, Iterator
from math import inf

from restorekit.case.checks.wording import quoted, some
from restorekit.case.checks.work import shift_doubts
from restorekit.case.contents import Contents
from restorekit.case.errors import Problem
from restorekit.case.parts import Unit

MAX_SHARE = 10  # a curve with values above this is probably in percent or in kW


def unused(case: Contents) -> Iterator[Problem]:
    """The rows that would change the results if they were used as their author seems to have meant."""
    scaled = {"load", *(source.curve for source in case.sources if source.kind != "capacitor")}
    for curve in case.curves:
        if curve.name not in scaled:
            advice = "to scale demand, name it 'load'; to scale a source, put its name in the source's curve"
            yield Problem("curves", None, f"nothing uses curve {quoted(curve.name)}; {advice}")
        elif (peak := max(curve.forecast + (curve.actual or ()))) > MAX_SHARE:
            cause = f"curve {quoted(curve.name)} reaches {peak:g} times the nominal power"
            yield Problem("curves", None, f"{cause}; write shares, such as 0.8 or 80%")
    if case.faults and not any(load.kw for load in case.loads):
        yield Problem("loads", None, "there is no load, so the faults cost nothing; list the loads")
    if case.units and not case.access_points:
        cause = f"nothing uses {some(unit.name for unit in case.units)}, since there is no access point"
        yield Problem("units", None, f"{cause}; list in access_points the buses where units can connect")
    yield from _customers(case)
    yield from shift_doubts(case)
    if case.junctions and not case.roads:
        yield Problem("junctions", None, "nothing uses the junctions, since there is no road; list the roads")
    if case.roads and (fleets := _fleets_with_listed_trips(case)):
        cause = f"the {fleets} do not use the roads, because trips lists all their journeys"
        yield Problem("roads", None, f"{cause}; delete those trips")

    storage = Unit("", "", 0)[5:]
    if names := [unit.name for unit in case.units if unit.kwh == inf and unit[5:] != storage]:
        cause = f"nothing uses the charge and efficiencies of {some(names)}, which is a generator"
        yield Problem("units", None, f"{cause}; to make it storage, give its kwh")
    if names := [s.name for s in case.sources if s.kind == "capacitor" and 0 < s.kw < inf]:
        yield Problem(
            "sources", None, f"nothing uses the kw of capacitor {some(names)}; give its size as kvar"
        )
    if names := [s.name for s in case.sources if s.kind != "substation" and s.v_pu != 1]:
        yield Problem(
            "sources", None, f"nothing uses the v_pu of {some(names)}; only a substation sets its voltage"
        )

    wired = {bus for line in case.lines for bus in line[1:3]} | {load.bus for load in case.loads}
    for table, parts in (("sources", case.sources), ("batteries", case.batteries)):
        if case.lines and (names := [part.name for part in parts if part.bus not in wired]):
            yield Problem(table, None, f"nothing uses {some(names)}, at a bus with no line or load; add one")


def _customers(case: Contents) -> Iterator[Problem]:
    if not case.customers:
        return
    loaded, listed = dict.fromkeys(load.bus for load in case.loads if load.kw), dict(case.customers)
    if names := [bus for bus, count in listed.items() if count and bus not in loaded]:
        cause = f"nothing uses the customers at bus {some(names)}, where there is no load"
        yield Problem("customers", None, f"{cause}; add the load, or correct the bus")
    if names := [bus for bus in loaded if bus not in listed]:
        cause = f"SAIDI leaves out bus {some(names)}, where there is load but no row of customers"
        yield Problem("customers", None, f"{cause}; add one, with a count of 0 if there is nobody")


def surprises(old: Contents, new: Contents, given: Collection[str]) -> Iterator[str]:
    """Warnings about a call of ``replace`` that does less, or more, than its author probably expects."""
    changed = [key for key in given if key in vars(old) and getattr(old, key) != getattr(new, key)]
    for key in (key for key in ("speed", "metric") if key in changed):
        if fleets := _fleets_with_listed_trips(new):
            yield (
                f"{key} has no effect on the {fleets}, because trips lists all their journeys; "
                "change the periods in trips, or pass trips=() to work out the times from distances"
            )
        elif new.roads and "roads" not in given:
            yield (
                f"{key} applies only between each place and its nearest junction; "
                "to change the time on the roads, change their minutes"
            )
    if "period_minutes" in changed and (names := [key for key in _in_periods(new) if key not in given]):
        yield (
            f"period_minutes goes from {old.period_minutes} to {new.period_minutes}, but the times in "
            f"{', '.join(names)} are counted in periods, so they all last "
            f"{new.period_minutes / old.period_minutes:.3g} times as long; "
            "to keep their durations, convert them and pass them in the same call"
        )
    if "start_hour" in changed and new.shifts and "shifts" not in given:
        yield "shifts are counted in periods from start_hour, so their clock times move with it"
    if changed == ["sun_error"] and not any(source.curve for source in new.sources):
        yield "sun_error has no effect, because no source has a curve"

    tabled = {fault.name for fault in new.faults if {"", fault.name} & new.repair_tables.keys()}
    from_weibull = [f for f in new.faults if f.name not in tabled and f.repair_min < f.repair_max]
    if "repair_shape" in changed and new.faults and not from_weibull:
        yield "repair_shape has no effect, because every repair time is certain or comes from repair_times"
    ranges = {fault.name: fault[2:4] for fault in old.faults}
    if names := [f.name for f in new.faults if f.name in tabled and ranges.get(f.name, f[2:4]) != f[2:4]]:
        yield (
            f"repair_min and repair_max have no effect on {some(names)}, because the table repair_times "
            "applies instead; change that table, or pass repair_times=()"
        )


def _in_periods(case: Contents) -> list[str]:
    """The fields in which this case counts time in periods."""
    tables = ("faults", "trips", "shifts", "repair_times", "jobs", "positions", "deadlines", "elapsed")
    used = {key: getattr(case, key) for key in tables}
    used |= {"speed": case.depots, "roads": any(road.opens_max for road in case.roads)}
    return [key for key, value in used.items() if value]


def _fleets_with_listed_trips(case: Contents) -> str:
    """In words, the fleets for which ``trips`` gives the time of every journey."""
    listed = {trip[:3] for trip in case.trips}
    fleets = []
    for fleet, words, members, stops in (
        ("crew", "crews", case.crews, [fault.name for fault in case.faults]),
        ("unit", "mobile units", case.units, case.access_points),
    ):
        origins = {*stops, *(member.depot for member in members)}
        journeys = ((a, b) for a in origins for b in stops if a != b)
        if members and stops and all(listed & {(fleet, a, b), (fleet, b, a)} for a, b in journeys):
            fleets.append(words)
    return " and ".join(fleets)


def idle(case: Contents) -> Iterator[str]:
    """What is left over but does no harm, such as a depot after the fleet has been made smaller."""
    homes = {member.depot for member in case.crews} | {unit.depot for unit in case.units}
    if names := [depot.name for depot in case.depots if depot.name not in homes]:
        yield f"no crew or unit starts at depot {some(names)}"
    if case.access_points and not case.units:
        yield "there are access points, but no mobile unit"
    if fleets := _fleets_with_listed_trips(case):
        yield f"speed and metric have no effect on the {fleets}, because trips lists all their journeys"
    wired = {bus for line in case.lines for bus in line[1:3]}
    if names := [bus.name for bus in case.buses if bus.name not in wired]:
        yield f"no line reaches bus {some(names)}"
