"""A policy as it stands when a study begins. Every run gets a copy of its own, wherever it runs."""

import copy
import pickle
import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from threading import RLock
from typing import Any
from uuid import uuid4

import numpy as np

from restorekit.studies.fingerprint import OF_NUMPY, OF_PYTHON, fingerprint
from restorekit.studies.packing import Packer

_PROCESS = RLock()  # modules and global generators belong to the process, so threads take turns


@dataclass(frozen=True)
class Snapshot:
    """A packed policy, or the ``original`` if it holds something like a lock or an open file."""

    digest: str
    packed: bytes | None = None
    original: Any = None
    problem: str = ""  # why a later change to the policy could not be seen
    has_own_code: bool = True
    has_generator: bool = False  # of random numbers, other than the global ones
    logs: dict[int, list[Any]] = field(default_factory=dict)  # lists that it only ever appends to

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"logs": {}}  # another process cannot reach them

    @contextmanager
    def opened(self, seed: int) -> Iterator[Any]:
        """A fresh copy of the policy, with its modules in place and the global generators seeded."""
        if self.packed is None:
            policy, logs, modules = self.original, {}, {}
            with suppress(TypeError):
                policy = copy.deepcopy(policy)
        else:
            (policy, _), private_random, logs, modules = pickle.loads(self.packed)
            private_random.seed(seed)
        with ExitStack() as run:
            if self.has_own_code:
                for part in (_PROCESS, _imports_find(modules), seeded(seed)):
                    run.enter_context(part)
            for key, log in self.logs.items():  # what the run appends to its copy reaches the user's list
                run.callback(log.extend, islice(logs[key], len(logs[key]), None))
            yield policy


def snapshot(policy: Any) -> Snapshot:
    """Pack a policy and take its fingerprint."""
    packed = None
    try:
        words: set[str] = set()
        while True:  # until a pass meets no code that names anything new
            packer = Packer(words, _packages(policy))
            data = packer.pack(policy)
            if packer.words == words:
                break
            words = packer.words
        pickle.loads(data)  # some things pickle, and cannot be rebuilt
        packed = data
        digest = fingerprint((policy, sorted(packer.attributes.items())), packer.own)
    except Exception as error:  # a policy may hold anything
        original = policy if packed is None else None
        return Snapshot(uuid4().hex, packed, original, f"{type(error).__name__}: {error}")
    return Snapshot(
        digest,
        packed,
        has_own_code=bool(packer.own or packer.generators),
        has_generator=any(one not in (OF_PYTHON, OF_NUMPY) for one in packer.generators),
        logs={key: log for key, log in packer.logs.items() if key not in packer.read},
    )


def _packages(policy: Any) -> set[str]:
    """The packages that define a policy, its base and its rule. They are the user's even if installed."""
    package = (getattr(policy, "__module__", None) or "").partition(".")[0]
    parts = [getattr(policy, name) for name in ("base", "rule", "func") if hasattr(policy, name)]
    found = {package}.union(*(_packages(part) for part in parts if callable(part)))
    return found - {"restorekit", "numba", "numpy", *sys.stdlib_module_names}


@contextmanager
def _imports_find(modules: dict[str, Any]) -> Iterator[None]:
    before = {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules.keys() - before.keys():
            sys.modules.pop(name, None)
        sys.modules.update(before)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed ``random`` and ``np.random``, and restore their states afterwards."""
    of_python, of_numpy = random.getstate(), np.random.get_state(legacy=False)
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)
