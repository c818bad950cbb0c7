"""Scales on which an output may be nearer to a quadratic than on its own.

A piece g is a share of a limit or of the cost, so 1 + g or 1 - g is proportional to the output.
That is raised to a power, as in Box and Cox, "An Analysis of Transformations".
"""

from typing import NamedTuple

import numpy as np

from ..._problem.space import Array

_STEEPEST = 30  # e-folds, to which a prediction is held
_LEAST = 1e-6  # of a square, where its model falls below 0


class Warps(NamedTuple):
    """For each piece, ((1 + bend * g) ** power - 1) / (bend * power): at 0 the same as g."""

    bends: Array
    powers: Array

    def __call__(self, values: Array) -> Array:
        logs, (bends, powers) = np.log1p(self.bends * values), self
        warped = np.where(powers == 0, logs, np.expm1(powers * logs) / powers) / bends
        return np.where(bends == 0, values, warped)

    def inverse(self, heights: Array) -> Array:
        bends, powers = self
        if not bends.any():
            return heights
        roots = np.log1p(np.maximum(powers * bends * heights, _LEAST - 1)) / powers
        logs = np.where(powers == 0, bends * heights, roots).clip(-_STEEPEST, _STEEPEST)
        return np.where(bends == 0, heights, np.expm1(logs) / bends)

    def slopes(self, values: Array) -> Array:
        return np.asarray((1 + self.bends * values) ** (self.powers - 1))

    @classmethod
    def none(cls, count: int) -> "Warps":
        return cls(np.zeros(count), np.zeros(count))


CANDIDATES = Warps(np.array([0.0, 1, -1, 1]), np.array([0.0, 0, 0, 2]))
"""None; the logarithm, for either side of a limit; the square, for a magnitude that can vanish."""
