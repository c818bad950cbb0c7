"""How the user's function is called, and what comes of one call."""

import pickle
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._problem.space import Array, Space
from .._shell.operations import Cases
from .._shell.trial import Batch, case_index

_KEPT_OUTPUT = 2000  # characters for each failure


class EvaluationFailed(Exception):
    """An evaluation ended without a value, through no error in Python. The run goes on."""

    least_retries = 0  # whatever the user's setting

    def __init__(self, cause: str, output: str = "") -> None:
        super().__init__(cause)
        self.output = output


class TimedOut(EvaluationFailed):
    """The evaluation was ended at its time limit."""

    @classmethod
    def after(cls, seconds: float | None) -> "TimedOut":
        return cls(f"Timed out after {seconds:g} s.")


class WorkerDied(EvaluationFailed):
    """The process that held an evaluation is gone, which need not be the point's fault."""

    least_retries = 1


class Cancelled(EvaluationFailed):
    """A scheduler took the evaluation's job away, which says nothing of the point."""

    least_retries = 3


def is_tried_again(error: BaseException, tries: int, retries: int) -> bool:
    return tries <= max(retries, error.least_retries if isinstance(error, EvaluationFailed) else 0)


@dataclass(slots=True)
class Attempt:
    """What one call returned or raised."""

    returned: Any
    error: BaseException | None
    seconds: float

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle drops an exception's traceback, and some exceptions do not survive it at all."""
        if self.error is None:
            return Attempt, (self.returned, None, self.seconds)
        import cloudpickle

        pickled = b""
        with suppress(Exception):
            pickled = cloudpickle.dumps(self.error)
        trace = "".join(traceback.format_exception(self.error))
        return _failed_attempt, (pickled, describe(self.error), trace, self.seconds)


def _failed_attempt(pickled: bytes, description: str, trace: str, seconds: float) -> Attempt:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = RuntimeError(description)
    error.add_note(f"In the worker:\n{trace.rstrip()}")
    return Attempt(None, error, seconds)


def describe(error: BaseException) -> str:
    """The cause of a failure, in short."""
    if isinstance(error, EvaluationFailed):
        return str(error)
    return f"{type(error).__name__}: {error}"[:500]


def last_output(error: BaseException) -> str:
    """The end of what the program printed, or of the traceback."""
    if isinstance(error, EvaluationFailed):
        return error.output[-_KEPT_OUTPUT:]
    return "".join(traceback.format_exception(error))[-_KEPT_OUTPUT:]


class Job(NamedTuple):
    """Points in one case. There is one, unless the function is vectorized."""

    x: Array
    case: int

    @classmethod
    def of(cls, batch: Batch) -> "Job":
        return cls(batch.x, case_index(batch))


@dataclass(frozen=True)
class Objective:
    """The user's function with its calling convention. Workers receive it by pickle."""

    function: Callable[..., Any]
    space: Space
    vectorized: bool
    cases: Cases | None = None

    def __call__(self, job: Job) -> Attempt:
        start = time.perf_counter()
        try:
            returned = self._call(*job)
        except Exception as error:
            return Attempt(None, error, time.perf_counter() - start)
        return Attempt(returned, None, time.perf_counter() - start)

    def _call(self, x: Array, index: int) -> Any:
        x = x.copy()  # the function may write to it, and a retry needs it again
        case = {"case": self.cases.conditions[index]} if self.cases else {}
        if not self.space.named:
            return self.function(x if self.vectorized else x[0], **case)
        if not self.vectorized:
            return self.function(**self.space.params(x[0]), **case)
        return self.function(**self.space.columns(x), **case)
