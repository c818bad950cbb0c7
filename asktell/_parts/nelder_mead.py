"""Nelder-Mead in the unit cube, with Kelley's test for stagnation.

Kelley, "Detection and Remediation of Stagnation in the Nelder-Mead Algorithm Using a Sufficient
Decrease Condition". His test asks each iteration for a decrease in proportion to the squared
simplex gradient. That depends on the scale of f, and ends healthy runs in narrow valleys. Here
d + 1 iterations must gain a small share of the gradient times the simplex's size.
"""

import numpy as np

from .._search import Point, Search, Step, best_of
from .._space import Array
from .precision import RESOLUTION, negligible

_SUFFICIENT_DECREASE = 1e-8
_MAX_RESTARTS = 3


def nelder_mead(start: Array, size: float, budget: int, tol: float, phase: str) -> Search[Point]:
    """Descend from a simplex with edges of that size, for about ``budget`` points at most."""
    dim = len(start)
    simplex = _simplex(start, np.full(dim, size))
    values = yield Step(simplex, phase)
    spent, restarts = dim + 1, 0
    while spent < budget:
        mean = values.mean()
        for _ in range(dim + 1):
            order = values.argsort(kind="stable")
            simplex, values = simplex[order], values[order]
            if spent >= budget or not values[-1] - values[0] > negligible(values[0], tol):
                break
            spent += yield from _iterate(simplex, values, phase)
        else:
            best = best_of(simplex, values)
            edges = np.linalg.norm(simplex - best.x, axis=1)
            if edges.max() > RESOLUTION:
                gradient = _gradient(simplex, values)
                wanted = _SUFFICIENT_DECREASE * edges.max() * np.abs(gradient).max()
                if restarts < _MAX_RESTARTS and 0 <= mean - values.mean() < wanted:
                    # The oriented restart: an orthogonal simplex that points downhill.
                    simplex = _simplex(best.x, np.where(gradient > 0, -0.5, 0.5) * edges.max())
                    values = yield Step(simplex, phase)
                    spent, restarts = spent + dim, restarts + 1
                continue
        # Clipping can flatten a simplex against a face of the box, from where it cannot return.
        best = best_of(simplex, values)
        on_face = (best.x == 0) | (best.x == 1)
        if spent >= budget or restarts == _MAX_RESTARTS or not on_face.any():
            break
        simplex = _simplex(best.x, np.full(dim, size / 100 ** (restarts + 1)))
        values = yield Step(simplex, phase)
        spent, restarts = spent + dim, restarts + 1
    return best_of(simplex, values)


def _iterate(simplex: Array, values: Array, phase: str) -> Search[int]:
    """Improve a sorted simplex in place, and return the number of points that it took."""
    centroid = simplex[:-1].sum(axis=0) / (len(simplex) - 1)
    away = centroid - simplex[-1]

    def attempt(factor: float) -> Search[Point]:
        x = np.minimum(np.maximum(centroid + factor * away, 0), 1)
        return Point(x, (yield Step(x[None], phase))[0])

    reflected = yield from attempt(1)
    if values[0] <= reflected.value < values[-2]:
        simplex[-1], values[-1] = reflected
        return 1
    if reflected.value < values[0]:
        expanded = yield from attempt(2)
        simplex[-1], values[-1] = expanded if expanded.value < reflected.value else reflected
        return 2
    contracted = yield from attempt(0.5 if reflected.value < values[-1] else -0.5)
    if contracted.value <= reflected.value and contracted.value < values[-1]:
        simplex[-1], values[-1] = contracted
        return 2
    simplex[1:] = (simplex[0] + simplex[1:]) / 2
    values[1:] = yield Step(simplex[1:], phase)
    return 1 + len(simplex)


def _simplex(corner: Array, edges: Array) -> Array:
    """A right-angled simplex whose edges turn back where they would leave the box."""
    fits = (corner + edges >= 0) & (corner + edges <= 1)
    return np.clip(np.vstack([corner, corner + np.diag(np.where(fits, edges, -edges))]), 0, 1)


def _gradient(simplex: Array, values: Array) -> Array:
    if not np.isfinite(values).all():
        return np.zeros(simplex.shape[1])
    return np.linalg.lstsq(simplex[1:] - simplex[0], values[1:] - values[0], rcond=None)[0]
