"""Read ``case.toml``: the version of the format, the settings, and the network that it may name."""

import datetime
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from restorekit.case.case import Case
from restorekit.case.checks.schema import PROJECTION, SETTINGS, TABLES, Number, Text, format_problem
from restorekit.case.checks.values import flaw
from restorekit.case.checks.wording import choose, nearest, quoted
from restorekit.case.errors import CaseError
from restorekit.case.limits import MAX_BUSES
from restorekit.folders.cells import Context, read_cell
from restorekit.folders.sheets import read_text
from restorekit.folders.units import did_you_mean, lookup_key, titles

KEYS = ("format", "network", *SETTINGS)
SYNTHETIC = {
    "synthetic": Number(f"a whole number of buses from 2 to {MAX_BUSES:,}", 2, MAX_BUSES, whole=True),
    "seed": Number("a whole number, 0 or more", 0, whole=True),
}


class Settings(NamedTuple):
    """The values in ``case.toml``, the file and line of each key, and what is wrong with its keys."""

    values: dict[str, Any]
    where: dict[str, str]
    complaints: list[str]
    version: int


def read_settings(path: Path) -> Settings:
    """Read the file. If it is not TOML, or is of another format, raise a ``CaseError``."""
    text = re.sub("\r\n?", "\n", read_text(path))
    try:
        written = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise CaseError(
            f"{path}: {error}; write one key = value a line, with text, times and units in straight "
            "quotation marks, a point in decimals and / in paths"
        ) from None
    lines: dict[str, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if "=" in line or line.lstrip().startswith("["):
            lines.setdefault(line.partition("=")[0].strip(" \t\"'[]"), f"{path}, line {number}")
    values: dict[str, Any] = {}
    where, complaints, known = dict.fromkeys(KEYS, str(path)), [], titles(KEYS)
    # The length of a period comes first, since advice on the others is given in periods.
    for spelling in sorted(written, key=lambda spelling: not lookup_key(spelling).startswith("period")):
        place, context = lines.get(spelling, str(path)), timing(values)
        key, unit = known.get(lookup_key(spelling), ("", ""))
        if spelling in TABLES:
            complaints.append(
                f"{place}: {spelling} is a table, not a setting; put its rows in {spelling}.csv"
            )
        elif not key:
            guess = nearest(spelling, KEYS)
            advice = did_you_mean(guess, context.period_minutes) if guess else choose(spelling, KEYS)
            complaints.append(f"{place}: unknown key {quoted(spelling)}; {advice}")
        elif key in values:
            complaints.append(f"{place}: {key} is set twice; delete one")
        else:
            values[key], where[key] = _value(written[spelling], key, context._replace(unit=unit)), place
    version = values.pop("format", None)
    if cause := format_problem(version):
        if version is not None:  # the rules of another format are not known
            raise CaseError(f"{where['format']}: {cause}")
        complaints.append(f"{path}: {cause}")
    return Settings(values, where, complaints, int(version or 1))


def named_network(network: Any, folder: Path) -> Case:
    """The network that the key ``network`` names: a file, a pandapower example or a synthetic feeder."""
    if isinstance(network, dict) and "synthetic" in network and network.keys() <= SYNTHETIC.keys():
        from restorekit.networks.synthetic import synthetic_feeder

        if wrong := [f"{key} {why}" for key in network if (why := flaw(network[key], SYNTHETIC[key]))]:
            raise CaseError(wrong[0])
        return synthetic_feeder(network["synthetic"], network.get("seed", 0))
    if not isinstance(network, str) or flaw(network, Text()):
        raise CaseError(
            f"network is {quoted(network)}; write the name of a file or of a pandapower example "
            "in quotation marks, or {synthetic = 8500, seed = 0}"
        )
    from restorekit.networks import read_network

    # The file is looked for beside case.toml, never in the working folder.
    return read_network(network if network.isidentifier() else folder / network.replace("\\", "/"))


def timing(settings: dict[str, Any]) -> Context:
    """The length of a period and the start of the day, which convert cells. Invalid values are ignored."""
    keys = [key for key in ("period_minutes", "start_hour") if not flaw(settings.get(key), SETTINGS[key])]
    return Context(**{key: settings[key] for key in keys})


def _value(value: Any, key: str, context: Context) -> Any:
    """A setting, read as a cell is. A list, a date or a boolean is returned unchanged for the check."""
    kind = SETTINGS.get(key)
    if isinstance(kind, Text) and kind.choices and isinstance(value, str):
        return read_cell(value.strip(), key, kind, context)
    if (
        isinstance(kind, Number)
        and kind is not PROJECTION
        and type(value) in (str, int, float, datetime.time)
    ):
        return read_cell(value if type(value) is float else str(value).strip(), key, kind, context)
    return value
