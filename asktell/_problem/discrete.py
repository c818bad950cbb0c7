"""Where integers and choices lie in the unit cube."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .space import Array, Indices, Space


def are_equal(space: Space, a: Array, b: Array) -> NDArray[np.bool_]:
    """For each variable, whether two places stand for the same whole value. Reals always pass."""
    if (is_uneven := (space.log & (space.levels > 0)) | space.is_catalogue).any():
        here, there = (
            space.place(each.reshape(-1, space.dim))[:, space.free].reshape(each.shape)
            for each in (a, b)
        )
        return np.where(is_uneven, here == there, np.abs(a - b) * space.levels < 0.5)
    return np.asarray(np.abs(a - b) * space.levels < 0.5)


def snapped(space: Space, points: Array) -> Array:
    """Each moved to the place of the point that it stands for."""
    if not space.moves_points:
        return points
    moves = (space.levels > 0) | bool(space.polytope or space.formats)
    x = space.decode(points)
    if space.conditions:
        moves = moves | ~space.in_use(x)[:, space.free]
    return np.where(moves, space.encode(x), points)


def stepped(space: Space, points: Array, steps: Array) -> Array:
    """Discrete coordinates moved by whole steps, as far as the bounds allow."""
    x = space.place(points)
    low, high = space.place(np.array([[0.0], [1.0]]).repeat(space.dim, axis=1))[:, space.free]
    moved = np.clip(x[:, space.free] + steps * space.steps, low, high)
    for axis in np.flatnonzero(space.is_catalogue):
        catalogue = space.catalogues[i := space.free[axis]]
        ranks = catalogue.ranks[x[:, i].astype(np.intp)] + np.rint(steps[..., axis])
        moved[:, axis] = catalogue.order.take(ranks.astype(np.intp), mode="clip")
    x[:, space.free] = moved
    return np.where(steps != 0, space.encode(space.grid.snapped(x)), points)


def place_of(options: ArrayLike, count: ArrayLike) -> Array:
    """Along the axis of an unordered choice that has so many options."""
    return np.asarray(np.add(options, 0.5) / count)


def option_at(places: ArrayLike, count: ArrayLike) -> Indices:
    return np.asarray(np.multiply(places, count), dtype=np.intp)


def options_at(space: Space, x: Array) -> list[int]:
    """The index of each selector's option, or -1 if it is not in use."""
    if not space.is_selector.any():
        return []
    point = space.place(x[None])
    options = np.where(space.in_use(point), point, -1)[0, space.free[space.is_selector]]
    return list(map(int, options))


def in_use_at(space: Space, x: Array) -> NDArray[np.bool_]:
    """For each axis, whether its variable is in use at this place."""
    if not space.conditions:
        return np.ones(space.dim, dtype=bool)
    return space.in_use(space.place(x[None]))[0, space.free]


def reals_at(space: Space, x: Array) -> NDArray[np.bool_]:
    """For each axis, whether it is that of a real variable in use at this place."""
    return np.asarray((space.levels == 0) & in_use_at(space, x))


def neighbours(space: Space, x: Array, strides: Indices | None = None) -> tuple[Array, Indices]:
    """Points that differ from x in one discrete variable that is in use, and which that is.

    Where that brings a selector into use, there is one for each of its options.
    """
    is_used = in_use_at(space, x)
    parts = [_moved(space, x, is_used, strides)]
    for point, axis in zip(*parts[0], strict=True) if space.conditions else ():
        if (is_new := space.is_selector & in_use_at(space, point) & ~is_used).any():
            more, _ = _moved(space, point, is_new, None)
            parts.append((more, np.full(len(more), axis)))
    points, variable = map(np.concatenate, zip(*parts, strict=True))
    return points, variable


def _moved(
    space: Space, x: Array, axes: NDArray[np.bool_], strides: Indices | None
) -> tuple[Array, Indices]:
    """A stride to either side or, for a switch or an unordered choice, to each other option."""
    is_listed = space.unordered | space.is_switch
    integers = np.flatnonzero((space.levels > 0) & ~is_listed & axes)
    strides = np.ones(space.dim, dtype=np.intp) if strides is None else strides
    moves = [(i, sign * strides[i]) for i in integers for sign in (-1, 1)]
    for i in np.flatnonzero(is_listed & axes):
        now = int(option_at(x[i], space.levels[i]))
        if catalogue := space.catalogues.get(space.free[i]):
            now = catalogue.ranks[int(catalogue.nearest(x[[i]])[0])]
        moves += [(i, option - now) for option in range(space.levels[i]) if option != now]
    variable, size = np.array(moves, dtype=np.intp).reshape(-1, 2).T
    steps = np.zeros((len(moves), space.dim))
    steps[np.arange(len(moves)), variable] = size
    points = stepped(space, np.tile(x, (len(moves), 1)), steps)
    return snapped(space, points) if space.has_walls or space.conditions else points, variable
