"""New starts, which look for pieces of the front that no step from its points would reach."""

import math

import numpy as np

from ..._problem.discrete import snapped
from ..._problem.space import Array
from ..._search import Search, Step, Task
from ..worst_case import Chart
from .archive import FIRST_RADIUS, Archive
from .models import Aim, Models

_UNKNOWN, _UNSOUND = 30.0, 3.0  # variances of a plane, as in a region
_GROW, _SHRINK, _LARGEST, _SMALLEST = 1.6, 0.5, 0.4, 2e-3
_HEADWAY = 0.1  # of its lag behind the front, or of its violation, which a step must make up
_IDLE, _IDLE_PER_VARIABLE = 4, 0.5  # steps without headway, after which a start is given up
_MARGIN = 0.02  # radii, inside the constraints
_ARRIVED = 0.03  # of each range, from a point of the front
_BOUNDS = 0.15  # of a range, by which draws may pass a bound. Many a piece lies on one
_STILL = 0.05  # of a range: a variable that the front does not move counts as moving so far
_SLIGHT = 0.05  # of the front's extent: smaller lags are all alike
_DRAWS = 3


def jumps(task: Task, archive: Archive, count: int) -> Array:
    """Points of the front, each with one variable moved to where the front is not.

    Those that vary along the front are moved more often, since they may lead on to its next piece.
    """
    front, rng = archive.log.x[archive.rows], task.rng
    weights = np.sqrt(np.ptp(front, axis=0) + _STILL)
    axes = rng.choice(task.dim, count, p=weights / weights.sum())
    draws = rng.uniform(-_BOUNDS, 1 + _BOUNDS, (_DRAWS, count)).clip(0, 1)
    farthest = np.abs(draws[:, None] - front[:, axes]).min(axis=1).argmax(axis=0)
    points, each = front[rng.integers(len(front), size=count)], np.arange(count)
    points[each, axes] = draws[farthest, each]
    return snapped(task.space, points)


def most_promising(archive: Archive, points: Array) -> Array | None:
    """Of those that lie behind the front: the one that lags least, for how far it is from that."""
    rows = np.concatenate([archive.row_of(each) for each in points])
    rows = rows[~np.isin(rows, archive.rows) & archive.log.outcomes[rows].has_value]
    distances = {row: _distance(archive, archive.log.x[row]) for row in rows.tolist()}
    ratios = {i: (archive.lag(i) + _SLIGHT) / far for i, far in distances.items() if far > _ARRIVED}
    return np.asarray(archive.log.x[min(ratios, key=ratios.__getitem__)]) if ratios else None


def descent(
    task: Task, chart: Chart, archive: Archive, centre: Array, phase: str, since: int
) -> Search[None]:
    """A trust region toward the front, until it joins that, nears it, or makes no headway.

    It ignores the points before ``since``, which would lead it to the pieces that are known.
    """
    direction = task.rng.dirichlet(np.full(task.n_objectives, 2.0))
    radius, doubt, idle = FIRST_RADIUS, _UNKNOWN, 0

    def run(points: Array) -> Search[None]:
        if len(points):
            yield Step(points, phase)
            archive.update(task.read_log())

    yield from run(centre[None])
    while radius > _SMALLEST and idle < _IDLE + _IDLE_PER_VARIABLE * task.dim:
        if math.isinf(_standing(archive, centre)[0]) or _distance(archive, centre) < _ARRIVED:
            return
        yield from run(Models(chart, archive, centre, radius, since).probes(doubt))
        shares = np.nan_to_num(archive.scaled(archive.costs[archive.row_of(centre)[0]]), posinf=1)
        steps = Models(chart, archive, centre, radius, since).steps(Aim(shares, direction), _MARGIN)
        yield from run(steps[-1:])
        before = _standing(archive, centre)
        after = _standing(archive, steps[-1]) if len(steps) else before
        has_gained, idle = after < before, idle + 1
        if has_gained:
            centre, measure = steps[-1], 0 if before[0] else 1
            idle *= after[measure] > (1 - _HEADWAY) * before[measure]
        radius = min(radius * (_GROW if has_gained else _SHRINK), _LARGEST)
        doubt = math.inf if has_gained else _UNSOUND


def _standing(archive: Archive, x: Array) -> tuple[float, float]:
    """The violation, and the lag behind the front."""
    for row in archive.row_of(x).tolist():
        if np.isfinite((outcome := archive.log.outcomes[row]).score):
            return float(outcome.violation), archive.lag(row)
    return math.inf, math.inf


def _distance(archive: Archive, x: Array) -> float:
    return float(np.abs(archive.log.x[archive.rows] - x).max(axis=1).min(initial=math.inf))
