"""Ways to choose parents. Each returns indices into the population."""

import numpy as np

from .._problem.space import Array, Indices
from .outcomes import are_costs


def partners(rng: np.random.Generator, size: int) -> Indices:
    """For each individual another one, at random."""
    return (np.arange(size) + rng.integers(1, size, size)) % size


def tournament(rng: np.random.Generator, values: Array, entrants: int) -> Indices:
    """The winners of as many tournaments as there are values, drawn with replacement."""
    drawn = rng.integers(len(values), size=(len(values), entrants))
    return drawn[np.arange(len(values)), values[drawn].argmin(axis=1)]


def roulette(rng: np.random.Generator, ascending: Array, count: int, share: float) -> Indices:
    """Draw from the best ``share`` of a population, by how far they lie below all the others.

    A share of 1 gives the usual weights f_max - f. Failed individuals do not count, nor do
    infeasible ones beside a feasible one, since they would make all other weights equal.
    """
    values = ascending[are_costs(ascending) if are_costs(ascending[0]) else ascending < np.inf]
    if not len(values):
        return rng.integers(len(ascending), size=count)
    bar = min(int(share * len(values)), len(values) - 1)
    if values[0] == values[bar]:
        return rng.integers(values.searchsorted(values[0], "right"), size=count)
    scaled = values[: bar + 1] / (2 * len(values))  # so that no sum overflows
    wheel = np.cumsum(scaled[-1] - scaled)
    return wheel.searchsorted(rng.random(count) * wheel[-1])
