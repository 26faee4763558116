"""Where jobs run: in this process, in local processes, or on Dask workers."""

import logging
import multiprocessing
import os
import signal
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Protocol

from gmst_opt.api.instance import Instance
from gmst_opt.core.errors import InputError
from gmst_opt.experiments.jobs import Job, Record, perform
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
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._executor = self._start()

    def capacity(self) -> int:
        return self.workers

    def submit(self, job: Job, instance: Instance) -> Future[Record]:
        try:
            return self._executor.submit(perform, job, instance)
        except BrokenExecutor:  # a worker was killed, which ends the whole executor
            self._executor = self._start()
            return self._executor.submit(perform, job, instance)

    def close(self) -> None:
        for child in multiprocessing.active_children():
            child.kill()
        self._executor.shutdown(cancel_futures=True)

    def _start(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(
            self.workers, multiprocessing.get_context("spawn"), _follow_parent
        )


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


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
