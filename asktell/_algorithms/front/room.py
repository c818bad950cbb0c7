"""The room that a front leaves, and the hypervolume that an uncertain point is expected to add.

The room is cut into boxes, over each of which the expectation is a product. See Yang, Emmerich,
Deutz and Baeck, "Efficient Computation of Expected Hypervolume Improvement Using Box Decomposition
Algorithms".
"""

import numpy as np

from ..._problem.space import Array
from ..._search.pareto import is_nondominated


class Room:
    """What lies between two corners, and no point of the front dominates."""

    def __init__(self, front: Array, low: Array, high: Array) -> None:
        front = np.maximum(front[(front < high).all(axis=1)], low)
        front = front[is_nondominated(front)]
        corners = np.array(_boxes(front[front[:, 0].argsort()], low, high))
        self._sides = [
            np.unique(each.ravel(), return_inverse=True) for each in corners.T.swapaxes(1, 2)
        ]

    def expected_gain(self, means: Array, deviations: Array) -> Array:
        """For each of n points, whose (n, m) costs are independent and normal."""
        volumes = np.ones((1, 1))
        for (levels, index), mean, deviation in zip(
            self._sides, means.T, deviations.T, strict=True
        ):
            lows, highs = expected_lead(levels[:, None], mean, deviation)[index.reshape(2, -1)]
            volumes = volumes * (highs - lows)
        return np.asarray(volumes.sum(axis=0))


def expected_lead(levels: Array, means: Array, deviations: Array) -> Array:
    """By how much normal variables lie below levels on average, with 0 for those above."""
    from scipy.special import ndtr

    z = ((levels - means) / deviations).clip(-1e100, 1e100)
    return np.asarray(deviations * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)))


def _boxes(front: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Their lower and upper corners. The front is in the order of its first objective."""
    if len(low) == 2:  # a staircase
        edges, tops = np.r_[low[0], front[:, 0], high[0]], np.r_[high[1], front[:, 1]]
        return np.c_[edges[:-1], np.full(len(tops), low[1])], np.c_[edges[1:], tops]
    lows, highs, is_earlier = low[None], high[None], np.tri(len(low), k=-1, dtype=bool)
    is_own = np.eye(len(low), dtype=bool)
    for point in front:  # of a box that it cuts, one part is left below it in each objective
        is_cut = (highs > point).all(axis=1)
        cut_lows, cut_highs = lows[is_cut, None], highs[is_cut, None]
        is_left = cut_lows[:, 0] < point
        parts = np.where(is_earlier, np.maximum(cut_lows, point), cut_lows)
        lows = np.vstack([lows[~is_cut], parts[is_left]])
        highs = np.vstack([highs[~is_cut], np.where(is_own, point, cut_highs)[is_left]])
    return lows, highs
