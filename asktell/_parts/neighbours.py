"""Descent over integers and choices, which a simplex smaller than their steps cannot see."""

import numpy as np

from .._search import Point, Search, Step, Task, best_of
from .._space import Array, Space
from .mixed import snapped, stepped
from .precision import negligible

_MOVES = 100


def neighbour_descent(task: Task, best: Point, phase: str) -> Search[Point]:
    """Move to the best neighbour for as long as that gains. Integers go on in growing strides."""
    if not task.space.levels.any():
        return best
    stride = 1
    for _ in range(_MOVES):
        points = _neighbours(task.space, best.x, stride)
        found = best_of(points, (yield Step(points, phase)))
        if best.value - found.value > negligible(best.value, task.tol):
            best, stride = found, 2 * stride
        elif stride > 1:
            stride = max(1, stride // 4)
        else:
            break
    return best


def _neighbours(space: Space, x: Array, stride: int) -> Array:
    """A stride up or down in one integer, or any option of one choice."""
    moves, centred = [], snapped(space, x[None])[0]
    for i in np.flatnonzero(space.levels):
        sizes = np.array([-stride, stride])
        if space.unordered[i]:
            sizes = np.arange(space.levels[i]) - np.floor(centred[i] * space.levels[i])
        moves.append(np.outer(sizes, np.arange(space.dim) == i))
    steps = np.concatenate(moves)
    return stepped(space, np.tile(x, (len(steps), 1)), steps)
