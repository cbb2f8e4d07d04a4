"""A digest of what a case or a policy is, so that a stored run is reused only for the very same.

Names are not enough: a student edits a rule, or a constant that it reads, and keeps its name. So
the digest covers a function's code, defaults and closure, and the globals that the code names. It
does not follow code into installed libraries, and cannot see files that a policy opens.
"""

import dis
import json
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from restorekit.case.case import Case
from restorekit.folders.json_form import to_dict

_LIBRARIES = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
# What Python notes on a class for its own use, or as the class is used.
_BOOKKEEPING = {
    "__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__",
    "__dataclass_params__", "__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__",
    "__weakref__", "_abc_impl",
}  # fmt: skip


def fingerprint(value: Any, within: tuple[int, ...] = ()) -> str:
    """Equal only for things that behave the same. What cannot be copied, like a file, is a TypeError."""
    if id(value) in within:
        return f"the thing {len(within) - within.index(id(value))} levels up"
    if isinstance(value, np.integer | np.floating | np.bool_ | np.str_):
        value = value.item()
    if value is None or type(value) in (bool, int, float, complex, str):
        content = repr(value).encode()
    elif type(value) in (bytes, bytearray):
        content = value
    else:
        digests = [fingerprint(part, (*within, id(value))) for part in _parts(value)]
        content = " ".join(sorted(digests) if type(value) in (set, frozenset) else digests).encode()
    return sha256(f"{type(value).__name__} ".encode() + content).hexdigest()


def _parts(value: Any) -> Any:
    """The things that make ``value`` what it is."""
    if type(value) in (list, tuple, set, frozenset):
        return value
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if isinstance(value, Case):
        return [json.dumps(to_dict(value))]
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
        return [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, arguments]
    if isinstance(value, FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        read = [] if _is_library(value.__globals__.get("__name__")) else list(_reads(value, cells))
        return [value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), cells, read]
    if isinstance(value, ModuleType):
        return [
            value.__name__,
            str(getattr(value, "__dict__", {}).get("__version__")),
            _source(value.__name__),
        ]
    if isinstance(value, type):
        if _is_library(value.__module__) and "<locals>" not in value.__qualname__:
            return [value.__module__.partition(".")[0], value.__qualname__]
        return [value.__bases__, {key: item for key, item in vars(value).items() if key not in _BOOKKEEPING}]
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if _is_library(type(value).__module__) and hasattr(value, "__wrapped__"):
        # A static method, or a function under numba or a cache.
        return [type(value), value.__wrapped__, getattr(value, "__self__", None)]
    if isinstance(value, np.ufunc):
        return [value.__name__]
    # Any other object says what it is made of in the way that `copy` asks it.
    recipe = value.__reduce_ex__(4)
    return (
        [recipe] if isinstance(recipe, str) else [list(p) if isinstance(p, Iterator) else p for p in recipe]
    )


def _reads(function: FunctionType, cells: list[Any]) -> Iterator[Any]:
    """The globals that a function names, what it takes from the user's own modules, and those it imports."""
    steps = list(_instructions(function.__code__))
    names = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    attributes = sorted({step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")})
    yield values
    if function.__module__ not in ("__main__", None):
        yield _source(function.__module__)  # other processes import it as it is now, even if this one has not
    modules = [value for value in (*values, *cells) if isinstance(value, ModuleType)]
    for module in modules:  # the list grows by the submodules that are named
        if not _is_library(module.__name__):
            taken = [vars(module)[name] for name in attributes if name in vars(module)]
            modules += [value for value in taken if isinstance(value, ModuleType) and value not in modules]
            yield taken
    yield [_source(step.argval) for step in steps if step.opname == "IMPORT_NAME"]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _source(module: str) -> bytes:
    """The text of one of the user's own modules."""
    file = _file(module)
    return Path(file).read_bytes() if file and not _is_library(module) and Path(file).is_file() else b""


def _is_library(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    if top == "restorekit" or top in sys.builtin_module_names:
        return True
    file = _file(top) if top != "__main__" else None  # a notebook's __main__ is the user's, whatever runs it
    return file is not None and any(Path(file).is_relative_to(folder) for folder in _LIBRARIES)


def _file(module: str) -> str | None:
    if module in sys.modules:
        return getattr(sys.modules[module], "__file__", None)
    try:
        return getattr(find_spec(module), "origin", None)
    except (ImportError, ValueError):
        return None
