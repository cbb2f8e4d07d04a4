"""Convert between a case and the formats of other tools.

Each ``from_*`` folder reads one format into a ``Draft``. The draft is then made radial (``radial``), given
coordinates (``layout``), and compared with the power flow of the original tool (``self_check``).
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from restorekit.case.case import Case
from restorekit.case.errors import CaseError, NetworkWarning, warn
from restorekit.case.files import user_path
from restorekit.case.limits import MAX_FILE_BYTES
from restorekit.networks.examples import example, example_names

__all__ = ["NetworkWarning", "example_names", "read_network"]

SUFFIXES = (".json", ".xlsx", ".m", ".mat", ".dss")


def read_network(source: Any) -> Case:
    """Read a network as a case with no faults and no fleet.

    One ``NetworkWarning`` lists everything that was left out or assumed. It also says where the case's
    power flow differs from the power flow of the network's own tool.

    Parameters
    ----------
    source
        A pandapower net, the name of a pandapower example, or a file: pandapower's ``.json`` or ``.xlsx``,
        MATPOWER's ``.m`` or ``.mat``, or OpenDSS's ``.dss``.

    Returns
    -------
    Case
        A radial network. Pass it to ``storm`` to add faults and a fleet.
    """
    if isinstance(source, Mapping):
        label = name = str(source.get("name") or "network")
    elif isinstance(source, str | os.PathLike):
        label, name = str(source), Path(source).stem
    else:
        raise CaseError(
            f"a network is a pandapower net, a file or an example's name, not of type {type(source).__name__}"
        )
    try:
        draft = _read(source)
        case = draft.finish(name)
        notes = draft.report(case)
    except CaseError as error:
        raise CaseError(f"{label}: {error}") from None
    except Exception as error:  # the readers' libraries raise many kinds of error on a damaged file
        raise CaseError(
            f"{label}: not a network that can be read ({type(error).__name__}: {error}); "
            "check that it opens in the tool that made it, and save it again"
        ) from error
    if notes:
        warn("\n- ".join([f"in reading {label}:", *notes]))
    return case


def _read(source: Any) -> Any:
    """The network as a draft. Readers are imported only when needed, because some take seconds to import."""
    suffix = "" if isinstance(source, Mapping) else _checked_suffix(source := user_path(source))
    if suffix == ".dss":
        from restorekit.networks.from_opendss import read_opendss

        return read_opendss(source)
    if suffix in (".m", ".mat"):
        from restorekit.networks.from_matpower import read_matpower

        return read_matpower(source)
    from restorekit.networks.from_pandapower import from_pandapower, tables

    if suffix:
        return from_pandapower(tables.read_json(source) if suffix == ".json" else tables.read_excel(source))
    return from_pandapower(source if isinstance(source, Mapping) else example(source.name))


def _checked_suffix(path: Path) -> str:
    """The suffix of a file that may be read, or "" for what may be an example's name."""
    suffix = path.suffix.lower()
    if suffix in (".p", ".pkl", ".pickle"):
        raise CaseError("a pickle can run any code, so none is read; save the net with pandapower.to_json")
    if not path.is_file():
        if not suffix and len(path.parts) == 1:
            return ""
        raise CaseError(f"no such file; give one that ends in {', '.join(SUFFIXES)}")
    if suffix not in SUFFIXES:
        raise CaseError(f"unknown kind of network file; give one that ends in {', '.join(SUFFIXES)}")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise CaseError(
            f"the file is over the limit of {MAX_FILE_BYTES // 10**6} MB; use a part of the network"
        )
    return suffix
