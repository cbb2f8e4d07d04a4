"""Where compiled code is kept, and which parts of it exist.

The compiled code has three *parts*: the simulator, the power flow and the plan search. A part gets a
marker file when it is complete, and a lock while some process compiles it.
"""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext, suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import numba
from filelock import FileLock, Timeout
from llvmlite.binding import get_host_cpu_features
from platformdirs import user_cache_path

PACKAGE = Path(__file__).parent.parent
# The files that the kernels read.
PATTERNS = (
    "fast/*.py",
    "case/travel.py",
    "grid/feeder.py",
    "grid/sweep.py",
    "grid/switches.py",
    "grid/zones.py",
    "sim/shifts.py",
    "sim/state.py",
)
SOURCES = sorted(path for pattern in PATTERNS for path in PACKAGE.glob(pattern))


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:16]


# numba only notices edits to a kernel's own file. So the folder is named after all the sources.
FOLDER = "kernels-" + _digest(*(path.read_bytes() for path in SOURCES))
# numba also compiles anew if any of these change, so they are part of each marker's name.
SETUP = _digest(
    numba.__version__,
    sys.version_info[:2],
    numba.config.CPU_FEATURES or get_host_cpu_features().flatten(),
    *((str(path), path.stat().st_mtime) for path in SOURCES),
)


def _writable(folder: Path) -> bool:
    """Create the folder and try it. ``tempfile`` would retry almost for ever on Windows."""
    probe = folder / uuid4().hex
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
        return True
    return False


def _markers(folder: Path) -> set[str]:
    with suppress(OSError):
        return {path.name for path in folder.glob(f"*.{SETUP}")}
    return set()


def _find_cache() -> Path | None:
    """The first folder that can be written. It receives a copy of what read-only folders have compiled.

    numba refuses a cache that it cannot write. With the copy, students profit from a teacher's warm-up.
    """
    roots = numba.config.CACHE_DIR, PACKAGE / "fast" / "__pycache__", user_cache_path("restorekit")
    folders = [Path(root, FOLDER) for root in roots if root]
    own = next(filter(_writable, folders), None)
    for shared in folders[: folders.index(own)] if own else folders:
        if _markers(shared) - (_markers(own) if own else set()):
            if own is None:
                own = Path(tempfile.mkdtemp(prefix="restorekit-"), FOLDER)
                own.mkdir()
                atexit.register(shutil.rmtree, own.parent, ignore_errors=True)
            with suppress(OSError):  # then this process compiles for itself
                _copy(shared, own)
    return own


def _copy(shared: Path, own: Path) -> None:
    """Copy each file whole, and the markers last, because other processes may be reading ``own``."""
    for file in [*shared.glob("*/*.nbc"), *shared.glob("*/*.nbi"), *shared.glob(f"*.{SETUP}")]:
        copy, draft = own / file.relative_to(shared), own / uuid4().hex
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(file, draft)
        os.replace(draft, copy)


CACHE = _find_cache()


def is_compiled(part: str) -> bool:
    """Whether the cache holds a part, compiled by this version of numba for this machine."""
    return bool(CACHE and (CACHE / f"{part}.{SETUP}").exists())


def mark_compiled(part: str) -> None:
    """Record that the cache holds a part."""
    if CACHE:
        with suppress(OSError):
            (CACHE / f"{part}.{SETUP}").touch()


def lock(part: str) -> AbstractContextManager[object]:
    """Wait until no other process compiles a part, and keep the others waiting."""
    return FileLock(CACHE / f"{part}.lock") if CACHE else nullcontext()


def is_being_compiled(part: str) -> bool:
    """Whether some process holds the lock of a part."""
    try:
        with FileLock(CACHE / f"{part}.lock", timeout=0) if CACHE else nullcontext():
            return False
    except Timeout:
        return True
