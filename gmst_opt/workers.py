"""Threads whose results arrive in a fixed order, so that timing never changes an answer."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def in_order(next_task: Callable[[], Callable[[], T] | None], threads: int) -> Iterator[T]:
    """Run tasks on `threads` threads and yield their results in the order they were made.

    `next_task` is asked again after every result, which it may use; None means "nothing for now".
    Twice as many tasks as threads are in flight, so one slow task leaves no thread idle.
    """
    if threads == 1:
        while (task := next_task()) is not None:
            yield task()
        return
    pending: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        while True:
            while len(pending) < 2 * threads and (task := next_task()) is not None:
                pending.append(pool.submit(task))
            if not pending:
                return
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
