"""A trust region as a search: it learns from every value that arrives, and serves free workers."""

import math
from copy import copy

import numpy as np

from ..._problem.space import Array, Space
from ..._search import Evaluations, Search, Step, Task
from ..._search.optima import End, Fate, Futile, Optima
from .frame import width
from .trust_region import TrustRegion

_WIDEST = 64  # coordinates; the time of a step grows with their cube
_OWN = 2.5  # radii, within which a search that must stay independent takes a point for its own


def suits_models(space: Space) -> bool:
    return width(space) <= _WIDEST


def model_search(
    task: Task, region: TrustRegion, futile: Futile, phase: str, independent: bool = False
) -> Search[End]:
    """Until the region has converged, or ``futile`` says so. It can then be taken up again.

    An ``independent`` search does not move to the far points of others, though it models them.
    """
    log = task.read_log()

    def catch_up(region: TrustRegion, now: Evaluations, in_flight: int) -> None:
        new = now.arrival >= log.told
        if independent:
            new &= np.abs(now.x - region.centre).max(axis=1) < _OWN * region.radius
        chosen, added = new & ~now.is_added, new & now.is_added
        region.observe(now.x[chosen], now.outcomes[chosen], in_flight)
        region.adopt(now.x[added], now.outcomes[added])

    def choose(now: Evaluations) -> Step | None:
        catch_up(ahead := copy(region), now, 1 + len(now.pending))
        x = ahead.propose(now)
        return None if x is None else Step(x[None], phase)

    with task.offer.standing(choose, urgent=True):
        if math.isinf(region.outcome[0]):
            points = _batch(region, log, task.workers, region.centre[None])
            region.observe(points, (yield Step(points, phase)).reshape(len(points), -1))
            catch_up(region, now := task.read_log(), 1)
            log = now
        while len(points := _batch(region, log, task.workers - len(log.pending), log.x[:0])):
            yield Step(points, phase)
            now = task.read_log()
            catch_up(region, now, len(points) + len(now.pending))
            log = now
            if (end := region.end).fate is Fate.CONVERGED and futile(end.point, end.slack):
                return end._replace(fate=Fate.CUT_SHORT)
    return region.end


def near_the_best(task: Task, optima: Optima, log: Evaluations) -> Step | None:
    """A point for a free worker while another kind of search runs, unless the best is settled."""
    if not len(log.x) or not optima.beaten_by(log.best.value):
        return None
    x = TrustRegion.around_best(task, log).propose(log)
    return None if x is None else Step(x[None], "model")


def _batch(region: TrustRegion, log: Evaluations, count: int, points: Array) -> Array:
    """These points and more, at least one unless the region has converged."""
    while len(points) < max(1, count):
        x = region.propose(log._replace(pending=np.vstack([log.pending, points])))
        if x is None:
            break
        points, region = np.vstack([points, x]), copy(region)
    return points
