"""pandapower's own power flow, against which a case from pandapower or MATPOWER is checked."""

import logging
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower.converter.pypower import from_ppc

from restorekit.networks.pandapower_tables import is_true, rows
from restorekit.networks.self_check import Solution

CONSUMERS = ("load", "asymmetric_load", "motor", "ward", "xward")
PRODUCERS = ("gen", "sgen", "asymmetric_sgen")
OPTIONS = ("consider_line_temperature", "enforce_q_lims", "switch_rx_ratio", "voltage_depend_loads")


def solve_tables(tables: Mapping[str, Any], names: Mapping[Any, str]) -> Solution:
    """Solve a copy of a net's tables. ``names`` holds the case's name for each bus, by its index."""
    return _solve(lambda: _net(tables), names)


def solve_matpower(mpc: Mapping[str, Any], names: Mapping[Any, str]) -> Solution:
    """Solve a MATPOWER case. pandapower's power flow is a port of MATPOWER's, which needs MATLAB."""
    return _solve(lambda: from_ppc(dict(mpc)), names)


def _solve(make: Callable[[], Any], names: Mapping[Any, str]) -> Solution:
    solution, logger = Solution("pandapower"), logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            net = make()
            # Compiling pandapower's numba code would take longer than the flow.
            pp.runpp(net, numba=False, max_iteration=30, tolerance_mva=1e-6)
    except Exception:  # of many kinds; the case is still of use, and the warning says that it is unchecked
        return solution
    finally:
        logger.setLevel(level)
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


def _net(tables: Mapping[str, Any]) -> Any:
    """A new net of these tables, whose cells are plain objects if they came from a file."""
    net = pp.create_empty_network(f_hz=tables.get("f_hz", 50), sn_mva=tables.get("sn_mva", 1))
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
