"""Points for local searches to start from."""

import numpy as np

from ..._problem.discrete import snapped
from ..._problem.space import Array
from ..._search import Task

POLISHING_RADIUS = 0.01  # of a range, for a search from a point that is already good
CANDIDATES = 5  # for a start; with many more, every start would lie in a corner
_WIDE = 10  # the ratio of the bounds, from which a range may be one of magnitudes
_DECADES = 3  # below the upper bound, of a range that reaches down to 0


def centre(task: Task) -> Array:
    return snapped(task.space, task.space.middle[None])[0]


def anywhere(task: Task, by_magnitude: bool = False) -> Array:
    return _drawn(task, 1, by_magnitude)[0]


def unexplored(task: Task, by_magnitude: bool) -> Array:
    """Far from the log, so that a search from there may well find something new."""
    known, points = task.read_log().x, _drawn(task, CANDIDATES, by_magnitude)
    return max(points, key=lambda x: np.linalg.norm(known - x, axis=1).min())


def _drawn(task: Task, count: int, by_magnitude: bool) -> Array:
    """Random points. A range such as 0 to 1000 may be treated as one of magnitudes.

    Users give such a range for a rate whose size they do not know, and a uniform draw would
    hardly ever try a small one. The points then share it, or the farthest would be the largest.
    This is a cautious guess. A fit, whose parameters mostly are of that kind, uses `Magnitudes`.
    """
    space, unit = task.space, task.rng.random((count, task.dim))
    low, high = space.lower, space.upper
    wide = (space.levels == 0) & ~space.log & (low >= 0) & (high > _WIDE * low)
    if wide.any() and by_magnitude:
        least = np.maximum(low / high, 10.0**-_DECADES)
        unit = np.where(wide, (least ** unit[0] - low / high) / (1 - low / high), unit)
    return snapped(space, unit)
