"""First populations."""

import numpy as np

from .._problem.space import Array
from .protocol import Task


def scatter_search(rng: np.random.Generator, size: int, dim: int) -> Array:
    """Section 5.2 of the GATR paper: favour the quarters of each range that were chosen least."""
    counts = np.ones((dim, 4))
    quarters = np.empty((size, dim), dtype=int)
    for point in quarters:
        wheel = np.cumsum(1 / counts, axis=1)
        point[:] = (rng.random((dim, 1)) * wheel[:, -1:] > wheel).sum(axis=1)
        counts[np.arange(dim), point] += 1
    return (quarters + rng.random((size, dim))) / 4


def seeded(task: Task, population: Array) -> Array:
    """Replace up to half of a population with the task's starts; the rest keeps it diverse."""
    starts = task.starts[: max(1, len(population) // 2)]
    return np.concatenate([starts, population[len(starts) :]])
