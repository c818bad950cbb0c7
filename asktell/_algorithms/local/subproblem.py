"""The lowest point of quadratic models within the unit ball and a box.

The first model is the cost. Any others are constraints, which hold where they are at most 0.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array
from .regression import Quadratics

_DAMPING = 1e-3  # of the mean curvature; a direction that is flatter is not known to be flat
_EDGE = 1.02  # the ball's edge is a guess, so it need not be met more closely
_FEASIBILITY_FIRST = 1e3  # the price of a violation, where cost and constraints vary by about 1
_WEAKEST = 1e-9  # of the largest singular value; a weaker direction is rounding error

_InBall = Callable[[Array, NDArray[np.bool_], float], Array]
"""The free variables' step within a radius, given that of the others."""


def lowest(models: Quadratics, start: Array, lower: Array, upper: Array) -> Array:
    """Variables whose two bounds are equal stay there, and use up none of the ball."""
    free = lower < upper
    step = np.where(free, 0, lower)
    sizes = np.abs(models.gradients).max(axis=1) + np.abs(models.hessians).max(axis=(1, 2))
    if not free.any() or not np.isfinite(sizes).all():
        return step
    sizes[sizes == 0] = 1
    values, slopes = models(step) / sizes, models.slopes(step)[:, free] / sizes[:, None]
    hessians = models.hessians[:, free][:, :, free] / sizes[:, None, None]
    step[free] = _quadratic_step(slopes[0], convex(hessians[0]), lower[free], upper[free])
    if (models(step)[1:] > 0).any():
        values[0] = 0
        # Most constraints are out of reach, and the solver's time grows with their number.
        reach = np.linalg.norm(slopes, axis=1) + np.linalg.norm(hessians, axis=(1, 2))
        kept = (values + reach > 0) | (np.arange(len(values)) == 0)
        scaled = Quadratics(values[kept], slopes[kept], hessians[kept])
        step[free] = _constrained(scaled, start[free], lower[free], upper[free])
    return step


def convex(hessian: Array) -> Array:
    """A regression's negative curvature is mostly error, and would draw each step to the edge."""
    curvatures, axes = np.linalg.eigh(hessian)
    curvatures = np.abs(curvatures)
    return (axes * (curvatures + _DAMPING * curvatures.mean())) @ axes.T


def least_squares_step(residuals: Array, jacobian: Array, lower: Array, upper: Array) -> Array:
    """The same for linear residuals, by singular values: JᵀJ would lose the weak directions."""

    def in_ball(step: Array, free: NDArray[np.bool_], radius: float) -> Array:
        left, values, right = np.linalg.svd(jacobian[:, free], full_matrices=False)
        slopes = values * ((residuals + jacobian @ step) @ left)
        return -_secular(slopes, values**2, radius, _WEAKEST**2) @ right

    return _in_box(in_ball, lower, upper)


def _quadratic_step(gradient: Array, hessian: Array, lower: Array, upper: Array) -> Array:
    def in_ball(step: Array, free: NDArray[np.bool_], radius: float) -> Array:
        curvatures, axes = np.linalg.eigh(hessian[free][:, free])
        return -axes @ _secular((gradient + hessian @ step)[free] @ axes, curvatures, radius, 1e-10)

    return _in_box(in_ball, lower, upper)


def _in_box(in_ball: _InBall, lower: Array, upper: Array) -> Array:
    """Hold each variable that leaves the box at its bound, and solve for the others again."""
    free = lower < upper
    step = fixed = np.where(free, 0, lower)
    while free.any() and (room := 1 - (step - fixed) @ (step - fixed)) > 1e-6:
        step = step.copy()
        step[free] = in_ball(step, free, math.sqrt(room))
        inside = np.minimum(np.maximum(step, lower), upper)
        if (inside == step).all():
            break
        free &= inside == step
        step = np.where(free, 0, inside)
    return step


def _secular(slopes: Array, curvatures: Array, radius: float, floor: float) -> Array:
    """Newton's method on the secular equation of a convex model, along its axes.

    More and Sorensen, "Computing a Trust Region Step". The step is the result's opposite.
    """
    shift = floor * (math.sqrt(slopes @ slopes) / radius + curvatures.max()) + 1e-100
    for _ in range(12):
        step = slopes / (curvatures + shift)
        if (length := math.sqrt(step @ step)) <= _EDGE * radius:
            break
        shift += (length / radius - 1) * length**2 / (step @ (step / (curvatures + shift)))
    return step


def _constrained(models: Quadratics, start: Array, lower: Array, upper: Array) -> Array:
    """The last variable is the greatest violation, so that there is always a solution."""
    from scipy.optimize import minimize

    def cost(u: Array) -> tuple[float, Array]:
        slope = models.gradients[0] + models.hessians[0] @ u[:-1]
        value = (slope + models.gradients[0]) @ u[:-1] / 2
        return value + _FEASIBILITY_FIRST * u[-1], np.append(slope, _FEASIBILITY_FIRST)

    def room(u: Array) -> Array:
        rooms = u[-1] - models(u[:-1])
        rooms[0] = 1 - u[:-1] @ u[:-1]
        return rooms

    def room_slopes(u: Array) -> Array:
        slopes = np.column_stack([-models.slopes(u[:-1]), np.ones(len(models.values))])
        slopes[0] = np.append(-2 * u[:-1], 0)
        return slopes

    start = np.clip(start, lower, upper)
    with warnings.catch_warnings():  # older SciPy warns of steps that pass a bound by a last bit
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            cost,
            np.append(start, models(start)[1:].max(initial=0)),
            jac=True,
            method="SLSQP",
            bounds=list(zip(np.append(lower, 0), np.append(upper, np.inf), strict=True)),
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"maxiter": 40, "ftol": 1e-9},
        ).x[:-1]
    if not np.isfinite(found).all():
        return start
    return np.clip(found / max(1, math.sqrt(found @ found)), lower, upper)
