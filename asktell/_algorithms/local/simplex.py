"""Nelder-Mead in the unit cube, with Kelley's test for stagnation.

Kelley, "Detection and Remediation of Stagnation in the Nelder-Mead Algorithm Using a Sufficient
Decrease Condition". His test asks each iteration for a decrease in proportion to the squared
simplex gradient. That depends on the scale of f, and ends healthy runs in narrow valleys. Here
d + 1 iterations must gain a small share of the gradient times the simplex's size.

Expansion and contraction grow milder with the dimension, after Gao and Han, as with SciPy's
``adaptive=True``. With the classic 2 and 1/2, a simplex of 30 variables degenerates. Their milder
shrink is used by rough searches alone: it keeps a simplex wide, and so slows a refinement down.

Clipping would flatten the simplex against a face of the cube. So the simplex moves freely, and
`fold` maps it into the cube in a way that makes an optimum on a bound a smooth minimum.
"""

import numpy as np

from ..._problem.space import Array
from ..._search import Point, Search, Step, Task, best_of
from ..._search.combinators import translated
from ..._search.precision import RESOLUTION, negligible
from .descent import compass

_SUFFICIENT_DECREASE = 1e-4  # Kelley's alpha
_MARGIN = 0.05
REFINEMENT_BUDGET = 1000  # points per variable, as the GATR paper's costs for G3AT imply


def nelder_mead(
    task: Task, start: Array, size: float, budget: int, phase: str, rough: bool = False
) -> Search[Point]:
    """Descend from a simplex with edges of that size, for about ``budget`` points at most.

    It ends earlier if its values agree within ``tol``, its vertices all but coincide, or it
    stagnates again after a restart.

    A rough one follows the broad trend of f. Its simplex lies around the start, since a vertex
    in a local minimum would draw the others in, so it may end above the start. It shrinks
    slowly, and ends at a thousandth of the box, with no restart.
    """
    origin = unfold(start)

    def place(vertices: Array) -> Array:
        if vertices.min() >= _MARGIN and vertices.max() <= 1 - _MARGIN:
            return vertices
        # There and back may move the start by a rounding error, and it would be evaluated anew.
        return np.where(vertices == origin, start, fold(vertices))

    levels = task.space.levels
    edges = np.where(levels > 0, np.maximum(size, 1 / levels.clip(1)), size)  # a whole step
    edges = np.where(start + edges <= 1, edges, -edges)
    simplex = _simplex_around(origin, edges) if rough else _simplex(origin, edges)
    descent = _descend(simplex, budget, task.tol, phase, rough)
    best = yield from translated(descent, points=place)
    return Point(place(best.x), best.value)


def refine(
    task: Task, start: Array, size: float, phase: str, per_variable: int = REFINEMENT_BUDGET
) -> Search[Point]:
    """A full descent, then whole steps in integers and choices, which a small simplex misses."""
    best = yield from nelder_mead(task, start, size, per_variable * task.dim, phase)
    if task.space.levels.any():
        best, _ = yield from compass(task.space, best, phase, wide=False)
    return best


def fold(free: Array) -> Array:
    """Map all space onto the cube: unchanged inside, and turned back by a parabola at a bound."""
    mirrored = 1 + _MARGIN - np.abs((free + _MARGIN) % (2 + 4 * _MARGIN) - (1 + 2 * _MARGIN))
    depth = np.minimum(mirrored, 1 - mirrored)
    bent = (depth + _MARGIN) ** 2 / (4 * _MARGIN)
    bent[bent < RESOLUTION] = 0  # so that the bound itself is reached
    inside = (free >= _MARGIN) & (free <= 1 - _MARGIN)
    folded = np.where(depth >= _MARGIN, mirrored, np.where(mirrored < 0.5, bent, 1 - bent))
    return np.where(inside, free, folded)


def unfold(unit: Array) -> Array:
    """A point that `fold` maps to this one."""
    depth = np.minimum(unit, 1 - unit)
    straight = np.sqrt(4 * _MARGIN * depth) - _MARGIN
    return np.where(depth >= _MARGIN, unit, np.where(unit < 0.5, straight, 1 - straight))


def _descend(simplex: Array, budget: int, tol: float, phase: str, rough: bool) -> Search[Point]:
    dim = simplex.shape[1]
    values = (yield Step(simplex, phase)).score
    spent = dim + 1
    resolution, restarts = (1e-3, 0) if rough else (RESOLUTION, 1)
    shrink = 1 - 1 / max(2, dim) if rough else 0.5
    while True:
        mean = values.mean()
        for _ in range(dim + 1):
            order = values.argsort(kind="stable")
            simplex, values = simplex[order], values[order]
            if spent >= budget or not values[-1] - values[0] > negligible(values[0], tol):
                return best_of(simplex, values)
            spent += yield from _iterate(simplex, values, shrink, phase)
        best = best_of(simplex, values)
        reach = np.linalg.norm(simplex - best.x, axis=1).max()
        if reach <= resolution:
            return best
        gradient = _gradient(simplex, values)
        wanted = _SUFFICIENT_DECREASE * reach * np.abs(gradient).max()
        if 0 <= mean - values.mean() < wanted:
            if not restarts:
                return best
            # The oriented restart: an orthogonal simplex that points downhill.
            simplex = _simplex(best.x, np.where(gradient > 0, -reach, reach) / 2)
            values = (yield Step(simplex, phase)).score
            spent, restarts = spent + dim, restarts - 1


def _iterate(simplex: Array, values: Array, shrink: float, phase: str) -> Search[int]:
    """Improve a sorted simplex in place, and return the number of points that it took."""
    centroid = simplex[:-1].sum(axis=0) / (len(simplex) - 1)
    away = centroid - simplex[-1]
    n = max(2, len(away))
    expansion, contraction = 1 + 2 / n, 0.75 - 0.5 / n

    reflected = yield from _attempt(centroid + away, phase)
    if values[0] <= reflected.value < values[-2]:
        simplex[-1], values[-1] = reflected
        return 1
    if reflected.value < values[0]:
        expanded = yield from _attempt(centroid + expansion * away, phase)
        simplex[-1], values[-1] = expanded if expanded.value < reflected.value else reflected
        return 2
    inside = reflected.value >= values[-1]
    contracted = yield from _attempt(centroid + (-1 if inside else 1) * contraction * away, phase)
    if contracted.value <= reflected.value and contracted.value < values[-1]:
        simplex[-1], values[-1] = contracted
        return 2
    simplex[1:] = (1 - shrink) * simplex[0] + shrink * simplex[1:]
    values[1:] = (yield Step(simplex[1:], phase)).score
    return 1 + len(simplex)


def _attempt(x: Array, phase: str) -> Search[Point]:
    return Point(x, (yield Step(x[None], phase)).score[0])


def _simplex(corner: Array, edges: Array) -> Array:
    return np.vstack([corner, corner + np.diag(edges)])


def _simplex_around(centre: Array, edges: Array) -> Array:
    """The simplex with those edges, made regular by drawing its corner back, and centred."""
    dim = len(centre)
    vertices = np.vstack([np.full(dim, (1 - np.sqrt(dim + 1)) / dim), np.eye(dim)])
    return centre + edges * (vertices - vertices.mean(axis=0))


def _gradient(simplex: Array, values: Array) -> Array:
    if not np.isfinite(values).all():
        return np.zeros(simplex.shape[1])
    return np.linalg.lstsq(simplex[1:] - simplex[0], values[1:] - values[0], rcond=None)[0]
