"""What becomes of an attempt: a value, a failure, another try, or an error."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._shell.operations import Evaluation, State, atomically
from .._shell.optimizer import Optimizer
from .._shell.trial import Batch, case_index
from .._study.database import StudyError
from .._study.opening import study_of
from .._study.tables import Note
from .objective import Attempt, EvaluationFailed, describe, is_tried_again, last_output
from .progress import Display

_NO_VALUE = "The objective returned None, NaN or an infinity."


@dataclass(frozen=True, kw_only=True)
class Policy:
    vectorized: bool = False
    retries: int = 0
    on_error: str = "raise"


class Teller:
    def __init__(self, optimizer: Optimizer, policy: Policy, display: Display) -> None:
        self._optimizer, self._policy, self._display = optimizer, policy, display
        self.study = study_of(optimizer)
        self.unsaved: list[str] = []  # values that the study file could not take
        self.lacks_value = False  # a point of the last attempt that was told
        self._last_error: str | None = None
        with atomically(optimizer) as run:
            self._reader = run.reader

    def last_failure(self) -> str:
        """Its cause, in a run where all has failed. A study knows those of earlier calls too."""
        notes = self.study.notes() if self.study else []
        cause = next((note.error for note in reversed(notes) if note.error), self._last_error)
        if cause is None:
            return self._reader.lasting_gap or _NO_VALUE
        return f"The last error: {cause.removesuffix('.')}."

    def settle(self, batch: Batch, attempt: Attempt, tries: int) -> bool:
        """Tell what an attempt gave, or return False if the points are to be tried again."""
        error, policy = attempt.error, self._policy
        if error is None and tries <= policy.retries and self._is_failure(batch, attempt.returned):
            error = attempt.error = EvaluationFailed(_NO_VALUE)
        if error is None:
            self._record(batch, attempt, final=True)
            return True
        self._last_error = describe(error)
        again = is_tried_again(error, tries, policy.retries)
        fatal = not again and policy.on_error == "raise" and not isinstance(error, EvaluationFailed)
        self._record(batch, attempt, final=not (again or fatal))
        if fatal:
            raise error
        verdict = "will be tried again" if again else "failed"
        self._display.say(f"{_name(batch)} {verdict}: {self._last_error}")
        if isinstance(error, EvaluationFailed) and error.output.strip():
            self._display.say(f"  {error.output.strip().splitlines()[-1].strip()}")
        return not again

    def _record(self, batch: Batch, attempt: Attempt, final: bool) -> None:
        if self.study is None:
            if final:
                self._tell(batch, attempt.returned)
            return
        error = attempt.error
        texts = (describe(error), last_output(error)) if error else (None, None)
        try:
            with self.study:
                if final:
                    self._tell(batch, attempt.returned)
                for id_ in batch.ids:
                    self.study.note(Note(id_, time.time(), attempt.seconds / len(batch), *texts))
        except StudyError:
            if error is None:
                self.unsaved.append(f"{_name(batch)} gave {_in_full(attempt.returned)}")
            raise

    def _tell(self, batch: Batch, returned: Any) -> None:
        with atomically(self._optimizer) as run:
            if (parts := self._reader.returned(returned)) is None:
                self._optimizer.tell(batch, [None] * len(batch))
            else:
                self._optimizer.tell(batch if self._policy.vectorized else batch.ids[0], *parts)
            self.lacks_value = any(map(run.log.lacks_value, batch.ids))

    def _is_failure(self, batch: Batch, returned: Any) -> bool:
        """For a vectorized call, only if every point has failed."""
        if (parts := self._reader.returned(returned)) is None:
            return True
        if self._policy.vectorized:
            evaluations = self._reader.evaluations(batch.ids, *parts)
        else:
            evaluations = [self._reader.evaluation(*parts)]
        return all(each.state is State.FAILED for each in evaluations)


def _name(batch: Batch) -> str:
    name = f"Trial {batch.ids[0]}" if len(batch) == 1 else f"Trials {list(batch.ids)}"
    return f"{name} in {batch._cases.title(case_index(batch))}" if batch._cases else name


def _in_full(returned: Any) -> Any:
    """With arrays as lists, which print with all their digits."""
    if isinstance(returned, Evaluation):
        return _in_full([np.frombuffer(v) if isinstance(v, bytes) else v for v in returned.values])
    if isinstance(returned, Mapping):
        return {name: _in_full(each) for name, each in returned.items()}
    if isinstance(returned, tuple | list):
        return list(map(_in_full, returned))
    return returned.tolist() if hasattr(returned, "tolist") else returned
