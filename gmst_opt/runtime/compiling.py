"""What happens while numba compiles: the clock stands, and the user is told."""

import logging
from collections.abc import Callable
from typing import Any

from numba.core import event

from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.folders import writable_kernel_folder

# Called when this process finds that it has to compile.
BEFORE_FIRST: list[Callable[[], None]] = []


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
            kept = "for later runs" if writable_kernel_folder() else "(no cache folder is writable)"
            logging.getLogger(__name__).info("Compiling kernels %s; this takes a moment.", kept)
            for call in BEFORE_FIRST:
                call()

    def on_end(self, event: object) -> None:
        self.depth -= 1


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _Announce())
