"""New starts, which look for pieces of the front that no step from its points would reach."""

import math
from functools import partial

import numpy as np

from ..._problem.discrete import snapped
from ..._problem.space import Array
from ..._search import Search, Step, Task
from ..worst_case import Chart
from .archive import FIRST_RADIUS, Archive
from .models import Models
from .region import Region
from .room import expected_lead

_SEEDS = 80  # designs, from which the search for a step begins
_GROW, _SHRINK, _LARGEST = 1.6, 0.6, 0.5
_HEADWAY = 0.1  # of its lag behind the front, or of its violation, which a step must make up
_IDLE, _IDLE_PER_VARIABLE = 4, 0.5  # steps without headway, after which a start is given up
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


def descent(task: Task, chart: Chart, archive: Archive, centre: Array, phase: str) -> Search[None]:
    """A trust region toward the front, until it joins that, nears it, or makes no headway."""
    radius, idle, settings = FIRST_RADIUS, 0, archive.settings

    def run(design: Array) -> Search[tuple[float, float]]:
        yield Step(design[None], phase)
        archive.update(task.read_log())
        return _standing(archive, design)

    before = yield from run(centre)
    while idle < _IDLE + _IDLE_PER_VARIABLE * task.dim:
        if math.isinf(before[0]) or _distance(archive, centre) < _ARRIVED:
            return
        models = Models(chart, archive, centre, settings)
        region, settings = Region(task.space, centre[None], radius, ~chart.is_held), models.settings
        here = None if before[0] else archive.scaled(archive.costs[archive.row_of(centre)[0]])
        design = region.best(partial(_merit, models, here), np.tile(centre, (_SEEDS, 1)), task.rng)
        if design is None:
            return
        after = yield from run(design)
        has_gained, idle = after < before, idle + 1
        if has_gained:
            measure = 0 if before[0] else 1
            idle *= after[measure] > (1 - _HEADWAY) * before[measure]
            centre, before = design, after
        radius = min(radius * (_GROW if has_gained else _SHRINK), _LARGEST)


def _merit(models: Models, here: Array | None, designs: Array) -> Array:
    """Of a gain in every objective on these shares, or else of becoming feasible."""
    means, deviations, merits = models(designs)
    if here is not None:
        merits += np.log(expected_lead(here, means, deviations).clip(1e-300)).sum(axis=1)
    return np.where(models.are_open(designs), merits, -np.inf)


def _standing(archive: Archive, x: Array) -> tuple[float, float]:
    """The violation, and the lag behind the front."""
    for row in archive.row_of(x).tolist():
        if np.isfinite((outcome := archive.log.outcomes[row]).score):
            return float(outcome.violation), archive.lag(row)
    return math.inf, math.inf


def _distance(archive: Archive, x: Array) -> float:
    return float(np.abs(archive.log.x[archive.rows] - x).max(axis=1).min(initial=math.inf))
