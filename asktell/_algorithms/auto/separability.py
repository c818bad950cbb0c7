"""Whether a function is a sum of functions of one variable each."""

import numpy as np

from ..._problem.space import Array
from ..._search import DIAGNOSIS, Search, Step, Task

_TOLERANCE = 1e-7  # of the differences between the values


def separable(task: Task) -> Search[bool]:
    """If it is, swapping some variables between two points keeps the sum of their values.

    Most functions fail at once, for two evaluations. To pass, a function must also keep the sums
    for random points, under swaps that part every pair of variables at least once.
    """
    if task.space.conditions:
        return False
    if task.n_constraints or task.dim == 1:
        return not task.n_constraints
    codes = task.rng.permutation(task.dim)
    swaps = (codes >> np.arange(int(task.dim - 1).bit_length())[:, None]) % 2 == 1
    log = task.read_log()
    apart = np.where(log.outcomes.has_value, np.abs(log.x - log.best.x).min(axis=1), -1)
    other = log.x[apart.argmax()]
    if not (yield from _sums_agree(np.array([log.best.x, other]), swaps[:1])):
        return False
    return (yield from _sums_agree(task.rng.random((2, task.dim)), swaps))


def _sums_agree(pair: Array, swaps: Array) -> Search[bool]:
    a, b = pair
    points = np.vstack([a, np.where(swaps, b, a), b, np.where(swaps, a, b)])
    values = (yield Step(points, DIAGNOSIS)).score
    sums = values.reshape(2, -1).sum(axis=0)
    allowed = _TOLERANCE * np.ptp(values) + 16 * np.spacing(np.abs(values).max())
    return bool(np.ptp(sums) <= allowed < np.ptp(values))
