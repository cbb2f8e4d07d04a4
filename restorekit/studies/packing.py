"""Pickle the user's code by value, with the globals that it names, and libraries by name.

Plain pickle sends a module's function by name, so a worker would import the file and miss
``rules.POWER = 3``. cloudpickle does most of the work here, but its own way of sending a module is not
enough: it parts the module from its functions' globals, and fails on imports that form a circle.
"""

import builtins
import dis
import marshal
import random
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from importlib.util import find_spec
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from restorekit.studies.fingerprint import OF_NUMPY, OF_PYTHON, contents

FUNCTION = ("__name__", "__qualname__", "__module__", "__defaults__", "__kwdefaults__", "__dict__")
HEADER = ("__name__", "__package__", "__file__", "__path__")
MACHINERY = (*HEADER, "__builtins__", "__cached__", "__doc__", "__loader__", "__spec__")
ANY_GLOBAL = {"globals", "eval", "exec"}  # code that uses one of these may read what it does not name
ANY_ATTRIBUTE = {"getattr", "attrgetter", "vars", "__dict__", "eval", "exec"}
CACHED = type(lru_cache(print))


class Packer(cloudpickle.Pickler):
    """One pass over a policy. It learns what the code names as it goes, so the next may take more.

    ``words`` are the names and strings in the user's code, and a module gives up those attributes alone.
    ``packages`` count as the user's although they are installed.
    """

    def __init__(self, words: set[str], packages: set[str]) -> None:
        self.file = BytesIO()
        super().__init__(self.file)
        self.words, self.packages = set(words), packages
        self.own: dict[int, dict[str, Any]] = {}  # as ``fingerprint`` takes it
        self.attributes: dict[str, dict[str, Any]] = {}  # what is taken from each of the user's modules
        self.generators: list[Any] = []  # of random numbers
        self.logs: dict[int, list[Any]] = {}  # by id: shared lists that the code appends to
        self.read: set[int] = set()  # the ids of those that it uses in any other way
        self._modules: dict[str, _Namespace] = {}
        self._namespaces: dict[int, _Namespace] = {}
        self._random = _PrivateRandom()

    def pack(self, policy: Any) -> bytes:
        """A pickle of the policy, its ``random``, its logs, and the modules that an import must find."""
        named = [sys.modules[word] for word in sorted(self.words & sys.modules.keys()) if self.is_own(word)]
        # The last two are full by the time that their turn comes.
        self.dump(((policy, named), self._random, self.logs, self._modules))
        return self.file.getvalue()

    def is_own(self, module: str | None) -> bool:
        """Whether a module is the user's: Python source that is not restorekit, Python's own or installed."""
        top = (module or "__main__").partition(".")[0]
        compiled = (getattr(sys.modules.get(module or ""), "__file__", "") or "").endswith((".so", ".pyd"))
        return not compiled and (top in self.packages or not is_library(top))

    def reducer_override(self, thing: Any) -> Any:
        """How to rebuild a thing, in the form of ``__reduce__``."""
        if isinstance(thing, random.Random | np.random.RandomState | np.random.Generator):
            self.generators.append(thing)
        if thing is random:
            return _itself, (self._random,)
        if thing is OF_PYTHON:  # as in ``from random import choice``
            return getattr, (self._random, "_inst")
        if thing is OF_NUMPY:
            return _numpy_generator, ()
        if isinstance(thing, FunctionType):
            if self.is_own(thing.__globals__.get("__name__")) or self.is_own(thing.__module__):
                return self._function(thing)
        elif isinstance(thing, ModuleType) and self.is_own(thing.__name__):
            return self._module(thing)
        elif isinstance(thing, type) and self.is_own(thing.__module__):
            return self._class(thing)
        elif isinstance(thing, CellType):  # pickled once, so that functions still share a nonlocal
            return _new_cell, (), (None, {"cell_contents": contents(thing)})
        elif isinstance(thing, CACHED) and self.is_own(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        elif isinstance(thing, cached_property):
            return cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)

    def _function(self, function: FunctionType) -> Any:
        namespace, read = function.__globals__, {}
        if self.is_own(namespace.get("__name__")):
            home: Any = self._namespace(namespace)
            names = self._read_code(function)
            read = _entries(namespace, names, everything=bool(names & ANY_GLOBAL))
        else:  # a library's decorator has wrapped the user's function
            home = sys.modules[namespace["__name__"]]
        self.own[id(function)] = read
        parts = marshal.dumps(function.__code__), home, function.__closure__, self._random
        state = read, {name: getattr(function, name) for name in FUNCTION}
        return _new_function, parts, state, None, None, _fill_function

    def _module(self, module: ModuleType) -> Any:
        taken = _entries(vars(module), self.words | {"__getattr__"}, bool(self.words & ANY_ATTRIBUTE))
        self.attributes[module.__name__] = taken
        self._modules[module.__name__] = namespace = self._namespace(vars(module))
        return _itself, (namespace,), taken, None, None, _fill_module

    def _class(self, cls: type) -> Any:
        self.own[id(cls)] = {}
        module = sys.modules.get(cls.__module__)
        register = module is not None and cls.__module__ not in cloudpickle.list_registry_pickle_by_value()
        if register:
            cloudpickle.register_pickle_by_value(module)
        try:
            make, (*arguments, _tracker, extra), *rest = super().reducer_override(cls)
        finally:
            if register:
                cloudpickle.unregister_pickle_by_value(module)
        return make, (*arguments, None, extra), *rest  # a tracker would lead back to the original class

    def _namespace(self, namespace: dict[str, Any]) -> "_Namespace":
        """The one stand-in for a module, which is also its functions' globals."""
        copy = self._namespaces.setdefault(id(namespace), _Namespace(namespace))
        if (name := namespace.get("__name__", "__main__")) != "__main__" and name in sys.modules:
            self._modules.setdefault(name, copy)
        return copy

    def _read_code(self, function: FunctionType) -> set[str]:
        """Note a function's words, load the user's modules that it imports, and give its global names."""
        steps = list(_instructions(function.__code__))
        self.words |= {step.argval for step in steps if isinstance(step.argval, str)}
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and (level.argval or self.is_own(step.argval)):
                with suppress(ImportError):  # the run will meet it too, if it gets there
                    module = __import__(step.argval, function.__globals__, None, names.argval, level.argval)
                    self.words |= {module.__name__, *step.argval.split(".")}
        self._note_logs(function, steps)
        return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}

    def _note_logs(self, function: FunctionType, steps: list[dis.Instruction]) -> None:
        cells = map(contents, function.__closure__ or ())
        shared = function.__globals__ | dict(zip(function.__code__.co_freevars, cells, strict=True))
        for step, then in pairwise(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and type(log := shared.get(step.argval)) is list:
                if then.argval in ("append", "extend"):
                    self.logs[id(log)] = log
                else:
                    self.read.add(id(log))


@lru_cache
def is_library(package: str) -> bool:
    """Whether a top-level module is restorekit, Python's own or installed."""
    if package in ("restorekit", "__main__", *sys.builtin_module_names):
        return package != "__main__"  # a notebook's __main__ is the user's, whatever runs it
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    if spec is None:
        return False
    place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
    installed = not {"site-packages", "dist-packages"}.isdisjoint(place.parts)
    return installed or spec.origin == "frozen" or place.is_relative_to(sysconfig.get_path("stdlib"))


class _Namespace:
    """Unpickles as an empty module."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.header = {name: namespace[name] for name in HEADER if name in namespace}
        if "__path__" in namespace:
            self.header["__path__"] = list(namespace["__path__"])

    def __reduce__(self) -> Any:
        return ModuleType, ("__main__",), self.header


class _PrivateRandom:
    """Unpickles as ``random`` with a generator of its own, since Dask's threads draw from the real one."""

    def __reduce__(self) -> Any:
        return _new_random, ()


def _entries(namespace: dict[str, Any], names: set[str], everything: bool) -> dict[str, Any]:
    wanted = namespace.keys() if everything else namespace.keys() & names
    return {name: namespace[name] for name in sorted(wanted) if name not in MACHINERY}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _new_random() -> ModuleType:
    module, generator = ModuleType("random"), random.Random()
    draws = {name: getattr(generator, name) for name in random.__all__ if hasattr(generator, name)}
    vars(module).update(vars(random) | draws, _inst=generator)
    return module


def _new_function(code: bytes, home: ModuleType, closure: Any, private_random: ModuleType) -> FunctionType:
    def find(name: str, *more: Any, **how: Any) -> ModuleType:
        module = __import__(name, *more, **how)
        return private_random if module is random else module

    vars(home).setdefault("__builtins__", vars(builtins) | {"__import__": find})
    return FunctionType(marshal.loads(code), vars(home), closure=closure)


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    read, attributes = state
    function.__globals__.update(read)
    for name, value in attributes.items():
        setattr(function, name, value)


def _fill_module(module: ModuleType, attributes: dict[str, Any]) -> None:
    vars(module).update(attributes)


def _itself(thing: Any) -> Any:
    return thing


def _new_cell() -> CellType:
    return CellType()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _numpy_generator() -> Any:
    return OF_NUMPY
