"""A test problem, and the counted objective through which every method sees it."""

import bisect
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Function = Callable[[Array], Array]
Trace = list[tuple[int, float]]

#: COCO's 51 targets: errors from 1e2 down to 1e-8.
TARGETS = np.array([10.0 ** (k / 5) for k in range(10, -41, -1)])


@dataclass
class Problem:
    """One function on one box, good for one run, since it keeps that run's progress.

    `f` maps (n, d) points to n values, and `g` to (n, n_constraints) numbers that are at most 0
    where a point is feasible. A run's error is its best feasible value less `optimum`, over
    `scale`. It has solved the problem when that is within `tolerance`.
    """

    f: Function
    lower: Array
    upper: Array
    optimum: float
    scale: float = 1.0
    tolerance: float = 1e-8
    solution: Array | None = None
    g: Function | None = None
    n_constraints: int = 0
    integers: tuple[int, ...] = ()
    noisy: bool = False
    _trace: Trace = field(default_factory=list, init=False, repr=False)
    _error: float = field(default=math.inf, init=False, repr=False)

    def open(self, folder: Path, method: str) -> None:
        """Begin a run. A suite that has data files of its own writes them to the new `folder`."""

    def record(self, spent: int, values: Array, constraints: Array | None) -> float:
        """Note the evaluations that follow the first `spent`; return the least error so far."""
        if constraints is not None:
            values = np.where((constraints <= 0).all(axis=1), values, np.inf)
        for count, value in enumerate(values.tolist(), spent + 1):
            error = (value - self.optimum) / self.scale
            if -math.inf < error < self._error:
                self._error = error
                self._trace.append((count, error))
        return self._error

    def close(self) -> Trace:
        """End the run, and return (evaluations, least error) wherever the error fell."""
        return self._trace


def box(low: ArrayLike, high: ArrayLike, dimension: int) -> tuple[Array, Array]:
    return np.full(dimension, low, dtype=float), np.full(dimension, high, dtype=float)


class RunOver(BaseException):
    """Raised through a method when its run ends. Not an Exception, which a method might catch."""


class Objective:
    """What a method is given: the box, and a function that counts its evaluations.

    Call it with one point for one value, or use `batch`. A point is clipped to the box and its
    `integers` are rounded. A failed evaluation gives NaN. When the run is over, the call does
    not return.

    Attributes:
        lower, upper, dimension: The box.
        integers: Indices of the variables that take whole values.
        n_constraints: How many numbers `batch` returns beside each value.
        noisy: Whether the suite declares noise.
        budget: The evaluations allowed, or None if the method is to stop by itself.
        evaluations: The evaluations made so far.
    """

    def __init__(self, problem: Problem, limit: int, own_stop: bool, goal: float) -> None:
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.dimension = len(self.lower)
        self.integers = list(problem.integers)
        self.n_constraints = problem.n_constraints
        self.noisy = problem.noisy
        self.budget = None if own_stop else limit
        self.evaluations = 0
        self._problem = problem
        self._limit = limit
        self._goal = -math.inf if own_stop else goal
        self._over: str | None = None
        self._seconds = 0.0
        self._round_ends: list[int] = []

    def __call__(self, x: ArrayLike) -> float:
        return float(self.batch(np.asarray(x)[None])[0][0])

    def batch(self, x: ArrayLike, workers: int = 1) -> tuple[Array, Array | None]:
        """Evaluate (n, d) points, `workers` to a round: their values, and constraints or None."""
        if self._over:
            raise RunOver
        started = time.process_time()
        problem, spent = self._problem, self.evaluations
        points = np.asarray(x, dtype=float)
        if points.shape[1:] != problem.lower.shape:
            raise ValueError(f"Expected shape (n, {self.dimension}), got {points.shape}.")
        points = np.fmin(np.fmax(points[: self._limit - spent], problem.lower), problem.upper)
        if self.integers:
            points[:, self.integers] = np.rint(points[:, self.integers])
        constraints = problem.g(points) if problem.g else None
        values = problem.f(points)
        error = problem.record(spent, values, constraints)
        self.evaluations += len(points)
        if workers > 1 or self._round_ends:
            self._end_rounds(spent, workers)
        self._seconds += time.process_time() - started
        if error <= self._goal:
            self._over = "target"
        elif self.evaluations >= self._limit:
            self._over = "cap" if self.budget is None else "budget"
        if self._over:
            raise RunOver
        return values, constraints

    def _end_rounds(self, spent: int, workers: int) -> None:
        ends = self._round_ends = self._round_ends or [*range(1, spent + 1)]
        if self.evaluations > spent:
            ends += [*range(spent + workers, self.evaluations, workers), self.evaluations]

    def _round_of(self, evaluation: int) -> int:
        if not self._round_ends:
            return evaluation
        return bisect.bisect_left(self._round_ends, evaluation) + 1
