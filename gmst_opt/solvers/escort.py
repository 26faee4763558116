"""The search that goes on beside a dual in regions."""

import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from gmst_opt.core.arrays import Ints
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.workers import in_order
from gmst_opt.solvers.primal import Primal, Record
from gmst_opt.solvers.root import STREAMS

Planner = Callable[[Ints], Callable[[], Record]]
"""Given random numbers, a task that searches for a tree."""

# A rounding is the better start. One search in this many is an iteration of the heuristic.
ITERATION_EVERY = 4


class Escort:
    """Searches take turns with the dual, on all its threads, so timing changes no result.

    Without geometry an iteration would hold the bound up for long, so those get half the threads
    to themselves.
    """

    def __init__(self, primal: Primal) -> None:
        self.primal = primal
        primal.is_behind = False
        threads = primal.run.options.threads
        self._apart = 0 if primal.plus.setting.is_local else threads // 2
        self.threads_left = threads - self._apart
        self._numbers, self._turns = itertools.count(), itertools.count()
        self._is_wanted = True
        self._pool = ThreadPoolExecutor(1)
        self._background: Future[None] | None = None
        if self._apart:
            planners = itertools.takewhile(
                lambda _: self._is_wanted, itertools.repeat(primal.iteration)
            )
            self._background = self._pool.submit(self._search, planners, self._apart)

    def take_turn(self, rounder: Planner, iteration: Planner, effort: int) -> None:
        """Search this many times on each thread."""
        kinds = [rounder] if self._apart else [*[rounder] * (ITERATION_EVERY - 1), iteration]
        turns = itertools.islice(self._turns, effort * self.threads_left)
        self._search((kinds[turn % len(kinds)] for turn in turns), self.threads_left)

    def close(self) -> None:
        """Wait for the searches that are under way."""
        self._is_wanted = False
        self._pool.shutdown()
        if self._background is not None:
            self._background.result()

    def _search(self, planners: Iterator[Planner], threads: int) -> None:
        run = self.primal.run

        def next_task() -> Callable[[], Record] | None:
            with run.lock:
                if run.stopped or (plan := next(planners, None)) is None:
                    return None
                return plan(generator(run.options.seed, 4 * STREAMS + next(self._numbers)))

        for record in in_order(next_task, threads, run.stop):
            with run.lock:
                record()
