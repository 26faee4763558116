"""Compile and load kernels faster than numba would, through its private methods.

This module and `kernel_cache` hold every such use. If a method is missing, importing this one
fails, and `jit` takes numba's public way. If one fails, that function is compiled the public way.

The cache of the public way does not notice changes in other modules. With it, clear
`NUMBA_CACHE_DIR` after editing a subroutine.
"""

import logging
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.cpu import CPUTargetOptions

from gmst_opt.runtime.kernel_cache import KernelCache

RELIED_ON = {
    JITCodeLibrary: ("_optimize_functions", "_optimize_final_module", "_finalize_final_module"),
    CompileResult: ("_rebuild", "_reduce"),
    CPUTargetOptions: ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"),
    numba.njit(lambda: None): ("_cache",),
}
for owner, names in RELIED_ON.items():
    if missing := [name for name in names if not hasattr(owner, name)]:
        raise ImportError(f"numba {numba.__version__} lacks {', '.join(missing)}")


class _Whole(JITCodeLibrary):
    """A kernel's code, with its subroutines linked in."""

    def _optimize_functions(self, module: Any) -> None:
        """Numba's passes over single functions would all be repeated on the whole module."""
        module.data_layout = self._codegen._data_layout


class _Part(_Whole):
    """Code that is only ever linked into a kernel.

    Numba would optimise it and emit its machine code, and then do both again in every caller.
    """

    def _optimize_final_module(self) -> None:
        """The caller's optimiser sees all of it."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        # There is no machine code in which to store the Python environment.
        return SimpleNamespace(set_env=lambda name, environment: None)


class _Compiler(Compiler):
    """Tries a library of ours, and then numba's own."""

    library_class: type[_Whole]

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, library, *others)
        self._given = typing, target, others

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        typing, target, others = self._given
        try:
            library = self.library_class(target.codegen(), function.__name__)
            if self.library_class is _Whole:
                library.enable_object_caching()
            compiled = Compiler(typing, target, library, *others).compile_extra(function)
            library._ensure_finalized()  # or a part would fail only in its caller
            return compiled
        except Exception as failure:  # a fault of the function's own is raised again below
            logging.getLogger(__name__).debug("compiling %s again: %r", function.__name__, failure)
        return super().compile_extra(function)


class _KernelCompiler(_Compiler):
    library_class = _Whole


class _PartCompiler(_Compiler):
    library_class = _Part


# Without numba's runtime, a kernel cannot allocate, and counts no references.
_COMMON: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
KERNEL_OPTIONS: dict[str, Any] = _COMMON | {"pipeline_class": _KernelCompiler}
PART_OPTIONS: dict[str, Any] = _COMMON | {
    "pipeline_class": _PartCompiler,
    "no_cpython_wrapper": True,
}


def keep_on_disk(dispatcher: Any) -> None:
    dispatcher._cache = KernelCache(dispatcher.py_func)
