"""Where integers and choices lie in the unit cube."""

import numpy as np

from .space import Array, Indices, Space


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


def neighbours(space: Space, x: Array, strides: Indices | None = None) -> tuple[Array, Indices]:
    """Points that differ from x in one discrete variable, and which that is."""
    integers = np.flatnonzero((space.levels > 0) & ~space.unordered)
    strides = np.ones(space.dim, dtype=np.intp) if strides is None else strides
    moves = [(i, sign * strides[i]) for i in integers for sign in (-1, 1)]
    for i in np.flatnonzero(space.unordered):
        now = int(x[i] * space.levels[i])
        moves += [(i, option - now) for option in range(space.levels[i]) if option != now]
    variable, size = np.array(moves).T
    steps = np.zeros((len(moves), space.dim))
    steps[np.arange(len(moves)), variable] = size
    return stepped(space, np.tile(x, (len(moves), 1)), steps), variable
