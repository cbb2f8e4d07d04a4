"""Of all the dispatches with the least loss, the one that an operator would choose."""

from typing import Any

import pyomo.environ as pyo

from restorekit.grid.network import Network

# The cost of a kW and of a kvar. Only their order matters.
KW = {"pv": 0, "capacitor": 0, "substation": 1, "turbine": 2, "generator": 3, "store": 5}
KVAR = {"capacitor": 0.1, "substation": 0.2, "turbine": 0.3, "generator": 0.4, "store": 0.5, "pv": 0.6}
CHARGING = 4  # worth more than any fuel, and less than another store's energy
SERVING = 10  # a load whose price is zero is still served
OUTSIDE_LIMITS = 1000


def preference(b: Any, net: Network) -> Any:
    """The cost to minimise once the loss is settled."""
    return merit_order(b, net) + even_shedding(b, net) + level_voltage(b, net)


def merit_order(b: Any, net: Network) -> Any:
    """Sun, then the substation, then fuel, then storage; and as few kvar as will do."""
    b.kvar_size = pyo.Var(range(len(net.ports)), domain=pyo.NonNegativeReals)
    b.kvar_sizes = pyo.Constraint(
        b.kvar_size.index_set(), [1, -1], rule=lambda _, k, sign: b.kvar_size[k] >= sign * b.kvar[k]
    )
    cost = 0
    for k, port in enumerate(net.ports):
        later = 0.05 * k / len(net.ports)  # among equals, the first listed goes first
        cost += (KW[port.kind] + later) * b.give[k] + (KVAR[port.kind] + later) * b.kvar_size[k]
        cost -= (CHARGING - later) * b.take[k] if k in b.take else 0
    return cost


def even_shedding(b: Any, net: Network) -> Any:
    """Serve all that can be served. Loads of one price share a shortage, up to ``fair``'s upper bound."""
    b.fair = pyo.Var(b.served.index_set(), domain=pyo.NonNegativeReals)
    b.fair_share = pyo.Constraint(b.served.index_set(), rule=lambda _, d: b.fair[d] <= b.served[d])
    sizes = [load.kw or 1 + abs(load.kvar) for load in net.grid.case.loads]
    return -SERVING * sum(size * (b.served[d] + b.fair[d]) for d, size in enumerate(sizes))


def level_voltage(b: Any, net: Network) -> Any:
    """Keep sources near 1 pu, and a bus whose range was widened as near its own limits as can be."""
    wishes = [(i, 1.0, 1.0, 1) for i in sorted({port.bus for port in net.ports})]
    for i, bus in enumerate(net.grid.case.buses):
        if net.v_min[i] < bus.v_min**2 - 1e-9 or net.v_max[i] > bus.v_max**2 + 1e-9:
            wishes.append((i, bus.v_min**2, min(bus.v_max, 2.0) ** 2, OUTSIDE_LIMITS))
    b.stray = pyo.Var(range(len(wishes)), domain=pyo.NonNegativeReals)
    b.strays = pyo.ConstraintList()
    for k, (i, low, high, _) in enumerate(wishes):
        b.strays.add(b.stray[k] >= low - b.v[i])
        b.strays.add(b.stray[k] >= b.v[i] - high)
    return sum(wish[3] * b.stray[k] for k, wish in enumerate(wishes))
