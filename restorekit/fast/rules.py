"""Hand a priority rule to the kernels as a C function, so that a new rule recompiles none of them."""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import cfunc, types
from numba.extending import intrinsic


class CompiledRule:
    """A rule at an ``address``. One that numba cannot compile is called back in Python, more slowly.

    A callback cannot raise through a kernel, so its exceptions wait in ``errors``.
    """

    def __init__(self, rule: Callable[..., float], fallback: Callable[..., float], cache: bool) -> None:
        self.rule = rule
        self.errors: list[BaseException] = []

        def callback(gain: float, travel: float, repair: float) -> float:
            try:
                return fallback(gain, travel, repair)
            except BaseException as error:
                self.errors[:] = [error]
                return 0.0

        try:
            self._keep = cfunc("f8(f8, f8, f8)", error_model="numpy", cache=cache)(rule)
            self.address: int = self._keep.address
        except Exception:  # numba has no one class for "this is not in my subset of Python"
            self._keep = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)(callback)
            self.address = ctypes.cast(self._keep, ctypes.c_void_p).value or 0

    def __deepcopy__(self, memo: object) -> "CompiledRule":
        return self  # a copied run shares the machine code


@intrinsic
def call_rule(context: Any, address: Any, gain: Any, travel: Any, repair: Any) -> Any:
    """Inside a kernel: call the rule at ``address``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, types.float64, types.float64), emit
