"""No whole number is confirmed before the other variables were tuned at its neighbours."""

import numpy as np

from ..._problem.discrete import neighbours, options_at, snapped
from ..._problem.space import Array
from ..._search import Point, Search
from ..._search.optima import End
from ..local.model_search import model_search
from ..local.trust_region import TrustRegion
from .choices import without_options
from .crawl import PATIENT, for_evidence
from .evidence import StopEvidence
from .precision import coarse_task

_RADIUS = 0.15  # of a range, so that other whole numbers can move too
_BEHIND = 2  # times its slack, by which a neighbour's search must trail the best to be dropped


def better_neighbour(evidence: StopEvidence) -> Search[End | None]:
    """Each discrete variable of the best optimum steps aside, and the others make up for it.

    A step that gains is repeated at twice its length: the pattern move of Hooke and Jeeves,
    "'Direct Search' Solution of Numerical and Statistical Problems".
    """
    optima, space = evidence.optima, evidence.task.space
    task, best = coarse_task(evidence.task, optima.resolution), optima.found[0].end

    def tuned(x: Array, variable: int, rival: float) -> Search[End]:
        def is_behind(point: Point, slack: float) -> bool:
            return task.is_feasible(point.value) and point.value - rival > _BEHIND * slack

        region, crawl = TrustRegion(task, x, _RADIUS), for_evidence(evidence, PATIENT, rival)
        region.held = variable
        return model_search(task, region, is_behind, "neighbours", independent=True, crawl=crawl)

    if not task.is_feasible(best.value):
        return None
    for x, variable in zip(*neighbours(space, best.x), strict=True):
        if (x == best.x).all():
            continue
        end = yield from tuned(x, variable, best.value)
        if space.unordered[variable] and end.has_slope and optima.is_coarse:
            evidence.untuned = without_options(evidence.untuned, options_at(space, end.x))
        if not optima.beaten_by(end.value):
            continue
        while not space.unordered[variable]:
            x = np.where(space.unordered, end.x, np.clip(2 * end.x - best.x, 0, 1))
            if (x := snapped(space, x[None])[0])[variable] == end.x[variable]:
                break
            further = yield from tuned(x, variable, end.value)
            if not further.value < end.value:
                break
            end = further
        return end
    return None
