"""The short table that Jupyter shows for a case, an observation or a result."""

from collections.abc import Iterable
from html import escape

from restorekit.case.checks.wording import some
from restorekit.case.contents import Contents


def html_table(title: str, rows: Iterable[tuple[str, object]]) -> str:
    """An HTML table of (label, value) rows under a title. All text is escaped."""
    left = 'style="text-align: left"'
    body = "".join(
        f"<tr><th {left}>{_text(label)}</th><td {left}>{_text(value)}</td></tr>" for label, value in rows
    )
    # Without the classes, Jupyter would show the text between two dollar signs as a formula.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<thead><tr><th colspan="2" {left}>{_text(title)}</th></tr></thead><tbody>{body}</tbody></table>'
    )


def case_table(case: Contents) -> str:
    """The size of a case, and the names of its sources and its fleet."""
    switches = [line.switch for line in case.lines if line.switch]
    late = sum(fault.discovered > 0 for fault in case.faults)
    repaired, closed = len(case.repaired), sum(road.opens_max > 0 for road in case.roads)
    progress = {"found late": late, "repaired": repaired, "with a crew": len(case.jobs) - repaired}
    notes = ", ".join(f"{count:,} {words}" for words, count in progress.items() if count)
    tabled = some(name or "all faults" for name in case.repair_tables)
    rows = {
        "Description": case.description,
        "Buses": f"{len(case.buses):,}",
        "Lines": f"{len(case.lines):,} (switches: {len(switches):,}, open: {switches.count('open'):,})",
        "Load": f"{sum(load.kw for load in case.loads):,.0f} kW",
        "Customers": f"{sum(row.count for row in case.customers):,}" if case.customers else "",
        "Sources": some(source.name for source in case.sources),
        "Batteries": some(battery.name for battery in case.batteries),
        "Faults": f"{len(case.faults):,}" + (f" ({notes})" if notes else ""),
        "Repair times": tabled and f"from a table, for {tabled}",
        "Fragility": case.fragility and f"own curves for {some(row.line for row in case.fragility)}",
        "Crews": some(crew.name for crew in case.crews),
        "Mobile units": some(unit.name for unit in case.units),
        "Shifts": some(shift.who for shift in case.shifts),
        "Roads": case.roads
        and f"{len(case.roads):,} (junctions: {len(case.junctions):,}, closed: {closed:,})",
        "Period": f"{case.period_minutes} minutes",
        "Start": case.elapsed and f"{case.elapsed * case.hours:g} hours after the storm began",
    }
    return html_table(f"Case {case.name}", [(label, text) for label, text in rows.items() if text])


def _text(value: object) -> str:
    return escape(str(value))
