"""A trust region as a search: it learns from every value that arrives, and serves free workers."""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Space
from ..._search import LogView, Search, Step, Task
from ..._search.optima import EarlyStop, End, Optima, Status
from ..._search.precision import FINER
from ..._search.subspace import Subspace
from .frame import width
from .trust_region import TrustRegion

# Coordinates. The time of a step grows with their cube, and exact outputs allow a quicker search.
_WIDEST, _WIDEST_COARSE = 64, 200
_SETTLED = 8  # steps per variable without a gain that matters, after which a search has converged
# The same while it has no feasible point, and steps in all, after which it has stalled. That
# happens at a wall that no quadratic resembles, such as a constraint that says only yes or no.
_IDLE, _LONGEST = 30, 100
_FAR = 0.05  # of a range
_ROUNDING = 1e-9  # by which a point may move on its way into the user's units and back


class Crawl(NamedTuple):
    """A search crawls if it gains no more than is ``worth`` while, in so many evaluations."""

    worth: Callable[[float], float]  # at a score
    evaluations: float


def suits_models(space: Space, is_exact: bool = True) -> bool:
    return width(space) <= (_WIDEST if is_exact else _WIDEST_COARSE)


def model_search(
    task: Task,
    region: TrustRegion,
    may_stop: EarlyStop,
    phase: str,
    independent: bool = False,
    crawl: Crawl | None = None,
) -> Search[End]:
    """Until the region has converged or crawls, or ``may_stop`` says so. It can be taken up again.

    An ``independent`` search moves only to points of its own.
    """
    log = task.read_log()
    foreign, points = log.pending, log.x[:0]

    def catch_up(region: TrustRegion, now: LogView, in_flight: int) -> None:
        new = np.flatnonzero(now.arrival >= log.told)
        if independent:
            x = now.x[new]
            new = new[_among(x, points) | (now.is_extra[new] & ~_among(x, foreign))]
        chosen, added = new[~now.is_added[new]], new[now.is_added[new]]
        region.observe(now.x[chosen], now.outcomes[chosen], in_flight)
        region.adopt(now.x[added], now.outcomes[added])

    def choose(now: LogView) -> Step | None:
        catch_up(ahead := copy(region), now, 1 + len(now.pending))
        x = ahead.propose(now)
        return None if x is None else Step(x[None], phase)

    with task.offer.standing(choose):
        first = [] if region.has_centre else [region.centre]
        steps, gained_at, before, place = 0, 0, region.best.value, region.centre
        while len(points := _batch(region, log, task.workers - len(log.pending), first)):
            outcomes = yield Step(points, phase)
            now = task.read_log()
            in_flight = len(points) + len(now.pending)
            recalled = ~_among(points, now.x[now.arrival >= log.told])
            region.observe(points[recalled], outcomes[recalled], in_flight)
            catch_up(region, now, in_flight)
            log, first = now, []
            if (end := region.end).status is Status.CONVERGED and may_stop(end.point, end.slack):
                return end._replace(status=Status.CUT_SHORT)
            steps += 1
            has_gained = end.value < before - (
                crawl.worth(end.value) if crawl else task.tol / FINER
            )
            # The centre may travel outside the constraints, while the best point stays.
            travels = not region.outcome.is_feasible and np.abs(region.centre - place).max() > _FAR
            if has_gained or (crawl and (travels or region.model is None)):
                before, gained_at, place = end.value, steps, region.centre
            if crawl and steps > gained_at + 1 + crawl.evaluations / task.workers:
                return end if task.is_feasible(end.value) else end._replace(status=Status.STALLED)
            if task.is_feasible(end.value) and steps > gained_at + _SETTLED * task.dim:
                return end
            if steps > min(gained_at + _IDLE * task.dim, _LONGEST * task.dim):
                return end._replace(status=Status.STALLED)
    return region.end


def near_the_best(task: Task, optima: Optima, log: LogView) -> Step | None:
    """A point for a free worker while another kind of search runs, unless the best is settled."""
    if not len(log.x) or not optima.beaten_by(log.best.value):
        return None
    if not (branch := Subspace(task, log.best.x)).dim:
        return None
    x = TrustRegion.around_best(branch.task, log := branch.seen(log)).propose(log)
    return None if x is None else Step(branch.whole(x)[None], "model")


def _batch(region: TrustRegion, log: LogView, count: int, first: list[Array]) -> Array:
    """At least one point, unless the region has converged. Only the first may shrink it."""
    points = np.reshape(first, (len(first), region.space.dim))
    while len(points) < max(1, count):
        x = region.propose(log._replace(pending=np.vstack([log.pending, points])))
        if x is None:
            break
        points, region = np.vstack([points, x]), copy(region)
    return points


def _among(points: Array, others: Array) -> NDArray[np.bool_]:
    gaps = np.abs(points[:, None] - others).max(axis=2)
    return gaps.min(axis=1, initial=np.inf) < _ROUNDING
