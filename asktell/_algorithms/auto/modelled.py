"""The searches of `auto` that need no exact differences: trust regions, and what follows them."""

from dataclasses import dataclass

from ..._problem.discrete import neighbours
from ..._problem.space import Array
from ..._search import Point, Search, Task
from ..._search.optima import BLUR, EarlyStop, End, Status, never
from ..._search.precision import FINER
from ..local.bundle import bundle_search
from ..local.descent import compass
from ..local.model_search import Crawl, model_search
from ..local.trust_region import TrustRegion
from ..local.valley import along_the_valley
from .crawl import ON_A_RIDGE, PATIENT, for_evidence, for_the_result
from .evidence import StopEvidence
from .opening import floor_for
from .precision import coarse_task
from .starts import POLISHING_RADIUS

_NEIGHBOURS_RADIUS = 0.15  # of a range, so that other whole numbers can move too
_BEHIND = 2  # times its slack, by which a neighbour's search must trail the best to be dropped


@dataclass(frozen=True)
class Modelled:
    task: Task
    evidence: StopEvidence

    @property
    def coarse_task(self) -> Task:
        return coarse_task(self.task, self.evidence.optima.resolution, self.evidence.noisy)

    def search(self, region: TrustRegion, may_stop: EarlyStop, phase: str) -> Search[End]:
        """As far as a vote needs."""
        end = yield from self.until_it_crawls(self.coarse_task, region, may_stop, phase)
        return (yield from self.continued(end, may_stop, phase, region.since))

    def until_it_crawls(
        self, task: Task, region: TrustRegion, may_stop: EarlyStop, phase: str
    ) -> Search[End]:
        return self._trust_region(task, region, may_stop, phase, self._crawl)

    def continued(self, end: End, may_stop: EarlyStop, phase: str, since: int = 0) -> Search[End]:
        """A trust region crawls at an optimum, but also on a ridge. Slopes tell which it is."""
        task, optima, crawled = self.coarse_task, self.evidence.optima, end
        if end.status is Status.CONVERGED and not optima.is_best(end):
            end = yield from self._bundle(end, self._crawl, may_stop, phase)
        if optima.is_nearly_best(end) and not (self.evidence.ridged or task.space.levels.any()):
            end = yield from self._along_the_valley(end, self._crawl, may_stop, phase, since)
        if not optima.found:
            self.evidence.ridged = bool(crawled.value - end.value > BLUR * optima.margin(end.value))
        if end.status is Status.CONVERGED and not optima.is_coarse:  # so votes need all digits
            region = TrustRegion(task, end.x, POLISHING_RADIUS, since)
            end = yield from self._trust_region(task, region, may_stop, phase)
        return end

    def polished(self, x: Array) -> Search[End]:
        """To the last digit. Even searches that agree may all have stalled in a narrow valley."""
        task, crawl = self.coarse_task, for_the_result(self.task, self.evidence.optima.resolution)
        region = TrustRegion(task, x, POLISHING_RADIUS)
        end = yield from self._trust_region(task, region, never, "polish", crawl)
        end = yield from self._bundle(end, crawl, never, "polish")
        return (yield from self._along_the_valley(end, crawl, never, "polish"))

    def better_neighbour(self) -> Search[End | None]:
        """Each discrete variable of the best optimum steps aside, and the others make up for it."""
        task, optima = self.coarse_task, self.evidence.optima
        best = optima.found[0].end.x

        def is_behind(point: Point, slack: float) -> bool:
            return task.is_feasible(point.value) and point.value - optima.value > _BEHIND * slack

        for x, variable in zip(*neighbours(task.space, best), strict=True):
            if (x != best).any():
                region = TrustRegion(task, x, _NEIGHBOURS_RADIUS)
                region.held = variable
                end = yield from self.until_it_crawls(task, region, is_behind, "neighbours")
                if optima.beaten_by(end.value):
                    return end
        return None

    @property
    def _crawl(self) -> Crawl:
        evidence = self.evidence
        patience = ON_A_RIDGE if evidence.ridged else PATIENT
        return for_evidence(self.task, evidence.spread, patience, evidence.optima.resolution)

    def _trust_region(
        self,
        task: Task,
        region: TrustRegion,
        may_stop: EarlyStop,
        phase: str,
        crawl: Crawl | None = None,
    ) -> Search[End]:
        region.floor = floor_for(self.evidence.precision)
        return model_search(task, region, may_stop, phase, independent=True, crawl=crawl)

    def _along_the_valley(
        self, end: End, crawl: Crawl, may_stop: EarlyStop, phase: str, since: int = 0
    ) -> Search[End]:
        task = self.coarse_task

        def settle(x: Array, radius: float) -> Search[End]:
            region = TrustRegion(task, x, radius, since)
            return self._trust_region(task, region, may_stop, phase, crawl)

        return along_the_valley(task, end, self.evidence.optima.finest(end.value), since, settle)

    def _bundle(self, end: End, crawl: Crawl, may_stop: EarlyStop, phase: str) -> Search[End]:
        """Whole steps follow, since the reals may have moved far."""
        task = self.task
        resolution = self.evidence.optima.resolution or crawl.worth(end.value) / FINER**2
        end = yield from bundle_search(task, end, crawl.worth, resolution, may_stop, phase)
        if task.space.levels.any() and end.status is Status.CONVERGED:
            best, _ = yield from compass(task.space, end.point, phase, wide=False)
            return end._replace(x=best.x, value=best.value)
        return end
