"""The least loss of a small case without storage, by trying everything. It shares no code with the MIP."""

from functools import cache
from itertools import combinations_with_replacement, permutations, product

import networkx as nx
from small_cases import random_case

from restorekit.case.travel import travel_times
from restorekit.sim.model import build_model
from restorekit.sim.scenarios import truth


def least_loss(case, scenarios=None):
    """The least mean loss of fixed routes over some scenarios (default: the truth of seed 0)."""
    scenarios = scenarios or [truth(build_model(case), 0)]
    depots, drive = [depot.name for depot in case.depots], travel_times(case, "unit")
    curves = list(dict.fromkeys(source.curve for source in case.sources if source.curve))

    @cache
    def islands(broken):
        graph = nx.empty_graph(bus.name for bus in case.buses)
        graph.add_edges_from((line.from_bus, line.to_bus) for line in case.lines if line.name not in broken)
        return list(nx.connected_components(graph))

    @cache
    def period_loss(s, t, broken, buses):
        (load, sun), lost = scenarios[s].weather(t), 0.0
        shares = dict(zip(curves, sun, strict=True))
        for island in islands(broken) if broken else ():  # the run ends with the last repair
            kw = sum(
                source.kw * shares.get(source.curve, 1) for source in case.sources if source.bus in island
            )
            kw += sum(unit.kw for unit, bus in zip(case.units, buses, strict=True) if bus in island)
            for customer in sorted((d for d in case.loads if d.bus in island), key=lambda d: -d.price):
                served = min(kw, customer.kw * load)
                kw, lost = kw - served, lost + (customer.kw * load - served) * customer.price * case.hours
        return lost / len(scenarios)

    def with_best_units(done):
        sites = [None] * len(depots) + list(case.access_points)

        @cache
        def onward(t, units):  # each unit is (site, periods of travel left)
            broken = [frozenset(f.line for f, d in zip(case.faults, ds, strict=True) if d > t) for ds in done]
            if not any(broken):
                return 0.0
            options = [[(i, left)] if left else list(enumerate(drive[i].tolist())) for i, left in units]
            return min(
                sum(
                    period_loss(s, t, b, tuple(None if n else sites[i] for i, n in now))
                    for s, b in enumerate(broken)
                )
                + onward(t + 1, tuple((i, max(n - 1, 0)) for i, n in now))
                for now in product(*options)
            )

        return onward(0, tuple((depots.index(unit.depot), 0) for unit in case.units))

    return min(map(with_best_units, set(_finishing_times(case, scenarios))))


def _finishing_times(case, scenarios):
    depots, travel, n = [depot.name for depot in case.depots], travel_times(case, "crew"), len(case.faults)
    for order, cuts in product(
        permutations(range(n)), combinations_with_replacement(range(n + 1), len(case.crews) - 1)
    ):
        done = [[0] * n for _ in scenarios]
        for (crew, first, last), s in product(
            zip(case.crews, (0, *cuts), (*cuts, n), strict=True), range(len(scenarios))
        ):
            place, t = depots.index(crew.depot), 0
            for f in order[first:last]:
                t = (
                    max(t, case.faults[f].discovered)
                    + travel[place, len(depots) + f]
                    + scenarios[s].repair[f]
                )
                place, done[s][f] = len(depots) + f, int(t)
        yield tuple(map(tuple, done))


def small_case(seed, faults=3, **changes):
    """A random storm with no storage and no uncertainty. Every third has a substation that is too small."""
    options = {"crews": 1 + seed % 2, "units": min(1, seed % 4), "storage": False, "certain": True} | changes
    case = random_case(seed, faults, **options)
    substation = case.sources[0]._replace(kw=250) if seed % 3 == 0 else case.sources[0]
    return case.replace(
        speed=3.0, sources=[substation, *case.sources[1:]], access_points=case.access_points[:2]
    )
