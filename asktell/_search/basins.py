"""A few evaluations that tell what the agreement of two searches is worth, or their discord."""

import numpy as np

from .._problem.constraints import INFEASIBLE, scores
from .._problem.discrete import snapped, stepped
from .._problem.space import Array, Space
from .optima import End, Fate, Optima
from .protocol import Point, Search, Step, Task

_PHASE = "diagnosis"
_WAY = 0.01, 0.1, 0.5  # of the way to the better end; a true optimum rises at the first
_SHORT = 0.01  # of each range; such a way leaves a curved boundary by too little to count
_MOVE = 0.2  # of a range: long enough to show in four digits, if the variable matters at all
_ELSEWHERE = 4  # random points
_COARSEST = 2e-3  # of a value; a wider margin is no rounding, and does not grow with it
_CLEAR = 30  # margins; a weak variable's slope is at most about 10 times as steep far away

PLATEAU = "Some variables have no effect at the best point, so agreement there proves little."


def no_hill(task: Task, a: Point, b: Point, margin: float) -> Search[bool]:
    """Whether the value falls all the way from the worse point, whose search has then stalled.

    This is the hill-valley test of Ursem, "Multinational Evolutionary Algorithms".
    """
    (better, _), (worse, level) = sorted((a, b), key=lambda each: each.value)
    if not np.isfinite(level) or (better != worse)[task.space.levels > 0].any():
        return False
    is_short = np.abs(better - worse).max() < _SHORT and level < INFEASIBLE
    for share in _WAY:
        outcomes = yield Step((worse + share * (better - worse))[None], _PHASE)
        value = outcomes.flat[0] if is_short else scores(outcomes)[0]
        if value > level + margin:
            return False
        level = min(level, value)
    return True


def note_twin(task: Task, optima: Optima, end: End) -> Search[None]:
    """An end that has the best value, but lies behind a hill, is one more optimum."""
    if end.fate is Fate.CONVERGED and not optima.resolution and optima.is_twin(end):
        best = optima.found[0]
        margin = max(optima.margin(end.value), _CLEAR * abs(end.value - best.end.value))
        best.twins += not (yield from no_hill(task, best.end.point, end.point, margin))


def is_trivial(task: Task, x: Array, margin: float) -> Search[bool]:
    """Whether some variables do nothing at x, though they matter elsewhere.

    That is so on a plateau, and where one variable switches others off, as a height of 0 does to
    the place and width of a peak. Searches end there from all over, whatever else there is to find.
    The choices stay as they are, since an option may well have variables of its own.
    """
    space, ordered = task.space, np.flatnonzero(~task.space.unordered)
    if not len(ordered):
        return False
    axes = np.eye(task.dim)[ordered]
    points = np.vstack([x, _moved(space, x, axes), _moved(space, x, -axes)])
    outcomes = (yield Step(points, _PHASE)).reshape(len(points), -1)
    has_moved = (np.abs(points[1:] - x).max(axis=1) > _MOVE / 2).reshape(2, -1)
    is_level = _same(outcomes[1:], outcomes[0], margin).reshape(2, -1)
    # A plateau's edge is level on one side. So is an integer whose best value lies between two.
    is_idle = np.where(
        space.levels[ordered] > 0, is_level.all(axis=0), (is_level & has_moved).any(axis=0)
    )
    if not is_idle.any():
        return False

    pairs = np.where(space.unordered, x, task.rng.random((2, _ELSEWHERE, task.dim)))
    pairs[1, :2] = [[0], [1]]  # a rate or a threshold may matter only at an end of its range
    pairs[1] = np.where(axes[is_idle].any(axis=0), pairs[1], pairs[0])
    points = snapped(space, np.concatenate(pairs))
    here, there = (yield Step(points, _PHASE)).reshape(2, _ELSEWHERE, -1)
    # Rounding and roughness grow with the value.
    share = margin / max(abs(outcomes[0, 0]), margin / _COARSEST)
    margins = np.maximum(margin, share * np.abs(here[:, 0]))
    is_valid = np.isfinite(here[:, 0] + there[:, 0])
    return bool((is_valid & (np.abs(here - there)[:, 0] > _CLEAR * margins)).any())


def _moved(space: Space, x: Array, axes: Array) -> Array:
    """A point along each axis, at least a whole step away where the bounds allow."""
    points = np.where(axes != 0, snapped(space, np.clip(x + _MOVE * axes, 0, 1)), x)
    return stepped(space, points, axes * (points == x) * (space.levels > 0))


def _same(outcomes: Array, base: Array, margin: float) -> Array:
    changes = np.abs(outcomes - base)
    return np.asarray((changes[:, 0] <= margin) & (changes[:, 1:] == 0).all(axis=1))
