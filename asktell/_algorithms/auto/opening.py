"""How `auto` begins: with models, until it is known which searches the outputs allow next."""

import math

import numpy as np

from ..._problem.discrete import in_use_at
from ..._problem.space import Array
from ..._search import Point, Search, Task, evaluate_best
from ..._search.optima import EarlyStop, End, Status, never
from ..._search.subspace import Subspace
from ..local.model_search import Crawl, model_search, suits_models
from ..local.response_surface import suits_surfaces
from ..local.trust_region import ENOUGH, TrustRegion
from ..local.widening import is_jagged
from .choices import every_option, with_axis
from .crawl import FIRST, HASTY, PATIENT, for_evidence
from .evidence import StopEvidence
from .precision import (
    Precision,
    floor_for,
    looks_printed,
    noise_at,
    precision_of,
    report_noise,
    resolution_at,
    spread_of,
)
from .starts import anywhere, centre

# With exact outputs, differences are the quicker way on from this radius, or after this many
# evaluations. Models make better use of several workers, so with those they last longer.
_RIPE_RADIUS = 1e-3
_RIPE_AFTER, _RIPE_PER_VARIABLE = 100, 4  # whichever is more
_RIPE_PER_WORKER = 16  # for each variable, and each worker but the first
APPROACH = 8  # evaluations per variable under constraints, which slopes follow more cheaply
_JUMPS = 30  # times the gain that is worth while, where a larger scale promises more
_LOUD = 5e-3  # of the costs' spread: noise that must be averaged


def opening(task: Task, evidence: StopEvidence, polishes: bool) -> Search[End]:
    """A local search is to go on from its end, which has the model's axes if that is a descent."""
    end = None
    if task.space.conditions and not task.space.is_switch.all():
        branch = yield from _first_branch(task)
        end = yield from branch.run(lambda held, _: _opening(held, evidence, polishes), "model")
    if end is None or math.isinf(end.value):
        end = yield from _opening(task, evidence, polishes)
    evidence.untuned = [] if evidence.noisy else every_option(task.space)
    return end


def _opening(task: Task, evidence: StopEvidence, polishes: bool) -> Search[End]:
    region = yield from _first_region(task)
    ripe_at = max(_RIPE_AFTER, _RIPE_PER_VARIABLE * task.dim)
    ripe_at += _RIPE_PER_WORKER * task.dim * (task.workers - 1)
    if task.n_constraints:
        ripe_at = APPROACH * task.dim

    def is_ripe(point: Point, slack: float) -> bool:
        log = task.read_log()
        is_long = np.count_nonzero(~log.is_added) > ripe_at or looks_printed(log)
        return not task.noisy and (region.radius < _RIPE_RADIUS or bool(is_long))

    def crawled(precision: Precision) -> Search[End]:
        region.floor, evidence.spread = floor_for(precision), spread_of(task.read_log())
        patience = FIRST if polishes and not task.n_constraints else PATIENT
        crawl = for_evidence(evidence, patience, dim=task.dim)

        def worth(score: float) -> float:
            return crawl.worth(score) * (_JUMPS if is_jagged(task, region.best, 0.0) else 1)

        is_exact = precision is Precision.EXACT
        return _advanced(task, region, never, crawl._replace(worth=worth), is_exact)

    may_average = task.noisy and suits_surfaces(evidence.task)
    crawl = for_evidence(evidence, HASTY, dim=task.dim) if may_average else None
    while math.isinf((end := (yield from _advanced(task, region, is_ripe, crawl))).value):
        if task is not evidence.task:  # all of this branch may fail
            return end
        region = TrustRegion(task, anywhere(task, by_magnitude=task.rng.random() < 0.5))
    precision, noise, walled = Precision.ROUGH, 0.0, _is_walled(task)
    if not task.noisy:
        if has_crawled := looks_printed(task.read_log()):  # the diagnosis can wait
            end = yield from crawled(Precision.ROUNDED)
        precision, walled = (yield from precision_of(task)), _is_walled(task)
        if precision is Precision.EXACT and not walled:
            end = end._replace(axes=region.axes)
        elif not has_crawled:
            end = yield from crawled(precision)
        if precision is Precision.ROUGH:
            noise = yield from noise_at(task, end.x)

    spread = spread_of(task.read_log())
    report_noise(task, noise, end.value, spread)
    noisy = task.noisy or noise > _LOUD * spread
    if not noisy:
        evidence.optima.resolution = yield from resolution_at(task, precision, end.x)
        evidence.optima.publish()
    evidence.precision, evidence.spread, evidence.noisy = precision.value, spread, noisy
    evidence.walled, evidence.may_average = walled, may_average
    evidence.varies |= spread > 0
    evidence.reviewed = noisy and not (may_average and evidence.task.space.is_selector.any())
    evidence.set_margins()
    return end


def _is_walled(task: Task) -> bool:
    """Whether some points have no value of their own. Finite differences would need those."""
    has_gaps = task.space.has_walls or task.read_log().outcomes.is_declined.any()
    return bool(has_gaps and not task.space.levels.all())


def _first_branch(task: Task) -> Search[Subspace]:
    """That of the best start, unless it has no variable that could show the outputs' precision."""
    space = task.space
    x = (yield from evaluate_best(task.starts, "start")).x if len(task.starts) else centre(task)
    is_telling = ~space.is_switch if space.levels.all() else space.levels == 0
    if not (is_telling & in_use_at(space, x)).any():
        x = with_axis(space, x, int(is_telling.argmax()))
    return Subspace(task, x)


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
    task: Task, region: TrustRegion, may_stop: EarlyStop, crawl: Crawl | None, is_exact: bool = True
) -> Search[End]:
    """A space that is too wide for models gets just the two points that the tests need."""
    if suits_models(task.space, is_exact):
        return (yield from model_search(task, region, may_stop, "model", crawl=crawl))
    best = yield from evaluate_best(np.array([region.centre, anywhere(task)]), "start")
    return End(*best, 0.0, Status.STALLED)
