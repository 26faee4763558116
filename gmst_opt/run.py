"""One call of a solver: its best tree, bound and history, and the reasons to stop."""

import math
import queue
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from gmst_opt.clock import CLOCK
from gmst_opt.errors import Interrupted
from gmst_opt.instance import Instance
from gmst_opt.options import Options
from gmst_opt.result import Progress, Result, relative_gap
from gmst_opt.solution import Tree, verify_structure

Callback = Callable[[Progress], bool | None]
TICK_SECONDS = 0.1
# How long a solver may take to notice a stop before its best tree is returned without it.
GRACE_SECONDS = 0.6


class Run:
    """Shared by the threads of a solver. Compiled loops poll `stop[0]`."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance = instance
        self.options = options
        self.stop = np.zeros(1, np.bool_)
        self.stopped_by: str | None = None
        self.best: Tree | None = None
        self.bound = -math.inf
        self.arcs: int | None = None
        self.iterations = 0
        self.held = False  # while set, a proof or a small gap does not stop the run
        self.message: str | None = None
        self.statistics: dict[str, Any] = {}
        self._phase = "preparing"
        self._history: list[Progress] = []
        self._seconds_to_best: float | None = None
        self._events: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
        self._reporting = False
        self._lock = threading.RLock()
        self._started = CLOCK.now()

    @property
    def seconds(self) -> float:
        return CLOCK.now() - self._started

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def lower_bound(self) -> float | None:
        lowest = min(self.bound, self.cost)
        return lowest if math.isfinite(lowest) else None

    @property
    def seconds_left(self) -> float:
        limit = self.options.time_limit
        return math.inf if limit is None else max(0.0, limit - self.seconds)

    def finish(self, reason: str) -> None:
        with self._lock:
            self.stopped_by = self.stopped_by or reason
            self.stop[0] = True

    def release(self) -> None:
        with self._lock:
            self.held = False
            self._record()

    def resume(self, options: Options) -> None:
        """Go on under other options, keeping the clock, the tree and the history."""
        self.options, self.stop, self.stopped_by = options, np.zeros(1, np.bool_), None
        self._events = queue.SimpleQueue()

    def enter(self, phase: str) -> None:
        with self._lock:
            if phase != self._phase:
                self._phase = phase
                self._record()

    def offer(self, tree: Tree) -> bool:
        """Keep the tree if it is the best so far."""
        with self._lock:
            if not tree.cost < self.cost:
                return False
            self.best, self._seconds_to_best = tree, self.seconds
            self._record()
            return True

    def raise_bound(self, bound: float) -> None:
        """Record that no tree is cheaper than both `bound` and the best one."""
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._record(routine=bound < self.cost)

    def supervise(self, solve: Callable[[], None], callback: Callback | None = None) -> Result:
        """Run `solve` in a thread, while this one keeps the time limit and hears Ctrl-C."""
        failures: list[BaseException] = []
        events = self._events

        def work() -> None:
            try:
                solve()
            except BaseException as failure:
                failures.append(failure)
            finally:
                events.put(None)

        self._reporting = callback is not None
        worker = threading.Thread(target=work, name="gmst-opt solver")
        try:
            worker.start()
            self._watch(callback)
        except KeyboardInterrupt:
            self.stopped_by, self.stop[0] = "interrupt", True
            if worker.is_alive():
                worker.join(GRACE_SECONDS)
            raise Interrupted(self.result()) from None
        finally:
            self.stop[0] = True
        if failures:
            raise failures[0]
        return self.result()

    def result(self) -> Result:
        with self._lock:
            last, tree, ids = self._progress(), self.best, self.instance.ids
            closed = self.bound >= self.cost
            vertices, edges = [], []
            if tree is None:
                status = "infeasible" if closed else "unknown"
            else:
                status = "optimal" if closed else "feasible"
                verify_structure(self.instance, tree.vertices, tree.edges, self.options.variant)
                vertices = [ids[v] for v in sorted(tree.vertices.tolist())]
                edges = [(ids[u], ids[v]) for u, v in sorted(np.sort(tree.edges).tolist())]
            return Result(
                instance=self.instance.name,
                variant=self.options.variant,
                status=status,
                cost=last.cost,
                lower_bound=last.lower_bound,
                gap=last.gap,
                vertices=vertices,
                edges=edges,
                seconds=last.seconds,
                seconds_to_best=self._seconds_to_best,
                seed=int(self.options.seed),
                stopped_by="proof"
                if closed and self.stopped_by != "interrupt"
                else self.stopped_by or "convergence",
                message=self.message,
                statistics=dict(self.statistics),
                history=[*self._history, last],
            )

    def _watch(self, callback: Callback | None) -> None:
        give_up_at = math.inf
        while self.seconds < give_up_at:
            try:
                wait = TICK_SECONDS if self.stopped else min(TICK_SECONDS, self.seconds_left + 1e-3)
                moment = self._events.get(timeout=wait)
            except queue.Empty:
                moment = self._progress()
            if moment is None:
                return
            if callback is not None and callback(moment):
                self.finish("callback")
            if self.seconds_left == 0:
                self.finish("time_limit")
            if self.stopped_by in ("time_limit", "callback"):
                give_up_at = min(give_up_at, self.seconds + GRACE_SECONDS)

    def _progress(self) -> Progress:
        cost = None if self.best is None else self.best.cost
        return Progress(
            seconds=self.seconds,
            phase=self._phase,
            cost=cost,
            lower_bound=self.lower_bound,
            gap=relative_gap(cost, self.lower_bound),
            arcs=self.arcs,
            iterations=self.iterations,
        )

    def _record(self, routine: bool = False) -> None:
        moment, options = self._progress(), self.options
        # A bound rises thousands of times; keep a moment each time the run is 5% older.
        if not (routine and self._history and moment.seconds < 1.05 * self._history[-1].seconds):
            self._history.append(moment)
            if self._reporting:
                self._events.put(moment)
        if self.held:
            return
        if self.bound >= self.cost:
            self.finish("proof")
        elif options.target is not None and self.cost <= options.target:
            self.finish("target")
        elif options.gap and moment.gap is not None and moment.gap <= options.gap:
            self.finish("gap")
