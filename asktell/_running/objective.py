"""How the user's function is called, and what comes of one call."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._space import Array, Space
from .._variables import Choice, Integer, Variable


class EvaluationFailed(Exception):
    """An evaluation ended without a value, through no error in Python. The run goes on."""

    def __init__(self, cause: str, output: str = "") -> None:
        super().__init__(cause)
        self.output = output


class WorkerDied(EvaluationFailed):
    """The process that held an evaluation is gone, which need not be the point's fault."""


class Attempt(NamedTuple):
    """What one call returned or raised."""

    returned: Any
    error: BaseException | None
    seconds: float


@dataclass(frozen=True)
class Objective:
    """The user's function with its calling convention. Workers receive it by pickle."""

    function: Callable[..., Any]
    space: Space
    vectorized: bool

    def __call__(self, x: Array) -> Attempt:
        """Evaluate an (n, d) array, where n is 1 unless the function is vectorized."""
        start = time.perf_counter()
        try:
            returned = self._call(x)
        except Exception as error:
            return Attempt(None, error, time.perf_counter() - start)
        return Attempt(returned, None, time.perf_counter() - start)

    def _call(self, x: Array) -> Any:
        x = x.copy()  # the function may write to it, and a retry needs it again
        if not self.space.named:
            return self.function(x if self.vectorized else x[0])
        if not self.vectorized:
            return self.function(**self.space.params(x[0]))
        variables = zip(self.space.variables.items(), x.T, strict=True)
        return self.function(**{name: _column(kind, column) for (name, kind), column in variables})


def _column(kind: Variable, coordinates: Array) -> np.ndarray:
    if isinstance(kind, Choice):
        return np.fromiter(kind.options, dtype=object)[coordinates.astype(int)]
    return coordinates.astype(np.int64) if isinstance(kind, Integer) else coordinates
