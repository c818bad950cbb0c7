"""Ways to choose parents. Each returns indices into the population."""

import numpy as np
from numpy.typing import NDArray

from .._space import Array
from .constraints import INFEASIBLE

Indices = NDArray[np.intp]


def partners(rng: np.random.Generator, size: int) -> Indices:
    """For each individual another one, at random."""
    return (np.arange(size) + rng.integers(1, size, size)) % size


def tournament(rng: np.random.Generator, values: Array, entrants: int) -> Indices:
    """The winners of as many tournaments as there are values, drawn with replacement."""
    drawn = rng.integers(len(values), size=(len(values), entrants))
    return drawn[np.arange(len(values)), values[drawn].argmin(axis=1)]


def roulette(rng: np.random.Generator, ascending: Array, count: int) -> Indices:
    """Draw individuals in proportion to how far their values lie below the median.

    The text of the AMLGA paper gives no weights. These reproduce its Table XIV. The usual f_max - f
    does not: one bad mutant makes all other weights equal. For the same reason failed
    individuals do not count, nor do infeasible ones beside a feasible one.
    """
    values = ascending[
        : ascending.searchsorted(INFEASIBLE if ascending[0] < INFEASIBLE else np.inf)
    ]
    if not len(values):
        return rng.integers(len(ascending), size=count)
    median = values[len(values) // 2]
    if values[0] == median:
        return rng.integers(values.searchsorted(median, "right"), size=count)
    shares = values[: len(values) // 2 + 1] / (2 * len(values))  # so that no sum overflows
    wheel = np.cumsum(shares[-1] - shares)
    return wheel.searchsorted(rng.random(count) * wheel[-1])
