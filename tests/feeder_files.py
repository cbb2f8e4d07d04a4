"""A MATPOWER file in the style of its distribution cases: ohms and kW, and then code that converts them."""

from restorekit import load_case

CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
volts = mpc.bus(1, BASE_KV) * 1e3;  % it's [line to line
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def matpower_feeder(folder, more=""):
    """Write Baran and Wu's 33-bus feeder, with ``more`` code at its end."""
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
