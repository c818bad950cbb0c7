"""The ask/tell loop, written once: in this thread, or over a pool of workers."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._optimizer import Optimizer
from .._result import Result, result_of
from .._trial import Batch
from .interrupts import Interrupts
from .objective import Attempt, EvaluationFailed, Objective
from .progress import display_for

_POLL = 0.2  # seconds between looks at a study that waits for other processes


@dataclass
class Loop:
    """One call of `minimize` or ``asktell run``."""

    optimizer: Optimizer
    vectorized: bool = False
    retries: int = 0
    on_error: str = "record"
    callback: Callable[[Result], object] | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        self._interrupts = Interrupts()
        self._stopping = False
        self._constrained = self.optimizer._store.snapshot().config.options.n_constraints > 0

    def run_here(self, objective: Objective) -> Result:
        return self._run(lambda: self._one_by_one(objective))

    def _run(self, evaluate_all: Callable[[], None]) -> Result:
        self._display = display_for(self.optimizer, self.progress)
        result = None
        try:
            with self._interrupts:
                with contextlib.suppress(KeyboardInterrupt):
                    evaluate_all()
                result = self._result()
        except Exception as error:
            with contextlib.suppress(Exception):  # the first error is the one to report
                error.asktell_result = self.optimizer.result  # type: ignore[attr-defined]
                error.add_note("The run so far is in this exception's `asktell_result`.")
            raise
        finally:
            self._display.close(result)
        return result

    def _one_by_one(self, objective: Objective) -> None:
        ask, allowing = self.optimizer.ask, self._interrupts.allowing
        size = None if self.vectorized else 1
        while not self._stopping:
            if batch := ask(size):
                tries = 1
                while not self._settle(batch, allowing(objective, batch.x), tries):
                    tries += 1
            elif self.optimizer.done:
                return
            else:
                allowing(time.sleep, _POLL)
            self._display.update(0)

    def _settle(self, batch: Batch, attempt: Attempt, tries: int) -> bool:
        """Tell what an attempt gave, or return False if the points are to be tried again."""
        error = attempt.error
        if error and tries <= self.retries:
            return False
        if error and self.on_error == "raise" and not isinstance(error, EvaluationFailed):
            raise error
        self._tell(batch, attempt.returned)
        if self.callback and not self._stopping:
            answer = self.callback(self.optimizer.result)
            self._stopping = answer is True or answer is np.True_
        return True

    def _tell(self, batch: Batch, returned: Any) -> None:
        if returned is None:
            self.optimizer.tell(batch, [None] * len(batch))
            return
        told = batch if self.vectorized else batch.ids[0]
        if not self._constrained:
            self.optimizer.tell(told, returned)
        elif isinstance(returned, tuple | list) and len(returned) == 2:
            self.optimizer.tell(told, *returned)
        elif isinstance(returned, float) and not np.isfinite(returned):
            self._tell(batch, None)
        else:
            raise TypeError(
                f"With n_constraints, the objective must return (value, constraints); "
                f"got {returned!r}."
            )

    def _result(self) -> Result:
        """The result, with `user` for an early end. A study is left open to be resumed."""
        with self.optimizer._store as run:
            if run.status():
                return result_of(run)
            run.stop()
            try:
                return result_of(run)
            finally:
                run.progress.stop = None
