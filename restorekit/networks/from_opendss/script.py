"""Boil an OpenDSS script down to the commands that define its circuit.

A script can also run programs, load libraries and write files. The engine never sees those commands.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from restorekit.case.errors import CaseError
from restorekit.networks.radial import Note

Word = tuple[str, str]  # the name of a property, or "" if it is given by position, and its value

VALUE = r"""\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|"[^"]*"?|'[^']*'?|(?:(?!//)[^\s,=!])+"""
WORD = re.compile(rf"(!.*|//.*)|(?:([^\s,=!\"'(\[{{]+)\s*=\s*)?({VALUE})")
# The classes of element that are kept, the properties that are not, and the options that are.
MACHINES = {"generator", "pvsystem", "storage"}
CATALOGUES = {"linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata", "xfmrcode"}
DEVICES = {"circuit", "vsource", "line", "reactor", "transformer", "autotrans", "capacitor", "load"}
CONTROLS = {"regcontrol", "swtcontrol"}
OPTIONAL = {"capcontrol", "fuse", "recloser", "relay", "tcc_curve"}  # a circuit can be read without these
LIBRARIES = ("usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata", "dynamiceq", "dynout")
SHAPES = ("yearly", "daily", "duty", "growth", "tyearly", "tdaily", "tduty")
CURVES = (*SHAPES, "spectrum", "cvrcurve", "effcurve", "p-tcurve")
OPTIONS = {"voltagebases", "defaultbasefrequency", "basefrequency", "earthmodel", "loadmult", "controlmode"}
OPTIONS |= {"genmult", "loadmodel", "allocationfactors", "cfactors", "%normal", "longlinecorrection"}
OF_THE_SOLVER = {"maxiterations", "maxcontroliter", "tolerance", "algorithm"}
ON_AN_ELEMENT = {"new", "edit", "batchedit", "select", "open", "close", "enable", "disable"}
MAX_FILES = 10_000


class Command(NamedTuple):
    """A command as the engine may have it."""

    where: str
    text: str
    control: str = ""  # the element that it is about, if that is of an optional class


@dataclass
class Script:
    """What is kept of a script. ``commands`` and ``options`` are the engine's names, in its order."""

    commands: list[str]
    options: list[str]
    note: Note
    kept: list[Command] = field(default_factory=list)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)
    element: str = ""  # the one that "~" goes on with
    files: int = 0

    def read(self, path: Path, callers: tuple[Path, ...] = ()) -> None:
        """Take in a file, and those that it redirects to."""
        self.files += 1
        if path.resolve() in callers or self.files > MAX_FILES:
            raise CaseError(
                f"{path.name} redirects to itself, or to over {MAX_FILES:,} files; break the chain"
            )
        folder = path.parent
        for number, words in _lines(path):
            where = f"{path.name}, line {number}"
            words = [(name, self.variables.get(value.lower(), value)) for name, value in words]
            (name, value), rest = words[0], words[1:]
            if name:  # "Load.a.kw=5" is short for "Edit Load.a kw=5", and "kw=5" for "More kw=5"
                element, _, name = name.rpartition(".")
                rest = [(name, value), *rest]
                value, rest = ("edit", [("", element), *rest]) if element else ("more", rest)
            command = _spelt_out(value, self.commands)
            if command in ("redirect", "compile"):
                if not (target := _find(folder, rest)):
                    raise CaseError(f"{where}: there is no file {_text(rest)}; put it beside {path.name}")
                self.read(target, (*callers, path.resolve()))
                folder = target.parent if command == "compile" else folder
            elif command in ("buscoords", "latlongcoords"):
                if not (target := _find(folder, rest)):
                    self.note("commands that were not run", f"{command} ({where}: no such file)")
                    continue
                for bus, (x, y) in read_positions(target).items():
                    self.positions[bus] = (x, y) if command == "buscoords" else (y, x)
            elif command == "var":
                self.variables |= {name.lower(): value for name, value in rest}
            elif command == "setbusxy" and len(rest) == 3:
                keys = zip(rest, ("bus", "x", "y"), strict=True)
                given = {name.lower() or key: value for (name, value), key in keys}
                self.positions[given["bus"].lower()] = float(given["x"]), float(given["y"])
            elif command in ("set", "solve"):
                self._set(rest, where)
                if command == "solve":  # its controls leave taps and switches for later commands to find
                    self.kept.append(Command(where, "solve"))
            elif command in ("clear", "calcvoltagebases", "setkvbase", "makebuslist"):
                self.kept.append(Command(where, f"{command} {_text(rest)}"))
            elif (command in ON_AN_ELEMENT and rest) or command in ("more", "m", "~"):
                self._edit(command, rest, where)
            else:
                self.note("commands that were not run", command)

    def _set(self, words: list[Word], where: str) -> None:
        for name, value in words:
            option = _spelt_out(name, self.options) if name else ""
            if option in OPTIONS:
                self.kept.append(Command(where, f"set {option}={value}"))
            elif option not in OF_THE_SOLVER and not value.lower().startswith("snap"):
                self.note("options that were not set", _text([(option, value)]))

    def _edit(self, command: str, words: list[Word], where: str) -> None:
        if command in ON_AN_ELEMENT:
            name, words = _bare(words[0][1]).replace('"', ""), words[1:]
            self.element = name if "." in name else f"{self.element.partition('.')[0]}.{name}"
        else:  # name the element, in case the engine has another in mind
            command = "edit"
            self.element = "vsource.source" if self.element.lower().startswith("circuit.") else self.element
        kind = self.element.partition(".")[0].lower()
        if kind not in DEVICES | CONTROLS | OPTIONAL | CATALOGUES | MACHINES:
            if command == "new":
                self.note(f"left out, as the model has no {kind}", self.element)
            return
        may_load = kind in MACHINES | {"capcontrol"} and command not in ("open", "close")
        if may_load and not all(name for name, _ in words):  # by position, a value could name a library
            if kind in MACHINES:
                raise CaseError(f"{where}: name each property of a {kind}, as in kw=100")
            self.note("properties given by position were not read, of", self.element)
            return
        kept = []
        for name, value in words:
            if (may_load and _stands_for(name, LIBRARIES)) or (len(name) > 2 and _stands_for(name, CURVES)):
                self.note("properties that were not read", name.lower())
            else:
                kept.append((name, value))
        control = self.element if kind in OPTIONAL else ""
        self.kept.append(Command(where, f'{command} "{self.element}" {_text(kept)}', control))


def read_positions(path: Path) -> dict[str, tuple[float, float]]:
    """The rows of "bus, x, y" in a file."""
    positions = {}
    for _, words in _lines(path):
        try:
            (_, bus), (_, x), (_, y) = words[:3]
            positions[_bare(bus).lower()] = float(x), float(y)
        except ValueError:
            continue  # a heading
    return positions


def _lines(path: Path) -> Iterator[tuple[int, list[Word]]]:
    """The words of each line that is not a comment."""
    data, in_comment = path.read_bytes(), False
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    for number, line in enumerate(text.splitlines(), 1):
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        elif words := [(n, v) for comment, n, v in WORD.findall(re.sub(r"^\s*~", "~ ", line)) if not comment]:
            yield number, words


def _spelt_out(word: str, names: list[str]) -> str:
    """OpenDSS takes an abbreviation to mean the first name that starts with it."""
    word = word.lower()
    return word if word in names else next((name for name in names if name.startswith(word)), word)


def _stands_for(word: str, names: tuple[str, ...]) -> bool:
    return any(name.startswith(word.lower()) for name in names)


def _bare(value: str) -> str:
    return value.strip("\"'()[]{}")


def _text(words: list[Word]) -> str:
    return " ".join(f"{name}={value}" if name else value for name, value in words)


def _find(folder: Path, words: list[Word]) -> Path | None:
    """A file as Windows would find it: in any letter case, with either slash, and with or without ".dss"."""
    for part in Path(_bare(words[0][1] if words else "").replace("\\", "/")).parts:
        if not (folder / part).exists() and folder.is_dir():
            spellings = (part.lower(), f"{part.lower()}.dss")
            part = next(
                (path.name for path in sorted(folder.iterdir()) if path.name.lower() in spellings), part
            )
        folder /= part
    return folder if folder.is_file() else None
