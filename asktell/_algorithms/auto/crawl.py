"""When a search gains too little to go on: for a vote, or for the result."""

from ..._search import Task
from ..._search.optima import BLUR, gain_that_matters
from ..._search.precision import FINER
from ..local.model_search import Crawl

# Evaluations without such a gain, in multiples of the number of variables plus two.
PATIENT = 3.0  # enough to renew most of a model's points
ON_A_RIDGE = 1.0  # where a bundle search has shown that it does better
UNDER_NOISE = 1.5  # where a response surface goes on
_POLISHING = 2.0
_HEADWAY = 0.1  # of the violation, which a search without a feasible point must gain


def for_evidence(task: Task, spread: float, patience: float, resolution: float = 0.0) -> Crawl:
    """The search need only come near enough for another to agree with it."""

    def worth(score: float) -> float:
        if not task.is_feasible(score):
            return _HEADWAY * score
        return max((task.tol or gain_that_matters(score, spread)) / BLUR, resolution)

    return Crawl(worth, patience * (task.dim + 2))


def for_the_result(task: Task, resolution: float) -> Crawl:
    return Crawl(lambda _: max(task.tol / FINER, resolution / 2), _POLISHING * (task.dim + 2))
