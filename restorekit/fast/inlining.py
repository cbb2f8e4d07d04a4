"""Options that use private parts of numba. If importing this module fails, the kernels do without them.

Inner functions are several times faster without reference counting. And numba optimises and assembles
every function on its own, and then again inside each of its callers. Skipping the first of these steps
halves the compilation time.
"""

from contextlib import suppress
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions


class _ForCallersOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        if not (hasattr(self, "_shared_module") and hasattr(self, "_final_module")):
            return super()._optimize_final_module()
        self._shared_module = self._final_module.clone()  # what callers link to
        for ours, theirs in zip(self._final_module.functions, self._shared_module.functions, strict=True):
            if not ours.is_declaration and ours.linkage.name in ("external", "linkonce_odr"):
                ours.linkage, theirs.linkage = "available_externally", "linkonce_odr"


class _InnerCompiler(Compiler):
    def define_pipelines(self) -> Any:
        with suppress(AttributeError, TypeError):  # then numba's own library does the usual work
            self.state.library = _ForCallersOnly(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


def _supported(**options: bool) -> dict[str, Any]:
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


KERNEL_OPTIONS = _supported(no_cfunc_wrapper=True)
_NO_PYTHON_CALLER = _supported(no_cpython_wrapper=True, no_cfunc_wrapper=True)
ROUTINE_OPTIONS = _NO_PYTHON_CALLER | _supported(_nrt=True, forceinline=False)
INNER_OPTIONS = (
    _NO_PYTHON_CALLER | _supported(_nrt=False, forceinline=True) | {"pipeline_class": _InnerCompiler}
)
APART_OPTIONS = INNER_OPTIONS | _supported(forceinline=False)
