"""Where jobs run: in this process, in local processes, or on Dask workers."""

import logging
import queue
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from gmst_opt.api.instance import Instance
from gmst_opt.core.checks import require_number
from gmst_opt.core.errors import InputError
from gmst_opt.experiments.jobs import Job, Record
from gmst_opt.experiments.performing import perform
from gmst_opt.experiments.processes import Process
from gmst_opt.runtime.extras import require_extra

CONNECT_SECONDS = 10


class Pool(Protocol):
    def capacity(self) -> int:
        """How many jobs to keep in flight."""

    def submit(self, job: Job, instance: Instance) -> Future[Record]: ...

    def close(self) -> None:
        """Stop at once, abandoning unfinished jobs."""


class Inline:
    def capacity(self) -> int:
        return 1

    def submit(self, job: Job, instance: Instance) -> Future[Record]:
        future: Future[Record] = Future()
        try:
            future.set_result(perform(job, instance))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        """Nothing runs in the background."""


class Processes:
    """Each worker stands alone, so one that dies fails only its own job."""

    def __init__(self, workers: int) -> None:
        self._workers = [Process() for _ in range(workers)]
        self._idle = queue.SimpleQueue[Process]()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads, self._running = ThreadPoolExecutor(workers), set[Future[Record]]()

    def capacity(self) -> int:
        return len(self._workers)

    def submit(self, job: Job, instance: Instance) -> Future[Record]:
        future = self._threads.submit(self._perform, job, instance)
        self._running = {each for each in self._running if not each.done()} | {future}
        return future

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        has_ended = False
        while not has_ended:  # a thread may have been about to start its worker
            for worker in self._workers:
                worker.close()
            has_ended = all(future.done() for future in self._running)
            time.sleep(0.01)

    def _perform(self, job: Job, instance: Instance) -> Record:
        worker = self._idle.get()
        try:
            return worker.call(perform, job, instance)
        finally:
            self._idle.put(worker)


class Dask:
    """The scheduler itself repeats the jobs of a worker that dies."""

    def __init__(self, address: str) -> None:
        require_extra("distributed", "dask")
        from distributed import Client

        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        if not self._client.nthreads():
            logging.getLogger(__name__).warning("the scheduler has no workers yet; waiting for one")

    def capacity(self) -> int:
        try:
            return max(1, 2 * sum(self._client.nthreads().values()))
        except OSError as error:
            raise InputError(
                f"the Dask scheduler is gone ({error}); the same command resumes"
            ) from None

    def submit(self, job: Job, instance: Instance) -> Future[Record]:
        future: Future[Record] = self._executor.submit(perform, job, instance)
        return future

    def close(self) -> None:
        self._client.close()


def pool_of(workers: int, scheduler: str | None) -> Pool:
    require_number("workers", workers, 1, 1024, whole=True)
    if scheduler is None:
        return Inline() if workers == 1 else Processes(workers)
    if workers > 1:
        raise InputError("give either workers or a scheduler, not both")
    return Dask(scheduler)
