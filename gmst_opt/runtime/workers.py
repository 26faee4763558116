"""Threads whose results arrive in a fixed order, so that timing never changes an answer."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from gmst_opt.core.arrays import Flags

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
