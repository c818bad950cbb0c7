"""A test problem, and the counted objective through which every method sees it."""

import bisect
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from asktell._problem.space import Array as Array

from ._outputs import rounded, shown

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
    #: Those of the integers that number options in no order, from 0.
    choices: tuple[int, ...] = ()
    noisy: bool = False
    #: The start that every method is given, if the problem prescribes one.
    x0: Array | None = None
    #: The violation up to which a point counts as feasible.
    slack: float = 0.0
    #: What a rescaling divides the value by, in place of the centre's error.
    unit: float | None = None
    #: Whether `f` gives noisy values alone, and only `close` the true errors.
    hides_values: bool = False
    #: How a method sees the values of a rescaled problem or a job: exact, printed or rough.
    outputs: str | None = None
    #: The relative error of the values that a method sees, noise aside. Only peers are told it.
    precision: float = 0.0
    n_objectives: int = 1
    _trace: Trace = field(default_factory=list, init=False, repr=False)
    _error: float = field(default=math.inf, init=False, repr=False)

    def open(self, folder: Path, method: str, every_gain: bool = False) -> None:
        """Begin a run. A suite that has data files of its own writes them to the new `folder`.

        With `every_gain`, `close` must return even the gains that reach no new target.
        """

    def reveal(self, point: Array) -> tuple[float, float]:
        """The optimum, and the true value of a (1, d) point. This takes the place of a run."""
        return self.optimum, float(self.f(point)[0])

    def show(
        self, points: Array, values: Array, constraints: Array | None
    ) -> tuple[Array, Array | None]:
        """The values and constraints as the method sees them."""
        if self.outputs:
            return shown(self.outputs, points, values, constraints)
        return values, constraints

    def error_at(self, point: Array) -> float | None:
        """The true error of a (1, d) point, or None if it is infeasible. This is no evaluation."""
        if self.g and not (self.g(point) <= self.slack).all():
            return None
        return (float(self.f(point)[0]) - self.optimum) / self.scale

    def record(self, spent: int, values: Array, constraints: Array | None) -> float:
        """Note the evaluations that follow the first `spent`; return the least error so far."""
        if constraints is not None:
            values = np.where((constraints <= self.slack).all(axis=1), values, np.inf)
            if self.slack:  # it admits points below the optimum, which are no better answers
                values = np.maximum(values, self.optimum)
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
        lower: The lower bounds.
        upper: The upper bounds.
        dimension: The number of variables.
        integers: Indices of the variables that take whole values.
        n_constraints: How many numbers `batch` returns beside each value.
        n_objectives: With more than one, `batch` returns a row of values for each point.
        noisy: Whether the suite declares noise.
        x0: The start that the suite prescribes, or None.
        budget: The evaluations allowed, or None if the method is to stop by itself.
        evaluations: The evaluations made so far.
    """

    def __init__(
        self,
        problem: Problem,
        limit: int,
        own_stop: bool,
        goal: float,
        inputs: int | None = None,
        workers: int = 1,
        judged: bool = False,
    ) -> None:
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.dimension = len(self.lower)
        self.integers = list(problem.integers)
        self.n_constraints = problem.n_constraints
        self.n_objectives = problem.n_objectives
        self.noisy = problem.noisy
        self.x0 = None if problem.x0 is None else problem.x0.copy()
        self.budget = None if own_stop else limit
        self.evaluations = 0
        self._problem = problem
        self._inputs = inputs
        self._workers = workers
        self._limit = limit
        self._goal = -math.inf if own_stop else goal
        self._over: str | None = None
        self._seconds = 0.0
        self._round_ends: list[int] = []
        self._judged = judged
        #: The point that the method returns; until it names one, the best that it has seen.
        self._answer: Array | None = None
        self._least_seen = math.inf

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
        points = self._as_read(points[: self._limit - spent])
        constraints = problem.g(points) if problem.g else None
        values = problem.f(points)
        error = problem.record(spent, values, constraints)
        values, constraints = problem.show(points, values, constraints)
        if self._judged:
            self._keep_best(points, values, constraints)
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

    def _keep_best(self, points: Array, values: Array, constraints: Array | None) -> None:
        for row, value in enumerate(values.tolist()):
            if value < self._least_seen and (constraints is None or (constraints[row] <= 0).all()):
                self._least_seen, self._answer = value, points[row]

    def _name_answer(self, x: ArrayLike | None) -> None:
        if self._judged and x is not None:
            self._answer = self._as_read(np.asarray(x, dtype=float).reshape(1, self.dimension))[0]

    def _as_read(self, points: Array) -> Array:
        """The points that are evaluated in place of those asked for."""
        read = rounded(points, self._inputs) if self._inputs else points.copy()
        if self.integers:
            read[:, self.integers] = np.rint(points[:, self.integers])
        return np.fmin(np.fmax(read, self._problem.lower), self._problem.upper)

    def _end_rounds(self, spent: int, workers: int) -> None:
        ends = self._round_ends = self._round_ends or [*range(1, spent + 1)]
        if self.evaluations > spent:
            ends += [*range(spent + workers, self.evaluations, workers), self.evaluations]

    def _round_of(self, evaluation: int) -> int:
        if not self._round_ends:
            return evaluation
        return bisect.bisect_left(self._round_ends, evaluation) + 1
