"""A clock that stands still during one-off work: compiling kernels and loading libraries."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._pauses = 0
        self._paused_at = 0.0
        self._skipped = 0.0
        self.compiling: list[str] = []  # the module of each kernel that this process has compiled

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.perf_counter()) - self._skipped

    @property
    def stood(self) -> float:
        """The seconds for which it has stood so far."""
        return time.perf_counter() - self.now()

    @property
    def is_paused(self) -> bool:
        return self._pauses > 0

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.perf_counter()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._skipped += time.perf_counter() - self._paused_at

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


CLOCK = Clock()
if hasattr(os, "register_at_fork"):  # another thread may hold the lock when a user's code forks
    os.register_at_fork(after_in_child=lambda: setattr(CLOCK, "_lock", threading.RLock()))
