"""New trust regions at a larger scale, where small jumps in the values have shrunk the last one.

They are the soft restarts of Cartis, Roberts and Sheridan-Methven, "Escaping Local Minima with
Local Derivative-Free Methods: A Numerical Investigation".
"""

import numpy as np

from ..._problem.discrete import snapped
from ..._search import Point, Search, Task
from ..._search.optima import BLUR, End, never
from .design import AxisDesign
from .model_search import Crawl, model_search
from .trust_region import TrustRegion

# Shares of each range. Jumps of a few percent do not hide the slope over such steps.
_STEP, _RADIUS, _FLOOR = 0.03, 0.05, 0.015
_STEEPER = 1.5  # than nine in ten long steps, the typical short one must seem
_IDLE = 4  # in a row, since the best point is a lucky one and hard to beat


def is_jagged(task: Task, best: Point, resolution: float) -> bool:
    """Whether the values seem the steeper, the nearer they lie to the best point.

    At a smooth optimum they turn flat, and on a ridge or a constraint they keep their slope.
    """
    log = task.read_log()
    distances = np.linalg.norm(log.x - best.x, axis=1)
    rows = np.flatnonzero(log.outcomes.has_value & (distances > 0))
    slopes = (np.abs(log.outcomes.cost - best.value) - BLUR * resolution)[rows] / distances[rows]
    near, far = slopes[distances[rows] < _FLOOR], slopes[distances[rows] > 2 * _RADIUS]
    if min(len(near), len(far)) <= task.dim or not task.is_feasible(best.value):
        return False
    return bool(np.median(near) > _STEEPER * np.quantile(far, 0.9) > 0)


def widened(task: Task, end: End, crawl: Crawl, phase: str) -> Search[End]:
    """Each begins beside the best point, and ignores it and the points that huddle around it."""
    idle = 0
    while idle < _IDLE:
        beside = np.clip(end.x + task.rng.uniform(-_FLOOR, _FLOOR, (1, task.dim)), 0, 1)
        start = snapped(task.space, beside)[0]
        region = TrustRegion(task, start, _RADIUS, since=task.read_log().told)
        region.design, region.floor = AxisDesign(task.space, task.rng, start, _STEP), _FLOOR
        found = yield from model_search(task, region, never, phase, independent=True, crawl=crawl)
        idle = 0 if found.value < end.value - crawl.worth(end.value) else idle + 1
        end = end._replace(x=found.x, value=found.value) if found.value < end.value else end
    return end
