"""Read the storms that the paper's authors publish as MATLAB files.

The files hold no impedances, ratings, storage or load curve. So lines are lossless and unlimited,
the true load is constant, and the true sun is the file's curve.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from restorekit.case.case import Case
from restorekit.case.checks.references import with_loop_switches
from restorekit.case.errors import CaseError
from restorekit.case.parts import Bus, Crew, Curve, Depot, Fault, Line, Load, Source, Trip, Unit

SUBSTATION_KW = 10_000


def read_paper_mat(path: Path) -> Case:
    """The case in ``info_123.mat``, ``info_8500.mat`` or a file laid out like them."""
    try:
        return _case(path.stem, loadmat(path))
    except CaseError as error:
        raise CaseError(f"{path}: {error}") from None
    except Exception as error:  # scipy and numpy raise many kinds of error on a damaged file
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise CaseError(
            f"{path}: not one of the paper's storm files ({cause}); "
            "download it again, or for a MATPOWER network use `restorekit new`"
        ) from None


def _case(name: str, data: dict[str, Any]) -> Case:
    def table(key: str, columns: int = 0, kind: type = int) -> Any:
        values: Any = np.asarray(data[key]).astype(kind)  # uint8 would overflow
        return (values.reshape(-1, columns) if columns else values.ravel()).tolist()

    depots = [Depot(f"D{i}", x, y) for i, (x, y) in enumerate(table("dep_loc", 2, float), 1)]
    names = [str(number) for number in table("node_id_real")[: -len(depots)]]
    node = dict(enumerate(names + [depot.name for depot in depots], 1))
    lines = [Line(f"L{i}", node[a], node[b]) for i, (a, b) in enumerate(table("line_f_t", 2), 1)]
    demand = zip(names, *(table(key, kind=float) for key in ("PD", "QD", "load_weight")), strict=False)

    sources, curves = [], [Curve("load", (1.0,), (1.0,))]
    for i, (bus, kw) in enumerate(table("DG_info", 2, float), 1):
        sources.append(
            Source(f"DG{i}", node[int(bus)], "substation" if kw >= SUBSTATION_KW else "turbine", kw)
        )
    for i, ((bus, kw), sun) in enumerate(
        zip(table("PV_info", 2, float), table("PV_curve", 96, float), strict=True), 1
    ):
        sources.append(Source(f"PV{i}", node[int(bus)], "pv", kw, curve=f"sun{i}"))
        curves.append(Curve(f"sun{i}", tuple(sun), tuple(sun)))

    damage = zip(
        table("fault_line_ids"),
        table("repair_time_bnd", 2),
        table("repair_time_actual"),
        table("discover_time"),
        strict=True,
    )
    faults = [
        Fault(f"F{i}", f"L{line}", low, high, true, found)
        for i, (line, (low, high), true, found) in enumerate(damage, 1)
    ]
    sites = [node[i] for i in table("MEG_interf")]
    stops = [fault.name for fault in faults] + [depot.name for depot in depots]
    trips = [
        Trip(fleet, origin, destination, periods)
        for fleet, places, key in (("crew", stops, "travel_time_mat"), ("unit", sites, "MEG_travel_time_mat"))
        for origin, row in zip(places, table(key, len(places)), strict=True)
        for destination, periods in zip(places, row, strict=True)
        if origin != destination
    ]
    generators = zip(table("MEG_dep"), table("MEG_info", 2, float), strict=True)
    return Case(
        name=name,
        description="Data of Li, Wei, Xu, Wang and Shi (arXiv:2512.18885).",
        buses=tuple(Bus(bus, x, y) for bus, (x, y) in zip(names, table("node_loc", 2, float), strict=False)),
        lines=with_loop_switches(lines),
        loads=tuple(Load(*row) for row in demand if row[1] > 0),
        sources=tuple(sources),
        depots=tuple(depots),
        crews=tuple(Crew(f"RC{i}", f"D{home}") for i, home in enumerate(table("crew_dep"), 1)),
        units=tuple(Unit(f"MEG{i}", f"D{home}", kw) for i, (home, (_, kw)) in enumerate(generators, 1)),
        access_points=tuple(sites[len(depots) :]),
        faults=tuple(faults),
        curves=tuple(curves),
        trips=tuple(trips),
        metric="euclidean",
        speed=table("travel_speed", kind=float)[0],
    )
