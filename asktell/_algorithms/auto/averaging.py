"""`auto` under noise: starts that each end in a response surface, and then populations."""

from ..._search import Search
from ..._search.optima import End, Status, never
from ..local.model_search import model_search
from ..local.response_surface import response_surface
from ..local.trust_region import TrustRegion
from .crawl import HASTY, for_evidence
from .searches import LocalSearches
from .starts import unexplored

_VOTES = 2  # of a search that averages over many points
_SURFACES = 4  # at most; once two have agreed, more would only repeat their bias


class Averaging(LocalSearches):
    def start(self) -> Search[None]:
        """The first one goes on from the opening."""
        task, evidence, optima = self.task, self.evidence, self.optima
        if (x := self.plan.start) is None:
            region = TrustRegion(task, unexplored(task, False), since=task.read_log().told)
            crawl = for_evidence(evidence, HASTY)
            x = (yield from model_search(task, region, never, "new start", True, crawl)).x
        end = yield from response_surface(task, x, self.effort.noise_share, "surface")
        self.plan.start, evidence.may_average = None, False
        if end.status is Status.CONVERGED:
            noise = end.slack
            if end.value < optima.value + noise / 2:  # the later end rests on more points
                task.findings.believed = end.x.tolist()
            agrees = abs(end.value - optima.value) < noise
            evidence.note(end, _VOTES, optima.found[0] if agrees else None)
            evidence.may_average = optima.votes < 2 * _VOTES and optima.starts < _SURFACES

    def check(self) -> Search[None]:
        """Means of repeats take its place."""
        yield from ()

    def count(self, end: End, votes: int) -> Search[None]:
        """A population that gains no more than the noise speaks for the best optimum."""
        best = self.optima.found[0] if self.optima.found else None
        has_gained = best and best.end.value - end.value > min(best.end.slack, end.slack)
        self.evidence.note(end, _VOTES if best else 1, None if has_gained else best)
        yield from ()
