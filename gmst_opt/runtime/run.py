"""One call of a solver: its best tree, bound and history, and the reasons to stop."""

import math
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from gmst_opt.core.arrays import Flags
from gmst_opt.problem.params import Params
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.solution import Progress, Solution, Statistics, relative_gap
from gmst_opt.problem.tree import Tree, cheapest, ignorable
from gmst_opt.runtime.clock import CLOCK

StopRule = Callable[["Run"], str | None]
"""Gives the reason to stop, if there is one. Any thread may ask it, so it changes nothing."""


class Relay(Protocol):
    def take_in(self, child: "Run") -> None:
        """Pass a child run's tree and bound on to its parent, on the thread that drives both."""


class TreeRelay:
    """Passes on a child run's trees through a postsolve, and none of its bounds."""

    def __init__(self, run: "Run", postsolve: Postsolve) -> None:
        self.run, self.postsolve = run, postsolve
        self._passed = math.inf

    def take_in(self, child: "Run") -> None:
        self.run.iterations, best = child.iterations, child.best
        if best is not None and best.cost < self._passed:
            self._passed = best.cost
            self.run.offer(self.postsolve.restored(best.vertices, best.edges))


def reached(run: "Run") -> str | None:
    """The usual stop rule."""
    params, gap = run.params, relative_gap(run.best and run.best.cost, run.lower_bound)
    if run.bound >= run.cost:
        return "proof"
    if params.target is not None and run.cost <= params.target:
        return "target"
    return "gap" if params.gap and gap is not None and gap <= params.gap else None


class Run:
    """Shared by the threads of a solver. Compiled loops poll `stop[0]`."""

    def __init__(
        self,
        problem: Problem,
        params: Params,
        started: float | None = None,
        stop_rule: StopRule = reached,
    ) -> None:
        self.stop_rule = stop_rule
        self.problem = problem
        self.params = params
        self.stop = np.zeros(1, np.bool_)
        self.stopped_by: str | None = None
        self.best: Tree | None = None
        # A tree that its parent holds, at the cost that it has here. Only its cost and tolerance
        # count: no dearer tree is of use, and so no bound holds beyond that cost.
        self.cutoff: Tree | None = None
        self.bound = -math.inf
        self._passed_over = math.inf  # the cheapest tree that a proof may have ignored as a tie
        self.arcs: int | None = None
        self.iterations = 0
        self.statistics = Statistics()
        self.phase = "preparing"
        self.history: list[Progress] = []
        self.seconds_to_best: float | None = None
        self.events: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
        self.reporting = False
        self.lock = threading.RLock()
        self.started = CLOCK.now() if started is None else started
        self._children: list[Run] = []
        self._parent: tuple[Run, Relay] | None = None

    @property
    def seconds(self) -> float:
        return CLOCK.now() - self.started

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def to_beat(self) -> Tree | None:
        return cheapest(self.best, self.cutoff)

    @property
    def lower_bound(self) -> float | None:
        lowest = min(self.bound, self.cost)
        return lowest if math.isfinite(lowest) else None

    @property
    def seconds_left(self) -> float:
        limit = self.params.time_limit
        return math.inf if limit is None else max(0.0, limit - self.seconds)

    def finish(self, reason: str) -> None:
        with self.lock:
            self.stopped_by = self.stopped_by or reason
            self._halt()

    def _halt(self) -> None:
        self.stop[0] = True
        for child in self._children.copy():
            child._halt()

    @contextmanager
    def derive(
        self,
        problem: Problem,
        stop_rule: StopRule = reached,
        relay: Relay | None = None,
        cutoff: Tree | None = None,
        **params: Any,
    ) -> Iterator["Run"]:
        """A child run on the same clock, which stops with this one or before it.

        The `relay` takes in what the child has at each of its checkpoints, and at its end.
        """
        child = Run(problem, replace(self.params, **params), self.started, stop_rule)
        child.cutoff = cutoff
        if relay is not None:
            child._parent = self, relay
        self._children.append(child)
        if self.stopped:
            child._halt()
        try:
            yield child
        finally:
            self._children.remove(child)
            child.checkpoint()

    def checkpoint(self) -> None:
        """The driving thread is between two steps, and holds no lock."""
        if self._parent is not None:
            parent, relay = self._parent
            relay.take_in(self)
            self._review()
            parent.checkpoint()

    def review_children(self) -> None:
        """For the stop rules that time alone can meet."""
        for child in self._children.copy():
            child._review()
            child.review_children()

    def enter(self, phase: str) -> None:
        with self.lock:
            if phase != self.phase:
                self.phase = phase
                self._record()
        self.checkpoint()

    def offer(self, tree: Tree) -> bool:
        """Keep the tree if it is the best so far."""
        with self.lock:
            if not tree.cost < self.cost:
                return False
            self.best = tree
            if not isinstance(tree.cost, int):
                self._passed_over = min(self._passed_over, tree.cost - ignorable(tree))
            self.seconds_to_best = self.seconds
            self._record()
            return True

    def raise_bound(self, bound: float) -> None:
        """Record that no tree under study is cheaper than both `bound` and the best one."""
        with self.lock:
            best = self.best
            if best is not None and self._passed_over < best.cost - best.tolerance:
                bound = min(bound, self._passed_over)
            if bound > self.bound:
                self.bound = bound
                self._record(routine=bound < self.cost)

    def progress(self) -> Progress:
        cost = None if self.best is None else self.best.cost
        return Progress(
            seconds=self.seconds,
            phase=self.phase,
            cost=cost,
            lower_bound=self.lower_bound,
            gap=relative_gap(cost, self.lower_bound),
            arcs=self.arcs,
            iterations=self.iterations,
        )

    def solution(self) -> Solution:
        with self.lock:
            is_closed = self.bound >= self.cost
            if self.best is None:
                status = "infeasible" if is_closed else "unknown"
            else:
                status = "optimal" if is_closed else "feasible"
            is_proof = is_closed and self.stopped_by != "interrupt"
            return Solution(
                status=status,
                tree=self.best,
                stopped_by="proof" if is_proof else self.stopped_by or "convergence",
                seconds_to_best=self.seconds_to_best,
                statistics=copy(self.statistics),
                history=[*self.history, self.progress()],
            )

    def _record(self, routine: bool = False) -> None:
        moment = self.progress()
        # A bound rises thousands of times; keep a moment each time the run is 5% older.
        if not (routine and self.history and moment.seconds < 1.05 * self.history[-1].seconds):
            self.history.append(moment)
            if self.reporting:
                self.events.put(moment)
        self._review()

    def _review(self) -> None:
        if (reason := self.stop_rule(self)) is not None:
            self.finish(reason)


NEVER: Flags = np.zeros(1, np.bool_)


class Stopped(BaseException):
    """Unwinds the solver's thread. It is no `Exception`, which Pyomo would report as a fault."""


def raise_if_stopped(stop: Flags) -> None:
    if stop[0]:
        raise Stopped
