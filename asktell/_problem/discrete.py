"""Where integers and choices lie in the unit cube."""

import numpy as np

from .space import Array, Space


def snapped(space: Space, points: Array) -> Array:
    """Each discrete coordinate moved to the place of the value that it stands for."""
    if not space.levels.any():
        return points
    return np.where(space.levels > 0, space.encode(space.decode(points)), points)


def stepped(space: Space, points: Array, steps: Array) -> Array:
    """Discrete coordinates moved by whole steps, as far as the bounds allow."""
    x = space.decode(points)
    low, high = space.decode(np.array([[0.0], [1.0]]).repeat(space.dim, axis=1))
    x[:, low < high] += steps
    return np.where(steps != 0, space.encode(np.clip(x, low, high)), points)
