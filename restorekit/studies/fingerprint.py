"""A digest of what a case or a policy is, so that a stored run is reused only for an equal one.

Names are not enough, because a student may edit a rule, or a constant that it reads, and keep its
name. So the digest covers a function's code, defaults and closure, and the globals that the code uses.

No library does this. ``joblib.hash`` knows a function by its name alone. ``dask.tokenize`` does too, or
else hashes cloudpickle's bytes, which change when a cell gains a comment or a class is defined again.
"""

import json
import random
from collections.abc import Iterator, Mapping
from functools import cached_property
from hashlib import sha256
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from restorekit.case.case import Case
from restorekit.folders.json_form import to_dict

# What Python notes on a class for its own use, or as the class is used.
_BOOKKEEPING = {
    "__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__",
    "__dataclass_params__", "__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__",
    "__weakref__", "_abc_impl",
}  # fmt: skip

# The generators behind ``random`` and ``np.random``. Each run seeds them, so their state is ignored.
OF_PYTHON, OF_NUMPY = random.random.__self__, np.random.rand.__self__  # type: ignore[attr-defined]

Own = Mapping[int, dict[str, Any]]  # by id: the user's classes, and functions with the globals that they name


def fingerprint(value: Any, own: Own, within: tuple[int, ...] = ()) -> str:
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
        digests = [fingerprint(part, own, (*within, id(value))) for part in _parts(value, own)]
        content = " ".join(sorted(digests) if type(value) in (set, frozenset) else digests).encode()
    return sha256(f"{type(value).__name__} ".encode() + content).hexdigest()


def contents(cell: CellType) -> Any:
    """The value of a closure's variable, or None if it has none yet."""
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _parts(value: Any, own: Own) -> Any:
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
        cells = [contents(cell) for cell in value.__closure__ or ()]
        defaults = value.__defaults__, value.__kwdefaults__
        return [value.__code__, defaults, vars(value), cells, own.get(id(value))]
    if isinstance(value, ModuleType):
        return [value.__name__, str(vars(value).get("__version__"))]
    if isinstance(value, type):
        if id(value) not in own and "<locals>" not in value.__qualname__:
            return [value.__module__.partition(".")[0], value.__qualname__]
        return [value.__bases__, {key: item for key, item in vars(value).items() if key not in _BOOKKEEPING}]
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if id(type(value)) not in own and hasattr(value, "__wrapped__"):
        # A static method, or a function under numba or a cache.
        return [type(value), value.__wrapped__, getattr(value, "__self__", None)]
    if isinstance(value, np.ufunc):
        return [value.__name__]
    if value is OF_PYTHON or value is OF_NUMPY:
        return []
    # Any other object says what it is made of in the way that `copy` asks it.
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]
