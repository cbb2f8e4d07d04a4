"""Call a function by its address, so that it is compiled apart from the kernels that use it.

numba copies a function that is called by name into every caller, and optimises it again in each.
``call`` and ``pointer_to`` each have a Python version and a compiled version.
"""

import ctypes
from typing import Any
from weakref import WeakValueDictionary

import numba
from llvmlite import ir
from numba.extending import lower_builtin, type_callable

_functions: WeakValueDictionary[int, Any] = (
    WeakValueDictionary()
)  # by address, for kernels that run in Python

callback = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)  # gives an address to a Python function of three numbers


def address_of(function: Any) -> int:
    """The address of a ``numba.cfunc`` or a ``callback``, for as long as the caller keeps the function.

    A plain Python function gets an address that is valid only for kernels that run in Python.
    """
    if isinstance(function, callback):
        address = ctypes.cast(function, ctypes.c_void_p).value or 0
    else:
        address = getattr(function, "address", id(function))
    _functions[address] = function
    return address


def call(address: int, a: Any, b: Any, c: Any) -> float:
    """Call the function at an address. The arguments must have exactly the types that it takes."""
    return _functions[address](a, b, c)


def pointer_to(value: Any) -> Any:
    """``pointer_to(x)[0]`` is ``x``, until the caller returns. Passing large tuples slows the compiler."""
    return [value]


@type_callable(call)
def _type_of_call(context: Any) -> Any:
    return lambda address, a, b, c: numba.float64


@lower_builtin(call, numba.types.Integer, *[numba.types.Any] * 3)
def _compiled_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    function = ir.FunctionType(ir.DoubleType(), [value.type for value in values[1:]])
    return builder.call(builder.inttoptr(values[0], function.as_pointer()), values[1:])


@type_callable(pointer_to)
def _type_of_pointer(context: Any) -> Any:
    return lambda value: numba.types.CPointer(value)


@lower_builtin(pointer_to, numba.types.Any)
def _compiled_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    with builder.goto_entry_block():
        slot = builder.alloca(context.get_data_type(signature.args[0]))
    context.pack_value(builder, signature.args[0], values[0], slot)
    return slot
