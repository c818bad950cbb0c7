"""How `auto` begins: with models, until it is known what the outputs allow next."""

import math
from typing import NamedTuple

import numpy as np

from ..._problem.space import Array
from ..._search import Point, Search, Task, evaluate_best
from ..._search.optima import EarlyStop, End, Status, never
from ..._search.precision import RESOLUTION
from ..local.model_search import Crawl, model_search, suits_models
from ..local.response_surface import suits_surfaces
from ..local.trust_region import ENOUGH, SMALLEST_RADIUS, TrustRegion
from .crawl import PATIENT, UNDER_NOISE, for_evidence
from .precision import Precision, looks_printed, noise_at, precision_of, spread_of
from .starts import anywhere, centre

# With exact outputs, differences are the quicker way on from this radius, or after this many
# evaluations. Models make better use of several workers, so with those they last longer.
RIPE_RADIUS = 1e-3
_RIPE_AFTER, _RIPE_PER_VARIABLE = 100, 4  # whichever is more
_RIPE_PER_WORKER = 16  # for each variable, and each worker but the first


class Opening(NamedTuple):
    end: End  # a local search is to go on from it; with exact outputs it has the model's axes
    precision: Precision
    noise: float = 0.0  # next to the end


def opening(task: Task) -> Search[Opening]:
    region = yield from _first_region(task)
    ripe_at = max(_RIPE_AFTER, _RIPE_PER_VARIABLE * task.dim)
    ripe_at += _RIPE_PER_WORKER * task.dim * (task.workers - 1)

    def is_ripe(point: Point, slack: float) -> bool:
        log = task.read_log()
        is_long = np.count_nonzero(~log.is_added) > ripe_at or looks_printed(log)
        return not task.noisy and (region.radius < RIPE_RADIUS or bool(is_long))

    crawl = (
        for_evidence(task, math.inf, UNDER_NOISE) if task.noisy and suits_surfaces(task) else None
    )
    while math.isinf((end := (yield from _advanced(task, region, is_ripe, crawl))).value):
        region = TrustRegion(task, anywhere(task, by_magnitude=task.rng.random() < 0.5))
    if task.noisy:
        return Opening(end, Precision.ROUGH)

    precision = yield from precision_of(task)
    if precision is Precision.EXACT and not is_walled(task):
        return Opening(end._replace(axes=region.axes), precision)
    region.floor = floor_for(precision)
    crawl = for_evidence(task, spread_of(task.read_log()), PATIENT)
    end = yield from _advanced(task, region, never, crawl)
    noise = (yield from noise_at(task, end.x)) if precision is Precision.ROUGH else 0.0
    return Opening(end, precision, noise)


def is_walled(task: Task) -> bool:
    """Whether some points have no value of their own. Finite differences would need those."""
    has_gaps = task.space.has_walls or task.read_log().outcomes.is_declined.any()
    return bool(has_gaps and not task.space.levels.all())


def floor_for(precision: str) -> float:
    """Rounded values turn flat and so end a search, which rough ones never do."""
    return SMALLEST_RADIUS if precision == Precision.ROUGH else RESOLUTION


def _first_region(task: Task) -> Search[TrustRegion]:
    starts: Array = task.starts
    if len(starts) <= 1:
        return TrustRegion(task, starts[0] if len(starts) else centre(task))
    best = yield from evaluate_best(starts, "start")
    log = task.read_log()  # which may not reach back to the best start
    if len(starts) > ENOUGH * task.dim and log.best.value <= best.value < math.inf:
        return TrustRegion.around_best(task, log)
    return TrustRegion(task, best.x)


def _advanced(
    task: Task, region: TrustRegion, may_stop: EarlyStop, crawl: Crawl | None = None
) -> Search[End]:
    """A space that is too wide for models gets just the two points that the tests need."""
    if suits_models(task.space):
        return (yield from model_search(task, region, may_stop, "model", crawl=crawl))
    best = yield from evaluate_best(np.array([region.centre, anywhere(task)]), "start")
    return End(*best, 0.0, Status.STALLED)
