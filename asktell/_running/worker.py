"""An objective in a Python process of its own, where it can be timed out and may crash.

The process is started afresh rather than by `multiprocessing`, so it does not run the user's
script again, takes lambdas, and can be started from inside a Dask worker.
"""

import json
import math
import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

import cloudpickle

from .children import Children, how_it_ended
from .objective import Attempt, Job, Objective, TimedOut, WorkerDied, describe

_START = f"""
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from {__name__} import serve
serve(int(sys.argv[2]))
"""
_LOADING = "ASKTELL_WORKER_IS_LOADING"


def pack(objective: Objective) -> bytes:
    """The objective as a worker receives it."""
    if _LOADING in os.environ:  # or else each worker would start workers, without end
        raise RuntimeError("The objective's module calls minimize as it is imported.")
    module = sys.modules.get(getattr(objective.function, "__module__", None) or "")
    if module and module.__name__ != "__main__" and not _is_importable(module.__name__):
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(objective)
    except Exception as error:
        raise TypeError(
            f"The objective cannot be sent to a worker process ({describe(error)}). Make that "
            "object inside the function, or pass executor=ThreadPoolExecutor(...)."
        ) from error


class Worker:
    """Evaluates one job at a time. After a crash or a time-out, the next job starts it anew."""

    def __init__(self, children: Children, packed: bytes, timeout: float | None) -> None:
        self._children, self._packed, self._timeout = children, packed, timeout
        self._process: subprocess.Popen[bytes] | None = None

    def __call__(self, job: Job) -> Attempt:
        start = time.monotonic()
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
                start = time.monotonic()
            return self._exchange(pickle.dumps(job), self._timeout)
        except TimeoutError:
            self.close()
            return Attempt(None, TimedOut.after(self._timeout), time.monotonic() - start)
        except (EOFError, ConnectionError):
            assert self._process is not None
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            cause = f"The worker {how_it_ended(self._process.returncode or 0)}."
            self.close()
            return Attempt(None, WorkerDied(cause), time.monotonic() - start)

    def close(self) -> None:
        if self._process:
            self._pipe.close()
            self._children.end(self._process)
            self._process = None

    def _start(self) -> None:
        self.close()
        self._pipe, theirs = Pipe()
        with theirs:
            paths = json.dumps(list(map(str, sys.path)))
            command = [sys.executable, "-c", _START, paths, str(theirs.fileno())]
            options = {"pass_fds": [theirs.fileno()], "stdin": subprocess.DEVNULL}
            self._process = self._children.start(command, **options)
        if error := self._exchange(self._packed, None).error:
            raise RuntimeError("A worker process cannot load the objective.") from error

    def _exchange(self, message: bytes, timeout: float | None) -> Attempt:
        assert self._process is not None
        deadline = time.monotonic() + (timeout or math.inf)
        self._pipe.send_bytes(message)
        while not self._pipe.poll(max(0, min(0.5, deadline - time.monotonic()))):
            if self._process.poll() is not None:  # a fork of it may hold the pipe open
                raise EOFError
            if time.monotonic() >= deadline:
                raise TimeoutError
        return self._pipe.recv()


def evaluate_apart(packed: bytes, timeout: float, job: Job) -> Attempt:
    """One job in a process of its own: a time limit inside an executor that cannot end a task."""
    children = Children()
    worker = Worker(children, packed, timeout)
    try:
        return worker(job)
    finally:
        worker.close()
        children.close()


def serve(descriptor: int) -> None:
    """The worker's side."""
    os.set_inheritable(descriptor, False)
    pipe = Connection(descriptor)
    with suppress(EOFError, ConnectionError):
        packed = pipe.recv_bytes()
        os.environ[_LOADING] = "1"
        try:
            objective = pickle.loads(packed)
        except Exception as error:
            _answer(pipe, Attempt(None, error, 0))
            return
        del os.environ[_LOADING]
        _answer(pipe, Attempt(None, None, 0))
        while True:
            _answer(pipe, objective(pipe.recv()))


def _answer(pipe: Any, attempt: Attempt) -> None:
    sys.stdout.flush()  # a worker is ended by a signal, which would drop what it printed
    try:
        message = cloudpickle.dumps(attempt)
    except Exception as error:
        message = cloudpickle.dumps(Attempt(None, error, attempt.seconds))
    pipe.send_bytes(message)


def _is_importable(module: str) -> bool:
    package = module.partition(".")[0]
    return any(finder.find_spec(package, None) for finder in sys.meta_path)
