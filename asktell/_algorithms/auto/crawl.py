"""When a search gains too little to go on: for a vote, or for the result."""

import math

from ..._search.optima import BLUR, gain_that_matters
from ..._search.precision import FINER
from ..local.model_search import Crawl
from .evidence import StopEvidence

# Evaluations without such a gain, in multiples of the number of variables plus two.
FIRST = 6.0  # the first search sets the early lead, and models gain more cheaply than slopes
PATIENT = 3.0  # enough to renew most of a model's points
HASTY = 1.5  # where another search goes on: a bundle on a ridge, or a surface under noise
_HEADWAY = 0.1  # of its violation, or of its gap to the best optimum, which a search must gain
POLISHED = 30  # times finer than a gain that matters, even a simulator's user has no use for more


def for_evidence(
    evidence: StopEvidence, patience: float, rival: float = math.inf, dim: int | None = None
) -> Crawl:
    """The search need only come near enough for another to agree with it.

    ``dim`` counts its variables, if it has fewer than the task.
    """
    task, spread = evidence.task, evidence.spread or math.inf

    def worth(score: float) -> float:
        if not task.is_feasible(score):
            return _HEADWAY * score
        matters = (task.tol or gain_that_matters(score, spread)) / BLUR
        return max(matters, evidence.optima.resolution, _HEADWAY * (score - rival))

    return Crawl(worth, patience * ((dim or task.dim) + 2))


def for_the_result(evidence: StopEvidence) -> Crawl:
    task, optima = evidence.task, evidence.optima
    share = gain_that_matters(optima.value, evidence.spread) / POLISHED * evidence.ridged
    least = max(task.tol / FINER or share, optima.resolution / 2)
    return Crawl(lambda _: least, HASTY * (task.dim + 2))
