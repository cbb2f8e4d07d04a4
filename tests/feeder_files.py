"""Small networks in other tools' forms, and ways to read and solve them."""

import copy
import warnings
from functools import cache

import pandapower as pp

from restorekit import load_case
from restorekit.networks import read_network

CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
volts = mpc.bus(1, BASE_KV) * 1e3;  % it's [line to line
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def matpower_feeder(folder, more=""):
    """Write Baran and Wu's feeder as MATPOWER does: ohms and kW, code that converts them, and ``more``."""
    case = load_case("case33")
    buses = "".join(f"{load.bus} 1 {load.kw} {load.kvar} 0 0 1 1 0 12.66 1 1.1 0.9;\n" for load in case.loads)
    branches = "".join(
        f"{a}\t{b}\t{r}\t{x}\t0\t0\t0\t0\t0\t0\t{int(not switch)}\t-360\t360;\n"
        for _, a, b, r, x, _, switch, _ in case.lines
    )
    path = folder / "feeder.m"
    path.write_text(
        "function mpc = feeder\n%{\nnotes; not code\n%}\nmpc.version = '2';\nmpc.baseMVA = 10;\n"
        f"mpc.bus = [ %% kW\n1, 3, 0, 0, 0, 0, 1, 1, 0, 12.66, 1, 1, 1\n{buses}];\n"
        f"mpc.gen = [1 0 0 10 -10 1 100 1 10 0];\nmpc.branch = [\n{branches}];\n"
        f"mpc.bus_name = {{'50%'; 'b'}};\n{CONVERSIONS}{more}"
    )
    return path


empty_net = cache(pp.create_empty_network)  # a copy is far quicker than a new one


def bare_net(kv):
    """Buses of these voltages, with the grid at the first."""
    net = copy.deepcopy(empty_net())
    pp.create_buses(net, len(kv), kv)
    pp.create_ext_grid(net, 0)
    return net


def wire(net, a, b, km=2.0, **more):
    return pp.create_line_from_parameters(net, a, b, km, 0.3, 0.4, 0, 0.2, **more)


def voltages(net):
    pp.runpp(net, numba=False)
    return net.res_bus.vm_pu.to_numpy()


def read_noting(source):
    """The case, and the text of its warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read_network(source), "\n".join(str(warning.message) for warning in caught)
