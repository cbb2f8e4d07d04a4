"""Boil an OpenDSS script down to the commands that define its circuit.

A script can also run programs, load libraries and write files. The engine never sees those commands.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from restorekit.case.errors import CaseError

Word = tuple[str, str]  # the name of a property, or "" if it is given by position, and its value

VALUE = r"""\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|"[^"]*"?|'[^']*'?|(?:(?!//)[^\s,=!])+"""
WORD = re.compile(rf"(!.*|//.*)|(?:([^\s,=!\"'(\[{{]+)\s*=\s*)?({VALUE})")
# The classes of element that are kept, the properties that are not, and the options that are.
MACHINES = {"generator", "pvsystem", "storage"}
CATALOGUES = {"linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata", "xfmrcode"}
DEVICES = {"circuit", "vsource", "line", "reactor", "transformer", "capacitor", "load"}
CONTROLS = {"regcontrol", "swtcontrol"}
LIBRARIES = ("usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata", "dynamiceq", "dynout")
SHAPES = ("yearly", "daily", "duty", "growth", "tyearly", "tdaily", "tduty")
CURVES = ("spectrum", "cvrcurve", "effcurve", "p-tcurve")
OPTIONS = {"voltagebases", "defaultbasefrequency", "basefrequency", "earthmodel", "loadmult", "controlmode"}
ON_AN_ELEMENT = {"new", "edit", "batchedit", "select", "open", "close", "enable", "disable"}
MAX_FILES = 10_000


@dataclass
class Script:
    """What is kept of a script. ``commands`` and ``options`` are the engine's names, in its order."""

    commands: list[str]
    options: list[str]
    kept: list[tuple[str, str]] = field(default_factory=list)  # where it was, and the command
    skipped: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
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
            if name:  # "Load.a.kw=5" is short for "Edit Load.a kw=5"
                element, _, name = name.rpartition(".")
                value, rest = (
                    "edit" if element else "more",
                    [("", element)] * bool(element) + [(name, value), *rest],
                )
            command = _spelt_out(value, self.commands)
            if command in ("redirect", "compile", "buscoords", "latlongcoords"):
                target = _find(folder, rest[0][1] if rest else "")
                if command in ("buscoords", "latlongcoords"):
                    found = read_positions(target) if target else {}
                    self.positions |= {
                        b: xy if command == "buscoords" else xy[::-1] for b, xy in found.items()
                    }
                    self.skipped += [] if target else [f"{command} ({where}: no such file)"]
                elif target:
                    self.read(target, (*callers, path.resolve()))
                    folder = target.parent if command == "compile" else folder
                else:
                    raise CaseError(f"{where}: there is no file {_text(rest)}; put it beside {path.name}")
            elif command == "var":
                self.variables |= {name.lower(): value for name, value in rest}
            elif command == "setbusxy" and len(rest) == 3:
                given = {
                    name.lower() or key: value
                    for (name, value), key in zip(rest, ("bus", "x", "y"), strict=True)
                }
                self.positions[given["bus"].lower()] = float(given["x"]), float(given["y"])
            elif text := self._screened(command, rest, where):
                self.kept.append((where, text))

    def _screened(self, command: str, words: list[Word], where: str) -> str:
        """The command as the engine may have it, or ""."""
        if command in ("set", "solve"):
            words = [(_spelt_out(name, self.options), value) for name, value in words if name]
            return f"set {_text(words)}" if (words := [word for word in words if word[0] in OPTIONS]) else ""
        if command in ("clear", "calcvoltagebases", "setkvbase", "makebuslist"):
            return f"{command} {_text(words)}"
        if command in ON_AN_ELEMENT and words:
            name, words = _bare(words[0][1]).replace('"', ""), words[1:]
            self.element = name if "." in name else f"{self.element.partition('.')[0]}.{name}"
        elif command in ("more", "m", "~"):  # name the element, in case the engine has another in mind
            command = "edit"
            self.element = "vsource.source" if self.element.lower().startswith("circuit.") else self.element
        else:
            self.skipped.append(command)
            return ""
        kind = self.element.partition(".")[0].lower()
        if kind not in DEVICES | CONTROLS | CATALOGUES | MACHINES:
            self.left_out += [self.element] if command == "new" else []
            return ""
        if kind in MACHINES and command not in ("open", "close"):
            if not all(name for name, _ in words):  # by position, a value could name a library
                raise CaseError(f"{where}: name each property of a {kind}, as in kw=100")
            words = [word for word in words if not _stands_for(word[0], LIBRARIES)]
        words = [(name, v) for name, v in words if len(name) < 3 or not _stands_for(name, SHAPES + CURVES)]
        return f'{command} "{self.element}" {_text(words)}'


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
