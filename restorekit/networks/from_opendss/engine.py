"""Run an OpenDSS script in an engine of its own, and ask the engine about each element.

The engine knows every spelling of a property, so all numbers come from the engine and not from the text.
"""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from math import nan, sqrt
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from restorekit.case.errors import CaseError
from restorekit.networks.draft import DISPATCHED
from restorekit.networks.from_opendss.script import CONTROLS, CURVES, Command, Script
from restorekit.networks.radial import Note
from restorekit.networks.self_check import Solution

PHASES = (1, 2, 3)  # the other nodes of a bus are ground and neutrals
CONSUMERS = ("load", "generator", "indmach012", "isource")  # what these draw counts as demand
WITH_POWER = (*CONSUMERS, "pvsystem", "storage", "capacitor")
KM = {"mi": 1.609344, "kft": 0.3048, "km": 1, "me": 1e-3, "ft": 3.048e-4, "in": 2.54e-5, "cm": 1e-5}
KM |= {"mm": 1e-6, "m": 1e-3}

_one_at_a_time = threading.Lock()


class Element:
    """One element of the solved circuit. Its methods work only while it is the engine's active element."""

    def __init__(self, dss: Any, full_name: str) -> None:
        self.dss, self.full_name = dss, full_name
        self.kind, _, self.name = full_name.lower().partition(".")
        self.ends = [name.partition(".")[0].lower() for name in dss.CktElement.BusNames()]
        self.phases = dss.CktElement.NumPhases()
        self.is_open = not dss.CktElement.Enabled() or any(self._open_conductors([0]))
        self.drawn = 0j  # kVA

    def __getitem__(self, name: str) -> float:
        return float(self.text(name))

    def text(self, name: str) -> str:
        """A property's value, in lower case."""
        return str(self.dss.Properties.Value(name)).lower()

    def numbers(self, name: str) -> list[float]:
        """The values of a property that is a list."""
        return [float(word) for word in self.text(name).strip("[]").replace(",", " ").split()]

    def is_partly_open(self) -> bool:
        """Whether no terminal has all of its phases open, though some conductor is."""
        return self.is_open and not any(self._open_conductors(range(1, self.phases + 1)))

    def nodes(self) -> list[list[int]]:
        """For each terminal, the node of its bus that each conductor is on."""
        nodes, size = self.dss.CktElement.NodeOrder(), self.dss.CktElement.NumConductors()
        return [nodes[i : i + size] for i in range(0, len(nodes), size)]

    def phase_conductors(self) -> list[int]:
        """The positions of the conductors that are not neutrals."""
        nodes = self.nodes()[0]
        return [i for i, node in enumerate(nodes) if node in PHASES] or [0, 1, 2] * (len(nodes) >= 3)

    def admittance(self) -> Any:
        """The matrix in siemens between all conductors of all terminals."""
        y = np.array(self.dss.CktElement.YPrim()).view(complex)
        return y.reshape(round(sqrt(len(y))), -1)

    def impedance(self) -> complex:
        """Ohms in the positive sequence, times 3/n: n phases carry their power on n/3 of the copper."""
        y, phases = self.admittance(), self.phase_conductors()
        z = np.linalg.inv(-y[: len(y) // 2, len(y) // 2 :][np.ix_(phases, phases)])  # neutrals are grounded
        n = len(phases)
        own, mutual = z.trace() / n, (z.sum() - z.trace()) / max(n * (n - 1), 1)
        return complex(np.round((own - mutual) * 3 / min(n, 3), 11))

    def _open_conductors(self, conductors: Any) -> Iterator[bool]:
        """For each terminal, whether all of these are open. Conductor 0 stands for any."""
        for terminal in range(1, len(self.ends) + 1):
            yield all(self.dss.CktElement.IsOpen(terminal, conductor) for conductor in conductors)


class Circuit:
    """A solved circuit. Its state is recorded, and then every tie is closed to read its impedance."""

    def __init__(self, dss: Any, script: Script, solved: bool, note: Note) -> None:
        self.dss, self.positions = dss, script.positions
        self.load_multiplier, self.generator_multiplier = dss.Solution.LoadMult(), dss.Solution.GenMult()
        self._line_settings = script.line_settings()
        self._code_units = {code.Name(): dss.Properties.Value("units") for code in dss.LineCodes}
        self.bases: dict[str, float] = {}  # kV between lines, or 0 if the script sets none
        self.bus_phases: dict[str, int] = {}
        self._volts: dict[str, list[float]] = {}
        for bus in dss.Circuit.AllBusNames():
            dss.Circuit.SetActiveBus(bus)
            volts = [
                v
                for node, v in zip(dss.Bus.Nodes(), dss.Bus.VMagAngle()[::2], strict=False)
                if node in PHASES
            ]
            self.bases[bus], self.bus_phases[bus] = dss.Bus.kVBase() * sqrt(3), len(volts)
            self._volts[bus] = volts if solved else []
        self._elements: dict[str, list[Element]] = defaultdict(list)
        for full_name in dss.Circuit.AllElementNames():
            dss.Circuit.SetActiveElement(full_name)
            element = Element(dss, full_name)
            if dss.CktElement.Enabled():
                if solved and element.kind in WITH_POWER:
                    element.drawn = complex(np.array(dss.CktElement.TotalPowers()).view(complex).sum())
                if element.is_partly_open():
                    note("taken as open, though only some conductors are", full_name)
            elif element.kind == "line" and set(element.ends) <= self.bases.keys():
                note("disabled lines became open ties", element.name)
            else:
                note(
                    "left out, as disabled",
                    full_name + (f" ({element['kw']:,.1f} kW)" if element.kind == "load" else ""),
                )
                continue
            self._elements[element.kind].append(element)
        self._switch_in(note)

    def each(self, *kinds: str) -> Iterator[Element]:
        """Make each element of these kinds the active one in turn."""
        for kind in kinds:
            for element in self._elements[kind]:
                self.dss.Circuit.SetActiveElement(element.full_name)
                yield element

    def km(self, line: Element) -> float:
        """The length of the active line, or NaN if neither the line nor its line code gives a unit."""
        written, length = self._line_settings.get(line.name, {}), line["length"]
        units = [line.text("units"), written.get("units", "")]
        units.append(self._code_units.get(line.text("linecode") or written.get("linecode", ""), ""))
        for unit in units:
            if known := [km for start, km in KM.items() if unit.startswith(start)]:
                return length * known[0]
        return length and length * (KM["m"] if line.text("geometry") or line.text("spacing") else nan)

    def solution(self, kv: dict[str, float]) -> Solution:
        """What OpenDSS found, in per unit of these voltages."""
        solution = Solution("OpenDSS", load_exponent=2)  # outside 0.95 to 1.05 pu, all are impedances
        for bus in kv:
            pu = [volts * sqrt(3) / 1000 / kv[bus] for volts in self._volts[bus]]
            if max(pu, default=0) > 0.1:
                solution.voltage[bus], solution.spread[bus] = sum(pu) / len(pu), max(pu) - min(pu)
        for element in (element for kind in WITH_POWER for element in self._elements[kind]):
            if element.kind in CONSUMERS and element.drawn.real > 0:
                solution.demand[element.ends[0]] += element.drawn.real
            else:
                solution.output[element.ends[0]] -= element.drawn
        return solution

    def _switch_in(self, note: Note) -> None:
        for element in self.each("line", "reactor", "capacitor"):
            if element.is_open:
                self.dss.CktElement.Enabled(True)
                for terminal in range(1, len(element.ends) + 1):
                    self.dss.CktElement.Close(terminal, 0)
        for capacitor in self.dss.Capacitors:
            if not all(capacitor.States()):
                note(DISPATCHED, capacitor.Name())
                capacitor.States([1] * capacitor.NumSteps())
        self.dss.Solution.BuildYMatrix(2, True)  # the whole matrix


@contextmanager
def solved_circuit(path: Path, note: Note) -> Iterator[Circuit]:
    """The circuit of a script, in an engine that writes only in a scratch folder.

    The shared engine is left alone, and with it any circuit that the user has open.
    """
    try:
        import opendssdirect
    except ImportError:
        raise CaseError('reading OpenDSS files needs an extra: pip install "restorekit[opendss]"') from None
    with _one_at_a_time, TemporaryDirectory() as scratch:
        could_move = opendssdirect.Basic.AllowChangeDir()
        opendssdirect.Basic.AllowChangeDir(False)
        try:
            dss = opendssdirect.NewContext()
            dss.Basic.DataPath(scratch)
            script = Script(
                [dss.Executive.Command(i + 1).lower() for i in range(dss.Executive.NumCommands())],
                [dss.Executive.Option(i + 1).lower() for i in range(dss.Executive.NumOptions())],
                note,
            )
            script.read(path)
            yield Circuit(dss, script, _run(dss, script), note)
        finally:
            opendssdirect.Basic.AllowChangeDir(could_move)


def _run(dss: Any, script: Script) -> bool:
    """Define the circuit, and say whether it solves. Optional elements that prevent this are left out."""
    commands, note = script.to_run(), script.note
    while optional := {command.kind for command in commands if command.is_optional}:
        refused, _ = _define(dss, commands, note)
        if not refused and dss.Basic.NumCircuits() and _solve(dss):
            return True
        suspects = {refused.kind} if refused and refused.is_optional else optional - CONTROLS or optional
        for command in commands:
            if command.kind in suspects:
                note(
                    "OpenDSS cannot run these, so its power flow omits them", command.element or command.verb
                )
        commands = [command for command in commands if command.kind not in suspects]
    refused, reason = _define(dss, commands, note)
    if refused:
        raise CaseError(reason)
    if not dss.Basic.NumCircuits():
        raise CaseError("it defines no circuit; give the master file, the one with `New Circuit`")
    if _solve(dss):
        return True
    note("OpenDSS found no power flow, so these stay as written", "the regulators' taps")
    _define(dss, [command for command in commands if command.verb != "solve"], note)
    dss.Solution.BuildYMatrix(2, True)
    return False


def _define(dss: Any, commands: list[Command], note: Note) -> tuple[Command | None, str]:
    """Run the commands one by one. Return the first that OpenDSS refuses, if any, and the reason."""
    dss.Text.Command("clear")
    for command in commands:
        if command.verb == "solve":
            _solve(dss)
        elif reason := _refusal(dss, command):
            plain = command.without_curves()
            if command.kind not in CURVES and (plain.words == command.words or _refusal(dss, plain)):
                return command, reason
            note("CHECK: a curve could not be read, so any power that depends on it may be wrong", reason)
    return None, ""


def _refusal(dss: Any, command: Command) -> str:
    """Run a command, and return OpenDSS's error message, or "" if there is none."""
    try:
        dss.Text.Command(str(command))
    except dss.DSSException as error:
        return f"{command.where}: OpenDSS says: {' '.join(str(error).split())}"
    return ""


def _solve(dss: Any) -> bool:
    try:
        dss.Text.Commands(["set maxiterations=100 maxcontroliter=100", "solve"])
    except dss.DSSException:
        return False
    return bool(dss.Solution.Converged())
