"""pandapower's own power flow, against which a case from pandapower or MATPOWER is checked."""

import logging
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import cache
from typing import Any

import pandapower as pp
import pandas as pd

from restorekit.networks.draft import Draft
from restorekit.networks.from_pandapower.branches import BRANCH_SHUNTS
from restorekit.networks.from_pandapower.tables import is_true, rows
from restorekit.networks.self_check import VOLTAGE_TOLERANCE, Solution

BRANCHES = ("line", "trafo", "trafo3w", "impedance")
CONSUMERS = ("load", "asymmetric_load", "motor", "ward", "xward")
PRODUCERS = ("gen", "sgen", "asymmetric_sgen")
OPTIONS = ("consider_line_temperature", "enforce_q_lims", "switch_rx_ratio", "voltage_depend_loads")

_empty_net = cache(pp.create_empty_network)  # a copy is far quicker than a new one


def solve(make: Callable[[], Any], draft: Draft) -> Solution:
    """Solve the net that ``make`` builds, with and without the shunts of its branches.

    A case has no such shunts, and their known effect could hide an error. So the second solution is returned.
    """
    names = {index: bus.name for index, bus in draft.numbered.items() if bus}
    solutions, logger = [], logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    # pandapower raises errors of many kinds. The case is still useful, and a note says it is unchecked.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        net = make()
        solutions.append(_solution(net, names))
        shunts = {table: net[table].columns.intersection(BRANCH_SHUNTS) for table in BRANCHES}
        if any(net[table][columns].any(axis=None) for table, columns in shunts.items()):
            for table, columns in shunts.items():
                net[table][columns] = 0.0
            solutions.append(_solution(net, names))
    logger.setLevel(level)
    if not solutions:
        return Solution("pandapower")
    whole, bare = solutions[0].voltage, solutions[-1].voltage
    bus = max(bare, key=lambda bus: abs(bare[bus] - whole[bus]), default=None)
    if bus and abs(bare[bus] - whole[bus]) > VOLTAGE_TOLERANCE:
        draft.note(
            "without charging and no-load losses, the voltage moves most at bus",
            f"{bus}, from {whole[bus]:.3f} to {bare[bus]:.3f} pu",
        )
    return solutions[-1]


def _solution(net: Any, names: Mapping[Any, str]) -> Solution:
    # Compiling pandapower's numba code would take longer than the flow.
    pp.runpp(net, numba=False, max_iteration=30, tolerance_mva=1e-6)
    solution = Solution("pandapower")
    solution.voltage = {names[i]: v for i, v in net.res_bus.vm_pu.dropna().items() if i in names}
    for table in (*CONSUMERS, *PRODUCERS, "storage", "shunt"):
        for row, result in zip(rows(net, table), rows(net, f"res_{table}"), strict=False):
            bus, kva = names.get(row["bus"]), 1000 * complex(result.get("p_mw", 0), result.get("q_mvar", 0))
            drawn = -kva if table in PRODUCERS else kva
            if bus not in solution.voltage or row.flag("slack", False):
                continue
            if table == "shunt":
                solution.output[bus] -= 1j * min(drawn.imag, 0)
            elif table != "storage" and (drawn.real > 0 or (drawn.real == 0 and table in CONSUMERS)):
                solution.demand[bus] += drawn.real
            else:
                solution.output[bus] -= drawn
    return solution


def copied_net(tables: Mapping[str, Any]) -> Any:
    """A new net with these tables. Cells that came from a file get the types that pandapower expects."""
    net = deepcopy(_empty_net())
    net.f_hz, net.sn_mva = tables.get("f_hz", 50), tables.get("sn_mva", 1)
    for name, table in tables.items():
        is_read = name in net or name.endswith("_characteristic_table")
        if is_read and isinstance(table, pd.DataFrame) and len(table) and name != "controller":
            empty, net[name] = net.get(name, table), table.infer_objects()
            for column in empty.columns.intersection(table.columns):
                if empty[column].dtype == bool:
                    net[name][column] = table[column].map(is_true)
                elif empty[column].dtype == float:
                    net[name][column] = pd.to_numeric(table[column]).astype(float)
    options = tables.get("user_pf_options") or {}
    net.user_pf_options = {option: options[option] for option in OPTIONS if option in options}
    net.version = tables.get("version", net.version)
    net.format_version = tables.get("format_version", net.version)
    return pp.convert_format(net, donot_open_newer=False)
