"""Where evaluations run while the loop goes on: threads that watch processes, or an executor."""

import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from .._shell.trial import Batch
from .objective import Attempt, Job, Objective, WorkerDied


class Pool:
    """Runs jobs on an executor, which it does not own."""

    def __init__(self, executor: Executor, evaluate: Callable[[Any], Attempt]) -> None:
        self._executor, self._evaluate = executor, evaluate
        self._ended: queue.SimpleQueue[object] = queue.SimpleQueue()

    def submit(self, batch: Batch) -> Future[Attempt]:
        future = self._executor.submit(self._evaluate, self._job(batch))
        future.add_done_callback(self._ended.put)
        return future

    def wait(self, seconds: float) -> None:
        """Return when a job has ended, or after that long."""
        with suppress(queue.Empty):
            self._ended.get(timeout=seconds)

    def attempt(self, future: Future[Attempt]) -> Attempt:
        """What a job gave. This raises if the executor itself has broken down."""
        try:
            return future.result()
        except Exception as error:
            distributed = sys.modules.get("distributed")
            if distributed and isinstance(error, distributed.KilledWorker):
                return Attempt(None, WorkerDied("Every Dask worker that tried it died."), 0)
            raise

    def clock(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        """End the jobs that still run, where that can be done."""

    def _job(self, batch: Batch) -> Any:
        return Job.of(batch)


class LocalPool(Pool):
    """A thread for each worker, which watches a process on this machine."""

    def __init__(self, workers: int) -> None:
        from .children import Children

        self._children = Children()
        super().__init__(ThreadPoolExecutor(workers, "asktell"), self._run)

    def close(self) -> None:
        self._children.close()
        self._executor.shutdown(cancel_futures=True)

    def _job(self, batch: Batch) -> Batch:
        return batch

    def _run(self, batch: Batch) -> Attempt:
        raise NotImplementedError


class WorkerPool(LocalPool):
    """Python processes that each hold the objective."""

    def __init__(self, objective: Objective, workers: int, timeout: float | None) -> None:
        from .worker import Worker, pack

        packed = pack(objective)
        super().__init__(workers)
        self._new_worker = partial(Worker, self._children, packed, timeout)
        self._workers: dict[int, Worker] = {}  # by thread

    def close(self) -> None:
        super().close()
        for worker in self._workers.values():
            worker.close()

    def _run(self, batch: Batch) -> Attempt:
        if (thread := threading.get_ident()) not in self._workers:
            self._workers[thread] = self._new_worker()
        return self._workers[thread](Job.of(batch))


def executor_pool(executor: Any, objective: Objective, timeout: float | None) -> Pool:
    evaluate: Callable[[Job], Attempt] = objective
    if timeout is not None:
        from .worker import evaluate_apart, pack

        evaluate = partial(evaluate_apart, pack(objective), timeout)
    if client := _dask_client(executor):
        # Otherwise equal points would share one result, which is wrong for a noisy objective.
        executor = client.get_executor(**getattr(executor, "_kwargs", {}) | {"pure": False})
    return Pool(executor, evaluate)


def workers_of(executor: Any, given: Any) -> Any:
    """How many jobs to keep going: as given, or else as many as the executor has room for."""
    if not _dask_client(executor) and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r}."
        )
    if given is not None:
        return given
    if client := _dask_client(executor):
        room = sum(client.nthreads().values())
    else:
        room = getattr(executor, "_max_workers", 0)
    if not room:
        raise ValueError("Cannot tell how many workers this executor will have: pass workers=.")
    return room


def _dask_client(executor: Any) -> Any:
    """The client itself, or the one behind its ``get_executor()``; None for any other executor."""
    distributed = sys.modules.get("distributed")
    candidates = (executor, getattr(executor, "_client", None)) if distributed else ()
    return next(
        (each for each in candidates if distributed and isinstance(each, distributed.Client)), None
    )
