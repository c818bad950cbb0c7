"""A model with its data, and the counted residuals through which every method sees it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._outputs import rounded
from .._problem import Array, RunOver

DIGITS = 5  # of a printed prediction
_SPARE = 0.5, 1.25, 2.0  # a needless parameter's lower bound, start and upper bound
_NEAR = 0.01  # of the least sum of squares, within which a fit is found
_FLOORS = {False: 1e-16, True: 1e-8}  # the same, of the data's sum of squares: exact and printed


@dataclass(frozen=True)
class Calibration:
    name: str
    model: Callable[..., Array]  # of the abscissae and the parameters
    t: Array
    y: Array
    lower: Array
    upper: Array
    start: Array
    least: float  # sum of squares
    stderr: Array | None = None  # certified

    def residuals(self, x: Array, printed: bool = False) -> Array:
        with np.errstate(all="ignore"):
            predicted = self.model(self.t, *x)
        return (rounded(predicted, DIGITS) if printed else predicted) - self.y

    def with_spare(self, partner: int | None) -> "Calibration":
        """With one more parameter, which multiplies that partner or else does nothing."""

        def model(t: Array, *x: float) -> Array:
            return self.model(t, *(p * x[-1] if i == partner else p for i, p in enumerate(x[:-1])))

        lower, start, upper = map(np.append, (self.lower, self.start, self.upper), _SPARE)
        return replace(self, model=model, lower=lower, start=start, upper=upper, stderr=None)


class Counted:
    """Notes when the true sum of squares first comes near the least one."""

    def __init__(self, problem: Calibration, printed: bool, limit: int) -> None:
        self.problem, self.limit, self.printed = problem, limit, printed
        self._goal = (1 + _NEAR) * problem.least + _FLOORS[printed] * problem.y @ problem.y
        self.evaluations, self.found_at = 0, math.inf

    def __call__(self, x: Array) -> Array:
        if self.evaluations >= self.limit:
            raise RunOver
        self.evaluations += 1
        true = self.problem.residuals(x)
        with np.errstate(all="ignore"):
            if true @ true <= self._goal:
                self.found_at = min(self.found_at, self.evaluations)
        return self.problem.residuals(x, printed=True) if self.printed else true
