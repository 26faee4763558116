"""One call of a solver: its best tree, bound and history, and the reasons to stop."""

import math
import queue
import threading
from typing import Any

import numpy as np

from gmst_opt.core.instance import InstanceData
from gmst_opt.core.options import Options
from gmst_opt.core.result import Progress, relative_gap
from gmst_opt.core.tree import Tree, ignorable
from gmst_opt.runtime.clock import CLOCK


class Run:
    """Shared by the threads of a solver. Compiled loops poll `stop[0]`."""

    def __init__(
        self, instance: InstanceData, options: Options, started: float | None = None
    ) -> None:
        self.instance = instance
        self.options = options
        self.stop = np.zeros(1, np.bool_)
        self.stopped_by: str | None = None
        self.best: Tree | None = None
        self._pinned: Tree | None = None
        self.bound = -math.inf
        self._passed_over = math.inf  # the cheapest tree that a proof may have ignored as a tie
        self.set_aside = math.inf  # the least bound of the subproblems that wait outside a solver
        self.arcs: int | None = None
        self.iterations = 0
        self.held = False  # while set, a proof or a small gap does not stop the run
        self.message: str | None = None
        self.statistics: dict[str, Any] = {}
        self._phase = "preparing"
        self.history: list[Progress] = []
        self.seconds_to_best: float | None = None
        self.events: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
        self.reporting = False
        self.lock = threading.RLock()
        self._started = CLOCK.now() if started is None else started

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
    def reported(self) -> Tree | None:
        return self._pinned or self.best

    @property
    def lower_bound(self) -> float | None:
        lowest = min(self.bound, self.cost)
        return lowest if math.isfinite(lowest) else None

    @property
    def seconds_left(self) -> float:
        limit = self.options.time_limit
        return math.inf if limit is None else max(0.0, limit - self.seconds)

    def finish(self, reason: str) -> None:
        with self.lock:
            self.stopped_by = self.stopped_by or reason
            self.stop[0] = True

    def release(self) -> None:
        with self.lock:
            self.held = False
            self._record()

    def resume(self, options: Options) -> None:
        """Go on under other options, keeping the clock and the history.

        The tree to report stays as it is: better ones serve the bound, but depend on timing.
        """
        self._pinned = self.best
        self.options, self.stop, self.stopped_by = options, np.zeros(1, np.bool_), None
        self.events = queue.SimpleQueue()

    def enter(self, phase: str) -> None:
        with self.lock:
            if phase != self._phase:
                self._phase = phase
                self._record()

    def offer(self, tree: Tree) -> bool:
        """Keep the tree if it is the best so far."""
        with self.lock:
            if not tree.cost < self.cost:
                return False
            self.best = tree
            if not isinstance(tree.cost, int):
                self._passed_over = min(self._passed_over, tree.cost - ignorable(tree))
            if self._pinned is None:
                self.seconds_to_best = self.seconds
            self._record()
            return True

    def raise_bound(self, bound: float) -> None:
        """Record that no tree under study is cheaper than both `bound` and the best one."""
        with self.lock:
            bound, best = min(bound, self.set_aside), self.best
            if best is not None and self._passed_over < best.cost - best.tolerance:
                bound = min(bound, self._passed_over)
            if bound > self.bound:
                self.bound = bound
                self._record(routine=bound < self.cost)

    def progress(self) -> Progress:
        cost = None if self.reported is None else self.reported.cost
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
        moment, options = self.progress(), self.options
        # A bound rises thousands of times; keep a moment each time the run is 5% older.
        if not (routine and self.history and moment.seconds < 1.05 * self.history[-1].seconds):
            self.history.append(moment)
            if self.reporting:
                self.events.put(moment)
        if self.held:
            return
        if self.bound >= self.cost:
            self.finish("proof")
        elif options.target is not None and self.cost <= options.target:
            self.finish("target")
        elif options.gap and moment.gap is not None and moment.gap <= options.gap:
            self.finish("gap")
