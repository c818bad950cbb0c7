"""The local searches of `auto` for few digits or constraints: trust regions, and then slopes."""

from dataclasses import replace
from functools import partial

from ..._problem.space import Array
from ..._search import Point, Search, Task
from ..._search.optima import BLUR, EarlyStop, End, Status, never
from ..._search.precision import FINER
from ..._search.subspace import Subspace
from ..local.bundle import bundle_search
from ..local.descent import compass, descent
from ..local.model_search import Crawl, model_search
from ..local.trust_region import TrustRegion
from ..local.valley import along_the_valley
from ..local.widening import is_jagged, widened
from .counting import count, is_downhill_to_the_best
from .crawl import HASTY, PATIENT, for_evidence, for_the_result
from .neighbours import better_neighbour
from .opening import APPROACH
from .precision import coarse_task, floor_for
from .searches import LocalSearches
from .starts import POLISHING_RADIUS, unexplored

_BY_MODELS = 25  # evaluations per variable, by which two trust regions agree on a smooth function


class Modelled(LocalSearches):
    def take_over(self, end: End) -> Search[None]:
        evidence, plan = self.evidence, self.plan
        if evidence.starts:
            return
        plan.start, plan.phase = end.x, "descent" if evidence.has_slopes else "model"
        has_slope = evidence.varies and self.task.is_feasible(plan.best.value)
        end = End(*plan.best, 0.0, Status.CONVERGED if has_slope else Status.STALLED)
        if evidence.has_slopes:
            end = yield from self._by_slopes(end, self._crawl, self._resumable(never), plan.phase)
        elif is_jagged(self.task, plan.best, self.optima.resolution):
            end = yield from self._widened(end)
        yield from self._vote(end)
        yield from self._try_a_ridge(_BY_MODELS)

    def start(self) -> Search[None]:
        """It ends as soon as it is clear that it lies in the basin of a known optimum."""
        task, plan, optima = self._coarse_task, self.plan, self.optima
        may_stop = self._resumable(optima.is_redundant)

        def is_ripe(point: Point, slack: float) -> bool:
            is_long = task.read_log().told - plan.since > APPROACH * branch.dim
            return may_stop(point, slack) or (is_long and self.evidence.has_slopes)

        def tuned(held: Task, x: Array) -> Search[End]:
            return self._modelled(held, TrustRegion(held, x, since=plan.since), never)

        def search(held: Task, x: Array) -> Search[End]:
            if (log := held.read_log()).told > plan.since:
                region = TrustRegion.around_best(held, log, plan.since)
            else:
                region = TrustRegion(held, x, since=plan.since)
            return self._modelled(held, region, branch.early_stop(is_ripe))

        if (x := plan.start) is None:
            plan.since, plan.phase = task.read_log().told, "new start"
            x = unexplored(task, by_magnitude=self.evidence.starts % 2 == 1)
            x = yield from self._with_an_option(task, x, tuned)
        branch = Subspace(task, x)
        end = yield from branch.run(search, plan.phase)
        is_cut_short = end.status is Status.CUT_SHORT and optima.match(end) is not None
        has_arrived = is_cut_short or optima.is_best(end)
        # Slopes alone have vouched for the first end on a ridge, so a second one goes all the way.
        is_witness = self.evidence.ridged and self.evidence.starts == 1 and self.effort.polishes
        if not (has_arrived or is_witness):
            has_arrived = yield from is_downhill_to_the_best(self.evidence, end)
        goes_on = self.evidence.ridged or self.evidence.has_slopes or task.space.levels.any()
        if goes_on and not has_arrived:
            end = yield from self._by_slopes(end, self._crawl, may_stop, plan.phase)
        yield from self._vote(end)
        yield from self._try_a_ridge(_BY_MODELS)

    def follow_up(self, best: Point) -> Search[None]:
        end = yield from self._settled(best.x, POLISHING_RADIUS, self._crawl)
        end = yield from self._by_slopes(end, self._crawl, never, "polish")
        yield from self.count(end, votes=0)

    def review(self) -> Search[None]:
        has_steps = self.task.space.levels.any()
        while has_steps and (end := (yield from better_neighbour(self.evidence))):
            yield from self._improve(end._replace(status=Status.CONVERGED))
        best = self.optima.found[0].end
        if self.evidence.has_slopes and best.axes is None:  # the last digits cost little
            yield from self._improve((yield from descent(self.task, best.x, never, "polish")))

    def polish(self) -> Search[None]:
        """Even searches that agree may all have stalled in a narrow valley."""
        yield from self._try_a_ridge(0)
        evidence, end, crawl = (
            self.evidence,
            self.optima.found[0].end,
            for_the_result(self.evidence),
        )
        if evidence.has_slopes and (end.axes is None or end.status is not Status.CONVERGED):
            end = yield from descent(self.task, end.x, never, "polish")
            self.plan.is_polishing = end.status is Status.STALLED
        elif evidence.is_exact and evidence.walled:
            end = yield from self._settled(end.x, POLISHING_RADIUS, None)
            self.plan.is_polishing = evidence.ridged
        elif evidence.is_exact or not self.effort.polishes:
            return
        elif evidence.ridged:
            end = yield from self._by_slopes(end._replace(status=Status.CONVERGED), crawl)
        else:
            settle = partial(self._settled, crawl=crawl)
            end = yield from settle(end.x, POLISHING_RADIUS)
            margin = self.optima.finest(end.value)
            end = yield from along_the_valley(self._coarse_task, end, margin, settle)
        yield from self._improve(end)

    @property
    def _coarse_task(self) -> Task:
        return coarse_task(self.task, self.optima.resolution)

    @property
    def _crawl(self) -> Crawl:
        return self._crawl_in(self.task.dim)

    def _crawl_in(self, dim: int) -> Crawl:
        patience = HASTY if self.evidence.ridged else PATIENT
        return for_evidence(self.evidence, patience, self.optima.value, dim)

    def _try_a_ridge(self, after: int) -> Search[None]:
        """A trust region crawls at an optimum, but also on a ridge. Slopes tell which it is."""
        evidence, optima = self.evidence, self.optima
        is_due = evidence.spent >= after * self.task.dim and optima.found and not evidence.bundled
        if not is_due or optima.is_reproduced(optima.found[0]):
            return
        crawled, evidence.bundled = optima.found[0].end, True
        end = yield from self._by_slopes(crawled, self._crawl, phase="model")
        evidence.ridged = bool(crawled.value - end.value > BLUR * optima.margin(end.value))
        yield from self._improve(end)

    def _improve(self, end: End) -> Search[None]:
        """The best optimum keeps its votes, as those of searches that were on their way."""
        return count(self.evidence, end, 0, self.optima.found[0])

    def _modelled(self, task: Task, region: TrustRegion, may_stop: EarlyStop) -> Search[End]:
        region.floor = floor_for(self.evidence.precision)
        crawl = self._crawl_in(task.dim) if self.task.space.conditions else self._crawl
        return model_search(task, region, may_stop, self.plan.phase, True, crawl)

    def _settled(self, x: Array, radius: float, crawl: Crawl | None) -> Search[End]:
        def search(task: Task, x: Array) -> Search[End]:
            region = TrustRegion(task, x, radius)
            region.floor = floor_for(self.evidence.precision)
            return model_search(task, region, never, "polish", True, crawl)

        return Subspace(self._coarse_task, x).run(search, "polish")

    def _widened(self, end: End) -> Search[End]:
        def search(task: Task, x: Array) -> Search[End]:
            return widened(task, end._replace(x=x), self._crawl, self.plan.phase)

        return Subspace(self._coarse_task, end.x).run(search, self.plan.phase)

    def _by_slopes(
        self, end: End, crawl: Crawl, may_stop: EarlyStop = never, phase: str = "polish"
    ) -> Search[End]:
        """A descent if they are exact, and else a bundle. Whole steps follow in either case."""
        task, least = self.task, crawl.worth(end.value)
        if self.evidence.has_slopes:
            is_behind = end.value > self.optima.value and task.is_feasible(end.value)
            task = replace(task, tol=least) if is_behind else task
            return (yield from descent(task, end.x, may_stop, phase))
        if end.status is Status.STALLED:
            return end
        resolution = self.optima.resolution or least / FINER**2
        end = yield from bundle_search(task, end, crawl.worth, resolution, may_stop, phase)

        def by_steps(branch: Task, x: Array) -> Search[End]:
            best, _ = yield from compass(branch.space, Point(x, end.value), phase, wide=False)
            return end._replace(x=best.x, value=best.value)

        if task.space.levels.any() and end.status is Status.CONVERGED:
            return (yield from Subspace(task, end.x).run(by_steps, phase))
        return end
