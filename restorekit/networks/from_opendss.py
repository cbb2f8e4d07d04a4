"""OpenDSS feeders, through pandapower's converter, with what it drops or misreads mended."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import nan, sqrt
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from restorekit.case.errors import CaseError
from restorekit.networks import dss_mending
from restorekit.networks.batching import Batching
from restorekit.networks.draft import Draft
from restorekit.networks.from_pandapower import from_pandapower
from restorekit.networks.opendss_script import Script, read_positions

_one_at_a_time = threading.Lock()


def read_opendss(path: Path) -> Draft:
    """The balanced equivalent of a circuit, with its regulators fixed at the taps that OpenDSS finds."""
    with _one_at_a_time, TemporaryDirectory() as scratch, _private_engine(scratch) as (dss, convert):
        script = Script(
            [dss.Executive.Command(i + 1).lower() for i in range(dss.Executive.NumCommands())],
            [dss.Executive.Option(i + 1).lower() for i in range(dss.Executive.NumOptions())],
        )
        script.read(path)
        commands, solved = _tried(dss, script)
        master = Path(scratch, "master.dss")
        master.write_text("\n".join(commands), "utf-8")
        net = convert(master, solved)
        notes = list(dss_mending.mend(dss, net))
    draft = from_pandapower(net)
    positions = script.positions or _positions_beside(path, {bus.name for bus in draft.buses}, draft)
    for i, bus in enumerate(draft.buses):
        x, y = positions.get(bus.name, (nan, nan))
        draft.buses[i] = bus._replace(x=x, y=y)
    notes += [("left out, as the model has none", name) for name in script.left_out]
    notes += [("commands that were not run", command) for command in script.skipped]
    notes += (
        [] if solved else [("OpenDSS found no power flow, so these stay as written", "the regulators' taps")]
    )
    for note in notes:
        draft.note(*note)
    return draft


@contextmanager
def _private_engine(scratch: str) -> Iterator[tuple[Any, Any]]:
    """An engine that writes only in ``scratch``, and the converter set to use it.

    The converter would clear the shared engine, and with it any circuit that the user has open.
    """
    try:
        import opendssdirect
    except ImportError:
        raise CaseError('reading OpenDSS files needs an extra: pip install "restorekit[opendss]"') from None
    from pandapower.converter.opendss import from_dss

    def convert(master: Path, solve: bool) -> Any:
        net = from_dss.from_opendss(str(master), solve=solve)
        from_dss.pp.flush()
        return net

    before = from_dss.dss, from_dss.pp
    level, could_move = from_dss.logger.level, opendssdirect.Basic.AllowChangeDir()
    opendssdirect.Basic.AllowChangeDir(False)
    from_dss.logger.setLevel(logging.ERROR)  # what it logs goes into the one warning
    try:
        from_dss.dss, from_dss.pp = opendssdirect.NewContext(), Batching()
        from_dss.dss.Basic.DataPath(scratch)
        yield from_dss.dss, convert
    finally:
        from_dss.dss, from_dss.pp = before
        from_dss.logger.setLevel(level)
        opendssdirect.Basic.AllowChangeDir(could_move)


def _tried(dss: Any, script: Script) -> tuple[list[str], bool]:
    """The commands, completed, and whether they solve. They run one by one, so that an error has a line."""
    for where, command in script.kept:
        try:
            dss.Text.Command(command)
        except dss.DSSException as error:
            raise CaseError(f"{where}: OpenDSS says: {' '.join(str(error).split())}") from None
    if not dss.Basic.NumCircuits():
        raise CaseError("it defines no circuit; give the master file, the one with `New Circuit`")
    more = ["set maxiterations=100 maxcontroliter=100"]
    dss.Text.Command("makebuslist")
    if not all(_kv_base(dss, bus) for bus in dss.Circuit.AllBusNames()):
        more += [f"set voltagebases={_voltage_bases(dss)}", "calcvoltagebases"]
    try:
        dss.Text.Commands([*more, "solve"])
        solved = dss.Solution.Converged()
    except dss.DSSException:
        solved = False
    return [command for _, command in script.kept] + more, solved


def _kv_base(dss: Any, bus: str) -> float:
    dss.Circuit.SetActiveBus(bus)
    return float(dss.Bus.kVBase())


def _voltage_bases(dss: Any) -> list[float]:
    """The line-to-line voltages of the sources and the windings, for a script that lists none."""
    bases = {source.BasekV() for source in dss.Vsources}
    for transformer in dss.Transformers:
        for winding in range(transformer.NumWindings()):
            transformer.Wdg(winding + 1)
            to_neutral = dss.CktElement.NumPhases() == 1 and not transformer.IsDelta()
            kv = transformer.kV() * (sqrt(3) if to_neutral else 1)
            if all(abs(kv / base - 1) > 0.02 for base in bases):
                bases.add(kv)
    return sorted(bases)


def _positions_beside(path: Path, buses: set[str], draft: Draft) -> dict[str, tuple[float, float]]:
    """Many feeders leave it to a run script to load their coordinates, so look for the file."""
    for file in sorted(path.parent.iterdir()):
        if file.is_file() and re.search(r"(coord|xy).*\.(csv|dat|dss|txt)$", file.name, re.IGNORECASE):
            positions = read_positions(file)
            if len(buses & positions.keys()) > len(buses) / 2:
                draft.note("the script loads no coordinates, so they were taken from", file.name)
                return positions
    return {}
