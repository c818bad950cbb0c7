"""A few evaluations that tell what the agreement of two searches is worth, or their discord."""

import numpy as np

from .._problem.discrete import in_use_at, snapped, stepped
from .._problem.space import Array, Space
from .optima import End, Optima, Status
from .outcomes import Outcomes
from .protocol import DIAGNOSIS, Point, Search, Step, Task

_WAY = 0.01, 0.1, 0.5, 0.8  # of the way to the better end; a true optimum rises at the first
_SHORT = 0.01  # of a range: it stays on a small plateau, and all but on a curved boundary
_MOVE = 0.2  # of a range: long enough to show in four digits, if the variable matters at all
_ELSEWHERE = 4  # random points
_COARSEST = 2e-3  # of a value; a wider margin is no rounding, and does not grow with it
_CLEAR = 30  # margins; a weak variable's slope is at most about 10 times as steep far away

PLATEAU = "Some variables have no effect at the best point, so agreement there proves little."


def no_hill(task: Task, a: Point, b: Point, margin: float) -> Search[bool]:
    """Whether the value falls all the way from the worse point, whose search has then stalled.

    This is the hill-valley test of Ursem, "Multinational Evolutionary Algorithms".
    """
    (better, _), (worse, lowest) = sorted((a, b), key=lambda each: each.value)
    if not np.isfinite(lowest) or (better != worse)[task.space.levels > 0].any():
        return False
    is_short = np.abs(better - worse).max() < _SHORT and task.is_feasible(lowest)
    for share in _WAY:
        outcomes = yield Step((worse + share * (better - worse))[None], DIAGNOSIS)
        value = (outcomes.cost if is_short else outcomes.score)[0]
        if value > lowest + margin:
            return False
        lowest = min(lowest, value)
    return True


def note_twin(task: Task, optima: Optima, end: End) -> Search[None]:
    """An end that has the best value, but lies behind a hill, is one more optimum."""
    if end.status is not Status.STALLED and not optima.resolution and optima.is_twin(end):
        best = optima.found[0]
        margin = max(optima.margin(end.value), _CLEAR * abs(end.value - best.end.value))
        best.twins += not (yield from no_hill(task, best.end.point, end.point, margin))


def is_trivial(task: Task, x: Array, margin: float, is_exact: bool) -> Search[bool]:
    """Whether some variables do nothing at x, though they matter elsewhere.

    That is so on a plateau, and where one variable switches others off, as a height of 0 does to
    the place and width of a peak. Searches end there from all over, whatever else there is to find.
    The choices stay as they are, since an option may well have variables of its own.
    """
    space = task.space
    is_free = in_use_at(space, x) & ~space.is_selector
    if not len(axes := np.eye(task.dim)[is_free]):
        return False
    base = (yield Step(x[None], DIAGNOSIS))[0]
    is_idle = yield from _are_idle(space, x, base, _MOVE * axes, margin)
    if is_exact and not is_idle.any():
        is_idle = yield from _are_idle(space, x, base, _SHORT * axes, 0.0)
    if not is_idle.any():
        return False

    pairs = np.where(~is_free, x, task.rng.random((2, _ELSEWHERE, task.dim)))
    pairs[1, :2] = [[0], [1]]  # a rate or a threshold may matter only at an end of its range
    pairs[1] = np.where(axes[is_idle].any(axis=0), pairs[1], pairs[0])
    points = snapped(space, np.concatenate(pairs))
    here, there = (yield Step(points, DIAGNOSIS)).cost.reshape(2, _ELSEWHERE)
    # Rounding and roughness grow with the value.
    share = margin / max(abs(base.cost), margin / _COARSEST)
    margins = np.maximum(margin, share * np.abs(here))
    is_valid = np.isfinite(here + there)
    return bool((is_valid & (np.abs(here - there) > _CLEAR * margins)).any())


def _are_idle(space: Space, x: Array, base: Outcomes, moves: Array, margin: float) -> Search[Array]:
    """For each move, whether it or its opposite leaves the outcomes as they are at x."""
    moves = np.vstack([moves, -moves])
    points = np.where(moves != 0, snapped(space, np.clip(x + moves, 0, 1)), x)
    points = stepped(space, points, np.sign(moves) * (points == x) * (space.levels > 0))
    change = (yield Step(points, DIAGNOSIS)) - base
    is_level = ((np.abs(change.cost) <= margin) & ~change.constraints.any(axis=1)).reshape(2, -1)
    has_moved = (np.abs(points - x).max(axis=1) > np.abs(moves).max() / 2).reshape(2, -1)
    # A plateau's edge is level on one side. So is an integer whose best value lies between two.
    is_whole = space.levels[moves.any(axis=0)] > 0
    return np.where(is_whole, is_level.all(axis=0), (is_level & has_moved).any(axis=0))
