"""The step of a quasi-Newton search under bounds and linearized constraints."""

import numpy as np

from ..._problem.space import Array


def newton_step(
    x: Array, axes: Array, jacobian: Array, constraints: Array
) -> tuple[Array, Array] | None:
    """The move that minimizes the quadratic model, and the constraints' multipliers.

    The model's inverse Hessian is ``axes @ axes.T``. In the coordinates of ``axes`` the task is
    the nearest point of a polyhedron to the free Newton step. Returns None if it is empty.
    """
    slopes = axes.T @ jacobian
    free = -slopes[:, 0]
    normals = np.vstack([slopes[:, 1:].T, -axes, axes])
    room = np.concatenate([-constraints, x, 1 - x]) - normals @ free
    multipliers = np.zeros(len(room))
    shift, held = np.zeros(len(x)), np.zeros(len(room), dtype=bool)
    while (crossed := (normals @ shift > room) & ~held).any():
        held |= crossed
        if (found := _least_distance(normals[held], room[held])) is None:
            return None
        shift, multipliers[held] = found
    move = axes @ (free + shift)
    k = len(constraints)
    at_lower, at_upper = np.split(multipliers[k:] > 0, 2)
    return np.where(at_lower, -x, np.where(at_upper, 1 - x, move)), multipliers[:k]


def _least_distance(normals: Array, room: Array) -> tuple[Array, Array] | None:
    """The shortest z with normals @ z <= room.

    Lawson and Hanson, "Solving Least Squares Problems", chapter 23.
    """
    from scipy.optimize import nnls

    lengths = np.linalg.norm(normals, axis=1)
    scale = -(room / lengths).min()
    system = -np.vstack([normals.T, room / scale]) / lengths
    if not np.isfinite(system).all():
        return None
    target = np.append(np.zeros(normals.shape[1]), 1.0)
    try:
        weights = nnls(system, target, maxiter=10 * len(room) + 30)[0]
    except RuntimeError:  # it cycles on constraints that all but contradict each other
        return None
    residual = system @ weights - target
    if residual[-1] > -1e-14:
        return None
    return -residual[:-1] / residual[-1] * scale, -weights / lengths / residual[-1] * scale
