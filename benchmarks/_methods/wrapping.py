"""What the peers' wrappers share."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._problem import Array, Objective

Value = TypeVar("Value")

#: A trust region's first radius, as a share of each range: the same as pycma's first step.
RADIUS = 0.2


def prescribed(objective: Objective) -> Array | None:
    """The suite's start, if it has one and this is no restart."""
    return None if objective.x0 is None or objective.evaluations else objective.x0.copy()


def start(objective: Objective, rng: np.random.Generator) -> Array:
    """The suite's start or the box's centre; for a restart, a random point of its middle 80%."""
    if (x0 := prescribed(objective)) is not None:
        return x0
    share = rng.uniform(0.1, 0.9, objective.dimension) if objective.evaluations else 0.5
    return objective.lower + share * (objective.upper - objective.lower)


def padded_box(objective: Objective) -> tuple[Array, Array]:
    """The box in which rounding gives every integer an equal share."""
    padding = np.zeros(objective.dimension)
    padding[objective.integers] = 0.5 - 1e-9
    return objective.lower - padding, objective.upper + padding


def failing_high(f: Callable[[Array], float]) -> Callable[[Array], float]:
    """For a peer that may take a NaN for the best value."""
    return lambda x: math.inf if math.isnan(value := f(x)) else value


class UnitBox:
    """Variables from 0 to 1, for a peer that has one radius for all of them.

    Unless it `scales`, it leaves them as they are.
    """

    def __init__(self, objective: Objective, scales: bool = True) -> None:
        self._lower = objective.lower if scales else 0.0
        self._range = objective.upper - objective.lower if scales else 1.0

    def place(self, x: Array) -> Array:
        return (x - self._lower) / self._range

    def of(self, function: Callable[[Array], Value]) -> Callable[[Array], Value]:
        return lambda z: function(self._lower + z * self._range)


class Split:
    """The value and the constraints as two functions, at one evaluation a point.

    A peer may ask for either first, and for a whole population's before any of the other.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._seen: dict[bytes, tuple[float, Array]] = {}

    def _evaluate(self, x: Array) -> tuple[float, Array]:
        key = np.asarray(x, dtype=float).tobytes()
        if key not in self._seen:
            values, constraints = self._objective.batch([x])
            assert constraints is not None
            self._seen[key] = float(values[0]), constraints[0]
        return self._seen[key]

    def f(self, x: Array) -> float:
        return self._evaluate(x)[0]

    def g(self, x: Array) -> Array:
        return self._evaluate(x)[1].copy()
