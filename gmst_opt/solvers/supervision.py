"""Run a solver in a thread of its own, so that it can be given up on."""

import math
import queue
import threading
from collections.abc import Callable

from gmst_opt.core.errors import InputError
from gmst_opt.problem.solution import Callback, Solution
from gmst_opt.runtime.run import Run, Stopped

TICK_SECONDS = 0.1  # often enough for a live display
# How long a solver may take to notice a stop before its best tree is returned without it.
GRACE_SECONDS = 0.6


def supervise(run: Run, solve: Callable[[], None], callback: Callback | None = None) -> Solution:
    """Run `solve` in a thread, while this one keeps the time limit and hears Ctrl-C."""
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function of a Progress, not {callback!r}")
    failures: list[BaseException] = []

    def work() -> None:
        try:
            solve()
        except Stopped:
            pass
        except BaseException as failure:
            failures.append(failure)
        finally:
            run.events.put(None)

    run.reporting = callback is not None
    worker = threading.Thread(target=work, name="gmst-opt solver")
    try:
        worker.start()
        if _watch(run, callback):
            worker.join()
    except KeyboardInterrupt:
        run.stopped_by = "interrupt"
        run.finish("interrupt")
        if worker.is_alive():
            worker.join(GRACE_SECONDS)
        return run.solution()
    finally:
        run.finish("convergence")
    if failures:
        raise failures[0]
    return run.solution()


def _watch(run: Run, callback: Callback | None) -> bool:
    """Whether the solver ended, and was not given up on."""
    give_up_at = math.inf
    while run.seconds < give_up_at:
        try:
            wait = TICK_SECONDS if run.stopped else min(TICK_SECONDS, run.seconds_left + 1e-3)
            moment = run.events.get(timeout=wait)
        except queue.Empty:
            moment = run.progress()
        if moment is None:
            return True
        if callback is not None and callback(moment):
            run.finish("callback")
        run.review_children()
        if run.seconds_left == 0:
            run.finish("time_limit")
        if run.stopped_by in ("time_limit", "callback"):
            give_up_at = min(give_up_at, run.seconds + GRACE_SECONDS)
    return False
