"""What happens while numba compiles: the clock stands, the user is told, no work is done twice."""

import logging
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.kernel_cache import writable_folder

# Called when this process finds that it has to compile.
BEFORE_FIRST: list[Callable[[], None]] = []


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


class KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _Whole(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Part(target.codegen(), "part"), *others)


class _StopTheClock(event.Listener):
    def on_start(self, event: object) -> None:
        CLOCK.pause()

    def on_end(self, event: object) -> None:
        CLOCK.resume()


class _Announce(event.Listener):
    """Logs the first compilation, and names each kernel on the clock for a live display."""

    announced = False
    depth = 0

    def on_start(self, event: Any) -> None:
        function = event.data["dispatcher"].py_func
        self.depth += 1
        if self.depth > 1 or not function.__module__.startswith("gmst_opt."):
            return
        CLOCK.compiling.append(function.__module__.rpartition(".")[2])
        if not self.announced:
            self.announced = True
            kept = "for later runs" if writable_folder() else "(no cache folder is writable)"
            logging.getLogger(__name__).info("Compiling kernels %s; this takes a moment.", kept)
            for call in BEFORE_FIRST:
                call()

    def on_end(self, event: object) -> None:
        self.depth -= 1


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _Announce())
