"""Threads whose results arrive in a fixed order, so that timing never changes an answer."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from gmst_opt.core.arrays import Flags, Ints

T = TypeVar("T")


def in_order(
    next_task: Callable[[], Callable[[], T] | None], threads: int, stop: Flags
) -> Iterator[T]:
    """Run tasks on `threads` threads and yield their results in the order they were made.

    `next_task` is asked again after every result, which it may use; None means "nothing for now".
    Twice as many tasks as threads are in flight, so one slow task leaves no thread idle. Once
    `stop` is set, those that have not begun are dropped.
    """
    if threads == 1:
        while (task := next_task()) is not None:
            yield task()
        return

    def unless_stopped(task: Callable[[], T]) -> list[T]:
        return [] if stop[0] else [task()]

    pending: deque[Future[list[T]]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        while True:
            while len(pending) < 2 * threads and (task := next_task()) is not None:
                pending.append(pool.submit(unless_stopped, task))
            if not pending:
                return
            yield from pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class ThreadPool:
    """Threads that share out one loop. The caller's thread takes the first part."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def submit(self, task: Callable[..., T], *arguments: object) -> Future[T]:
        return self._pool.submit(task, *arguments)

    def shares(self, work: Ints, least: float) -> list[range]:
        """Runs of items with about equal work, given its running total from 0, and none below
        `least`: handing a small part to a thread costs more than it saves."""
        parts = int(min(self.threads, max(work[-1] // least, 1)))
        cuts = np.abs(work[:, None] - work[-1] * np.arange(1, parts) / parts).argmin(axis=0)
        return list(
            itertools.starmap(range, itertools.pairwise([0, *cuts.tolist(), len(work) - 1]))
        )

    def each(self, task: Callable[[int, range], T], shares: list[range]) -> list[T]:
        """`task(number, share)` for every share, at the same time."""
        others = [self.submit(task, *numbered) for numbered in list(enumerate(shares))[1:]]
        return [task(0, shares[0]), *(other.result() for other in others)]


ONE_THREAD = ThreadPool()
