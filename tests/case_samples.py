"""The cases in tests/fixtures/case_format_1 and case_format_2, and ways to edit a copy of those folders."""

import warnings
from math import inf
from pathlib import Path

import openpyxl
import pytest

from restorekit import Case, CaseError, load_case
from restorekit.case import parts
from restorekit.case.parts import Battery, Bus, Crew, Curve, Depot, Fault, Line, Load, Source, Trip, Unit

FORMAT_1 = Path(__file__).parent / "fixtures" / "case_format_1"
FORMAT_2 = FORMAT_1.with_name("case_format_2")

VILLAGE = Case(
    name="Village",
    description="Every table and column of format 1, in a café's feeder.",
    buses=(
        Bus("grid", 0.0, 0.0, 33.0, 0.95, 1.05),
        Bus("007", 1.5, -2.25, 11.0, 0.9, 1.1),
        Bus("7", 3.125, 0.0, 11.0, 0.9, 1.1),
        Bus("Café Müller", 4.0, 1.0, 11.0, 0.92, 1.08),
        Bus("=1+1", 5.0, 2.0, 11.0, 0.9, 1.1),
        Bus("NA", 6.0, 0.5, 11.0, 0.9, 1.1),
    ),
    lines=(
        Line("T1", "grid", "007", 0.05, 0.8, 5000.0, "", 1.025),
        Line("L1", "007", "7", 0.3, 0.25, inf, "closed", 1.0),
        Line("L2", "7", "Café Müller", 0.4, -0.1, 1200.0, "", 1.0),
        Line("Mill Road, east", "007", "=1+1", 0.5, 0.35, inf, "", 1.0),
        Line("L4", "=1+1", "NA", 0.2, 0.15, inf, "", 1.0),
        Line("tie", "Café Müller", "NA", 0.6, 0.4, 800.0, "open", 1.0),
    ),
    loads=(
        Load("7", 1250.0, 400.5, 5.0),
        Load("Café Müller", 80.5, -10.0, 19.99),
        Load("NA", 300.0, 0.0, 8.0),
    ),
    sources=(
        Source("substation", "grid", "substation", inf, inf, "", 1.02),
        Source("GT", "=1+1", "turbine", 150.0, 90.0, "", 1.0),
        Source("roof", "Café Müller", "pv", 60.5, 20.0, "sun", 1.0),
        Source("bank", "7", "capacitor", 0.0, 300.0, "", 1.0),
    ),
    batteries=(Battery("B1", "NA", 50.0, 200.0, 0.8, 0.1, 0.9, 0.92, 25.0),),
    depots=(Depot("North", 2.0, 3.5), Depot("South", 4.0, -3.0)),
    crews=(Crew("RC1", "North"), Crew("Zoë's crew", "South")),
    units=(
        Unit("MEG1", "North", 400.0, 250.0, inf, 1.0, 0.0, 0.95, 0.95),
        Unit("MES1", "South", 100.0, inf, 300.0, 0.9, 0.05, 0.93, 0.94),
    ),
    access_points=("7", "Café Müller"),
    faults=(Fault("F1", "L1", 2, 6, 3, 0), Fault("F2", "Mill Road, east", 1, 4, None, 2)),
    curves=(Curve("load", (0.6, 1.0, 0.875)), Curve("sun", (0.0, 0.25, 1.0, 0.2), (0.0, 0.3, 0.85, 0.1))),
    trips=(Trip("crew", "North", "F1", 3), Trip("unit", "South", "Café Müller", 2)),
    period_minutes=30,
    start_hour=6.5,
    metric="euclidean",
    speed=2.5,
    sun_error=0.3,
    load_error=0.1,
    repair_shape=1.5,
)

# The village in the middle of a storm, with every table and setting that format 2 added.
LATER = VILLAGE.replace(
    faults=(*VILLAGE.faults, Fault("F3", "L4")),
    shifts=(parts.Shift("RC1", -1, 23, 48), parts.Shift("Zoë's crew", 31, 47), parts.Shift("MEG1", 12)),
    junctions=(
        parts.Junction("01", 1.0, -1.5),
        parts.Junction("Mill", 3.0, 1.25),
        parts.Junction("Süd", 4.5, -1.0),
    ),
    roads=(
        parts.Road("01", "Mill", 12.5),
        parts.Road("Mill", "Süd", 90.0, True),
        parts.Road("Süd", "01", 6.0, False, 4, 10, 7),
    ),
    repair_times=(parts.RepairTime("", 2, 3.0), parts.RepairTime("", 5, 1.0), parts.RepairTime("F2", 3, 0.5)),
    fragility=(parts.Fragility("L1", 45.5), parts.Fragility("Mill Road, east", 70.0, 0.1)),
    jobs=(parts.Job("F3", "RC1", -6, -2), parts.Job("F1", "RC1", -1)),
    positions=(parts.Position("MES1", "Café Müller", 2, True),),
    deadlines=(parts.Deadline("B1", 9),),
    elapsed=8,
    islands_changed=False,
    projection=(-85.75, 38.25, 87.3, 111.195),
)


def village_folder(parent, fixture=FORMAT_1):
    folder = parent / "village"
    folder.mkdir()
    for path in fixture.iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    return folder


def edit(path, old, new):
    text = path.read_text("utf-8-sig")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def workbook(path, **sheets):
    """Save the sheets' rows at a path, in place of any CSV file of that name."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    path.with_suffix(".csv").unlink(missing_ok=True)
    book.save(path)
    return book


def loaded(folder):
    """The case in a folder, and its warnings with paths from the folder."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        case = load_case(folder)
    return case, [str(w.message).replace("\\", "/").replace(f"{folder.as_posix()}/", "") for w in caught]


def complaints(folder):
    """The lines of the error that loading raises, with paths from the folder."""
    with pytest.raises(CaseError) as caught:
        load_case(folder)
    return str(caught.value).replace("\\", "/").replace(f"{folder.as_posix()}/", "").splitlines()
