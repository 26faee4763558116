"""A process that runs calls one at a time, and that ends together with all that it has started.

Neither loky nor pebble can start one inside a Dask worker, which is a daemon. Nor do their time
limits leave out the seconds for which the clock stands.
"""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, TypeVar

import psutil

from gmst_opt.core.errors import GmstError

T = TypeVar("T")
# Loading libraries and compiling may take this long beside a call's own limit.
MOST_PAUSE = 120.0
BEGUN, PAUSED, DONE, FAILED, ENDED = "begun", "paused", "done", "failed", "ended"
# It ends the process if ours is killed. No thread there could, while a function holds the GIL.
WATCHDOG = (
    "import sys; sys.stdin.read(); "
    "from gmst_opt.experiments.processes import end_tree; end_tree(int(sys.argv[1]))"
)


class CallFailed(GmstError):
    """The message says what the function did."""


class ProcessLost(CallFailed):
    """It ended in the middle of a call."""


class Overdue(CallFailed):
    """The call ran past its limit, and its process was ended."""


class Process:
    """Starting one takes longer than most runs, so it stays between calls."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._watchdog: subprocess.Popen[bytes] | None = None
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def call(self, function: Callable[..., T], *arguments: object, seconds: float = math.inf) -> T:
        """`function` belongs to a module of ours. The `seconds` count on its `CLOCK`."""
        try:
            self._send(function, arguments)
            kind, value = self._answer(seconds)
        except BaseException:
            self.close()
            raise
        if kind == FAILED:
            raise CallFailed(value)
        answer: T = value
        return answer

    def has_descendants(self) -> bool:
        return self._process is not None and bool(descendants(self._process.pid))

    def close(self) -> None:
        """Any thread may call it. The next call starts a new process."""
        process, self._process = self._process, None
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            watchdog.kill()
            watchdog.communicate()
        if process is not None:
            end_tree(process.pid)
            assert process.stdin is not None
            with contextlib.suppress(OSError):
                process.stdin.close()
            process.wait()

    def _send(self, function: Callable[..., Any], arguments: tuple[object, ...]) -> None:
        request = pickle.dumps((function, arguments))
        if self._process is not None and self._process.poll() is not None:
            self.close()
        process = self._process or self._start()
        assert process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # then its end is the next message
            process.stdin.write(request)
            process.stdin.flush()

    def _start(self) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-m", "gmst_opt.experiments.process_main"]
        paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        pipe, self._messages = subprocess.PIPE, queue.SimpleQueue()
        # In a session of its own, even its orphans can be found.
        self._process = process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=os.environ | paths, start_new_session=True
        )
        self._watchdog = subprocess.Popen(
            [sys.executable, "-P", "-c", WATCHDOG, str(process.pid)],
            stdin=pipe,
            stdout=subprocess.DEVNULL,
            env=os.environ | paths,
            start_new_session=True,
        )
        threading.Thread(target=_listen, args=(process.stdout, self._messages), daemon=True).start()
        return process

    def _answer(self, seconds: float) -> tuple[str, Any]:
        begun, paused, process = math.inf, 0.0, self._process
        while True:
            left = begun + seconds + min(paused, MOST_PAUSE) - time.monotonic()
            try:
                kind, value = self._messages.get(timeout=max(min(left, 0.5), 0))
            except queue.Empty:
                # A child that it forked may hold the pipe open.
                if process is None or process.poll() is not None:
                    raise ProcessLost("its process ended") from None
                if left <= 0:
                    raise Overdue("it ran past its limit") from None
                continue
            if kind == ENDED:
                raise ProcessLost("its process ended")
            if kind == BEGUN:
                begun, paused = time.monotonic(), 0.0
            elif kind == PAUSED:
                paused += value
            else:
                return kind, value


def _listen(answers: IO[bytes], messages: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with contextlib.suppress(Exception), answers:
        while True:
            messages.put(pickle.load(answers))
    messages.put((ENDED, None))


def descendants(leader: int) -> list[psutil.Process]:
    """Its children and theirs, and whatever else lives in its session."""
    found: set[psutil.Process] = set()
    with contextlib.suppress(psutil.Error):
        found.update(psutil.Process(leader).children(recursive=True))
    if not hasattr(os, "getsid"):
        return list(found)
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            if pid != leader and os.getsid(pid) == leader:
                found.add(psutil.Process(pid))
    return list(found)


def end_tree(leader: int) -> None:
    """The leader goes last, since it may be this very process."""
    for process in descendants(leader):
        with contextlib.suppress(psutil.Error):
            process.kill()
    with contextlib.suppress(OSError, psutil.Error):
        if hasattr(os, "killpg"):  # which also catches a child that was born meanwhile
            os.killpg(leader, signal.SIGKILL)
        else:
            psutil.Process(leader).kill()
