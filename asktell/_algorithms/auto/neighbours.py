"""No whole number is confirmed before the other variables were tuned at its neighbours."""

import numpy as np

from ..._problem.discrete import neighbours, snapped
from ..._problem.space import Array
from ..._search import Point, Search, Task
from ..._search.optima import End
from ..._search.subspace import Subspace
from ..local.model_search import model_search
from ..local.trust_region import TrustRegion
from .choices import with_known_values, without_options
from .crawl import PATIENT, for_evidence
from .evidence import StopEvidence
from .precision import coarse_task

_PHASE = "neighbours"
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

        def search(task: Task, x: Array) -> Search[End]:
            region = TrustRegion(task, x, _RADIUS)
            region.held = branch.axis_of(variable)
            crawl = for_evidence(evidence, PATIENT, rival, task.dim)
            return model_search(task, region, is_behind, _PHASE, independent=True, crawl=crawl)

        branch = Subspace(task, x)
        return branch.run(search, _PHASE)

    if not task.is_feasible(best.value):
        return None
    for x, variable in zip(*neighbours(space, best.x), strict=True):
        if (x == best.x).all():
            continue
        if space.is_switch[variable]:
            x = with_known_values(task, x, best.x)
        end = yield from tuned(x, variable, best.value)
        # Another branch is too far off for so short a search to speak for it.
        is_near = space.is_selector[variable] and not space.conditions
        if is_near and end.has_slope and optima.is_coarse:
            evidence.untuned = without_options(space, evidence.untuned, end.x)
        if not optima.beaten_by(end.value):
            continue
        while not (is_held := space.unordered | space.is_switch)[variable]:
            x = np.where(is_held, end.x, np.clip(2 * end.x - best.x, 0, 1))
            if (x := snapped(space, x[None])[0])[variable] == end.x[variable]:
                break
            further = yield from tuned(x, variable, end.value)
            if not further.value < end.value:
                break
            end = further
        return end
    return None
