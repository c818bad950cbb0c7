"""Long steps along a narrow valley, whose slope rounded or rough values hide from short ones.

A trust region has one radius, which the valley's walls keep small. So it finds the floor, and then
seems to have converged. Two points on the floor give the way on: the ravine method of Gelfand and
Tsetlin, "The Principle of Nonlocal Search in Automatic Optimization Systems".
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._problem.space import Array
from ..._search import Point, Search, Task
from ..._search.optima import End
from ..._search.precision import RESOLUTION

_LANDING = 0.03  # the first radius after a step, as a share of its length
_IDLE = 2  # steps in a row without a gain; the first may only find a second point of the floor
_STEPS = 30  # a search that needs this many is creeping

Settle: TypeAlias = Callable[[Array, float], Search[End]]
"""A search from a point, with a first radius."""


def along_the_valley(task: Task, end: End, margin: float, settle: Settle) -> Search[End]:
    """Until steps gain no more than ``margin``."""
    idle, vertex, behind = 0, None, end.point
    for _ in range(_STEPS):
        if vertex is None:
            behind = _flattest(task, end.point, margin)
        start = np.clip(2 * end.x - behind.x if vertex is None else vertex, 0, 1)
        if not (length := float(np.linalg.norm(start - end.x))):
            break
        landed = yield from settle(start, _LANDING * length)
        idle = 0 if landed.value < end.value - margin else idle + 1
        vertex = _vertex(behind, end.point, landed.point, margin) if idle else None
        end = min(end, landed, key=lambda each: each.value)
        if idle >= _IDLE + (vertex is not None):
            break
    return end


def _flattest(task: Task, best: Point, margin: float) -> Point:
    """The point of the log toward which the value bends upward least."""
    log, whole = task.read_log(), task.space.levels > 0
    values, offsets = log.outcomes.score, log.x - best.x
    is_usable = (values >= best.value) & (np.abs(offsets[:, whole]) < RESOLUTION).all(axis=1)
    flatness = np.linalg.norm(offsets, axis=1) / np.sqrt(values - best.value + margin)
    if not (flatness := np.where(is_usable, flatness, 0)).any():
        return best
    return Point(np.where(whole, best.x, log.x[flatness.argmax()]), values[flatness.argmax()])


def _vertex(behind: Point, best: Point, ahead: Point, margin: float) -> Array | None:
    """Where a parabola through three points of the floor is lowest, if that promises a gain."""
    way = best.x - behind.x
    t = (ahead.x - best.x) @ way / (way @ way)
    if not (t > 0 and np.isfinite(ahead.value)):
        return None
    back, forth = best.value - behind.value, (ahead.value - best.value) / t
    bend = (forth - back) / (1 + t)
    if not bend > 0 or (back + bend) ** 2 / (4 * bend) <= margin:
        return None
    s = -(back + bend) / (2 * bend)
    return np.asarray(best.x + s * way + s * (s + 1) * ((ahead.x - best.x) / t - way) / (1 + t))
