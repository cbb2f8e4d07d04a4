"""Reduce an OpenDSS script to the commands that can affect its power flow.

A script can also run programs, load libraries and write files. The engine never sees those commands.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from restorekit.case.errors import CaseError
from restorekit.networks.radial import Note

Word = tuple[str, str]  # the name of a property, or "" if it is given by position, and its value
Positions = dict[str, tuple[float, float]]  # by the name of the bus

VALUE = r"""\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|"[^"]*"?|'[^']*'?|(?:(?!//)[^\s,=!])+"""
WORD = re.compile(rf"(!.*|//.*)|(?:([^\s,=!\"'(\[{{][^\s,=!]*)\s*=\s*)?({VALUE})")
QUOTES = {"(": ")", "[": "]", "{": "}", '"': '"', "'": "'"}

# Classes of element. The case is made from ESSENTIAL. CONTROLS and CHECKED only affect the power flow.
MACHINES = {"generator", "pvsystem", "storage"}
CATALOGUES = {"linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata", "xfmrcode"}
DEVICES = {"circuit", "vsource", "line", "reactor", "transformer", "autotrans", "capacitor", "load"}
CURVES = {"loadshape", "growthshape", "xycurve"}
ESSENTIAL = MACHINES | CATALOGUES | DEVICES | CURVES | {"regcontrol", "swtcontrol"}
CONTROLS = {"capcontrol", "fuse", "recloser", "relay", "tcc_curve"}
CHECKED = {"isource", "vccs", "indmach012", "upfc", "vsconverter", "energymeter", "sensor", "gendispatcher"}
CHECKED |= {"invcontrol", "expcontrol", "storagecontroller", "upfccontrol", "espvlcontrol"}

# Properties.
LIBRARIES = ("usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata", "dynamiceq", "dynout")
UNUSED_CURVES = ("spectrum", "tyearly", "tdaily", "tduty")
CURVE_NAMES = ("yearly", "daily", "duty", "growth", "cvrcurve", "effcurve", "p-tcurve")
DATA_FILES = ("file", "csvfile", "sngfile", "dblfile", "pqcsvfile")
OLD_NAMES = {"kvarlimit": "kvarmax", "pctpmpp": "%pmpp", "pvsystemlist": "derlist"}  # from OpenDSS 7 and 8

# Options and commands.
OPTIONS = {"voltagebases", "defaultbasefrequency", "basefrequency", "earthmodel", "loadmult", "controlmode"}
OPTIONS |= {"genmult", "loadmodel", "allocationfactors", "cfactors", "%normal", "longlinecorrection"}
OPTIONS |= {"year", "%growth", "numallociterations"}
OF_THE_SOLVER = {"maxiterations", "maxcontroliter", "tolerance", "algorithm"}
ON_AN_ELEMENT = {"new", "edit", "batchedit", "select", "open", "close", "enable", "disable"}
ON_THE_CIRCUIT = {"clear", "calcvoltagebases", "setkvbase", "makebuslist"}
ON_MANY_ELEMENTS = {"allocateloads", "reconductor", "remove", "setloadandgenkv"}
MAX_FILES = 10_000


class Command(NamedTuple):
    """A command that the engine may run. ``element`` is such as "line.a", or "" if it names none."""

    where: str
    verb: str
    words: Sequence[Word] = ()
    element: str = ""

    def __str__(self) -> str:
        element = f'"{self.element}"' if self.element else ""
        return f"{self.verb} {element} {_text(self.words)}"

    @property
    def kind(self) -> str:
        """The class of its element, or else its verb."""
        return self.element.partition(".")[0].lower() or self.verb

    @property
    def is_optional(self) -> bool:
        """Whether a case can be made without it."""
        return self.kind not in ESSENTIAL if self.element else self.verb in ON_MANY_ELEMENTS

    def without_curves(self) -> "Command":
        """The same change to an element that now exists, without the properties that name a curve."""
        words = [word for word in self.words if not _stands_for(word[0], CURVE_NAMES, letters=3)]
        return self._replace(verb="edit" if self.verb == "new" else self.verb, words=words)


@dataclass
class Script:
    """What is kept of a script. ``commands`` and ``options`` list the names that the engine knows."""

    commands: list[str]
    options: list[str]
    note: Note
    kept: list[Command] = field(default_factory=list)
    positions: Positions = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)
    element: str = ""  # the element that a line starting with "~" continues
    files: int = 0

    def read(self, path: Path, callers: tuple[Path, ...] = ()) -> None:
        """Read a file, and the files that it redirects to."""
        self.files += 1
        if path.resolve() in callers or self.files > MAX_FILES:
            raise CaseError(f"{path.name} redirects to itself, or to over {MAX_FILES:,} files; correct it")
        folder = path.parent
        for number, words in _lines(path):
            where = f"{path.name}, line {number}"
            words = [
                _located(name, self.variables.get(value.lower(), value), folder) for name, value in words
            ]
            (name, value), rest = words[0], words[1:]
            if name:  # "Load.a.kw=5" is short for "Edit Load.a kw=5", and "kw=5" for "More kw=5"
                element, _, name = name.rpartition(".")
                rest = [(name, value), *rest]
                value, rest = ("edit", [("", element), *rest]) if element else ("more", rest)
            command = _spelt_out(value, self.commands)
            first = rest[0][1] if rest else ""
            if command in ("redirect", "compile"):
                if not (target := _find(folder, first)):
                    raise CaseError(f"{where}: there is no file {_text(rest)}; put it beside {path.name}")
                self.read(target, (*callers, path.resolve()))
                folder = target.parent if command == "compile" else folder
            elif command in ("buscoords", "latlongcoords"):
                if not (target := _find(folder, first)):
                    self.note("commands that were not run", f"{command} ({where}: no such file)")
                    continue
                for bus, (x, y) in read_positions(target).items():
                    self.positions[bus] = (x, y) if command == "buscoords" else (y, x)
            elif command == "var":
                self.variables |= {name.lower(): value for name, value in rest}
            elif command == "setbusxy" and len(rest) == 3:
                keys = zip(rest, ("bus", "x", "y"), strict=True)
                given = {name.lower() or key: value for (name, value), key in keys}
                self.positions[_bare(given["bus"]).lower()] = float(given["x"]), float(given["y"])
            elif command in ("set", "solve"):
                self._set(rest, where)
                if command == "solve":  # its controls leave taps and switches for later commands to find
                    self.kept.append(Command(where, "solve"))
            elif command in ON_THE_CIRCUIT | ON_MANY_ELEMENTS:
                self.kept.append(Command(where, command, rest))
            elif (command in ON_AN_ELEMENT and rest) or command in ("more", "m", "~"):
                self._edit(command, rest, where)
            else:
                self.note("commands that were not run", command)

    def _set(self, words: list[Word], where: str) -> None:
        for name, value in words:
            option = _spelt_out(name, self.options) if name else ""
            if option in OPTIONS:
                self.kept.append(Command(where, "set", [(option, value)]))
            elif option not in OF_THE_SOLVER and not value.lower().startswith("snap"):
                self.note("options that were not set", _text([(option, value)]))

    def _edit(self, command: str, words: list[Word], where: str) -> None:
        if command in ON_AN_ELEMENT:
            name, words = _bare(words[0][1]).replace('"', ""), words[1:]
            self.element = name if "." in name else f"{self.element.partition('.')[0]}.{name}"
        else:  # name the element, because the engine's active element may be another one
            command = "edit"
            self.element = "vsource.source" if self.element.lower().startswith("circuit.") else self.element
        # OpenDSS 8 had second versions of some classes, such as PVSystem2, which later replaced the first.
        self.element = re.sub(r"^([a-zA-Z]+)2\.", r"\1.", self.element)
        kind = self.element.partition(".")[0].lower()
        if command == "new" and kind not in ESSENTIAL | CONTROLS:
            self.note(f"left out, as the model has no {kind}", self.element)
        is_path = re.search(r"\.\.[/\\]", self.element)  # a curve can be saved in a file of its own name
        if kind not in ESSENTIAL | CONTROLS | CHECKED or (kind in CURVES and is_path):
            return
        may_load = kind in MACHINES | {"capcontrol"} and command not in ("open", "close")
        if may_load and not all(name for name, _ in words):  # by position, a value could name a library
            if kind in MACHINES:
                raise CaseError(f"{where}: name each property of a {kind}, as in kw=100")
            self.note("properties given by position were not read, of", self.element)
            return
        kept = []
        for name, value in words:
            if (may_load and _stands_for(name, LIBRARIES)) or _stands_for(name, UNUSED_CURVES, letters=3):
                self.note("properties that were not read", name.lower())
            else:
                kept.append((OLD_NAMES.get(name.lower(), name), value))
        self.kept.append(Command(where, command, kept, self.element))

    def to_run(self) -> list[Command]:
        """The commands for the engine.

        A load shape affects a single power flow only if it holds actual kW. If none does, the shapes are
        left empty, because their files can be huge or missing.
        """
        for command in self.kept:
            if command.kind == "loadshape" and _given(command, "useactual").startswith(("y", "t")):
                self.note("loads with a shape of actual kW take its peak, as in OpenDSS", command.element)
                return self.kept
        return [c._replace(words=()) if c.kind == "loadshape" else c for c in self.kept]

    def line_settings(self) -> dict[str, dict[str, str]]:
        """The "units" and "linecode" of each line. The engine forgets both when an impedance follows them."""
        lines: dict[str, dict[str, str]] = {}
        for command in self.kept:
            if command.kind == "line":
                settings = lines.setdefault(command.element.lower().partition(".")[2], {})
                settings |= lines.get(_given(command, "like"), {})
                settings |= {key: value for key in ("units", "linecode") if (value := _given(command, key))}
        return lines


def read_positions(path: Path) -> Positions:
    """The rows of "bus, x, y" in a file."""
    positions = {}
    for _, words in _lines(path):
        try:
            (_, bus), (_, x), (_, y) = words[:3]
            positions[_bare(bus).lower()] = float(x), float(y)
        except ValueError:
            continue  # a row of headings
    return positions


def _lines(path: Path) -> Iterator[tuple[int, list[Word]]]:
    """The words of each line that is not a comment."""
    data, in_comment = path.read_bytes(), False
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    for number, line in enumerate(text.splitlines(), 1):
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        elif words := _words(re.sub(r"^\s*~", "~ ", line)):
            yield number, words


def _words(text: str) -> list[Word]:
    return [(name, value) for comment, name, value in WORD.findall(text) if not comment]


def _spelt_out(word: str, names: list[str]) -> str:
    """OpenDSS takes an abbreviation to mean the first name that starts with it."""
    word = word.lower()
    return word if word in names else next((name for name in names if name.startswith(word)), word)


@lru_cache(maxsize=4096)  # a script repeats a few property names many thousands of times
def _stands_for(word: str, names: tuple[str, ...], letters: int = 1) -> bool:
    """Whether the word is one of the names, or an abbreviation with at least this many letters."""
    return len(word) >= letters and any(name.startswith(word.lower()) for name in names)


def _given(command: Command, name: str) -> str:
    """The last value that a command gives to a property, in lower case, or ""."""
    values = [value for word, value in command.words if _stands_for(word, (name,), letters=3)]
    return _bare(values[-1]).lower() if values else ""


def _bare(value: str) -> str:
    """The value without the quotes or brackets around it. A name such as "l(r:a-b)" keeps its bracket."""
    return value[1:].removesuffix(QUOTES[value[0]]) if value[:1] in QUOTES else value


def _text(words: Sequence[Word]) -> str:
    return " ".join(f"{name}={value}" if name else value for name, value in words)


def _located(name: str, value: str, folder: Path) -> Word:
    """The word, with a full path for any data file that it names. The engine works in another folder."""
    if _stands_for(name, DATA_FILES[1:], letters=3) and (file := _find(folder, value)):
        return name, f'"{file.absolute()}"'
    if "=" in value and (inner := _words(_bare(value))) and _stands_for(inner[0][0], DATA_FILES):
        (key, path), *options = inner  # as in mult=(file=day.csv col=2)
        if file := _find(folder, path):
            return name, f'{{{key}="{file.absolute()}" {_text(options)}}}'
    return name, value


def _find(folder: Path, name: str) -> Path | None:
    """A file as Windows would find it: in any letter case, with either slash, and with or without ".dss"."""
    for part in Path(_bare(name).replace("\\", "/")).parts:
        if not (folder / part).exists() and folder.is_dir():
            spellings = (part.lower(), f"{part.lower()}.dss")
            part = next(
                (path.name for path in sorted(folder.iterdir()) if path.name.lower() in spellings), part
            )
        folder /= part
    return folder if folder.is_file() else None
