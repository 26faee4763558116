"""The other end of a `Process`: calls come on the standard input, and it ends with that."""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, BinaryIO

from gmst_opt.core.errors import GmstError
from gmst_opt.experiments.processes import BEGUN, DONE, FAILED, PAUSED, end_tree
from gmst_opt.runtime.clock import CLOCK

# How often it says for how long its clock has stood.
TICK_SECONDS = 0.1


class Server:
    def __init__(self, answers: BinaryIO) -> None:
        self._answers, self._lock = answers, threading.Lock()
        self._is_busy = False

    def answer(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._send(pickle.dumps((BEGUN, None)))
        self._is_busy = True
        try:
            answer = pickle.dumps((DONE, function(*arguments)))
        except BaseException as error:
            kind = "" if isinstance(error, GmstError) else f"{type(error).__name__}: "
            answer = pickle.dumps((FAILED, f"{kind}{error}"))
        self._is_busy = False
        sys.stdout.flush()
        self._send(answer)

    def report_pauses(self) -> None:
        """No call is ended for the time in which its clock stands, or in which it imports."""
        while True:
            started, stood = time.perf_counter(), CLOCK.stood
            time.sleep(TICK_SECONDS)
            paused = time.perf_counter() - started if _is_importing() else CLOCK.stood - stood
            if self._is_busy and paused > TICK_SECONDS / 100:
                self._send(pickle.dumps((PAUSED, paused)))

    def _send(self, message: bytes) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._answers.write(message)
            self._answers.flush()


def serve() -> None:
    # What a function prints goes to the standard error, and it has nothing to read.
    asked, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    server, requests = Server(answers), queue.SimpleQueue[Any]()
    threading.Thread(target=_listen, args=(asked, requests), daemon=True).start()
    threading.Thread(target=server.report_pauses, daemon=True).start()
    while True:
        server.answer(*requests.get())


def _listen(asked: BinaryIO, requests: queue.SimpleQueue[Any]) -> None:
    """On a thread, so that a function that hangs does not outlive the comparison."""
    with contextlib.suppress(Exception):
        while True:
            requests.put(pickle.load(asked))
    end_tree(os.getpid())
    os._exit(0)


def _is_importing() -> bool:
    frames = traceback.walk_stack(sys._current_frames()[threading.main_thread().ident or 0])
    return any(frame.f_code.co_filename.startswith("<frozen importlib") for frame, _ in frames)


if __name__ == "__main__":
    serve()
