"""A look along each real variable, at steps of every size.

A trust region has one radius. Where it has shrunk to suit a touchy variable, the others no longer
show in rounded or rough values, and the search seems to have converged when it has not.
"""

import numpy as np

from ..._problem.space import Array, Space
from ..._search import Point, Search, Step, best_of, better

_STEPS = np.logspace(-1, -10, 10)  # shares of a range
_CLEAR = 3  # times the least change seen, which may be a mere rounding


def scan(
    space: Space, base: Point, shortest: float, margin: float, phase: str
) -> Search[tuple[Point, Array]]:
    """The best point seen, and each real variable's shortest step that clearly moves the value.

    Steps go inward and shrink until one gains, or does no more than ``margin``. The shortest
    clear one is then tried the other way.
    """
    reals = np.flatnonzero(space.levels == 0)
    inward = np.diag(np.where(base.x < 0.5, 1.0, -1.0))[reals]
    changes = np.zeros((len(_STEPS), len(reals)))
    best, active = base, np.arange(len(reals))
    for level, step in enumerate(_STEPS[shortest <= _STEPS]):
        if len(active):
            values = (yield Step(points := base.x + step * inward[active], phase)).score
            best = better(best, best_of(points, values))
            changes[level, active] = np.abs(values - base.value)
            active = active[values > base.value + margin]
    is_clear = changes > max(margin, _CLEAR * changes[changes > 0].min(initial=np.inf))
    steps = np.where(is_clear, _STEPS[:, None], _STEPS[0]).min(axis=0)
    points = np.clip(base.x - steps[:, None] * inward, 0, 1)
    return better(best, best_of(points, (yield Step(points, phase)).score)), steps
